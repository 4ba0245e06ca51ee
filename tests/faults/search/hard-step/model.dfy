// No small number opens the lock. Ninety steps follow, which is too deep for the symbolic search.
datatype S = S(open: bool, turns: nat)
ghost predicate Init(s: S) { s == S(false, 0) }
ghost predicate Open(s: S, s': S, code: nat) { code % 9973 * 2 == code % 7 + 19000 && s' == s.(open := true) }
ghost predicate Turn(s: S, s': S) { s.open && s' == s.(turns := s.turns + 1) }
ghost predicate Next(s: S, s': S) { (exists code :: Open(s, s', code)) || Turn(s, s') }
ghost predicate Safety(s: S) { s.turns < 90 }
