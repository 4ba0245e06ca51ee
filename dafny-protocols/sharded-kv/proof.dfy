include "regularInvariantsAutogen.dfy"

// Safety is the ownership invariant, once the solver is shown that a key in the table is owned.
module Proof {
  import opened Types
  import opened DistributedSystem
  import opened RegularInvariants
  import opened Obligations
  import Shard

  lemma SafetyFollows(c: Constants, v: Variables)
    requires RegularInvs(c, v)
    ensures Safety(c, v)
  {
    var shards := v.Last().shards;
    assert forall i, key | 0 <= i < |shards| && key in shards[i].table ::
        Shard.HostOwnsUniqueKey(c.shards[i], shards[i], key);
  }
}
