// `Strict` is false of a run in which a state repeats.
module M {
  datatype State = State(n: int)
  ghost predicate Init(s: State) { s.n == 0 }
  ghost predicate Next(s: State, s': State) { s'.n == s.n + 1 }
  ghost predicate Safety(s: State) { s.n >= 0 }
  ghost predicate IsRun(r: seq<State>) { |r| > 0 && Init(r[0]) && forall i | 0 <= i < |r| - 1 :: Next(r[i], r[i+1]) }
  ghost predicate IsStutteringRun(r: seq<State>) { |r| > 0 && Init(r[0]) && forall i | 0 <= i < |r| - 1 :: Next(r[i], r[i+1]) || r[i+1] == r[i] }
  ghost predicate Strict(r: seq<State>) { IsStutteringRun(r) ==> forall i, j | 0 <= i < j < |r| :: r[i].n < r[j].n }
}
