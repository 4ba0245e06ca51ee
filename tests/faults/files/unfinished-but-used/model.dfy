// Each row breaks something that the theorem rests on, beside a lemma that it does not use.
module M {
  type Small = n: int | 0 <= n < 2 witness 1
  lemma Fact(n: int) ensures n + 0 == n {}
  lemma Through(n: int) { Fact(n); }
  ghost function After(n: int, gain: Small): int ensures After(n, gain) >= n { Through(n); n + gain }
  datatype S = S(n: int)
  ghost predicate Init(s: S) { s.n == 0 }
  ghost predicate Next(s: S, s': S) { s.n < 3 && s' == S(After(s.n, 1)) }
  ghost predicate Safety(s: S) { s.n <= 3 }
  lemma Unused() ensures false {}
}
