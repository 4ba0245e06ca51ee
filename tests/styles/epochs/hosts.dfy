// Orders that hold within an epoch: a pair as the epoch, resets inside an `if`, and nested state.
module Types {
  datatype Option<T> = None | Some(value: T)
  datatype View = View(leader: nat, number: nat)
  datatype Phase = Idle | Prepared(value: int) | Committed(value: int)
  datatype Message = Enter(view: View) | Support(view: View, from: nat, value: int)
  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)

  predicate Before(a: View, b: View) {
    a.number < b.number || (a.number == b.number && a.leader < b.leader)
  }
}

module Replica {
  import opened Types

  datatype Constants = Constants(id: nat, quorum: nat)
  datatype Round = Round(phase: Phase, support: map<int, set<nat>>)
  datatype Variables = Variables(view: View, round: Round, height: nat, pending: seq<int>)
  datatype Step = Timeout | Follow | Vouch(value: int) | Count | Commit | Catch(height: nat, item: int)

  ghost predicate Init(c: Constants, v: Variables) {
    v == Variables(View(0, 0), Round(Idle, map[]), 0, [])
  }

  function Entered(v: Variables, view: View): Variables {
    v.(view := view, round := Round(Idle, map[]))
  }

  ghost predicate Tally(v: Variables, v': Variables, m: Message) {
    && m.Support? && m.view == v.view
    && var known := if m.value in v.round.support then v.round.support[m.value] else {};
    && v' == v.(round := v.round.(support := v.round.support[m.value := known + {m.from}]))
  }

  ghost predicate NextStep(c: Constants, v: Variables, v': Variables, step: Step, io: MessageOps) {
    match step
    case Timeout => v' == Entered(v, View(c.id, v.view.number + 1)) && io == MessageOps(None, Some(Enter(v'.view)))
    case Follow => io.send.None? && io.recv.Some? && Before(v.view, io.recv.value.view) && v' == Entered(v, io.recv.value.view)
    case Vouch(value) =>
      && v.round.phase.Idle? && v' == v.(round := v.round.(phase := Prepared(value)))
      && io == MessageOps(None, Some(Support(v.view, c.id, value)))
    case Count => io.send.None? && io.recv.Some? && Tally(v, v', io.recv.value)
    case Commit =>
      && io == MessageOps(None, None) && v.round.phase.Prepared?
      && var value := v.round.phase.value;
      && value in v.round.support && |v.round.support[value]| >= c.quorum
      && v' == v.(round := v.round.(phase := Committed(value)))
    case Catch(height, item) =>
      && io == MessageOps(None, None) && height >= v.height
      && v' == v.(height := height, pending := if height > v.height then [] else v.pending + [item])
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    exists step :: NextStep(c, v, v', step, io)
  }
}
