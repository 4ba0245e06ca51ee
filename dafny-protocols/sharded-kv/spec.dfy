include "distributedSystem.dfy"

module Obligations {
  import opened DistributedSystem

  // No key is in the tables of two shards.
  ghost predicate Safety(c: Constants, v: Variables)
    requires v.WF(c)
  {
    var shards := v.Last().shards;
    forall a, b, key | 0 <= a < |shards| && 0 <= b < |shards| ::
      key in shards[a].table && key in shards[b].table ==> a == b
  }
}
