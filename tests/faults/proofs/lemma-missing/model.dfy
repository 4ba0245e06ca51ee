// `Safety` is inductive, but only by a lemma about `Largest`, which is no sum.
module HighWater {
  datatype State = State(levels: seq<nat>, mark: nat)

  ghost function Max(a: nat, b: nat): nat { if a < b then b else a }
  ghost function Largest(levels: seq<nat>): nat { if levels == [] then 0 else Max(levels[0], Largest(levels[1..])) }

  ghost predicate Init(s: State) { s == State([], 0) }
  ghost predicate Next(s: State, s': State) { exists level: nat :: s' == State(s.levels + [level], Max(s.mark, level)) }
  ghost predicate Safety(s: State) { s.mark == Largest(s.levels) }
}
