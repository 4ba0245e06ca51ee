include "regularInvariantsAutogen.dfy"

module Proof {
  import opened Types
  import opened DistributedSystem
  import opened MessageInvariants
  import opened MonotonicityInvariants
  import opened RegularInvariants
  import opened Obligations

  lemma SafetyFollows(c: Constants, v: Variables)
    requires RegularInvs(c, v)
    ensures Safety(c, v)
  {
    forall a, b | IsLeader(c, v, a) && IsLeader(c, v, b)
      ensures a == b
    {
      LeaderRanksHighest(c, v, a, b);
      LeaderRanksHighest(c, v, b, a);
    }
  }

  // A leader's probe came from its predecessor, so it has passed every host.
  lemma LeaderRanksHighest(c: Constants, v: Variables, leader: nat, other: nat)
    requires RegularInvs(c, v) && IsLeader(c, v, leader) && other < |c.hosts|
    ensures c.hosts[other].rank <= c.hosts[leader].rank
  {
    reveal ValidHistory();
    var _, probe := WinStepSkolemization(c, v, |v.history| - 1, leader, true);
    ProbeOutranksItsPath(c, v, probe, leader, other);
  }

  // The number of hops forward from one position to another.
  ghost function Hops(c: Constants, from: nat, to: nat): int {
    if from <= to then to - from else to + |c.hosts| - from
  }

  // Ranks are distinct, so only the origin can have started the probe. Each host after it, up to
  // the sender, must have forwarded it.
  lemma ProbeOutranksItsPath(c: Constants, v: Variables, probe: Message, origin: nat, passed: nat)
    requires RegularInvs(c, v) && origin < |c.hosts| && passed < |c.hosts|
    requires probe in v.network.sentMsgs && probe.rank == c.hosts[origin].rank
    requires Hops(c, origin, passed) <= Hops(c, origin, probe.sender)
    ensures c.hosts[passed].rank <= probe.rank
    decreases Hops(c, origin, probe.sender)
  {
    var _, received := SendProbeSkolemization(c, v, probe);
    if passed != probe.sender {
      ProbeOutranksItsPath(c, v, received, origin, passed);
    }
  }
}
