//! Dafny confirms the traces that `explore` finds, and only those.

use crate::support::bugs::BUGS;
use crate::support::dafny::Dafny;
use crate::support::deep_bugs::{LOCK, lock_ring, patched, register};
use crate::support::expressions::{DECLARATIONS, TOPICS};
use crate::support::oddities::{EXPLORE, ODDITIES, Oddity, PLAIN};
use crate::support::{Sandbox, entries, name_of, repository};
use crate::{Case, case};

const CERTIFICATE: &str = "counterexample/counterexampleAutogen.dfy";

/// Those whose certificates need something that those of the planted bugs do not.
const CERTIFIED: [&str; 8] = [
    "abstract_type",
    "bad_from_the_start",
    "bit_vector",
    "constrained_record",
    "map_by_membership",
    "opaque_members",
    "strings",
    "values_without_a_type",
];

pub fn cases() -> Vec<Case> {
    let mut cases = vec![
        case("explore::a_tampered_certificate_fails", a_tampered_certificate_fails),
        case("explore::a_given_constant_is_a_premise", a_given_constant_is_a_premise),
        case("explore::dafny_agrees_with_the_evaluator", dafny_agrees_with_the_evaluator),
        case("explore::refinement::hosts", |dafny| {
            certify(dafny, &lock_ring(true), &["explore", LOCK, "--refines", "LockOf"])
        }),
        case("explore::refinement::events", |dafny| {
            let correct = register(false);
            dafny.verify(&[correct.path("register.dfy")], &[])?;
            certify(dafny, &register(true), &["explore", "register.dfy"])
        }),
        case("explore::empty_group", |dafny| {
            let folder = repository("tests/faults/coverage/empty-group");
            certify(dafny, &Sandbox::with_copy_of(&folder), &["explore", "hosts.dfy"])
        }),
    ];
    for bug in BUGS {
        cases.push(case(format!("explore::bug::{}::{}", bug.protocol, bug.name), |dafny| {
            certify(dafny, &bug.plant(), &["explore", &bug.file()])
        }));
    }
    for folder in entries(&repository("tests/fixtures/deep-bugs")) {
        // A seed does the same work on any machine, so the time only has to be enough.
        cases.push(case(format!("explore::deep::{}", name_of(&folder)), move |dafny| {
            certify(dafny, &patched(&folder), &["explore", "hosts.dfy", "--time", "1200"])
        }));
    }
    for name in CERTIFIED {
        let oddity = ODDITIES.iter().find(|oddity| oddity.name == name).unwrap();
        cases.push(case(format!("explore::oddity::{name}"), |dafny| {
            certify(dafny, &oddity.sandbox(), &EXPLORE)
        }));
    }
    cases
}

pub fn certify(dafny: &Dafny, sandbox: &Sandbox, args: &[&str]) -> Result<(), String> {
    let run = dafny.basilisk(sandbox, &[args, &["--certify"]].concat());
    if run.code != Some(1) || !run.stderr.contains("Dafny confirms the trace") {
        return Err(run.stdout + &run.stderr);
    }
    let files = sandbox.contents();
    let (_, text) = files.iter().find(|(path, _)| path.ends_with(CERTIFICATE)).unwrap();
    let text = String::from_utf8_lossy(text);
    match ["assume", "{:axiom", "{:verify", "{:only"].into_iter().find(|cheat| text.contains(cheat))
    {
        Some(cheat) => Err(format!("the certificate holds `{cheat}`:\n{text}")),
        None => Ok(()),
    }
}

fn a_tampered_certificate_fails(dafny: &Dafny) -> Result<(), String> {
    let sandbox = PLAIN.sandbox();
    certify(dafny, &sandbox, &EXPLORE)?;
    let certificate = [sandbox.path(CERTIFICATE)];
    dafny.verify(&certificate, &[])?;
    dafny.audit(&certificate)?;
    // A state that no step leads to, a start that is none, and an end that breaks nothing.
    for (file, old, new) in [
        (CERTIFICATE, "Host.Variables(2)", "Host.Variables(3)"),
        ("hosts.dfy", PLAIN.init, "v.n == 1"),
        ("hosts.dfy", PLAIN.good, "v.n < 3"),
    ] {
        let honest = sandbox.read(file);
        sandbox.write(file, honest.replace(old, new));
        match dafny.verify(&certificate, &[]) {
            Err(report) if report.contains("verifier finished") => sandbox.write(file, honest),
            other => return Err(format!("with `{new}` for `{old}`: {other:?}")),
        }
    }
    Ok(())
}

fn a_given_constant_is_a_premise(dafny: &Dafny) -> Result<(), String> {
    let step = "v.n < Limit && v'.n == v.n + 1";
    let sandbox = Oddity { declarations: "const Limit: nat", step, ..PLAIN }.sandbox();
    certify(dafny, &sandbox, &[&EXPLORE[..], &["--const", "Limit=2"]].concat())?;
    assert!(sandbox.read(CERTIFICATE).contains("requires Host.Limit == 2"));
    Ok(())
}

/// A host has a step for each topic, which it can take only if the expressions have their values.
fn dafny_agrees_with_the_evaluator(dafny: &Dafny) -> Result<(), String> {
    let (mut declarations, mut steps) = (DECLARATIONS.to_string(), Vec::new());
    for (at, (topic, table)) in TOPICS.iter().enumerate() {
        let claims =
            table.iter().map(|(expression, value)| format!("    && ({expression}) == {value}\n"));
        declarations +=
            &format!("  ghost predicate Knows_{topic}() {{\n{}  }}\n", String::from_iter(claims));
        steps.push(format!("(v.n == {at} && Knows_{topic}() && v'.n == {})", at + 1));
    }
    let sandbox =
        Oddity { declarations: "DECLARATIONS", step: "STEPS", good: "v.n < END", ..PLAIN }
            .sandbox();
    sandbox.edit("hosts.dfy", "DECLARATIONS", &declarations);
    sandbox.edit("hosts.dfy", "STEPS", &steps.join(" || "));
    sandbox.edit("hosts.dfy", "END", &TOPICS.len().to_string());
    certify(dafny, &sandbox, &EXPLORE)
}
