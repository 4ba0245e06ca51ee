// Audit cannot be evaluated and Plan has too many cases. Neither hides what Spill does.
datatype S = S(n: nat, spilt: bool)
ghost predicate Init(s: S) { s == S(0, false) }
ghost predicate Audit(s: S, s': S) { (forall k: nat :: k * k != s.n + 1000) && s' == s }
ghost predicate Plan(s: S, s': S, days: seq<int>) {
  |days| == 16 && (forall i | 0 <= i < 16 :: 1 <= days[i] <= 3) && days[0] + days[15] > 6 && s' == s
}
ghost predicate Fill(s: S, s': S) { s.n < 3 && s' == s.(n := s.n + 1) }
ghost predicate Spill(s: S, s': S) { s.n == 3 && s' == s.(spilt := true) }
ghost predicate Next(s: S, s': S) {
  Audit(s, s') || (exists days :: Plan(s, s', days)) || Fill(s, s') || Spill(s, s')
}
ghost predicate Safety(s: S) { !s.spilt }
ghost predicate Low(s: S) { s.n < 4 }
