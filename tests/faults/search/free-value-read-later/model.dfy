// Store leaves `cell` free, and only one value of it lets Trip be taken.
datatype S = S(cell: int, stored: bool, tripped: bool)
ghost predicate Init(s: S) { s == S(0, false, false) }
ghost predicate Store(s: S, s': S) { !s.stored && s'.stored && s'.tripped == s.tripped }
ghost predicate Trip(s: S, s': S) { s.stored && 7 * s.cell == 86415 && s' == s.(tripped := true) }
ghost predicate Next(s: S, s': S) { Store(s, s') || Trip(s, s') }
ghost predicate Safety(s: S) { !s.tripped }
