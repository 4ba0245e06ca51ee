include "distributedSystem.dfy"

module Obligations {
  import opened DistributedSystem

  // No two replicas have different commands in one slot.
  ghost predicate Safety(c: Constants, v: Variables)
    requires v.WF(c)
  {
    var replicas := v.Last().replicas;
    forall a, b, slot | 0 <= a < |replicas| && 0 <= b < |replicas| ::
      slot in replicas[a].chosen && slot in replicas[b].chosen ==> replicas[a].chosen[slot] == replicas[b].chosen[slot]
  }
}
