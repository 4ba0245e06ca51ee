include "regularInvariantsAutogen.dfy"
include "../lib/quorums.dfy"

module Proof {
  import opened Types
  import opened DistributedSystem
  import opened MessageInvariants
  import opened MonotonicityInvariants
  import opened RegularInvariants
  import opened Obligations
  import Quorums

  lemma SafetyFollows(c: Constants, v: Variables)
    requires RegularInvs(c, v)
    ensures Safety(c, v)
  {
    forall a, b | IsLeader(c, v, a) && IsLeader(c, v, b)
      ensures a == b
    {
      // Some host is in both majorities, and it has only one choice.
      var forA := MajorityFor(c, v, a);
      var forB := MajorityFor(c, v, b);
      var _ := Quorums.Intersect(forA, forB, |c.hosts|);
    }
  }

  // The supporters that the leader had when it won, all of whom still hold to their choice.
  lemma MajorityFor(c: Constants, v: Variables, leader: nat) returns (voters: set<nat>)
    requires RegularInvs(c, v) && IsLeader(c, v, leader)
    ensures 2 * |voters| > |c.hosts|
    ensures forall voter | voter in voters ::
      voter < |c.hosts| && v.Last().hosts[voter].choice == Some(leader)
  {
    reveal ValidHistory();
    var won, _, _ := ClaimVictoryStepSkolemization(c, v, |v.history| - 1, leader, true);
    voters := v.History(won).hosts[leader].supporters;
    forall voter | voter in voters
      ensures voter < |c.hosts| && v.Last().hosts[voter].choice == Some(leader)
    {
      var _, vote := CountVoteStepSkolemization(c, v, won, leader, voter);
      var cast, _ := SendVoteSkolemization(c, v, vote);
      assert v.History(cast + 1).hosts[voter].choice == Some(leader);
      reveal InferredMonotonicity();
    }
  }
}
