include "distributedSystem.dfy"

module Obligations {
  import opened DistributedSystem

  ghost predicate Safety(c: Constants, v: Variables)
    requires v.WF(c)
  {
    forall id | c.Has(id) :: v.History(0).Time(c, id) <= v.Last().Time(c, id)
  }
}
