// Each row names one of these invariants, and Dafny refuses both.
datatype Phase = Idle | Busy
datatype S = S(seen: set<nat>, phase: Phase)
ghost predicate Init(s: S) { s == S({}, Idle) }
ghost predicate Next(s: S, s': S) { s' == S({1}, Busy) }
ghost predicate Member(s: S) { s.phase !in s.seen }
ghost predicate Collections(s: S) { s.seen != [1] }
