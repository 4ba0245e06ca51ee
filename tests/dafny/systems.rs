//! Models that users bring. The parts that need no Dafny are in `tests/cli`.

use crate::explore::certify;
use crate::support::dafny::Dafny;
use crate::support::{Run, Sandbox, copy_tree, generated_in, machines, own_systems, repository};
use crate::{Case, case};

/// The cases of `tests/faults/systems` that `prove` must prove.
const PROVED: [&str; 7] = [
    "hosts-by-other-names",
    "own-network-replaced",
    "own-system-safety",
    "project-without-includes",
    "role-union-extra-groups",
    "single-state-machine",
    "standard-library",
];

/// Those whose generated files must verify, with Dafny's options and the user's other files.
const GENERATED: [(&str, &[&str], &[&str]); 3] = [
    ("dafny3-function-syntax", &["--function-syntax", "3"], &[]),
    ("ops-in-network-module", &[], &[]),
    ("system-module-clash", &[], &["town.dfy"]),
];

/// Machines whose certificates each need something that the others do not.
const CERTIFIED: [&str; 4] = ["abstract-only", "generic", "refinement", "relations"];

pub fn cases() -> Vec<Case> {
    let mut cases = vec![
        case("systems::history::carries_a_proof", the_history_carries_a_proof),
        case("systems::history::of_roles", roles_have_a_history),
        case(
            "systems::a_step_with_an_event",
            a_step_with_an_event_has_a_theorem_that_others_can_call,
        ),
        case("systems::a_project_in_dafny_3", a_project_in_dafny_3_has_its_theorem),
        case("systems::a_folder_with_only_a_proof", a_folder_with_only_a_proof_is_verified),
        case("systems::a_helper_of_a_proof", a_helper_of_a_proof_is_not_the_system),
        case("systems::a_model_that_dafny_refuses", prove_shows_where_dafny_refuses_the_model),
    ];
    for name in PROVED {
        cases.push(case(format!("systems::prove::{name}"), move |dafny| {
            let printed = prove(dafny, &Sandbox::with_system(name), "hosts.dfy").stderr;
            assert!(printed.contains("Safety holds in every run"), "{printed}");
            Ok(())
        }));
    }
    for (name, options, others) in GENERATED {
        cases.push(case(format!("systems::gen::{name}"), move |dafny| {
            let sandbox = Sandbox::with_system(name);
            sandbox.run(&["gen", "hosts.dfy"]).exits(0);
            let mut files = generated_in(&sandbox.path(""));
            files.extend(others.iter().map(|other| sandbox.path(other)));
            dafny.verify(&files, options).map(drop)
        }));
    }
    for name in own_systems() {
        cases.push(case(format!("systems::example::{name}"), move |dafny| {
            an_example_is_proved(dafny, &name)
        }));
    }
    for name in CERTIFIED {
        cases.push(case(format!("systems::certified::{name}"), move |dafny| {
            certify(dafny, &machines::with_bug(name), &["explore", machines::FILE])
        }));
    }
    cases
}

fn prove(dafny: &Dafny, sandbox: &Sandbox, file: &str) -> Run {
    dafny.basilisk(sandbox, &["prove", file, "--time", "1800"]).exits(0)
}

/// The proof is found anew, and the one that is kept with the example verifies too.
fn an_example_is_proved(dafny: &Dafny, name: &str) -> Result<(), String> {
    let (sandbox, file) = (Sandbox::with_protocol(name), format!("{name}/system.dfy"));
    let (phases, mut args) = (format!("{name}/phases.dfy"), vec!["prove", &file, "--time", "1800"]);
    if sandbox.path(&phases).exists() {
        args.extend(["--phases", &phases]);
    }
    dafny.basilisk(&sandbox, &args).exits(0);
    copy_tree(&repository("dafny-protocols").join(name), &sandbox.path(name));
    let printed = dafny.basilisk(&sandbox, &["verify", &file]).exits(0).stderr;
    assert!(
        ["Safety holds in every run of your system", ") refines "]
            .iter()
            .any(|claim| printed.contains(claim)),
        "{printed}"
    );
    assert!(printed.contains("with no assumptions"), "{printed}");
    Ok(())
}

/// Its step chooses an event, and a quantifier of its own reads the last item of a sequence.
fn a_step_with_an_event_has_a_theorem_that_others_can_call(dafny: &Dafny) -> Result<(), String> {
    let sandbox = Sandbox::with_own_system("turnstile");
    prove(dafny, &sandbox, "turnstile.dfy");
    sandbox.write(
        "caller.dfy",
        "include \"safetyProofAutogen.dfy\"
         lemma OneStep(a: Turnstile.State, b: Turnstile.State, event: Turnstile.Event)
           requires Turnstile.Init(a) && Turnstile.Next(a, b, event) ensures Turnstile.Safety(b)
         { SafetyProof.SafetyHolds([a, b]); assert [a, b][1] == b; }",
    );
    dafny.verify(&[sandbox.path("caller.dfy")], &[]).map(drop)
}

fn the_history_carries_a_proof(dafny: &Dafny) -> Result<(), String> {
    let sandbox = Sandbox::with_own_system("counter-desk");
    sandbox.run(&["gen", "hosts.dfy"]).exits(0);
    let printed = dafny.basilisk(&sandbox, &["verify", "."]).exits(0).stderr;
    assert!(printed.contains("Hall.Safety holds in every run of your system"), "{printed}");
    assert!(printed.contains("with no assumptions"), "{printed}");
    Ok(())
}

fn roles_have_a_history(dafny: &Dafny) -> Result<(), String> {
    let sandbox = Sandbox::with_own_system("quiz-roles");
    sandbox.run(&["gen", "hosts.dfy"]).exits(0);
    dafny.verify(&generated_in(&sandbox.path("")), &[])?;

    // The lemma is about the user's step, so it fails once that can deliver what nobody sent.
    sandbox.edit("hosts.dfy", "io.recv.value in n.signed", "true");
    match dafny.verify(&[sandbox.path("runHistoryAutogen.dfy")], &[]) {
        Err(report) if report.contains("verifier finished") => Ok(()),
        other => Err(format!("a network that forges messages was matched: {other:?}")),
    }
}

fn a_folder_with_only_a_proof_is_verified(dafny: &Dafny) -> Result<(), String> {
    let sandbox = Sandbox::new();
    sandbox
        .write("ferry/ferry.dfy", Sandbox::with_system("single-state-machine").read("hosts.dfy"));
    prove(dafny, &sandbox, "ferry/ferry.dfy");
    let printed = dafny.basilisk(&sandbox, &["verify"]).exits(0).stderr;
    assert!(printed.contains("Safety holds in every run of your system"), "{printed}");

    sandbox.edit("ferry/ferry.dfy", "v.aboard < 2 &&", "v.aboard < 3 &&");
    dafny.basilisk(&sandbox, &["verify"]).exits(1);
    Ok(())
}

/// None of its names is a usual one. Its invariant must speak of `spare`, which no step names.
const JAR: &str = "module Jars {
  datatype Jar = Jar(beans: nat, spare: nat)
  ghost predicate Fresh(j: Jar) { j == Jar(0, 0) }
  ghost predicate Tick(j: Jar, k: Jar) { j.beans < 2 && k == j.(beans := j.beans + 1 + Extra(j)) }
  ghost predicate Small(j: Jar) { j.beans < 3 }
  function Extra(j: Jar): nat { match j case Jar(_, more) => more }
}";

fn a_helper_of_a_proof_is_not_the_system(dafny: &Dafny) -> Result<(), String> {
    let sandbox = Sandbox::new();
    sandbox.write("found/jar.dfy", JAR);
    prove(dafny, &sandbox, "found/jar.dfy");
    let printed =
        dafny.basilisk(&sandbox, &["verify", "found/safetyProofAutogen.dfy"]).exits(0).stderr;
    let expected = "Jars.Small holds in every run of your system (Jars.Fresh, Jars.Tick)";
    assert!(printed.contains(expected), "{printed}");

    sandbox.write("wrong/jar.dfy", JAR.replace("Jar(0, 0)", "Jar(0, 5)"));
    sandbox.write(
        "wrong/proof.dfy",
        "include \"jar.dfy\"
         module Proof {
           import opened Jars
           ghost predicate Early(j: Jar, k: Jar) { Tick(j, k) && k.beans < 3 }
           ghost predicate FirstStep(j: Jar, k: Jar) { j.beans == 0 && Early(j, k) }
           lemma Starts(j: Jar) requires Fresh(j) ensures Small(j) {}
           lemma Keeps(j: Jar, k: Jar) requires Small(j) && FirstStep(j, k) ensures Small(k) {}
         }",
    );
    let printed = dafny.basilisk(&sandbox, &["verify", "wrong/proof.dfy"]).exits(1).stderr;
    assert!(printed.contains("not proved of your system (Jars.Fresh, Jars.Tick)"), "{printed}");
    Ok(())
}

/// Only Dafny sees these faults: a keyword as a name, and a ghost call in compiled code.
fn prove_shows_where_dafny_refuses_the_model(dafny: &Dafny) -> Result<(), String> {
    let compiled =
        JAR.replace("< 3 }", "< 3 } function Used(j: Jar): nat { if Fresh(j) then 0 else 1 }");
    for (text, place) in [(JAR.replace("spare:", "by:"), "jar.dfy:2:"), (compiled, "jar.dfy:5:")] {
        let sandbox = Sandbox::new();
        sandbox.write("jar.dfy", text);
        let printed =
            dafny.basilisk(&sandbox, &["prove", "jar.dfy", "--time", "1800"]).exits(2).stderr;
        assert!(printed.contains(place) && !printed.contains("panicked"), "{printed}");
    }
    Ok(())
}

fn a_project_in_dafny_3_has_its_theorem(dafny: &Dafny) -> Result<(), String> {
    let sandbox = Sandbox::with_own_system("logbook");
    sandbox.write("proofs/unfinished.dfy", "include \"whole.dfy\" lemma Later() ensures false {}");
    // A proof that is named as the input is checked without those that build on it.
    sandbox.write("proofs/whole.dfy", "include \"safe.dfy\" lemma Extra() {}");
    let printed = dafny.basilisk(&sandbox, &["verify", "proofs/whole.dfy"]).exits(0).stderr;
    assert!(printed.contains("Proof.Safety holds in every run of your system"), "{printed}");
    Ok(())
}
