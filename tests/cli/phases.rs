//! Phase structures, as far as they need no Dafny.

use crate::support::{Run, Sandbox, repository};
use serde_json::Value;

const STORE: &str = "retransmitting-store";

fn example(name: &str) -> Sandbox {
    Sandbox::with_copy_of(&repository("dafny-protocols").join(name))
}

fn with_phases(sandbox: &Sandbox, command: &str, flags: &[&str]) -> Run {
    sandbox.run(&[&[command, "system.dfy", "--phases", "phases.dfy"], flags].concat())
}

/// One of everything is searched to the end, however slow the machine.
const SMALL: [&str; 4] = ["--size", "1", "--time", "600"];

#[test]
fn a_structure_that_covers_every_step_is_clean() {
    for name in [STORE, "cache-coherence"] {
        with_phases(&example(name), "explore", &SMALL).exits(0);
    }
}

#[test]
fn a_missing_edge_gives_the_step_that_it_would_cover() {
    let sandbox = example(STORE);
    sandbox.edit("phases.dfy", "from == Moving && to == AtRest", "false");
    let run = with_phases(&sandbox, "explore", &SMALL).exits(1);
    assert!(
        run.stderr.contains("no edge covers step 3, `Apply`, in the phase `Moving`"),
        "{}",
        run.stderr
    );
    assert!(run.stderr.contains("phases.dfy:9:"), "{}", run.stderr);
    assert!(run.stdout.contains("phase: AtRest -> Moving"), "{}", run.stdout);
}

#[test]
fn a_violation_is_shown_with_its_phases() {
    let sandbox = example("cache-coherence");
    sandbox.edit("system.dfy", "&& !v.isDirty", "");
    sandbox.edit("phases.dfy", "from == Clean && to == Clean", "from == to");
    let run = with_phases(&sandbox, "explore", &SMALL[2..]).exits(1);
    assert!(run.stderr.contains("Safety is violated"), "{}", run.stderr);
    assert!(run.stdout.contains("phase: Clean -> Dirty"), "{}", run.stdout);
}

#[test]
fn hosts_have_phases_too() {
    let sandbox = Sandbox::with_copy_of(&repository("dafny-protocols/two-phase-commit"));
    sandbox.write("phases.dfy", include_str!("../fixtures/phases/two-phase-commit.dfy"));
    let args = [&["explore", "hosts.dfy", "--phases", "phases.dfy"], &SMALL[..]].concat();
    sandbox.run(&args).exits(0);
    sandbox.edit("phases.dfy", "from == Voting && to == Aborted", "false");
    let said = sandbox.run(&args).exits(1).stderr;
    assert!(said.contains("`Coordinator.DecideAbort`, in the phase `Voting`"), "{said}");
}

#[test]
fn a_file_that_is_no_structure_is_refused_at_its_line() {
    let cases = [
        ("predicate Edge", "predicate Arc", "phases.dfy has no predicate `Edge`"),
        (
            "from: Phase, to: Phase, key: Key",
            "from: Phase, key: Key, to: Phase",
            "does not take two phases",
        ),
        (
            "step: Step, from",
            "step: Step, other: Key, from",
            "the step `Write` has no value for `other`",
        ),
    ];
    for (old, new, message) in cases {
        let sandbox = example(STORE);
        sandbox.edit("phases.dfy", old, new);
        let said = with_phases(&sandbox, "explore", &SMALL).exits(2).stderr;
        assert!(said.contains(message) && said.contains("phases.dfy"), "{said}");
    }
}

#[test]
fn a_drawing_has_what_the_proof_says_of_each_phase() {
    let sandbox = example(STORE);
    let drawing = |sandbox: &Sandbox| -> Value {
        serde_json::from_str(
            &with_phases(sandbox, "explain", &["--format", "json"]).exits(0).stdout,
        )
        .unwrap()
    };
    let proved = drawing(&sandbox);
    let moving = &proved["phases"][1];
    assert_eq!((&moving["name"], &proved["view"][0]), (&"Moving".into(), &"key".into()));
    assert!(moving["invariants"].to_string().contains("key) !in v.stored"), "{proved}");
    assert_eq!(moving["edges"][0]["steps"], serde_json::json!(["Apply"]));
    assert_eq!(moving["edges"][0]["condition"], "step.handover.key == key");
    let picture = with_phases(&sandbox, "explain", &["--format", "mermaid"]).exits(0).stdout;
    assert!(
        picture.contains("phase1[\"Moving<br>forall") && picture.contains("| phase0"),
        "{picture}"
    );

    std::fs::remove_file(sandbox.path("safetyProofAutogen.dfy")).unwrap();
    let bare = drawing(&sandbox);
    assert_eq!(
        (&bare["has_proof"], &bare["phases"][1]["invariants"]),
        (&false.into(), &serde_json::json!([]))
    );
}

#[test]
fn a_proposed_structure_covers_every_step() {
    let sandbox = example("cache-coherence");
    let proposed = sandbox.run(&["explain", "system.dfy", "--propose-phases"]).exits(0).stdout;
    assert!(proposed.contains("IsDirty") && proposed.contains("step.GrantWrite?"), "{proposed}");
    sandbox.write("phases.dfy", proposed);
    with_phases(&sandbox, "explore", &["--size", "2", "--time", "600"]).exits(0);
}

#[test]
fn a_proposal_names_phases_after_the_parameters_of_a_state() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "system.dfy",
        "ghost predicate Init(isOpen: bool, isLocked: bool) { !isOpen && !isLocked }
         ghost predicate Next(isOpen: bool, isLocked: bool, isOpen': bool, isLocked': bool) {
           (!isLocked && isOpen' != isOpen && !isLocked') || (!isOpen && isLocked' != isLocked && !isOpen')
         }
         ghost predicate Safety(isOpen: bool, isLocked: bool) { !(isOpen && isLocked) }",
    );
    let proposed = sandbox.run(&["explain", "system.dfy", "--propose-phases"]).exits(0).stdout;
    assert!(
        proposed.contains("| IsOpenPhase") && proposed.contains("| IsLockedPhase"),
        "{proposed}"
    );
    sandbox.write("phases.dfy", proposed);
    with_phases(&sandbox, "explore", &SMALL[2..]).exits(0);
}

#[test]
fn no_structure_is_proposed_for_a_system_with_numbers() {
    let said =
        example("ticket-lock").run(&["explain", "system.dfy", "--propose-phases"]).exits(2).stderr;
    assert!(
        said.contains("only for a system of relations") && said.contains("system.dfy:"),
        "{said}"
    );
}
