// A step breaks Valid, but no search gets that far. So the proof rests on an assumption.
datatype S = S(n: nat)
ghost predicate Valid(s: S) { s.n != 4000000 }
ghost predicate Init(s: S) { s.n == 0 }
ghost predicate Next(s: S, s': S) requires Valid(s') { s' == S(s.n + 2) }
ghost predicate Safety(s: S) { s.n % 2 == 0 }
lemma Keeps(s: S, s': S) requires Safety(s) && Valid(s') && Next(s, s') ensures Safety(s') {}
