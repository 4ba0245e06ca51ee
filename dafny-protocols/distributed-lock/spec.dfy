include "distributedSystem.dfy"

module Obligations {
  import opened DistributedSystem

  // At most one host holds the lock.
  ghost predicate Safety(c: Constants, v: Variables)
    requires v.WF(c)
  {
    var hosts := v.Last().hosts;
    forall a, b | 0 <= a < |hosts| && 0 <= b < |hosts| :: hosts[a].locked && hosts[b].locked ==> a == b
  }
}
