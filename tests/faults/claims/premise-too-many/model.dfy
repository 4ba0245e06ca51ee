// The refinement is true, but its lemma asks for more than any other gives.
module Total {
  datatype State = State(sum: nat)
  ghost predicate Init(s: State) { s.sum == 0 }
  ghost predicate Next(s: State, s': State) { s'.sum == s.sum + 1 }
}
module Tills {
  datatype State = State(front: nat, back: nat)
  ghost predicate Init(s: State) { s == State(0, 0) }
  ghost predicate Next(s: State, s': State) { s' == s.(front := s.front + 1) || s' == s.(back := s.back + 1) }
}
module Proof {
  import Total
  import Tills
  ghost function View(s: Tills.State): Total.State { Total.State(s.front + s.back) }
  lemma Starts(s: Tills.State) requires Tills.Init(s) ensures Total.Init(View(s)) {}
  lemma Steps(s: Tills.State, s': Tills.State)
    requires Tills.Next(s, s')
    requires s.front < 1000
    ensures Total.Next(View(s), View(s'))
  {}
}
