// Only large numbers are initial. Safety holds, and Small does not.
datatype S = S(a: int, b: int, done: bool)
ghost predicate Init(s: S) { s.a % 1009 == 2 * (s.b % 1013) + 701 && s.b / 500 > 3 && !s.done }
ghost predicate Next(s: S, s': S) { s' == s.(done := true) }
ghost predicate Safety(s: S) { s.b > 0 }
ghost predicate Small(s: S) { s.done ==> s.b / 100 < 1 } // basilisk: allow(left-out)
lemma Starts(s: S) requires Init(s) ensures Safety(s) {}
lemma Keeps(s: S, s': S) requires Safety(s) && Next(s, s') ensures Safety(s') {}
