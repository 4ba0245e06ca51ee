include "regularInvariantsAutogen.dfy"

// Safety is the clients' ownership invariant, once the solver is shown which key to use.
module Proof {
  import opened Types
  import opened DistributedSystem
  import opened RegularInvariants
  import opened Obligations
  import Client

  lemma SafetyFollows(c: Constants, v: Variables)
    requires RegularInvs(c, v)
    ensures Safety(c, v)
  {
    var clients := v.Last().clients;
    assert forall i | 0 <= i < |clients| && clients[i].locked :: Client.HostOwnsUniqueKey(c.clients[i], clients[i], Lock);
  }
}
