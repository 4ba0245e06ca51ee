// The log doubles the states at each bound, so only a walk counts to 40.
datatype S = S(ticks: nat, log: seq<nat>)
ghost predicate Init(s: S) { s == S(0, []) }
ghost predicate Tick(s: S, s': S) { s' == s.(ticks := s.ticks + 1) }
ghost predicate Write(s: S, s': S, x: nat) { s' == s.(log := s.log + [x]) }
ghost predicate Next(s: S, s': S) { Tick(s, s') || exists x: nat :: Write(s, s', x) }
ghost predicate Safety(s: S) { s.ticks < 40 }
