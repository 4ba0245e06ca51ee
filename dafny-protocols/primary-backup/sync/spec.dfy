include "system.dfy"

module Obligations {
  import opened System

  ghost predicate Agree(a: seq<int>, b: seq<int>) {
    a <= b || b <= a
  }

  // Whichever backup takes over, no other has seen a different command in any slot.
  ghost predicate Safety(c: Constants, v: Variables)
    requires v.WF(c)
  {
    forall a, b | 0 <= a < |c.backups| && 0 <= b < |c.backups| :: Agree(v.backups[a].log, v.backups[b].log)
  }
}
