include "distributedSystem.dfy"

module Obligations {
  import opened DistributedSystem

  // At most one client holds the lock.
  ghost predicate Safety(c: Constants, v: Variables)
    requires v.WF(c)
  {
    var clients := v.Last().clients;
    forall a, b | 0 <= a < |clients| && 0 <= b < |clients| :: clients[a].locked && clients[b].locked ==> a == b
  }
}
