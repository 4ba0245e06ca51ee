// Each row names one of these steps. Dafny refuses all but Guarded.
datatype Colour = Red | Green
type Digit = d: int | 0 <= d < 10
newtype Nibble = n: int | 0 <= n < 16
datatype S = S(n: nat, stock: map<Colour, nat>, digit: Digit, nibble: Nibble)
ghost predicate Init(s: S) { s == S(1, map[Red := 0], 9, 15) }
ghost function Less(n: nat): nat { n - 1 }
ghost predicate Becomes(s: S, s': S, n: nat) { s' == s.(n := n) }
ghost predicate InAnUpdate(s: S, s': S) { s' == s.(n := s.n - 1) }
ghost predicate InAResult(s: S, s': S) { s'.n == Less(s.n) && s' == s.(n := s'.n) }
ghost predicate InAnArgument(s: S, s': S) { Becomes(s, s', s.n - 2) }
ghost predicate InAMap(s: S, s': S) { Red in s.stock && s' == s.(stock := s.stock[Red := s.stock[Red] - 1]) }
ghost predicate InASubsetType(s: S, s': S) { s' == s.(digit := s.digit + 1) }
ghost predicate InANewtype(s: S, s': S) { s'.nibble == s.nibble + 1 && s' == s.(nibble := s'.nibble) }
ghost predicate InOneCase(s: S, s': S) { exists c: Colour :: match c case Red => s' == s.(n := 0) }
ghost predicate Guarded(s: S, s': S) {
  || (s.n > 0 && s' == s.(n := s.n - 1))
  || (s'.n == s.n - 1 && s' == s.(n := s'.n))
  || (exists c: Colour | !c.Green? :: match c case Red => s' == s)
}
ghost predicate Safety(s: S) { s.n < 2 }
