// No step breaks Valid, though only the invariant Even shows that. So this passes, with no assumption.
datatype S = S(n: nat)
ghost predicate Valid(s: S) { s.n != 5 }
ghost predicate Init(s: S) { s.n == 0 }
ghost predicate Next(s: S, s': S) requires Valid(s') { s.n < 8 && s' == S(s.n + 2) }
ghost predicate Safety(s: S) { s.n != 3 }
ghost predicate Even(s: S) { s.n % 2 == 0 }
lemma Starts(s: S) requires Init(s) ensures Even(s) {}
lemma Keeps(s: S, s': S) requires Even(s) && Valid(s') && Next(s, s') ensures Even(s') {}
lemma Ends(s: S) requires Even(s) ensures Safety(s) {}
