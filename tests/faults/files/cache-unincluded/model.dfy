module M {
  datatype S = S(n: int)
  ghost predicate Init(s: S) { s.n == 0 }
  ghost predicate Next(s: S, s': S) { s.n < 3 && s' == S(s.n + 1) }
  ghost predicate Safety(s: S) { s.n <= 3 }
}
