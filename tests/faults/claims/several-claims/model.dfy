// An invariant for each entry, a claim about each step, and one about any two states of a run.
module Diary {
  datatype State = State(entries: seq<nat>, next: nat, sealed: nat)
  ghost predicate Init(s: State) { s == State([], 1, 0) }
  ghost predicate Write(s: State, s': State) { s' == s.(entries := s.entries + [s.next], next := s.next + 1) }
  ghost predicate Seal(s: State, s': State) { s' == s.(sealed := |s.entries|) }
  ghost predicate Next(s: State, s': State) { Write(s, s') || Seal(s, s') }

  // basilisk: invariant
  ghost predicate IsNumbered(s: State, at: nat) { at < |s.entries| ==> 0 < s.entries[at] }

  // basilisk: invariant
  ghost predicate SealNeverRecedes(s: State, s': State) { s.sealed <= s'.sealed }

  ghost predicate IsRun(run: seq<State>) {
    0 < |run| && Init(run[0]) && forall i | 0 <= i < |run| - 1 :: Next(run[i], run[i + 1])
  }

  // basilisk: invariant
  ghost predicate NothingIsErased(run: seq<State>) {
    IsRun(run) ==> forall i, j | 0 <= i <= j < |run| :: run[i].entries <= run[j].entries
  }
}
