include "distributedSystem.dfy"

module Obligations {
  import opened Types
  import opened DistributedSystem

  ghost predicate AllPreferYes(c: Constants) {
    forall p | 0 <= p < |c.participants| :: c.participants[p].preference == Yes
  }

  // The first clause carries the other two over to the participants.
  ghost predicate Safety(c: Constants, v: Variables)
    requires v.WF(c)
  {
    var decision := v.Last().coordinators[0].decision;
    && (forall p | 0 <= p < |c.participants| && v.Last().participants[p].decision.Some? ::
          v.Last().participants[p].decision == decision)
    && (decision == Some(Commit) ==> AllPreferYes(c))
    && (AllPreferYes(c) ==> decision != Some(Abort))
  }
}
