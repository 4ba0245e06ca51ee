// No comparison names the 45 at which the square passes the limit's last digits.
datatype S = S(x: nat)
ghost predicate Init(s: S) { s.x == 0 }
ghost predicate Next(s: S, s': S) { s' == S(s.x + 1) }
ghost predicate Safety(s: S) { (s.x * s.x) / 2025 == 0 }
