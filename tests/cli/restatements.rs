//! However a wrong protocol is restated, it must not pass. The same restatement of the right one must, with at
//! most one comment added. `RESTATEMENTS` sets how many seeds are tried.

use crate::support::restatements::{Restatement, seeds};

/// Without the usual names, two steps or two initial conditions may tie. That is a question for the user.
const TIE: &str = "could be any of";

#[test]
fn no_restatement_of_a_wrong_protocol_passes() {
    for seed in seeds(2 * Restatement::KINDS) {
        let wrong = Restatement::new(seed, true);
        // A violation ends the search at once. A claim that cannot be searched does not.
        let time = if wrong.needs_comment { "0.5" } else { "120" };
        let run = wrong.sandbox.run(&["explore", &wrong.file, "--time", time]);
        let is_found = run.stderr.contains("is violated") || run.stderr.contains("is not checked");
        let is_tie = run.code == Some(2) && run.stderr.contains(TIE);
        assert!(run.code == Some(1) && is_found || is_tie, "{wrong}\n{}", run.stderr);
    }
}

#[test]
fn each_restatement_of_a_right_protocol_passes_with_at_most_one_comment() {
    for seed in seeds(2 * Restatement::KINDS) {
        let right = Restatement::new(seed, false);
        let explore =
            || right.sandbox.run(&["explore", &right.file, "--time", "0.5", "--format", "json"]);
        let mut run = explore();
        if run.code == Some(1) && right.needs_comment {
            right.set_aside(
                &serde_json::from_str::<serde_json::Value>(&run.stdout).unwrap()["account"],
            );
            run = explore();
        } else if run.stderr.contains(TIE) {
            right.settle_tie(run.stderr.contains("--init"));
            run = explore();
        }
        assert_eq!(run.code, Some(0), "{right}\n{}", run.stderr);
    }
}
