include "distributedSystem.dfy"

module Obligations {
  import opened DistributedSystem

  ghost predicate LeadsAt(c: Constants, v: Variables, i: int, idx: int, term: nat)
    requires v.WF(c)
  {
    && v.ValidHistoryIdx(i)
    && 0 <= idx < |c.servers|
    && v.History(i).servers[idx].role.Leader?
    && v.History(i).servers[idx].term == term
  }

  // A term has at most one leader, even counting those that have since stepped down.
  ghost predicate Safety(c: Constants, v: Variables)
    requires v.WF(c)
  {
    forall i, j, a, b, term: nat | LeadsAt(c, v, i, a, term) && LeadsAt(c, v, j, b, term) :: a == b
  }
}
