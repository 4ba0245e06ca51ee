// `Positive` leaves out the first state of a run.
module M {
  datatype State = State(n: int)
  ghost predicate Init(s: State) { s.n == 0 }
  ghost predicate Next(s: State, s': State) { s'.n == s.n + 1 }
  ghost predicate Safety(s: State) { s.n >= 0 }
  ghost predicate IsRun(r: seq<State>) { |r| > 0 && Init(r[0]) && forall i | 0 <= i < |r| - 1 :: Next(r[i], r[i+1]) }
  ghost predicate Positive(r: seq<State>) { IsRun(r) ==> forall i | 1 <= i < |r| :: r[i].n > 0 }
}
