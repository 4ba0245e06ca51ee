//! Proofs with phase structures.

use crate::support::dafny::Dafny;
use crate::support::{Sandbox, repository};
use crate::{Case, case};
use serde_json::Value;

const PROOF: &str = "safetyProofAutogen.dfy";

pub fn cases() -> Vec<Case> {
    vec![
        case("phases::hosts_are_proved_with_a_structure", hosts_are_proved_with_a_structure),
        case("phases::a_wrong_structure_is_no_bug", a_wrong_structure_is_no_bug),
        case("phases::no_structure_proves_a_wrong_protocol", no_structure_proves_a_wrong_protocol),
    ]
}

#[track_caller]
fn prove(dafny: &Dafny, sandbox: &Sandbox, args: &[&str], code: i32) -> Value {
    let args = [&["prove", "--format", "json", "--time", "1800"], args].concat();
    serde_json::from_str(&dafny.basilisk(sandbox, &args).exits(code).stdout).unwrap()
}

fn system(file: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("system.dfy", std::fs::read(repository(file)).unwrap());
    sandbox
}

fn coherence() -> Sandbox {
    let sandbox = system("dafny-protocols/cache-coherence/system.dfy");
    sandbox.write("phases.dfy", include_str!("../../dafny-protocols/cache-coherence/phases.dfy"));
    sandbox
}

const WITH_PHASES: [&str; 3] = ["system.dfy", "--phases", "phases.dfy"];

fn hosts_are_proved_with_a_structure(dafny: &Dafny) -> Result<(), String> {
    let sandbox = Sandbox::new();
    for file in ["hosts.dfy", "spec.dfy"] {
        sandbox.write(
            file,
            std::fs::read(repository("dafny-protocols/two-phase-commit").join(file)).unwrap(),
        );
    }
    sandbox.write("phases.dfy", include_str!("../fixtures/phases/two-phase-commit.dfy"));
    prove(dafny, &sandbox, &["hosts.dfy", "--phases", "phases.dfy"], 0);
    assert!(sandbox.read(PROOF).contains("ghost predicate InSomePhase("));
    dafny.basilisk(&sandbox, &["verify", "hosts.dfy"]).exits(0);
    dafny.audit(&[sandbox.path(PROOF)])
}

fn a_wrong_structure_is_no_bug(dafny: &Dafny) -> Result<(), String> {
    let sandbox = coherence();
    sandbox.edit("phases.dfy", "case Drop(_) => to == Clean", "case Drop(_) => from == to");
    let found = prove(dafny, &sandbox, &WITH_PHASES, 1);
    assert_eq!(found["result"], "unproved");
    assert!(found["problems"].to_string().contains("no edge covers step"), "{found}");
    assert!(!found["violation"].is_null() && !sandbox.path(PROOF).exists());
    Ok(())
}

fn no_structure_proves_a_wrong_protocol(dafny: &Dafny) -> Result<(), String> {
    let sandbox = coherence();
    sandbox.edit("system.dfy", "&& v.sharers == {}", "");
    sandbox.edit("phases.dfy", "from == Clean && to == Dirty", "to == Dirty");
    sandbox.edit("phases.dfy", "case Drop(_) => to == Clean", "");
    sandbox.edit("phases.dfy", "from == Clean && to == Clean", "from == to");
    assert_eq!(prove(dafny, &sandbox, &WITH_PHASES, 1)["result"], "violated");
    let blind = [&WITH_PHASES[..], &["--no-explore", "--strategy", "duoai"]].concat();
    assert_eq!(prove(dafny, &sandbox, &blind, 1)["result"], "unproved");
    Ok(())
}
