// The counts of two variants add up to no more than the size.
datatype Vote = NotYet | Yes | No
datatype C = C(n: nat)
datatype V = V(ballots: seq<Vote>, yes: nat, no: nat, passed: bool, failed: bool)
ghost predicate Init(c: C, v: V) {
  |v.ballots| == c.n && (forall i | 0 <= i < c.n :: v.ballots[i] == NotYet) && v.yes == 0 && v.no == 0 && !v.passed && !v.failed }
ghost predicate Cast(c: C, v: V, v': V, i: nat, b: bool) {
  && i < |v.ballots| && v.ballots[i] == NotYet
  && v' == if b then v.(ballots := v.ballots[i := Yes], yes := v.yes + 1) else v.(ballots := v.ballots[i := No], no := v.no + 1) }
ghost predicate Pass(c: C, v: V, v': V) { 2 * v.yes > c.n && v' == v.(passed := true) }
ghost predicate Fail(c: C, v: V, v': V) { 2 * v.no >= c.n && v' == v.(failed := true) }
ghost predicate Next(c: C, v: V, v': V) { (exists i: nat, b :: Cast(c, v, v', i, b)) || Pass(c, v, v') || Fail(c, v, v') }
ghost predicate Safety(c: C, v: V) { !(v.passed && v.failed) }
