//! Every line of Dafny that `explain` prints verifies, given only what it is said to require.

use crate::support::dafny::Dafny;
use crate::support::{Sandbox, copy_tree, repository};
use crate::{Case, case};
use serde_json::Value;

const HINT: &str = "include \"distributedSystem.dfy\"
module CustomMessageInvariants {
  import opened DistributedSystem
  ghost predicate Custom1CountVote(c: Constants, v: Variables, i: nat, idx: int, size: int)
    requires v.WF(c) && v.ValidHistoryIdx(i) && 0 <= idx < |c.coordinators|
    requires 0 < size
  {
    size <= |v.History(i).coordinators[idx].yesVoters|
  }
}
";

pub fn cases() -> Vec<Case> {
    let mut cases = vec![case("explain::two-phase-commit", |dafny| {
        let sandbox = Sandbox::new();
        let hosts = repository("dafny-protocols/two-phase-commit/hosts.dfy");
        sandbox.write("hosts.dfy", std::fs::read(hosts).unwrap());
        sandbox.write("customMessageInvariants.dfy", HINT);
        paste_and_verify(dafny, &sandbox)
    })];
    for name in ["epochs", "tokens"] {
        cases.push(case(format!("explain::{name}"), move |dafny| {
            let sandbox = Sandbox::new();
            copy_tree(&repository("tests/styles").join(name), &sandbox.path(""));
            paste_and_verify(dafny, &sandbox)
        }));
    }
    cases
}

fn paste_and_verify(dafny: &Dafny, sandbox: &Sandbox) -> Result<(), String> {
    sandbox.run(&["gen", "hosts.dfy"]).exits(0);
    let text = sandbox.run(&["explain", "hosts.dfy"]).exits(0).stdout;
    let json = sandbox.run(&["explain", "hosts.dfy", "--format", "json"]).exits(0).stdout;
    let json: Value = serde_json::from_str(&json).unwrap();
    let mut lemmas = Vec::new();
    for line in text.lines().map(str::trim) {
        if line.starts_with("assert ") {
            lemmas.push(format!(
                "(c: Constants, v: Variables) requires RegularInvs(c, v) {{ {line} }}"
            ));
        } else if line.starts_with("var ") {
            let is_it = |lemma: &&Value| shown(lemma)["call"] == line;
            lemmas.push(around(items(&json["lemmas"]).find(is_it).unwrap()));
        }
    }
    assert_eq!(lemmas.len(), items(&json["lemmas"]).chain(items(&json["invariants"])).count());

    let files =
        ["message", "regular"].map(|name| sandbox.read(&format!("{name}InvariantsAutogen.dfy")));
    let modules = files.iter().flat_map(|file| file.split("\nmodule "));
    let modules =
        modules.filter(|module| module.split(' ').next().unwrap().ends_with("Invariants"));
    let imports = modules.flat_map(str::lines).filter(|line| line.starts_with("  import "));
    let mut proof = String::from("include \"regularInvariantsAutogen.dfy\"\nmodule Pasted {\n");
    proof.extend(
        std::collections::BTreeSet::from_iter(imports).iter().map(|line| format!("{line}\n")),
    );
    proof += "  import opened RegularInvariants\n";
    proof.extend(lemmas.iter().enumerate().map(|(at, rest)| format!("  lemma Pasted{at}{rest}\n")));
    proof += "}\n";
    sandbox.write("pasted.dfy", &proof);
    dafny.verify(&[sandbox.path("pasted.dfy")], &[]).map(drop).map_err(|error| error + &proof)
}

/// A lemma, less its name, that makes the call and then asserts all that it is said to give.
fn around(lemma: &Value) -> String {
    let strings = |key: &str| {
        Vec::from_iter(
            items(shown(lemma).get(key).unwrap_or(&lemma[key])).map(|item| item.as_str().unwrap()),
        )
    };
    let declared = |p: &Value| format!("{}: {}", p["name"], p["type"]).replace('"', "");
    let parameters = Vec::from_iter(items(&lemma["parameters"]).map(declared)).join(", ");
    let (mut requires, witness) = (strings("requires"), strings("witness"));
    // The witness's conjuncts must be enough in the place of its name.
    if !witness.is_empty() {
        requires.pop();
        requires.extend(witness);
    }
    format!(
        "({parameters})\n    requires RegularInvs(c, v)\n    requires {}\n  {{\n    {}\n    assert {};\n    assert ({});\n  }}",
        requires.join("\n    requires "),
        shown(lemma)["call"].as_str().unwrap(),
        strings("ensures").join(";\n    assert "),
        strings("ensures_one_of").join(") || ("),
    )
}

/// The text shows a lemma under its first short name, if it has one.
fn shown(lemma: &Value) -> &Value {
    lemma["short_names"].get(0).unwrap_or(lemma)
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().unwrap().iter()
}
