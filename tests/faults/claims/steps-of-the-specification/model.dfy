// The specification chooses its step from a datatype of its own.
module Stack {
  datatype Pile = Pile(items: seq<int>)
  datatype Step = Push(item: int) | Pop
  ghost predicate Init(p: Pile) { p.items == [] }
  ghost predicate NextStep(p: Pile, p': Pile, step: Step) {
    match step
    case Push(item) => p' == Pile(p.items + [item])
    case Pop => p.items != [] && p' == Pile(p.items[..|p.items| - 1])
  }
  ghost predicate Next(p: Pile, p': Pile) { exists step :: NextStep(p, p', step) }
}
module Slots {
  import Stack
  datatype State = State(slots: seq<int>, top: nat)
  ghost predicate Init(s: State) { s.top == 0 && s.slots == [] }
  ghost predicate Grow(s: State, s': State) { s' == s.(slots := s.slots + [0]) }
  ghost predicate Put(s: State, s': State, x: int) { s.top < |s.slots| && s' == State(s.slots[s.top := x], s.top + 1) }
  ghost predicate Take(s: State, s': State) { 0 < s.top && s' == s.(top := s.top - 1) }
  ghost predicate Next(s: State, s': State) { Grow(s, s') || Take(s, s') || exists x :: Put(s, s', x) }
  ghost function View(s: State): Stack.Pile
    requires s.top <= |s.slots|
  {
    Stack.Pile(s.slots[..s.top])
  }
}
