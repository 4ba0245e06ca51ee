// No candidate speaks of products, so the proof needs the author's `Inv`. That alone is not inductive.
module Squares {
  datatype State = State(side: nat, area: nat, odd: nat)

  ghost predicate Init(s: State) { s == State(0, 0, 1) }
  ghost predicate Next(s: State, s': State) { s' == State(s.side + 1, s.area + s.odd, s.odd + 2) }
  ghost predicate Inv(s: State) { s.area == s.side * s.side }
  ghost predicate Safety(s: State) { s.area != 50 }
}
