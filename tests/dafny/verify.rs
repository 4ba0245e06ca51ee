//! `basilisk verify` with the real Dafny.

use crate::support::dafny::Dafny;
use crate::support::{Run, Sandbox, copy_tree, repository};
use crate::{Case, case};
use serde_json::Value;

const HOSTS: &str = include_str!("../cli/counter.dfy");

type Test = (&'static str, fn(&Dafny));

pub fn cases() -> Vec<Case> {
    let tests: [Test; 5] = [
        ("each_kind_of_proof_closes", each_kind_of_proof_closes),
        ("the_daily_loop", the_daily_loop),
        ("a_wrong_source_is_traced_to_its_step", a_wrong_source_is_traced_to_its_step),
        ("a_kept_token_is_traced_to_its_step", a_kept_token_is_traced_to_its_step),
        ("seeds_reach_the_solver", seeds_reach_the_solver),
    ];
    let wrap = |(name, test): Test| {
        case(format!("verify::{name}"), move |dafny| {
            test(dafny);
            Ok(())
        })
    };
    tests.into_iter().map(wrap).collect()
}

#[track_caller]
fn verify(dafny: &Dafny, sandbox: &Sandbox, args: &[&str], code: i32) -> Value {
    let mut command = sandbox.command(&["verify", "--format", "json", "--dafny"]);
    command.arg(&dafny.program).args(args).env("BASILISK_CACHE_DIR", sandbox.path(".cache"));
    let run = Run::of(&mut command).exits(code);
    serde_json::from_str::<Value>(&run.stdout).unwrap()["protocols"][0].take()
}

fn checked(protocol: &Value) -> Vec<&Value> {
    let fresh = protocol["files"].as_array().unwrap().iter().filter(|file| file["cached"] == false);
    fresh.map(|file| &file["path"]).collect()
}

/// Each error as `kind path:line`.
fn errors(protocol: &Value) -> Vec<String> {
    let show = |problem: &Value| {
        let (kind, place) = (&problem["kind"], &problem["places"][0]);
        format!("{kind} {}:{}", place["path"], place["line"]).replace('"', "")
    };
    let problems = protocol["problems"].as_array().unwrap().iter();
    problems.filter(|problem| problem["severity"] == "error").map(show).collect()
}

/// A lifted proof, and the one of `prove`. `the_daily_loop` has one that is written by hand.
fn each_kind_of_proof_closes(dafny: &Dafny) {
    let inferred = Sandbox::new();
    for file in ["hosts.dfy", "spec.dfy", "safetyProofAutogen.dfy"] {
        let source = repository("dafny-protocols/two-phase-commit").join(file);
        inferred.write(file, std::fs::read(source).unwrap());
    }
    for (sandbox, path) in
        [(Sandbox::with_protocol("ticket-office"), "ticket-office"), (inferred, "hosts.dfy")]
    {
        let result = verify(dafny, &sandbox, &[path, "--deny-warnings"], 0);
        assert_eq!(result["proved"], true, "{result}");
        assert_eq!(result["assumptions"], serde_json::json!([]));
    }
}

fn the_daily_loop(dafny: &Dafny) {
    let sandbox = Sandbox::with_protocol("echo-server");
    let (proof, helper) = ("echo-server/proof.dfy", "more (lemmas)/helper.dfy");
    let run =
        |args: &[&str], code| verify(dafny, &sandbox, &[&["echo-server"], args].concat(), code);
    sandbox.write(helper, "module Helper {\n  lemma L(x: int) ensures x > 0 {}\n}\n");
    sandbox.edit(proof, "include", &format!("include \"../{helper}\" include"));
    assert_eq!(errors(&run(&[], 1)), [format!("wrong {helper}:2")]);

    sandbox.edit(helper, "{}", "{ assume false; }");
    assert_eq!(errors(&run(&[], 1)), [format!("assumption {helper}:2")]);

    // Two versions of one module cannot share a Dafny process.
    sandbox.edit(helper, "assume false;", "");
    sandbox.edit(helper, "x > 0", "x + 1 > x");
    sandbox.write("echo-server/old.dfy", "module Proof { lemma L(x: nat) ensures x >= 0 {} }");
    let fixed = run(&[], 0);
    assert_eq!(checked(&fixed), ["echo-server/old.dfy", helper]);
    assert!(checked(&run(&[], 0)).is_empty());
    sandbox.edit(proof, "reveal ValidHistory();", "reveal ValidHistory(); assert true;");
    assert_eq!(checked(&run(&[], 0)), [proof]);

    let dear = "lemma {:rlimit 1} L(s: set<int>) ensures |s + {1}| > 0 { assert 1 in s + {1}; }";
    sandbox.write("echo-server/old.dfy", dear);
    assert_eq!(errors(&run(&[], 1)), ["out-of-resources echo-server/old.dfy:1"]);
    sandbox.write("echo-server/old.dfy", "const n: int := true");
    assert_eq!(errors(&run(&[], 2))[0], "rejected echo-server/old.dfy:1");
    assert_eq!(run(&["--", "--no-such-option"], 2)["result"], "rejected");
}

fn assert_blames(dafny: &Dafny, sandbox: &Sandbox, step: &str) {
    let protocol = verify(dafny, sandbox, &["hosts.dfy"], 1);
    let errors = errors(&protocol);
    assert!(errors.iter().all(|error| error.starts_with("wrong hosts.dfy:")), "{protocol:#}");
    assert!(protocol["problems"].to_string().contains(step), "{protocol:#}");
}

fn a_wrong_source_is_traced_to_its_step(dafny: &Dafny) {
    let sandbox = Sandbox::with_hosts(HOSTS);
    sandbox.edit("hosts.dfy", "Src(): nat { from }", "Src(): nat { from + 1 }");
    assert_blames(dafny, &sandbox, "SendPing");
}

fn a_kept_token_is_traced_to_its_step(dafny: &Dafny) {
    let sandbox = Sandbox::new();
    copy_tree(&repository("tests/styles/tokens"), &sandbox.path(""));
    sandbox.edit("hosts.dfy", "held := v.held - {token}", "held := v.held");
    assert_blames(dafny, &sandbox, "Give");
}

fn seeds_reach_the_solver(dafny: &Dafny) {
    let sandbox = Sandbox::with_hosts(HOSTS);
    let plain = verify(dafny, &sandbox, &["--seeds", "1", "hosts.dfy"], 0);
    let seed = ["hosts.dfy", "--", "--boogie=/randomSeed:1", "--solver-option=O:smt.random_seed=1"];
    let seeded = verify(dafny, &sandbox, &seed, 0);
    assert!(checked(&seeded).is_empty(), "the help for a brittle lemma names another run");
    let symbols = |protocol: &Value| -> Value {
        protocol["files"].as_array().unwrap().iter().map(|file| file["symbols"].clone()).collect()
    };
    assert_ne!(symbols(&plain), symbols(&seeded));
}
