//! The cases of `tests/faults/systems`, as far as they need no Dafny.

use crate::support::{Sandbox, entries, name_of, repository};
use serde_json::{Value, json};

#[track_caller]
fn explore(sandbox: &Sandbox, flags: &[&str], code: i32) -> Value {
    let time = if code == 0 { "0.2" } else { "600" };
    let args = [&["explore", "hosts.dfy", "--format", "json", "--time", time], flags].concat();
    serde_json::from_str(&sandbox.run(&args).exits(code).stdout).unwrap()
}

fn groups(found: &Value) -> Vec<&str> {
    found["instances"][0]["sizes"].as_object().unwrap().keys().map(String::as_str).collect()
}

#[test]
fn every_case_is_generated_and_explored() {
    for name in entries(&repository("tests/faults/systems")).iter().map(|path| name_of(path)) {
        let sandbox = Sandbox::with_system(&name);
        let found = explore(&sandbox, &[], 0);
        assert!(found["states"].as_u64() > Some(0), "{name}: {found}");
        if name != "single-state-machine" {
            let printed = sandbox.run(&["gen", "hosts.dfy"]).exits(0).stderr;
            // That case has a network and no system, so the network is indeed left out.
            assert_eq!(printed.contains("warning"), name == "ops-in-network-module", "{printed}");
            assert_eq!(explore(&sandbox, &[], 0)["own_system"], found["own_system"], "{name}");
        }
    }
}

#[test]
fn a_bug_in_each_case_is_found() {
    for (name, old, new) in [
        ("bodiless-size-function", "v.inside < Capacity()", "v.inside <= Capacity()"),
        ("generic-quantifier", "v.seen[io.recv.value.up := true]", "v.seen - {io.recv.value.up}"),
        ("hosts-by-other-names", "seen[0].from + 1 == b.me", "seen[0].from < b.me"),
        ("infinite-map-state", "io.send.value.page > 0", "io.send.value.page >= 0"),
        ("own-network-replaced", "(n.underway - taken)", "n.underway"),
        ("own-system-safety", "io.recv.value in n.posted", "true"),
        ("role-union-extra-groups", "Colour(v.red)", "Colour(!v.red)"),
        ("single-state-machine", "v.aboard < 2 &&", "v.aboard < 3 &&"),
    ] {
        let sandbox = Sandbox::with_system(name);
        sandbox.edit("hosts.dfy", old, new);
        assert_eq!(explore(&sandbox, &[], 1)["violation"]["kind"], "property", "{name}");
    }
}

#[test]
fn only_hosts_form_groups() {
    for (name, wanted) in [
        ("role-union-extra-groups", &["members"][..]),
        ("spec-module-as-host", &["bells"]),
        ("stateless-host-no-init", &["bells", "echos"]),
    ] {
        assert_eq!(groups(&explore(&Sandbox::with_system(name), &[], 0)), wanted);
    }
}

#[test]
fn a_group_can_be_named() {
    let sandbox = Sandbox::with_system("stateless-host-no-init");
    sandbox.edit("hosts.dfy", "module Echo", "// basilisk: group echoes\nmodule Echo");
    assert_eq!(groups(&explore(&sandbox, &[], 0)), ["bells", "echoes"]);
    sandbox.edit("hosts.dfy", "group echoes", "group set");
    let printed = sandbox.run(&["gen", "hosts.dfy"]).exits(2).stderr;
    assert!(printed.contains("cannot name a group") && printed.contains("hosts.dfy:"), "{printed}");
}

#[test]
fn a_function_without_a_body_takes_a_value_that_meets_its_contract() {
    let sandbox = Sandbox::with_system("bodiless-size-function");
    let found = explore(
        &sandbox,
        &["--const", "Capacity=2", "--size", "1", "--bound", "5", "--no-reduction"],
        0,
    );
    assert_eq!(found["states"], 4);
    let refused = sandbox.run(&["explore", "hosts.dfy", "--const", "Capacity=0"]).exits(2).stderr;
    assert!(refused.contains("breaks this axiom"), "{refused}");
}

#[test]
fn short_addresses_let_both_steps_fire() {
    let sandbox = Sandbox::with_system("byte-string-address");
    let args = ["explore", "hosts.dfy", "--size", "1", "--bound", "1", "--format", "json"];
    let found: Value = serde_json::from_str(&sandbox.run(&args).exits(0).stdout).unwrap();
    assert_eq!((&found["never_fired"], &found["ending"]), (&json!([]), &json!("finished")));
}

#[test]
fn gen_sends_a_machine_without_hosts_to_the_other_commands() {
    let sandbox = Sandbox::with_system("single-state-machine");
    let printed = sandbox.run(&["gen", "hosts.dfy"]).exits(2).stderr;
    for said in ["there are no hosts", "basilisk explore", "basilisk prove"] {
        assert!(printed.contains(said), "{printed}");
    }
    assert!(sandbox.run(&["gen", "--check", "."]).exits(0).stderr.contains("passed over"));
}

#[test]
fn an_unknown_part_of_the_standard_library_is_an_error_at_its_line() {
    let sandbox = Sandbox::with_system("single-state-machine");
    let machine = sandbox.read("hosts.dfy").replace("v.aboard < 2", "v.aboard < Log(2, 4)");
    sandbox.write("hosts.dfy", machine + "import opened Std.Arithmetic.Logarithm");
    let printed = sandbox.run(&["explore", "hosts.dfy"]).exits(2).stderr;
    assert!(printed.contains("hosts.dfy:5") && printed.contains("docs/models.md"), "{printed}");
}
