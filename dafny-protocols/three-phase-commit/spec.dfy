include "distributedSystem.dfy"

module Obligations {
  import opened Types
  import opened DistributedSystem
  import Coordinator

  ghost predicate AllPreferYes(c: Constants) {
    forall p | 0 <= p < |c.participants| :: c.participants[p].preference == Yes
  }

  ghost predicate AllPrecommitted(h: Hosts) {
    forall p | 0 <= p < |h.participants| :: h.participants[p].precommitted
  }

  // The first clause carries the others over to the participants. The last one is what the extra
  // phase adds to two-phase commit.
  ghost predicate Safety(c: Constants, v: Variables)
    requires v.WF(c)
  {
    var phase := v.Last().coordinators[0].phase;
    && (forall p | 0 <= p < |c.participants| && v.Last().participants[p].decision.Some? ::
          phase == Coordinator.Done(v.Last().participants[p].decision.value))
    && (phase == Coordinator.Done(Commit) ==> AllPreferYes(c))
    && (AllPreferYes(c) ==> phase != Coordinator.Done(Abort))
    && (phase == Coordinator.Done(Commit) ==> AllPrecommitted(v.Last()))
  }
}
