//! The flags, formats and errors of `explore`.

use crate::HOSTS;
use crate::support::bugs::BUGS;
use crate::support::deep_bugs::patched;
use crate::support::oddities::{EXPLORE, Oddity, PLAIN};
use crate::support::{Run, Sandbox, repository, snapshot};
use serde_json::{Value, json};

/// Long enough that no machine runs out of it.
const UNHURRIED: [&str; 2] = ["--time", "600"];

/// Its other predicates are for `--invariant`.
const SPEC: &str = "include \"distributedSystem.dfy\"
module Obligations {
  import opened Types
  import opened DistributedSystem

  ghost predicate Safety(c: Constants, v: Variables) requires v.WF(c) {
    forall host <- v.Last().hosts, peer <- host.peers :: peer < |c.hosts|
  }

  ghost predicate Silent(c: Constants, v: Variables) { Ping(1) !in v.network.sentMsgs } // basilisk: allow(left-out)

  ghost predicate Lonely(h: Hosts) { forall host <- h.hosts :: |host.peers| < 2 } // basilisk: allow(left-out)

  ghost predicate Steady(c: Constants, v: Variables) requires v.WF(c) { // basilisk: allow(left-out)
    forall i | v.ValidHistoryIdx(i) :: v.Last().hosts[0].pings <= v.History(i).hosts[0].pings + 1
  }

  ghost predicate Small(n: nat) { n < 2 }
}
";

const PROOF: &str = "include \"regularInvariantsAutogen.dfy\"
module Proof {
  import opened DistributedSystem
  import Host

  ghost predicate Modest(c: Host.Constants, v: Host.Variables) { c.id == 0 || c.id !in v.peers }
}
";

#[track_caller]
pub fn summary(sandbox: &Sandbox, args: &[&str], code: i32) -> Value {
    let run = Run::of(sandbox.command(args).args(["--format", "json"])).exits(code);
    serde_json::from_str(&run.stdout).unwrap()
}

fn counter() -> Sandbox {
    let sandbox = Sandbox::with_hosts(HOSTS);
    sandbox.write("spec.dfy", SPEC);
    sandbox
}

fn with(flags: &str) -> Vec<&str> {
    ["explore", "hosts.dfy"].into_iter().chain(UNHURRIED).chain(flags.split_whitespace()).collect()
}

fn steps(summary: &Value) -> Vec<String> {
    let name = |step: &Value| {
        format!("{} {}", step["host"].as_str().unwrap(), step["step"].as_str().unwrap())
    };
    summary["violation"]["steps"].as_array().unwrap().iter().map(name).collect()
}

#[test]
fn a_violation_in_each_format() {
    let bug = BUGS.iter().find(|bug| bug.name == "lock-not-released").unwrap();
    let sandbox = bug.plant();
    let before = sandbox.contents();
    for format in ["text", "json", "itf", "mermaid"] {
        let run = sandbox
            .run(&["explore", &bug.file(), "--size", "2", "--format", format, "--time", "600"])
            .exits(1);
        let report = if format == "text" { &*run.stderr } else { "" };
        snapshot(&format!("explore_{format}"), &(run.stdout + report));
    }
    assert_eq!(sandbox.contents(), before);
}

#[test]
fn itf_encodes_every_kind_of_value() {
    let fields =
        "n: int, t: (bool, char), s: string, q: seq<nat>, b: multiset<nat>, o: set<Option<nat>>";
    let init = "v == Variables(-5, (true, 'a'), \"hi\", [1], multiset{7, 7}, {None, Some(0)})";
    let sandbox = Oddity { fields, init, step: "v' == v", good: "false", ..PLAIN }.sandbox();
    let run = sandbox.run(&[&EXPLORE[..], &["--format", "itf"]].concat()).exits(1);
    let trace: Value = serde_json::from_str(&run.stdout).unwrap();
    let int = |text| json!({ "#bigint": text });
    let expected = json!({
        "n": int("-5"),
        "t": { "#tup": [true, "a"] },
        "s": "hi",
        "q": [int("1")],
        "b": { "#map": [[int("7"), int("2")]] },
        "o": { "#set": [
            { "tag": "None", "value": { "#tup": [] } },
            { "tag": "Some", "value": { "value": int("0") } },
        ] },
    });
    assert_eq!(trace["states"][0]["hosts"]["hosts"][0], expected);
}

#[test]
fn no_violation_says_what_was_covered_and_what_never_fired() {
    let sandbox = counter();
    sandbox.edit("hosts.dfy", "m.Ping? &&", "m.Pong? &&");
    snapshot("explore_covered", &sandbox.run(&with("--size 2 --bound 2")).exits(0).stdout);
    let found = summary(&sandbox, &with("--size 2 --bound 2"), 0);
    assert_eq!(found["never_fired"], json!(["Host.Hear"]));
    for format in ["itf", "mermaid"] {
        let run = sandbox.run(&with(&format!("--size 1 --bound 1 --format {format}"))).exits(0);
        assert!(run.stdout.is_empty() && run.stderr.contains("No violation"), "{}", run.stderr);
    }
}

#[test]
fn without_a_property_it_warns_and_still_searches() {
    let run = Sandbox::with_hosts(HOSTS).run(&with("--size 1 --bound 1")).exits(0);
    assert!(run.stderr.contains("no `Safety`") && run.stdout.contains("reached 3 states"));
}

#[test]
fn an_invariant_may_read_the_network_the_hosts_or_the_history() {
    let check = |name| summary(&counter(), &with(&format!("--no-walks --invariant {name}")), 1);
    assert_eq!(steps(&check("Silent")), ["hosts[1] SendPing"]);
    assert_eq!(steps(&check("Obligations.Lonely")).len(), 4);
    assert_eq!(steps(&check("Steady")), ["hosts[0] SendPing"; 2]);
    assert_eq!(check("Safety --invariant Silent")["property"], "Safety && Silent");
}

#[test]
fn an_invariant_may_be_about_one_host_and_in_a_proof_file() {
    let sandbox = counter();
    sandbox.write("lemmas.dfy", PROOF);
    let found = summary(&sandbox, &with("--no-walks --invariant Modest"), 1);
    assert_eq!(steps(&found), ["hosts[1] SendPing", "hosts[1] Hear"]);
    assert_eq!(found["violation"]["witnesses"], json!({ "idx": "1" }));
}

#[test]
fn size_names_a_group_by_its_field_or_its_module_or_all_the_others() {
    let sandbox = Sandbox::with_protocol("echo-server");
    for flags in ["--size clients=1 --size 2", "--size 1 --size Server=2"] {
        let args = format!("explore echo-server/hosts.dfy --bound 0 {flags}");
        let found = summary(&sandbox, &Vec::from_iter(args.split(' ')), 0);
        assert_eq!(found["instances"].as_array().unwrap().len(), 1);
        assert_eq!(found["instances"][0]["sizes"], json!({ "clients": 1, "servers": 2 }));
    }
}

#[test]
fn const_fixes_a_field_of_the_constants() {
    let bug = BUGS.iter().find(|bug| bug.name == "aborts-without-a-no").unwrap();
    let (sandbox, file) = (bug.plant(), bug.file());
    let preferring = |preference: &str, code| {
        let fixed = format!("participants[1].preference={preference}");
        let flags = ["explore", &file, "--const", "participantCount=2", "--const", &fixed];
        summary(&sandbox, &[&flags[..], &UNHURRIED].concat(), code)
    };
    assert_eq!(preferring("Yes", 1)["violation"]["constants"]["participantCount"], "2");
    assert_eq!(preferring("No", 0)["instances"][0]["initial_states"], 2);
}

#[test]
fn const_gives_an_open_constant_its_value() {
    let step = "v.n < Limit && v'.n == v.n + 1";
    let sandbox = Oddity { declarations: "const Limit: nat", step, ..PLAIN }.sandbox();
    let limited = |limit| format!("--invariant Good --size 1 --const Limit={limit}");
    assert_eq!(summary(&sandbox, &with(&limited("1")), 0)["states"], 2);
    assert_eq!(
        summary(&sandbox, &with(&limited("1+1")), 1)["violation"]["constants"]["Limit"],
        "2"
    );
    for wrong in ["-1", "true", "{1}"] {
        let report = sandbox.run(&with(&limited(wrong))).exits(2).stderr;
        assert!(report.contains("not of this type"), "{wrong}: {report}");
    }
}

#[test]
fn bound_limits_counters_and_is_reported() {
    let sandbox = Oddity { good: "v.n < 4", ..PLAIN }.sandbox();
    let found = summary(&sandbox, &with("--invariant Good --size 1 --bound 3"), 0);
    assert_eq!((&found["states"], &found["cut_steps"]), (&json!(4), &json!(["Host.Act"])));
    assert_eq!(found["instances"][0]["cut_by_bound"], true);
    let found = summary(&sandbox, &with("--invariant Good --size 1 --bound 4"), 1);
    assert_eq!((steps(&found).len(), &found["violation"]["shortest"]), (4, &json!(true)));
}

#[test]
fn a_free_choice_is_listed_at_its_line() {
    let sandbox = Oddity { step: "exists any: nat :: v'.n == any % 2", ..PLAIN }.sandbox();
    let found = summary(&sandbox, &with("--invariant Good --size 1 --bound 3"), 0);
    assert_eq!(found["bounded_choices"], json!(["`any` at hosts.dfy:8"]));
}

#[test]
fn a_seed_gives_the_same_answer_on_any_number_of_threads() {
    let sandbox = patched(&repository("tests/fixtures/deep-bugs/raft-log"));
    let run = |seed, threads| {
        let mut command = sandbox.command(&["explore", "hosts.dfy", "--size", "3", "--seed", seed]);
        command.args(UNHURRIED).args(["--format", "json"]).env("RAYON_NUM_THREADS", threads);
        let mut found: Value =
            serde_json::from_str(&Run::of(&mut command).exits(1).stdout).unwrap();
        found["seed"].take();
        found
    };
    let first = run("1", "1");
    assert_eq!(first, run("1", "3"));
    assert_ne!(first, run("2", "1"));
}

#[test]
fn the_limits_end_a_search_cleanly() {
    assert_eq!(summary(&counter(), &with("--memory 1"), 0)["ending"], "out-of-memory");
    assert!(counter().run(&with("--memory 1")).stdout.contains("stopped at the memory limit"));
    let found = summary(&counter(), &["explore", "hosts.dfy", "--time", "0.1"], 0);
    assert_eq!(found["ending"], "out-of-time");
}

#[test]
fn a_short_time_does_not_pass_for_the_lack_of_an_initial_state() {
    let sandbox = counter();
    sandbox.edit("hosts.dfy", "|cs| == |vs|", "|cs| == |vs| > 3");
    let found = summary(&sandbox, &["explore", "hosts.dfy", "--time", "0.000001"], 0);
    assert_eq!(found["instances"][0]["sizes"]["hosts"], 4);
}

#[test]
fn what_cannot_be_run_is_an_error_at_its_line() {
    let mut reports = String::new();
    for oddity in [
        Oddity { init: "v.n == 0 && v.n > 0", ..PLAIN },
        Oddity { good: "forall k: nat :: k * k != v.n + 1000", ..PLAIN },
        Oddity { step: "v'.n == [1][v.n]", ..PLAIN },
        Oddity { good: "v.n as real < 0.5", ..PLAIN },
        Oddity { step: "v'.n == |seq(1000000000000, i => 0)|", ..PLAIN },
        Oddity {
            declarations: "predicate Small(n: nat) { n < 2 }",
            step: "exists k :: (k == -1 || (k == 0 && Small(k))) && v'.n == 2",
            ..PLAIN
        },
    ] {
        reports += &oddity.sandbox().run(&with("--invariant Good")).exits(2).stderr;
    }
    snapshot("explore_errors", &reports);
}

#[test]
fn bad_flags_are_explained() {
    let (sandbox, mut reports) = (counter(), String::new());
    for flags in [
        "--size 1001",
        "--size hots=2",
        "--invariant Safty",
        "--invariant Small",
        "--invariant Init",
        "--const f",
        "--const f=1",
        "--const hosts[0].id=(",
        "--const hosts[0].id=1",
        "--const hosts[0].id=true",
        "--bound 5000",
        "--format xml",
    ] {
        reports += &format!("$ {flags}\n{}\n", sandbox.run(&with(flags)).exits(2).stderr);
    }
    reports += &sandbox.run(&["explore", "hosts.dfy", "--time", "0"]).exits(2).stderr;
    snapshot("explore_bad_flags", &reports);
}
