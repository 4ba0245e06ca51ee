//! The short names of the provenance lemmas depend on hosts and fields, and not on steps.

use crate::HOSTS;
use crate::support::Sandbox;
use serde_json::Value;

/// Gives the short lemma names in the generated file, and the long ones that `explain` lists.
fn names(sandbox: &Sandbox) -> (Vec<String>, Vec<String>) {
    sandbox.run(&["gen", "hosts.dfy"]).exits(0);
    let text = sandbox.read("regularInvariantsAutogen.dfy");
    let (_, module) = text.split_once("\nmodule RegularInvariants.Provenance").unwrap();
    let heads = module.lines().filter_map(|line| line.strip_prefix("  lemma "));
    let short = heads.map(|head| head.split('(').next().unwrap().into()).collect();
    let lemmas = explained(sandbox, &[])["lemmas"].take();
    let long =
        lemmas.as_array().unwrap().iter().map(|lemma| lemma["name"].as_str().unwrap().into());
    (short, long.collect())
}

fn explained(sandbox: &Sandbox, options: &[&str]) -> Value {
    let run = sandbox.run(&[&["explain", "hosts.dfy", "--format", "json"], options].concat());
    serde_json::from_str(&run.exits(0).stdout).unwrap()
}

fn add_step(sandbox: &Sandbox, update: &str) {
    let step = format!(
        "  ghost predicate Reset(v: Variables, v': Variables) {{ v' == v.({update}) }}\n\n  \
         ghost predicate SendPing"
    );
    sandbox.edit("hosts.dfy", "  ghost predicate SendPing", &step);
    sandbox.edit("hosts.dfy", "Step = PingStep", "Step = ResetStep | PingStep");
    let case =
        "case ResetStep => io.recv.None? && io.send.None? && Reset(v, v')\n    case PingStep";
    sandbox.edit("hosts.dfy", "case PingStep", case);
}

/// The counter, with a second field that `SendPing` writes together with `pings`.
fn with_shard_of_two() -> Sandbox {
    let sandbox = Sandbox::with_hosts(HOSTS);
    sandbox.edit("hosts.dfy", "pings: nat,", "pings: nat, busy: bool,");
    sandbox.edit("hosts.dfy", "Variables(0,", "Variables(0, false,");
    sandbox.edit("hosts.dfy", "v.pings + 1", "v.pings + 1, busy := true");
    sandbox
}

#[test]
fn a_new_step_changes_long_names_and_no_short_one() {
    let sandbox = Sandbox::with_hosts(HOSTS);
    let (short, long) = names(&sandbox);
    assert_eq!(short, ["HostPings", "HostPeers"]);
    assert!(long.contains(&"HearStepSkolemization".into()));
    add_step(&sandbox, "peers := {}");
    let (later_short, later_long) = names(&sandbox);
    assert_eq!(later_short, short);
    assert!(later_long.contains(&"ResetHearStepSkolemization".into()), "{later_long:?}");
}

#[test]
fn a_field_keeps_its_short_name_when_a_new_step_splits_its_shard() {
    let sandbox = with_shard_of_two();
    let (short, _) = names(&sandbox);
    assert_eq!(short, ["HostPings", "HostBusy", "HostPeers"]);
    add_step(&sandbox, "busy := false");
    assert_eq!(names(&sandbox).0[..short.len()], short);
}

#[test]
fn explain_leads_with_the_short_name_of_the_field_in_question() {
    let sandbox = with_shard_of_two();
    for about in ["busy", "HostBusy", "Provenance.HostBusy"] {
        let text = sandbox.run(&["explain", "hosts.dfy", "--about", about]).exits(0).stdout;
        assert!(text.contains(":= Provenance.HostBusy(c, v, i, idx, pings, busy);"), "{text}");
        let lemma = explained(&sandbox, &["--about", about])["lemmas"][0].take();
        assert_eq!(lemma["name"], "SendPingStepSkolemization");
        assert_eq!(lemma["short_names"][0]["condition"], "Provenance.HostBusyWitness");
    }
}

#[test]
fn a_new_step_renames_no_definition() {
    let sandbox = Sandbox::with_hosts(HOSTS);
    let declared = || {
        sandbox.run(&["gen", "hosts.dfy"]).exits(0);
        let text = sandbox.read("messageInvariantsAutogen.dfy");
        let (definitions, _) = text.split_once("under long names").unwrap();
        let heads = definitions
            .lines()
            .filter(|line| line.starts_with("  lemma") || line.starts_with("  ghost"));
        let names = Vec::from_iter(heads.map(|head| head.split('(').next().unwrap().to_string()));
        (names, sandbox.read("regularInvariantsAutogen.dfy"))
    };
    let (before, short_names) = declared();
    add_step(&sandbox, "pings := 0");
    let (after, still_short_names) = declared();
    assert!(before.iter().all(|name| after.contains(name)), "{before:?}\n{after:?}");
    assert!(before.iter().any(|name| name.ends_with("Pings")), "{before:?}");
    assert_eq!(short_names, still_short_names);
}
