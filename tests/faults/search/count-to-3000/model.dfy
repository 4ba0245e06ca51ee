// The limit is a constant, and the counter goes up in sevens while a flag flips.
const Limit := 3000
datatype S = S(x: nat, flag: bool)
ghost predicate Init(s: S) { s == S(0, false) }
ghost predicate Next(s: S, s': S) { s' == s.(x := s.x + 7) || s' == s.(flag := !s.flag) }
ghost predicate Safety(s: S) { s.x < Limit }
