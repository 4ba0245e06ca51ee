include "spec.dfy"

module PrimaryBackupProof {
  import opened System
  import opened Obligations

  // Each backup holds a prefix of the primary's log.
  ghost predicate BackupsFollow(c: Constants, v: Variables)
    requires v.WF(c)
  {
    forall b | 0 <= b < |c.backups| :: v.backups[b].log <= v.primary[0].log
  }

  ghost predicate ProtocolInv(c: Constants, v: Variables)
    requires v.WF(c)
  {
    BackupsFollow(c, v)
  }

  ghost predicate Inv(c: Constants, v: Variables) {
    && v.WF(c)
    && ProtocolInv(c, v)
    && Safety(c, v)
  }

  lemma InitImpliesInv(c: Constants, v: Variables)
    requires Init(c, v)
    ensures Inv(c, v)
  {}

  lemma InvInductive(c: Constants, v: Variables, v': Variables)
    requires Inv(c, v) && Next(c, v, v')
    ensures Inv(c, v')
  {
    BackupsKeepFollowing(c, v, v');
    PrefixesAgree(c, v');
  }

  lemma InvImpliesSafety(c: Constants, v: Variables)
    requires Inv(c, v)
    ensures Safety(c, v)
  {}

  lemma BackupsKeepFollowing(c: Constants, v: Variables, v': Variables)
    requires v.WF(c) && BackupsFollow(c, v) && Next(c, v, v')
    ensures BackupsFollow(c, v')
  {
    var step :| NextStep(c, v, v', step);
    if step.Replicate? {
      assert step.entry.slot < |v.primary[0].log|;
      assert step.entry.command == v.primary[0].log[step.entry.slot];
    }
  }

  lemma PrefixesAgree(c: Constants, v: Variables)
    requires v.WF(c) && BackupsFollow(c, v)
    ensures Safety(c, v)
  {}
}
