// Both steps are safe, and a proof about one must not replace that about the other.
module M {
  datatype S = S(n: int)
  ghost predicate Init(s: S) { s.n == 0 }
  ghost predicate Next(s: S, s': S) { s.n < 3 && s' == S(s.n + 1) }
  ghost predicate Safety(s: S) { s.n <= 3 }
  ghost predicate Back(s: S, s': S) { s' == S(s.n - 1) }
}
