include "regularInvariantsAutogen.dfy"

module Proof {
  import opened Types
  import opened DistributedSystem
  import opened MessageInvariants
  import opened MonotonicityInvariants
  import opened RegularInvariants
  import opened Obligations
  import Leader
  import Follower

  // basilisk proves that RegularInvs always holds, so this lemma completes the proof of Safety.
  lemma SafetyFollows(c: Constants, v: Variables)
    requires RegularInvs(c, v)
    ensures Safety(c, v)
  {
    AgreementFollows(c, v);
  }

  lemma AgreementFollows(c: Constants, v: Variables)
    requires RegularInvs(c, v)
    ensures Agreement(c, v)
  {
    forall idx | 0 <= idx < |c.followers| && v.Last().followers[idx].learned.Some?
      ensures v.Last().followers[idx].learned == v.Last().leaders[0].picked
    {
      // The follower started with no value, so it took a Learn step, which received an Announce.
      reveal ValidHistory();
      var learned := v.Last().followers[idx].learned;
      var _, announcement := LearnStepSkolemization(c, v, |v.history| - 1, idx, learned);
      // The leader sent that in a Pick step, and what it has picked never changes.
      var sent := SendAnnounceSkolemization(c, v, announcement);
      assert v.History(sent + 1).leaders[0].picked == learned;
      reveal InferredMonotonicity();
    }
  }
}
