// The set grows to the size that Safety names only if there are that many numbers to choose from.
datatype S = S(seen: set<nat>)
ghost predicate Init(s: S) { s.seen == {} }
ghost predicate Next(s: S, s': S) { exists x: nat :: s' == S(s.seen + {x}) }
ghost predicate Safety(s: S) { |s.seen| < 20 }
