// The implementation is a function, and its specification has a `Next`. `Down` breaks the refinement.
module Spec {
  datatype State = State(n: int)
  ghost predicate Init(s: State) { s.n == 0 }
  ghost predicate Next(s: State, s': State) { s'.n == s.n + 1 }
  ghost predicate Safety(s: State) { s.n >= 0 }
}
module Impl { import Spec
  datatype State = State(a: int)
  datatype Action = Up | Down
  function Init(): State { State(0) }
  function Step(s: State, act: Action): State { if act.Up? then State(s.a + 1) else State(s.a - 1) }
  ghost function Abs(s: State): Spec.State { Spec.State(s.a) }
}
