//! What `explore` answers beside safety: deadlock, reachability and refinement.

use crate::explore::summary;
use crate::support::deep_bugs::{LOCK, lock_ring, register};
use crate::support::oddities::{Oddity, PLAIN};
use crate::support::{Sandbox, snapshot};
use serde_json::{Value, json};

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().chain(["--time", "600"]).collect()
}

fn kind_and_length(found: &Value) -> (&str, usize) {
    (
        found["violation"]["kind"].as_str().unwrap(),
        found["violation"]["steps"].as_array().unwrap().len(),
    )
}

/// A host and a machine of the user's own, each of which counts to 3 and may then only stutter.
fn counters() -> [Sandbox; 2] {
    let declarations = "predicate Done(v: Variables) { v.n == 3 }
        predicate Beyond(v: Variables) { v.n == 4 }";
    let step = "(v.n < 3 && v'.n == v.n + 1) || v' == v";
    let with_hosts = Sandbox::with_hosts(
        "predicate Init(n: nat) { n == 0 }
         predicate Next(n: nat, n': nat) { (n < 3 && n' == n + 1) || n' == n }
         predicate Safety(n: nat) { n <= 3 }
         predicate Done(n: nat) { n == 3 }
         predicate Beyond(n: nat) { n == 4 }",
    );
    [Oddity { declarations, step, good: "v.n <= 3", ..PLAIN }.sandbox(), with_hosts]
}

#[test]
fn a_state_that_no_step_changes_is_a_deadlock_unless_it_is_finished() {
    for sandbox in counters() {
        let asked = "explore hosts.dfy --size 1 --deadlock";
        assert_eq!(kind_and_length(&summary(&sandbox, &words(asked), 1)), ("deadlock", 3));
        let printed = sandbox.run(&words(&format!("{asked} --finished Done"))).exits(0).stdout;
        assert!(printed.contains("o deadlock in"), "{printed}");
        sandbox.run(&words(&format!("{asked} --finished Beyond"))).exits(1);
        // A step that only the bound keeps out is still a step.
        sandbox.run(&words(&format!("{asked} --bound 2"))).exits(0);
    }
}

#[test]
fn reach_shows_a_run_or_fails() {
    for sandbox in counters() {
        let found = summary(&sandbox, &words("explore hosts.dfy --size 1 --reach Done"), 0);
        assert_eq!(kind_and_length(&found), ("reached", 3));
        let printed =
            sandbox.run(&words("explore hosts.dfy --size 1 --reach Beyond")).exits(1).stdout;
        assert!(printed.starts_with("Beyond was not reached in"), "{printed}");
    }
    // A predicate of one host needs only some host to meet it.
    let found = summary(&counters()[0], &words("explore hosts.dfy --size 2 --reach Done"), 0);
    assert_eq!(kind_and_length(&found), ("reached", 3));
}

#[test]
fn hosts_refine_their_specification_until_a_bug_is_planted() {
    for abstraction in ["LockOf", "LockInTransit"] {
        let asked = format!("explore {LOCK} --size 3 --bound 4 --refines {abstraction}");
        let printed = lock_ring(false).run(&words(&asked)).exits(0).stdout;
        assert!(
            printed.starts_with("No violation of Safety and no step outside Ring.Next"),
            "{printed}"
        );
        assert_eq!(
            kind_and_length(&summary(&lock_ring(true), &words(&asked), 1)),
            ("refinement", 4)
        );
    }
    let unasked =
        lock_ring(true).run(&words(&format!("explore {LOCK} --size 3 --bound 4"))).exits(1).stderr;
    assert!(unasked.contains("if `Abstraction.LockOf` states a refinement"), "{unasked}");
    let run =
        lock_ring(true).run(&words(&format!("explore {LOCK} --size 3 --refines LockOf"))).exits(1);
    snapshot("explore_refinement", &(run.stdout + &run.stderr));
}

#[test]
fn a_refinement_that_a_lemma_states_is_checked_with_its_events() {
    let asked = words("explore register.dfy --bound 2");
    assert_eq!(summary(&register(false), &asked, 0)["specification"], "Register.Next");
    let found = summary(&register(true), &asked, 1);
    assert_eq!(kind_and_length(&found), ("refinement", 2));
    assert_eq!(found["violation"]["witnesses"], json!({ "event": "Read(1)" }));
    register(true).run(&words("explore register.dfy --bound 2 --invariant Inv")).exits(0);

    let unstated = register(true);
    let text = unstated.read("register.dfy");
    unstated.write("register.dfy", format!("{}}}", &text[..text.find("  lemma").unwrap()]));
    unstated.run(&asked).exits(1);
    unstated.run(&words("explore register.dfy --bound 2 --refines Abstraction")).exits(1);
}

#[test]
fn an_initial_state_must_be_one_of_the_specification() {
    let sandbox = register(false);
    sandbox.edit("register.dfy", "v.value == 0", "v.value == 1");
    assert_eq!(
        kind_and_length(&summary(&sandbox, &words("explore register.dfy"), 1)),
        ("refinement", 0)
    );
}

#[test]
fn a_refinement_that_cannot_be_evaluated_is_not_passed_in_silence() {
    let sandbox = register(false);
    sandbox.edit("register.dfy", "Variables(v.backup) }", "Variables((v.backup as real).Floor) }");
    let run = sandbox.run(&words("explore register.dfy --bound 2")).exits(1);
    assert!(run.stdout.starts_with("No violation of Inv"), "{}", run.stdout);
    assert!(run.stderr.contains("looks like a refinement, and is not checked"), "{}", run.stderr);
    sandbox.run(&words("explore register.dfy --refines Abstraction")).exits(2);
    for (name, error) in
        [("Inv", "does not relate the system's state"), ("Abstracton", "did you mean")]
    {
        let report = register(false)
            .run(&words(&format!("explore register.dfy --refines {name}")))
            .exits(2)
            .stderr;
        assert!(report.contains(error), "{report}");
    }
}
