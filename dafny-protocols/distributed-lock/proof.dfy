include "regularInvariantsAutogen.dfy"

// Safety is the ownership invariant, once the solver is shown which key to use.
module Proof {
  import opened Types
  import opened DistributedSystem
  import opened RegularInvariants
  import opened Obligations
  import Host

  lemma SafetyFollows(c: Constants, v: Variables)
    requires RegularInvs(c, v)
    ensures Safety(c, v)
  {
    var hosts := v.Last().hosts;
    assert forall i | 0 <= i < |hosts| && hosts[i].locked :: Host.HostOwnsUniqueKey(c.hosts[i], hosts[i], Lock);
  }
}
