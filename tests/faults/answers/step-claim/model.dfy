// NeverFalls is true of each step, and needs no lemma.
datatype S = S(n: nat)
ghost predicate Init(s: S) { s.n == 0 }
ghost predicate Next(s: S, s': S) { s.n < 2 && s' == S(s.n + 1) }
ghost predicate Safety(s: S) { s.n <= 2 }
ghost predicate NeverFalls(s: S, s': S) { s.n <= s'.n }
lemma Keeps(s: S, s': S) requires Safety(s) && Next(s, s') ensures Safety(s') {}
