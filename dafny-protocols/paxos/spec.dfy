include "distributedSystem.dfy"

module Obligations {
  import opened DistributedSystem

  // No two learners learn different values.
  ghost predicate Safety(c: Constants, v: Variables)
    requires v.WF(c)
  {
    var learners := v.Last().learners;
    forall a, b | 0 <= a < |learners| && 0 <= b < |learners| ::
      learners[a].learned.Some? && learners[b].learned.Some? ==> learners[a].learned == learners[b].learned
  }
}
