// A class must have each member of its trait, and names none of them.
include "shapes.dfy"
module M {
  import Shapes
  class Square extends Shapes.Shape {
    function Sides(): nat { 4 }
  }
  datatype S = S(n: int)
  ghost predicate Init(s: S) { s.n == 0 }
  ghost predicate Next(s: S, s': S) { s.n < 3 && s' == S(s.n + 1) }
  ghost predicate Safety(s: S) { s.n <= 3 }
  lemma Step(s: S, s': S) requires Safety(s) && Next(s, s') ensures Safety(s') {}
}
