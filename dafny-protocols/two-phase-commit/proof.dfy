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
    forall p | 0 <= p < |c.participants| && v.Last().participants[p].decision.Some?
      ensures v.Last().participants[p].decision == v.Last().coordinators[0].decision
    {
      ParticipantAgrees(c, v, p);
    }
    var decision := v.Last().coordinators[0].decision;
    if decision.Some? {
      reveal ValidHistory();
      var decided, _, _ := DecideCommitDecideAbortStepSkolemization(c, v, |v.history| - 1, 0, decision);
      var tally := v.History(decided).coordinators[0];
      TallyIsTruthful(c, v, decided);
      if decision.value == Commit {
        Quorums.BoundedSize(tally.yesVoters, |c.participants|);
      } else {
        var objector :| objector in tally.noVoters;
      }
    }
  }

  // A participant learns what the coordinator announced, and the coordinator decides only once.
  lemma ParticipantAgrees(c: Constants, v: Variables, p: nat)
    requires RegularInvs(c, v)
    requires p < |c.participants| && v.Last().participants[p].decision.Some?
    ensures v.Last().participants[p].decision == v.Last().coordinators[0].decision
  {
    reveal ValidHistory();
    var decision := v.Last().participants[p].decision;
    var _, outcome := LearnStepSkolemization(c, v, |v.history| - 1, p, decision);
    var announced := SendOutcomeSkolemization(c, v, outcome);
    assert v.History(announced + 1).coordinators[0].decision == decision;
    reveal InferredMonotonicity();
  }

  ghost predicate AllPrefer(c: Constants, voters: set<nat>, preference: Preference) {
    forall p | p in voters :: p < |c.participants| && c.participants[p].preference == preference
  }

  // Each voter in the tally sent a vote, and a vote carries its sender's preference.
  lemma TallyIsTruthful(c: Constants, v: Variables, i: nat)
    requires RegularInvs(c, v) && v.ValidHistoryIdx(i)
    ensures AllPrefer(c, v.History(i).coordinators[0].yesVoters, Yes)
    ensures AllPrefer(c, v.History(i).coordinators[0].noVoters, No)
  {
    reveal ValidHistory();
    forall p | p in v.History(i).coordinators[0].yesVoters
      ensures p < |c.participants| && c.participants[p].preference == Yes
    {
      var _, vote := CountVoteYesVotersStepSkolemization(c, v, i, 0, p);
      var _, _ := SendVoteSkolemization(c, v, vote);
    }
    forall p | p in v.History(i).coordinators[0].noVoters
      ensures p < |c.participants| && c.participants[p].preference == No
    {
      var _, vote := CountVoteNoVotersStepSkolemization(c, v, i, 0, p);
      var _, _ := SendVoteSkolemization(c, v, vote);
    }
  }
}
