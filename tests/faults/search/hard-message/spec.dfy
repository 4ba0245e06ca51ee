include "distributedSystem.dfy"
module Obligations {
  import opened DistributedSystem
  ghost predicate Safety(h: Hosts) { forall i | 0 <= i < |h.hosts| :: !h.hosts[i].alarm }
}
