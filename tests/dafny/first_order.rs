//! Proofs of systems that are made of relations, wholly or in part.

use crate::support::dafny::Dafny;
use crate::support::{Sandbox, repository};
use crate::{Case, case};
use serde_json::Value;

const PROOF: &str = "safetyProofAutogen.dfy";

/// The second line of each names a bug. The last three also have a number, a map or an open function.
const MODELS: [&str; 7] =
    ["vouchers", "licences", "patrol", "orders", "backups", "auction", "runway"];

pub fn cases() -> Vec<Case> {
    let mut cases = vec![
        case("first_order::one_core_finds_the_same_proof", one_core_finds_the_same_proof),
        case("first_order::a_stored_start_is_taken_up", a_stored_start_is_taken_up),
        case("first_order::a_witness_among_the_constants", a_witness_among_the_constants),
        case("first_order::terms_finish_what_relations_begin", terms_finish_what_relations_begin),
    ];
    for name in MODELS {
        cases.push(case(format!("first_order::model::{name}"), move |dafny| {
            assert_eq!(back_ends(&prove(dafny, &model(name), &[], 0)), ["relations"]);
            Ok(())
        }));
    }
    for name in ["orders", "backups"] {
        cases.push(case(format!("first_order::bug::{name}"), move |dafny| {
            a_bug_ends_the_search(dafny, name)
        }));
    }
    cases
}

fn model(name: &str) -> Sandbox {
    let (sandbox, file) =
        (Sandbox::new(), repository(&format!("tests/fixtures/first-order/{name}.dfy")));
    sandbox.write("system.dfy", std::fs::read(file).unwrap());
    sandbox
}

#[track_caller]
fn prove(dafny: &Dafny, sandbox: &Sandbox, flags: &[&str], code: i32) -> Value {
    let args = [&["prove", "system.dfy", "--format", "json", "--time", "1800"], flags].concat();
    serde_json::from_str(&dafny.basilisk(sandbox, &args).exits(code).stdout).unwrap()
}

/// Those whose invariants were accepted.
fn back_ends(result: &Value) -> Vec<&Value> {
    let searches = result["searches"].as_array().unwrap().iter();
    searches
        .filter(|search| search["stopped"] == "accepted")
        .map(|search| &search["back_end"])
        .collect()
}

fn a_bug_ends_the_search(dafny: &Dafny, name: &str) -> Result<(), String> {
    let sandbox = model(name);
    let text = sandbox.read("system.dfy");
    let (head, code) = text.split_at(text.find("\nmodule").unwrap());
    let (old, new) = head.split_once("// bug: ").unwrap().1.split_once(" => ").unwrap();
    sandbox.write("system.dfy", code.replacen(old, new, 1));
    let result = prove(dafny, &sandbox, &["--no-explore"], 1);
    assert_eq!(result["searches"][0]["stopped"], "refuted");
    assert!(back_ends(&result).is_empty() && result["counterexample_to_induction"].is_object());
    Ok(())
}

fn one_core_finds_the_same_proof(dafny: &Dafny) -> Result<(), String> {
    let [one, all] = [&["--cores", "1"][..], &[]].map(|flags| {
        let sandbox = model("committees");
        assert_eq!(back_ends(&prove(dafny, &sandbox, flags, 0)), ["relations"]);
        sandbox.read(PROOF)
    });
    assert_eq!(one, all);
    Ok(())
}

/// The lines are those that version 1 wrote, and a step has been renamed since.
fn a_stored_start_is_taken_up(dafny: &Dafny) -> Result<(), String> {
    let sandbox = model("committees");
    sandbox.write("system.dfy", sandbox.read("system.dfy").replace("Approve(", "Endorse("));
    crate::prove::starts_from_version_1(dafny, &sandbox, "system.dfy", "committees");
    Ok(())
}

/// Its invariant has an `exists` that reads no state, and its update has cases that share one trigger.
fn a_witness_among_the_constants(dafny: &Dafny) -> Result<(), String> {
    let sandbox = model("rumours");
    assert_eq!(prove(dafny, &sandbox, &["--strategy", "duoai"], 0)["strategy"], "duoai");
    dafny.audit(&[sandbox.path(PROOF)])
}

/// One part of the property is about the counter, which the search over relations cannot see.
fn terms_finish_what_relations_begin(dafny: &Dafny) -> Result<(), String> {
    let sandbox = model("backups");
    let text = sandbox.read("system.dfy");
    let body =
        text.find("predicate Safety").and_then(|at| Some(at + text[at..].find('{')? + 1)).unwrap();
    sandbox.write(
        "system.dfy",
        format!("{} (v.writes == 0 ==> v.stored == iset{{}}) && {}", &text[..body], &text[body..]),
    );
    assert_eq!(back_ends(&prove(dafny, &sandbox, &[], 0)), ["relations", "terms"]);
    Ok(())
}
