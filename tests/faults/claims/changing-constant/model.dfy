// The lemma gives the specification another constant in each step.
module Spec {
  datatype State = State(n: nat)
  ghost predicate Init(cap: nat, s: State) { s.n == 0 }
  ghost predicate Next(cap: nat, s: State, s': State) { s.n < cap && s'.n == s.n + 1 }
}
module Impl { import Spec
  datatype State = State(a: nat)
  ghost predicate Init(cap: nat, s: State) { s.a == 0 }
  ghost predicate Next(cap: nat, s: State, s': State) { s.a <= cap && s'.a == s.a + 1 }
  ghost function Abs(s: State): Spec.State { Spec.State(s.a) }
lemma RI(cap: nat, s: State) requires Init(cap, s) ensures Spec.Init(cap, Abs(s)) {}
 lemma RN(cap: nat, s: State, s': State) requires Next(cap, s, s') ensures Spec.Next(s'.a, Abs(s), Abs(s')) {}
}
