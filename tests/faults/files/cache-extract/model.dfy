// `:-` calls Extract without naming it.
module M {
  datatype Result = Done(value: int) | Failed {
    predicate IsFailure() { Failed? }
    function PropagateFailure(): Result { Failed }
    function Extract(): int requires Done? { value }
  }
  function Twice(r: Result): Result { var x :- r; Done(2 * x) }
  lemma Doubles() ensures Twice(Done(1)) == Done(2) {}
  datatype S = S(n: int)
  ghost predicate Init(s: S) { s.n == 0 }
  ghost predicate Next(s: S, s': S) { s.n < 3 && s' == S(s.n + 1) }
  ghost predicate Safety(s: S) { s.n <= 3 }
  lemma Step(s: S, s': S) requires Safety(s) && Next(s, s') ensures Safety(s') {}
}
