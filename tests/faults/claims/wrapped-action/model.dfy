// `Back` is wrong, and must be tried although `BackAll` calls it.
module A {
  datatype State = State(a: int, b: int)
  ghost predicate Init(s: State) { s == State(3, 0) }
  ghost predicate Move(s: State, s': State) { s.a > 0 && s' == State(s.a - 1, s.b + 1) }
  ghost predicate Back(s: State, s': State, k: nat) { s.b + 1 >= k && s' == State(s.a + k, s.b - k) }
  ghost predicate BackAll(s: State, s': State) { s.b >= 0 && Back(s, s', s.b) }
  ghost predicate Safety(s: State) { s.a <= 3 }
}
