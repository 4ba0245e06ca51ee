// Both steps take the event, and `Get` reads a stale copy.
module T { datatype Event = Put(x: nat) | Get(x: nat) | Tau }
module Spec { import opened T
  datatype State = State(v: nat)
  ghost predicate Init(s: State) { s.v == 0 }
  ghost predicate Next(s: State, s': State, e: Event) { match e case Put(x) => s'.v == x case Get(x) => x == s.v && s' == s case Tau => s' == s }
}
module Impl { import opened T import Spec
  datatype State = State(v: nat, copy: nat)
  ghost predicate Init(s: State) { s.v == 0 && s.copy == 0 }
  function Step(s: State, e: Event): State requires e.Get? ==> e.x == s.copy { match e case Put(x) => s.(v := x) case Get(x) => s case Tau => s.(copy := s.v) }
  ghost function Abs(s: State): Spec.State { Spec.State(s.v) }
}
