// One plan in 43 million has sixteen long shifts at both ends and between.
datatype State = State(week: nat)
ghost predicate Init(s: State) { s.week == 0 }
ghost predicate Plan(s: State, s': State, shifts: seq<int>) {
  && |shifts| == 16
  && (forall i | 0 <= i < 16 :: 1 <= shifts[i] <= 3)
  && (forall i | 0 <= i < 15 :: shifts[i] + shifts[15] >= 6)
  && s'.week == 1
}
ghost predicate Next(s: State, s': State) { exists shifts :: Plan(s, s', shifts) }
ghost predicate Safety(s: State) { s.week == 0 }
