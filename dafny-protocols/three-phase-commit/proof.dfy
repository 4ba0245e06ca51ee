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
    var phase := v.Last().coordinators[0].phase;
    forall p | 0 <= p < |c.participants| && v.Last().participants[p].decision.Some?
      ensures phase.Done? && phase.decision == v.Last().participants[p].decision.value
    {
      ParticipantAgrees(c, v, p);
    }
    if phase.Done? {
      reveal ValidHistory();
      var decided, io := PollOnNoStartPrecommitFinishStepSkolemization(c, v, |v.history| - 1, 0, phase);
      if phase.decision == Commit {
        PrecommitIsUnanimous(c, v, decided);
        FullAcksMeanAllPrecommitted(c, v, decided);
      } else {
        var _, _ := SendVoteSkolemization(c, v, io.recv.value);
      }
    }
  }

  // A participant learns what the coordinator announced, and the coordinator never leaves Done.
  lemma ParticipantAgrees(c: Constants, v: Variables, p: nat)
    requires RegularInvs(c, v)
    requires p < |c.participants| && v.Last().participants[p].decision.Some?
    ensures var phase := v.Last().coordinators[0].phase;
      phase.Done? && phase.decision == v.Last().participants[p].decision.value
  {
    reveal ValidHistory();
    var decision := v.Last().participants[p].decision;
    var _, outcome := OnOutcomeStepSkolemization(c, v, |v.history| - 1, p, decision);
    var announced, _ := SendOutcomeSkolemization(c, v, outcome);
    assert v.History(announced + 1).coordinators[0].phase.Done?;
    reveal InferredMonotonicity();
  }

  // The second phase began with a full tally, and each Yes in it is its sender's preference.
  lemma PrecommitIsUnanimous(c: Constants, v: Variables, i: nat)
    requires RegularInvs(c, v) && v.ValidHistoryIdx(i)
    requires v.History(i).coordinators[0].phase.Precommitting?
    ensures AllPreferYes(c)
  {
    reveal ValidHistory();
    var phase := v.History(i).coordinators[0].phase;
    var began, _ := PollOnNoStartPrecommitFinishStepSkolemization(c, v, i, 0, phase);
    var yesVoters := v.History(began).coordinators[0].yesVoters;
    forall p | p in yesVoters
      ensures p < |c.participants| && c.participants[p].preference == Yes
    {
      var _, vote := OnYesStepSkolemization(c, v, began, 0, p);
      var _, _ := SendVoteSkolemization(c, v, vote);
    }
    Quorums.BoundedSize(yesVoters, |c.participants|);
  }

  // A participant precommits as it sends its Ack, and stays precommitted.
  lemma FullAcksMeanAllPrecommitted(c: Constants, v: Variables, i: nat)
    requires RegularInvs(c, v) && v.ValidHistoryIdx(i)
    requires |v.History(i).coordinators[0].acks| == |c.participants|
    ensures AllPrecommitted(v.Last())
  {
    var acks := v.History(i).coordinators[0].acks;
    forall p | p in acks
      ensures p < |c.participants| && v.Last().participants[p].precommitted
    {
      reveal ValidHistory();
      var _, ack := OnAckStepSkolemization(c, v, i, 0, p);
      var acked, _ := SendAckSkolemization(c, v, ack);
      assert v.History(acked + 1).participants[p].precommitted;
      reveal InferredMonotonicity();
    }
    Quorums.BoundedSize(acks, |c.participants|);
  }
}
