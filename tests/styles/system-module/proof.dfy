include "regularInvariantsAutogen.dfy"

module Proof {
  import opened DistributedSystem
  import opened RegularInvariants
  import opened Obligations

  lemma SafetyStep(c: Constants, v: Variables, v': Variables)
    requires RegularInvs(c, v) && Safety(c, v) && Next(c, v, v') && RegularInvs(c, v')
    ensures Safety(c, v')
  {}
}
