include "distributedSystem.dfy"

module Obligations {
  import opened DistributedSystem

  ghost predicate IsLeader(c: Constants, v: Variables, idx: int)
    requires v.WF(c)
  {
    0 <= idx < |c.hosts| && v.Last().hosts[idx].isLeader
  }

  // There is at most one leader.
  ghost predicate Safety(c: Constants, v: Variables)
    requires v.WF(c)
  {
    forall a, b | IsLeader(c, v, a) && IsLeader(c, v, b) :: a == b
  }
}
