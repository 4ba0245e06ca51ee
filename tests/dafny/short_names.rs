//! The short names work in a proof, and stay out of the way of one that uses such names itself.

use crate::support::Sandbox;
use crate::{Case, case};

/// This has its own `Provenance`, and opens a module with names that equal our short ones.
const NAMESAKES: &str = "include \"regularInvariantsAutogen.dfy\"
module Provenance {
  lemma HostPeers() {}
  ghost predicate HostPeersWitness() { true }
}
module Proof {
  import opened DistributedSystem
  import opened MessageInvariants
  import opened RegularInvariants
  import opened Provenance
  lemma Uses() ensures HostPeersWitness() { HostPeers(); Provenance.HostPeers(); }
}
";

/// This mixes the two names of one condition, under only the invariants that the lemma needs.
const MIXED: &str = "include \"regularInvariantsAutogen.dfy\"
module Proof {
  import opened DistributedSystem
  import opened MessageInvariants
  import opened RegularInvariants
  lemma Uses(c: Constants, v: Variables, i: int, idx: int, peer: nat)
    requires v.WF(c) && ValidHistory(c, v) && HostReceiveValidity(c, v)
    requires v.ValidHistoryIdx(i) && 0 <= idx < |c.hosts|
    requires HearWitnessCondition(c, v, i, idx, peer)
  {
    var j, heard := Provenance.HostPeers(c, v, i, idx, peer);
    assert !Provenance.HostPeersWitness(c, v, j, idx, peer) && heard.Ping?;
    var k, _ := HearStepSkolemization(c, v, j + 1, idx, peer);
    assert k <= j;
  }
}
";

pub fn cases() -> Vec<Case> {
    let verifies = |(name, proof): (&str, &'static str)| {
        case(format!("short_names::{name}"), move |dafny| {
            let sandbox = Sandbox::with_hosts(include_str!("../cli/counter.dfy"));
            sandbox.run(&["gen", "hosts.dfy"]).exits(0);
            sandbox.write("uses.dfy", proof);
            dafny.verify(&[sandbox.path("uses.dfy")], &[]).map(drop)
        })
    };
    [("namesakes", NAMESAKES), ("mixed", MIXED)].map(verifies).into()
}
