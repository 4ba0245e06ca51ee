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
    forall i, j, a, b, term: nat | LeadsAt(c, v, i, a, term) && LeadsAt(c, v, j, b, term)
      ensures a == b
    {
      var forA := MajorityFor(c, v, i, a, term);
      var forB := MajorityFor(c, v, j, b, term);
      var voter := Quorums.Intersect(forA, forB, |c.servers|);
      OneVotePerTerm(c, v, voter, term, a, b);
    }
  }

  ghost predicate VotedAt(c: Constants, v: Variables, i: int, voter: nat, term: nat, candidate: nat)
    requires v.WF(c)
  {
    && v.ValidHistoryIdx(i)
    && voter < |c.servers|
    && v.History(i).servers[voter].term == term
    && v.History(i).servers[voter].votedFor == Some(candidate)
  }

  // The voter may have moved on and forgotten its vote, but the history has not.
  ghost predicate Voted(c: Constants, v: Variables, voter: nat, term: nat, candidate: nat)
    requires v.WF(c)
  {
    exists i :: VotedAt(c, v, i, voter, term, candidate)
  }

  lemma OneVotePerTerm(c: Constants, v: Variables, voter: nat, term: nat, a: nat, b: nat)
    requires MonotonicityInv(c, v) && Voted(c, v, voter, term, a) && Voted(c, v, voter, term, b)
    ensures a == b
  {
    reveal InferredMonotonicity();
  }

  // The votes that the leader had when it won the term.
  lemma MajorityFor(c: Constants, v: Variables, i: nat, leader: nat, term: nat)
    returns (voters: set<nat>)
    requires RegularInvs(c, v) && LeadsAt(c, v, i, leader, term)
    ensures 2 * |voters| > |c.servers|
    ensures forall voter | voter in voters :: Voted(c, v, voter, term, leader)
  {
    var won, _ := ServerRoleInTermStepSkolemization(c, v, i, leader, term, v.History(i).servers[leader].role);
    voters := v.History(won).servers[leader].votes;
    forall voter | voter in voters
      ensures Voted(c, v, voter, term, leader)
    {
      if voter == leader {
        CandidateVotedForItself(c, v, won, leader, term);
      } else {
        var _, vote := ServerVotesInTermStepSkolemization(c, v, won, leader, term, voter);
        var granted, _ := SendVoteSkolemization(c, v, vote);
        assert VotedAt(c, v, granted + 1, voter, term, leader);
      }
    }
  }

  // A server that enters a term as a follower stays one, so a candidate opened its term itself.
  lemma CandidateVotedForItself(c: Constants, v: Variables, i: nat, idx: nat, term: nat)
    requires RegularInvs(c, v) && v.ValidHistoryIdx(i) && idx < |c.servers|
    requires v.History(i).servers[idx].role.Candidate? && v.History(i).servers[idx].term == term
    ensures Voted(c, v, idx, term, idx)
  {
    reveal ValidHistory();
    reveal InferredMonotonicity();
    assert v.History(0).servers[idx].role.Follower?;
    var entered, _ := StartElectionCatchUpStepSkolemization(c, v, i, idx, term);
    assert !v.History(entered + 1).servers[idx].role.Follower?;
    assert VotedAt(c, v, entered + 1, idx, term, idx);
  }
}
