// Each rival reading is safe, so this passes and names them.
datatype S = S(n: nat)
ghost predicate Init(s: S) { s.n == 0 }
ghost predicate Next(s: S, s': S) { s.n < 2 && s' == S(s.n + 1) }
ghost predicate FaultyNext(s: S, s': S) { Next(s, s') || s' == S(0) }
ghost predicate Safety(s: S, k: nat) { k < s.n ==> k < 2 }
ghost predicate Small(s: S) { s.n < 9 }
ghost predicate Done(s: S) { s.n == 2 }
