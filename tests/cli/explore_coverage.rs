//! What `explore` says that it covered, and the values and sizes that it tries.

use crate::explore::summary;
use crate::support::oddities::{EXPLORE, Oddity, PLAIN};
use crate::support::{Run, Sandbox, repository};
use serde_json::{Value, json};

fn fault(name: &str) -> Sandbox {
    Sandbox::with_copy_of(&repository("tests/faults/coverage").join(name))
}

/// With few hosts and a fixed bound, the search ends on any machine.
fn finite(sandbox: &Sandbox, flags: &[&str]) -> Run {
    sandbox.run(&[&["explore", "hosts.dfy", "--bound", "1", "--time", "600"], flags].concat())
}

fn odd(oddity: Oddity, flags: &str, code: i32) -> Value {
    let args = EXPLORE.into_iter().chain(["--time", "600"]).chain(flags.split_whitespace());
    summary(&oddity.sandbox(), &Vec::from_iter(args), code)
}

#[test]
fn a_group_that_may_be_empty_is_tried_empty() {
    let found = summary(&fault("empty-group"), &["explore", "hosts.dfy"], 1);
    assert_eq!(found["violation"]["initial"].as_object().unwrap().len(), 1, "{found}");
    finite(&fault("empty-group"), &["--size", "followers=1"]).exits(0);
    finite(&fault("empty-group"), &["--size", "followers=0"]).exits(1);
}

#[test]
fn what_only_an_empty_group_leaves_undefined_is_a_warning() {
    let sandbox = fault("empty-group");
    sandbox.edit("spec.dfy", "|c.followers| > 0", "c.followers[0].id == 0");
    let warning = finite(&sandbox, &[]).exits(0).stderr;
    assert!(warning.contains("warning: leaders=1 followers=0 was not searched"), "{warning}");
}

#[test]
fn a_value_that_the_model_names_is_tried() {
    let found = summary(&fault("large-literal"), &["explore", "hosts.dfy"], 1);
    assert_eq!(found["violation"]["steps"][0]["sent"], json!(["Announce(0, 1000)"]));
    let free = "exists any: nat :: v'.n == any";
    for (declarations, good) in [("", "v.n <= 70"), ("const Most := 8 * 64", "v.n !in {Most}")] {
        odd(Oddity { declarations, step: free, good, ..PLAIN }, "", 1);
    }
    let (fields, init, good) = ("name: string", "v.name == []", "v.name != \"root\"");
    odd(Oddity { fields, init, step: "v.name == []", good, ..PLAIN }, "", 1);
}

#[test]
fn a_premise_that_never_held_is_a_warning() {
    let sandbox = fault("false-premise");
    let warnings = finite(&sandbox, &[]).exits(0).stderr;
    assert!(warnings.contains("warning: the premise of Agreement never held"), "{warnings}");
    sandbox.edit("spec.dfy", "v.Last().followers[idx].learned.None? && ", "");
    assert_eq!(finite(&sandbox, &[]).exits(0).stderr, "");
}

#[test]
fn sizes_that_only_init_rules_out_are_a_warning() {
    let sandbox = fault("sizes-without-init");
    let run = finite(&sandbox, &["--format", "json"]).exits(0);
    assert!(
        run.stderr.contains("have no initial state") && run.stderr.contains("c.id < 1"),
        "{}",
        run.stderr
    );
    let expected = Vec::from_iter((2..=7).map(|count| json!({ "leaders": 1, "followers": count })));
    let found: Value = serde_json::from_str(&run.stdout).unwrap();
    assert_eq!(found["sizes_without_initial_state"], json!(expected));
    sandbox.edit("hosts.dfy", "forall i | 0 <= i < |cs|", "|cs| < 2 && forall i | 0 <= i < |cs|");
    assert_eq!(finite(&sandbox, &[]).exits(0).stderr, "");
}

#[test]
fn a_start_with_no_host_at_all_is_no_start() {
    let sandbox = Oddity { init: "false", ..PLAIN }.sandbox();
    assert!(sandbox.run(&EXPLORE).exits(2).stderr.contains("no initial state"));
}

#[test]
fn each_instance_says_what_never_fired_in_it() {
    let run = finite(&fault("false-premise"), &["--format", "json"]).exits(0);
    let found: Value = serde_json::from_str(&run.stdout).unwrap();
    assert_eq!(found["never_fired"], json!([]));
    assert_eq!(found["instances"][0]["never_fired"], json!(["Follower.Learn"]));
    assert_eq!(found["instances"][1]["never_fired"], json!([]));
    let printed = finite(&fault("false-premise"), &["--verbose"]).stdout;
    assert!(printed.contains("Follower.Learn: not in row 1\n"), "{printed}");
}

#[test]
fn a_branch_that_never_fired_is_named_by_its_test() {
    for step in [
        "if v.n == 7 then v'.n == 0 else v'.n == 1",
        "v'.n == (if v.n == 7 then 0 else 1)",
        "(v.n == 7 ==> v'.n == 0) && (v.n != 7 ==> v'.n == 1)",
        "exists k | 0 <= k <= 1 :: v'.n == (if v.n == 7 then 0 else k)",
    ] {
        let found = odd(Oddity { step, ..PLAIN }, "--size 1 --bound 2", 0);
        let dead = json!(["Host.Act, where `v.n == 7` at hosts.dfy:8 is true"]);
        assert_eq!(found["branches_never_fired"], dead, "{step}");
    }
}

#[test]
fn a_field_or_a_type_can_have_a_bound_of_its_own() {
    let two = Oddity {
        declarations: "type Round = nat",
        fields: "n: Round, log: seq<bool>",
        init: "v.n == 0 && v.log == []",
        step: "v' == v.(n := v.n + 1) || v' == v.(log := v.log + [true])",
        good: "true",
        ..PLAIN
    };
    for (flags, states) in [
        ("--bound 1 --bound n=4", 10),
        ("--bound 2 --bound Round=0", 3),
        ("--bound log=1 --bound n=2", 6),
    ] {
        let found = odd(Oddity { ..two }, &format!("--size 1 {flags}"), 0);
        assert_eq!(found["states"], states, "{flags}");
    }
    let chosen = Oddity {
        declarations: "type Id(==, !new)",
        fields: "ids: set<Id>",
        init: "v.ids == {}",
        step: "exists id :: v'.ids == {id}",
        good: "true",
        ..PLAIN
    };
    assert_eq!(odd(chosen, "--size 1 --bound 1 --bound Id=5", 0)["states"], 6);
    let report = two.sandbox().run(&[&EXPLORE[..], &["--bound", "lag=1"]].concat()).exits(2).stderr;
    assert!(report.contains("did you mean `log`?"), "{report}");
}

#[test]
fn walks_alone_go_far_past_the_bounds() {
    let found = odd(Oddity { good: "v.n < 300", ..PLAIN }, "--walks-only", 1);
    assert_eq!(found["violation"]["steps"].as_array().unwrap().len(), 300);
    assert_eq!(found["states"], 0);
}
