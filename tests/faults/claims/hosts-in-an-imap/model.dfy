// Endless hosts, under a type with no definition.
module Relay {
  type Name(==, !new)
  datatype Option<T> = None | Some(value: T)
  datatype Baton = Baton(from: Name, to: Name, lap: nat)
  datatype Runner = Runner(holds: bool, lap: nat, met: set<Name>)
  datatype Race = Race(runners: imap<Name, Runner>, track: set<Baton>)
  datatype Rules = Rules(first: Name)

  ghost predicate RunnerInit(me: Name, first: Name, r: Runner) { r == Runner(me == first, 0, {}) }
  ghost predicate Pass(me: Name, r: Runner, r': Runner, out: Baton) {
    r.holds && out.from == me && out.lap == r.lap + 1 && r' == r.(holds := false)
  }
  ghost predicate Take(me: Name, r: Runner, r': Runner, baton: Baton) {
    baton.to == me && r.lap < baton.lap && r' == Runner(true, baton.lap, r.met + {baton.from})
  }
  ghost predicate Init(rules: Rules, s: Race) {
    && (forall name :: name in s.runners && RunnerInit(name, rules.first, s.runners[name]))
    && s.track == {}
  }
  ghost predicate Next(rules: Rules, s: Race, s': Race) {
    exists me, r', baton | me in s.runners ::
      && s'.runners == s.runners[me := r']
      && (|| (Pass(me, s.runners[me], r', baton) && s'.track == s.track + {baton})
          || (baton in s.track && Take(me, s.runners[me], r', baton) && s'.track == s.track))
  }
}
