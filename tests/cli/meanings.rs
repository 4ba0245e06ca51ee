//! Where a meaning must be chosen, no behaviour of the hosts is dropped in silence.

use crate::explore::summary;
use crate::support::Sandbox;
use serde_json::json;

const EXPLORE: [&str; 6] = ["explore", "hosts.dfy", "--time", "600", "--size", "2"];

#[track_caller]
fn refusal(sandbox: &Sandbox, command: &str) -> String {
    sandbox.run(&[command, "hosts.dfy"]).exits(2).stderr
}

#[test]
fn the_faults_that_exploring_shows() {
    for (name, kind, steps) in [
        ("backwards", "property", 1),
        ("bitvector", "property", 1),
        ("requires", "precondition", 2),
        ("shared-constants", "property", 2),
        ("untyped-bound", "property", 1),
        ("wf-prunes", "well-formedness", 2),
    ] {
        let found = summary(&Sandbox::with_fault(name), &EXPLORE, 1)["violation"].take();
        assert_eq!(
            (&found["kind"], found["steps"].as_array().unwrap().len()),
            (&json!(kind), steps),
            "{name}"
        );
    }
}

#[test]
fn names_never_make_a_step_run_backwards() {
    let with_states = |first: &str, second: &str, later: &str, earlier: &str| {
        let sandbox = Sandbox::with_fault("backwards");
        sandbox.edit(
            "hosts.dfy",
            "last: Variables, current:",
            &format!("{first}: Variables, {second}:"),
        );
        sandbox.edit(
            "hosts.dfy",
            "current.count == last.count",
            &format!("{later}.count == {earlier}.count"),
        );
        sandbox
    };
    for (a, b) in
        [("renewed", "present"), ("postbox", "folder"), ("cur", "nextState"), ("s0", "s1")]
    {
        summary(&with_states(a, b, b, a), &EXPLORE, 1);
    }
    for (a, b) in [("post", "pre"), ("v'", "v"), ("current", "last"), ("s1", "s0")] {
        summary(&with_states(a, b, a, b), &EXPLORE, 1);
    }
    for sandbox in [with_states("a", "b", "a", "b"), with_states("next", "other", "other", "next")]
    {
        assert!(refusal(&sandbox, "gen").contains("is the state after the step"));
    }
}

#[test]
fn a_step_that_asks_for_wf_means_it() {
    let sandbox = Sandbox::with_fault("wf-prunes");
    sandbox.edit("hosts.dfy", "v.balance - 2", "v.balance - 2 && v'.WF(c)");
    assert_eq!(
        summary(&sandbox, &[&EXPLORE[..], &["--bound", "0"]].concat(), 0)["ending"],
        "finished"
    );
}

#[test]
fn wf_may_relate_hosts_and_a_precondition_may_speak_of_the_state_or_the_messages() {
    let sandbox = Sandbox::with_fault("wf-prunes");
    let apart = "ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>) {
        forall i, j | 0 <= i < j < |vs| :: vs[i].balance <= vs[j].balance }\n  ghost predicate Init";
    sandbox.edit("hosts.dfy", "ghost predicate Init", apart);
    let found = summary(&sandbox, &EXPLORE, 1)["violation"].take();
    assert_eq!(
        (&found["kind"], &found["steps"][0]["host"]),
        (&json!("well-formedness"), &json!("hosts[1]"))
    );
    for (requires, steps) in [("v.x < 1", 1), ("v.x > 0", 0), ("io.send.Some?", 1)] {
        let sandbox = Sandbox::with_fault("requires");
        sandbox.edit("hosts.dfy", "requires v'.x < 2", &format!("requires {requires}"));
        let found = summary(&sandbox, &EXPLORE, 1)["violation"].take();
        assert_eq!(
            (&found["kind"], found["steps"].as_array().unwrap().len()),
            (&json!("precondition"), steps)
        );
    }
}

#[test]
fn a_parameter_of_init_is_for_each_host_unless_the_group_has_it() {
    let sandbox = Sandbox::with_fault("shared-constants");
    sandbox.edit(
        "hosts.dfy",
        "Init(c: Constants, v: Variables) { v.c == c",
        "Init(v: Variables, wish: bool) { v.c.preference == wish",
    );
    assert_eq!(
        summary(&sandbox, &EXPLORE, 1)["violation"]["constants"]["hostsWish"],
        "[false, true]"
    );
    let group =
        "ghost predicate GroupWF(vs: seq<Variables>, wish: bool) { true }\n  ghost predicate Init";
    sandbox.edit("hosts.dfy", "ghost predicate Init", group);
    summary(&sandbox, &EXPLORE, 0);
}

#[test]
fn every_command_names_a_host_that_is_left_out() {
    let edits = [
        ("module Rogue", "module Rogue"),
        ("module Rogue", "abstract module Rogue"),
        ("Next(v: State", "Act(v: State"),
    ];
    for (old, new) in edits {
        let sandbox = Sandbox::with_fault("dropped-host");
        sandbox.edit("hosts.dfy", old, new);
        for command in ["gen", "explain", "explore", "verify", "prove"] {
            let mut process = sandbox.command(&[command, "hosts.dfy"]);
            process.env("DAFNY", crate::support::repository("tests/cli/mock-dafny.sh"));
            let run =
                crate::support::Run::of(process.env("BASILISK_CACHE_DIR", sandbox.path(".cache")));
            assert!(run.stderr.contains("`Rogue` looks like a host"), "{command}: {}", run.stderr);
            assert_eq!(
                run.code == Some(0),
                ["gen", "explain"].contains(&command),
                "{}",
                run.stderr
            );
        }
    }
}

#[test]
fn messages_that_the_network_would_not_see_are_refused() {
    for (old, new) in [
        ("send: Option<Message>)", "send: Option<Message>, more: set<Message>)"),
        ("io: MessageOps)", "io: MessageOps, more: MessageOps)"),
    ] {
        let sandbox = Sandbox::with_fault("backwards");
        sandbox.edit("hosts.dfy", old, new);
        assert!(refusal(&sandbox, "gen").contains("the network would"));
    }
}

#[test]
fn a_hand_written_model_is_the_one_that_runs() {
    let honest =
        "&& (msgOps.recv.Some? ==> msgOps.recv.value in n.sentMsgs)\n    && n'.sentMsgs ==";
    let edited = |old: &str, new: &str| {
        let sandbox = Sandbox::with_fault("own-model");
        sandbox.edit("distributedSystem.dfy", "&& n'.sentMsgs ==", honest);
        sandbox.edit("distributedSystem.dfy", old, new);
        sandbox
    };
    let standard = edited("else {}", "else {}").run(&EXPLORE).exits(0);
    assert!(standard.stderr.is_empty(), "{}", standard.stderr);
    let forged = Sandbox::with_fault("own-model").run(&EXPLORE).exits(1);
    assert!(forged.stderr.contains("messages that were not sent"), "{}", forged.stderr);
    crate::support::snapshot("explore_general", &forged.stdout);
    for (old, new) in [
        ("then {msgOps.send.value}", "then {msgOps.send.value, Ping(true)}"),
        ("other != actor ::", "other != actor && other > 0 ::"),
    ] {
        summary(&edited(old, new), &EXPLORE, 1);
    }
    let idle = summary(&edited("&& actor < c.numHosts", "&& 5 < actor < c.numHosts"), &EXPLORE, 0);
    assert_eq!(idle["never_fired"], json!(["Host.Next1", "Host.Next2"]));
}

#[test]
fn a_model_that_is_run_whole_has_the_same_states() {
    let sandbox =
        Sandbox::with_copy_of(&crate::support::repository("tests/fixtures/abstract-commit"));
    sandbox.run(&["gen", "hosts.dfy"]).exits(0);
    sandbox.edit("distributedSystem.dfy", "// @generated", "//");
    sandbox.edit(
        "distributedSystem.dfy",
        "&& match step",
        "&& n.sentMsgs <= n'.sentMsgs && match step",
    );
    let args = ["explore", "hosts.dfy", "--size", "managers=3", "--time", "600"];
    assert!(sandbox.run(&args).exits(0).stderr.contains("run whole"));
    assert_eq!(summary(&sandbox, &args, 0)["states"], 288);
}

#[test]
fn our_model_is_not_run_in_place_of_one_that_lies_elsewhere() {
    let sandbox = Sandbox::with_fault("own-model");
    let beside = sandbox.run(&["explore", "hosts.dfy", "--out", "out"]).exits(2).stderr;
    assert!(beside.contains("distributedSystem.dfy looks like a model"), "{beside}");
    let model = sandbox.read("distributedSystem.dfy").replace("include \"hosts.dfy\"", "");
    let sandbox = Sandbox::with_hosts(&(sandbox.read("hosts.dfy") + &model));
    let run = sandbox.run(&["explore", "hosts.dfy", "--size", "1", "--time", "0.1"]).exits(0);
    assert!(run.stderr.contains("--next DistributedSystem.Next"), "{}", run.stderr);
}
