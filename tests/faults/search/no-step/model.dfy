// The only step waits for a number that no initial state has.
datatype S = S(n: nat)
ghost predicate Init(s: S) { s.n % 2 == 0 }
ghost predicate Next(s: S, s': S) { s.n % 2 == 1 && s' == S(s.n + 2) }
ghost predicate Safety(s: S) { s.n % 2 == 0 }
lemma Starts(s: S) requires Init(s) ensures Safety(s) {}
lemma Keeps(s: S, s': S) requires Safety(s) && Next(s, s') ensures Safety(s') {}
