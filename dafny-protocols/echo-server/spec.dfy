include "distributedSystem.dfy"

module Obligations {
  import opened DistributedSystem

  // A client gets back only what it sent.
  ghost predicate Safety(c: Constants, v: Variables)
    requires v.WF(c)
  {
    forall idx | 0 <= idx < |c.clients| ::
      v.Last().clients[idx].echoed <= v.Last().clients[idx].requested
  }
}
