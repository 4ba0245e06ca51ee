//! Whatever is edited, `verify` says the same with its cache as without.

use crate::support::dafny::Dafny;
use crate::support::random_host::Random;
use crate::support::{Sandbox, repository};
use crate::{Case, case};
use serde_json::{Value, json};

/// A file, some text of it, and what replaces that.
type Edit = (&'static str, &'static str, &'static str);

/// Each is of another kind, and most break a declaration that they do not touch.
const EDITS: &[Edit] = &[
    ("base.dfy", "Limit := 10", "Limit := 9"),
    ("base.dfy", "n < 8", "n < 9"),
    ("base.dfy", "item: nat", "item: int"),
    ("base.dfy", "item + 1", "item + 0"),
    ("base.dfy", "{ 2 * n }", "{ 3 * n }"),
    ("base.dfy", "n + 3", "n - 3"),
    ("base.dfy", "step: int := 1", "step: int := 0"),
    ("base.dfy", "requires n >= 0", "requires n > 0"),
    ("base.dfy", "n + 5", "n - 5"),
    ("base.dfy", "reveals Shown", "provides Shown"),
    ("base.dfy", "ensures Hidden(n) > 0", "ensures Hidden(n) > -9"),
    ("base.dfy", "function Shifted(", "function Moved("),
    ("base.dfy", "provides Hidden, ", "provides "),
    ("base.dfy", "function Any(", "function Half(n: int): int function Any("),
    ("system.dfy", "State(true, true)", "State(true, false)"),
    ("system.dfy", "module Lamp {", "// A comment moves every line.\nmodule Lamp {"),
    ("proof.dfy", "Alias = Numbers", "Alias = Other"),
    ("proof.dfy", "Any(n) { }", "Any(n) { Ping(n); }"),
    (
        "proof.dfy",
        "  lemma OfConstant",
        "  function Quadruple(n: int): int { n }\n  lemma OfConstant",
    ),
    ("proof.dfy", "Hiding.HiddenIsPositive(n);", "Hiding.HiddenIsPositive(true);"),
    ("proof.dfy", "{ OfHidden(n); }", "{ }"),
    ("refined.dfy", "{ 1 }", "{ 2 }"),
];

/// The same for the generated proofs, in the echo server.
const STEP_EDITS: &[Edit] = &[
    ("echo-server/hosts.dfy", "&& reply.client == c.id", "&& reply.client >= c.id"),
    ("echo-server/hosts.dfy", "request.client, request.payload))", "request.client, []))"),
    ("echo-server/hosts.dfy", "&& request.Request?", "&& request.Request? && |v.echoed| < 9"),
];

pub fn cases() -> Vec<Case> {
    let seeds = std::env::var("EDIT_SEEDS").map_or(1, |count| count.parse().unwrap());
    let mut cases = vec![
        case("cache::only_what_can_see_an_edit_is_checked", only_what_can_see),
        case("cache::a_type_error_blames_no_other_file", type_error),
        case("cache::generated_lemmas_stay_cached_after_an_edit_to_a_step", edit_to_a_step),
    ];
    for seed in 0..seeds {
        cases.push(case(format!("cache::random_edits::{seed}"), move |dafny| {
            random_edits(dafny, &fixture(), "proof.dfy", EDITS, seed)
        }));
        cases.push(case(format!("cache::random_edits_of_steps::{seed}"), move |dafny| {
            let sandbox = Sandbox::with_protocol("echo-server");
            random_edits(dafny, &sandbox, "echo-server", STEP_EDITS, seed)
        }));
    }
    cases
}

fn fixture() -> Sandbox {
    Sandbox::with_copy_of(&repository("tests/fixtures/edits"))
}

fn verify(dafny: &Dafny, sandbox: &Sandbox, args: &[&str]) -> Value {
    let run = dafny.basilisk(sandbox, &[&["verify", "--format", "json"], args].concat());
    serde_json::from_str(&run.stdout).expect(&run.stderr)
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], |items| items)
}

fn symbols(document: &Value) -> impl Iterator<Item = &Value> {
    list(&document["protocols"][0]["files"]).iter().flat_map(|file| list(&file["symbols"]))
}

/// All but what things cost, and whether they were cached.
fn verdict(document: &Value) -> Value {
    let protocol = &document["protocols"][0];
    let mut problems = Vec::from_iter(list(&protocol["problems"]).iter().map(Value::to_string));
    problems.sort();
    let symbols = symbols(document)
        .map(|symbol| format!("{} {} {}", symbol["name"], symbol["result"], symbol["line"]));
    // Where Dafny refuses one file, it gets to none that is not cached.
    let symbols = Vec::from_iter(symbols.filter(|_| document["exit"] != 2));
    problems.retain(|problem| document["exit"] != 2 || !problem.contains(r#""kind":"warning""#));
    json!([document["exit"], protocol["result"], protocol["proved"], problems, symbols])
}

/// The edits pile up in a random order. Some are undone, as is each that Dafny refuses.
fn random_edits(
    dafny: &Dafny,
    sandbox: &Sandbox,
    input: &str,
    edits: &[Edit],
    seed: u64,
) -> Result<(), String> {
    let (mut random, mut left) = (Random(seed), edits.to_vec());
    let first = verify(dafny, sandbox, &[input]);
    assert_eq!(first["exit"], 0, "{first:#}");
    let (mut reused_beside_a_failure, mut done) = (0, Vec::new());
    while !left.is_empty() {
        let (file, old, new) = left.swap_remove(random.below(left.len()));
        let before = sandbox.read(file);
        sandbox.edit(file, old, new);
        done.push(new);
        let [cached, fresh] =
            [&[input][..], &[input, "--no-cache"]].map(|args| verify(dafny, sandbox, args));
        if verdict(&cached) != verdict(&fresh) {
            return Err(format!("after {done:?}:\n{:#}\n{:#}", verdict(&cached), verdict(&fresh)));
        }
        let files = list(&cached["protocols"][0]["files"]).iter();
        let changed =
            files.filter(|file| file["cached"] == false).flat_map(|file| list(&file["symbols"]));
        let reused = changed.filter(|symbol| symbol["cached"] == true).count();
        reused_beside_a_failure += if cached["exit"] == 1 { reused } else { 0 };
        if fresh["exit"] == 2 || random.below(2) == 0 {
            sandbox.write(file, before);
            done.push("(undone)");
        }
    }
    assert!(reused_beside_a_failure > 0);
    Ok(())
}

fn only_what_can_see(dafny: &Dafny) -> Result<(), String> {
    let sandbox = fixture();
    verify(dafny, &sandbox, &["proof.dfy"]);
    for ((file, old, new), expected) in [
        (("proof.dfy", "{ OfHidden(n); }", "{ OfHidden(n); assert true; }"), "OfCallee"),
        (("proof.dfy", "Hidden(n) > 0 {", "Hidden(n) >= 1 {"), "OfCallee OfHidden"),
        (("base.dfy", "n + 5", "n + 6"), "HiddenIsPositive"),
        (("system.dfy", "(on := false)", "(on := false) && s.on"), "Keeps"),
        (("base.dfy", "module Other {", "// A comment.\nmodule Other {"), ""),
    ] {
        sandbox.edit(file, old, new);
        let document = verify(dafny, &sandbox, &["proof.dfy"]);
        assert_eq!(document["exit"], 0, "{document:#}");
        let again = symbols(&document).filter(|symbol| symbol["cached"] == false);
        let mut names =
            Vec::from_iter(again.filter_map(|symbol| symbol["name"].as_str()?.rsplit('.').next()));
        names.sort();
        assert_eq!(names.join(" "), expected, "after {new}");
    }
    Ok(())
}

/// Which file Dafny is given first depends on what is cached.
fn type_error(dafny: &Dafny) -> Result<(), String> {
    let sandbox = fixture();
    sandbox.edit("proof.dfy", "HiddenIsPositive(n);", "HiddenIsPositive(true);");
    let document = verify(dafny, &sandbox, &["proof.dfy"]);
    let problems = document["protocols"][0]["problems"].to_string();
    assert_eq!(document["protocols"][0]["result"], "rejected", "{document:#}");
    assert!(problems.contains("proof.dfy") && !problems.contains("base.dfy"), "{problems}");
    Ok(())
}

fn edit_to_a_step(dafny: &Dafny) -> Result<(), String> {
    let (input, hosts) = ("two-phase-commit", "two-phase-commit/hosts.dfy");
    let sandbox = Sandbox::with_protocol(input);
    assert_eq!(verify(dafny, &sandbox, &[input])["exit"], 0);
    let is_cached = |document: &Value, name: &str| {
        let is_named = |symbol: &&Value| symbol["name"] == format!("MessageInvariants.{name}");
        symbols(document).find(is_named).unwrap()["cached"] == true
    };
    let head =
        "predicate DecideCommit(c: Constants, v: Variables, v': Variables, msgOps: MessageOps)";
    // The first makes the protocol unsafe, and the second is seen without the step's body.
    for (old, new, outlasts) in [
        ("|v.yesVoters| == c.participantCount", "|v.yesVoters| > 0".to_string(), true),
        (head, format!("{head} requires c.participantCount > 1"), false),
    ] {
        sandbox.edit(hosts, old, &new);
        let [cached, fresh] =
            [&[input][..], &[input, "--no-cache"]].map(|args| verify(dafny, &sandbox, args));
        assert_eq!((verdict(&cached), &cached["exit"]), (verdict(&fresh), &json!(1)));
        assert_eq!(is_cached(&cached, "SendOutcomeSkolemization"), outlasts, "after {new}");
        assert!(!is_cached(&cached, "AccountForLastStep"));
    }
    Ok(())
}
