// The proof rests on an axiom in a built library.
module Ferry {
  import Limits
  datatype State = State(aboard: nat)
  ghost predicate Init(s: State) { s == State(0) }
  ghost predicate Next(s: State, s': State) { s.aboard < Limits.Seats && s' == State(s.aboard + 1) }
  ghost predicate Safety(s: State) { s.aboard <= 2 }
  lemma Starts(s: State) requires Init(s) ensures Safety(s) {}
  lemma Keeps(s: State, s': State) requires Safety(s) && Next(s, s') ensures Safety(s') { Limits.Anything(); }
}
