//! What `explore` finds in whole protocols. `tests/dafny/explore.rs` has Dafny confirm the traces.

use crate::explore::summary;
use crate::support::bugs::BUGS;
use crate::support::oddities::{EXPLORE, ODDITIES, Oddity, PLAIN};
use crate::support::{Sandbox, entry_file, protocols, repository, styles};

#[test]
fn every_protocol_has_two_bugs_to_plant() {
    for protocol in protocols() {
        assert!(BUGS.iter().filter(|bug| bug.protocol == protocol).count() >= 2, "{protocol}");
    }
}

#[test]
fn every_planted_bug_is_found_without_flags() {
    for bug in BUGS {
        let run = bug.plant().run(&["explore", &bug.file()]);
        let is_found = run.code == Some(1) && run.stderr.contains("Safety is violated");
        assert!(is_found, "{} {}:\n{}{}", bug.protocol, bug.name, run.stdout, run.stderr);
    }
}

/// A slow machine covers less in this time, which cannot fail the test.
#[track_caller]
fn assert_safe(sandbox: &Sandbox, file: &str) {
    let before = sandbox.contents();
    let found = summary(sandbox, &["explore", file, "--time", "0.5"], 0);
    assert!(found["violation"].is_null() && found["states"].as_u64() > Some(0), "{found}");
    assert_eq!(sandbox.contents(), before);
}

#[test]
fn no_proved_protocol_has_a_violation() {
    for name in protocols() {
        assert_safe(&Sandbox::with_protocol(&name), &format!("{name}/{}", entry_file(&name)));
    }
}

#[test]
fn no_style_has_a_violation() {
    for folder in styles() {
        println!("{}", folder.display());
        assert_safe(&Sandbox::with_copy_of(&folder), "hosts.dfy");
    }
}

#[test]
fn abstract_two_phase_commit_has_its_known_number_of_states() {
    let sandbox = Sandbox::with_copy_of(&repository("tests/fixtures/abstract-commit"));
    for (managers, states, classes) in [("managers=3", 288, 80), ("managers=5", 8832, 314)] {
        let args = ["explore", "hosts.dfy", "--size", managers, "--time", "600"];
        assert_eq!(summary(&sandbox, &args, 0)["states"], classes);
        let found = summary(&sandbox, &[&args[..], &["--no-reduction"]].concat(), 0);
        assert_eq!(found["states"], states);
        assert_eq!(found["ending"], "finished");
        assert_eq!(found["instances"][0]["cut_by_bound"], false);
    }
}

#[test]
fn odd_styles_are_solved() {
    for oddity in ODDITIES {
        println!("{}", oddity.name);
        let found = summary(&oddity.sandbox(), &[&EXPLORE[..], &["--time", "600"]].concat(), 1);
        assert_eq!(found["violation"]["steps"].as_array().unwrap().len(), oddity.steps);
    }
}

#[test]
fn walks_stop_where_a_value_explodes() {
    let tree = "datatype Tree = Leaf | Node(left: Tree, right: Tree)";
    for (declarations, fields, init, step) in [
        ("", "x: nat", "v.x == 2", "v'.x == v.x * v.x"),
        ("", "x: seq<nat>", "v.x == [1]", "v'.x == v.x + v.x"),
        (tree, "x: Tree", "v.x.Leaf?", "v'.x == Node(v.x, v.x)"),
    ] {
        let sandbox = Oddity { declarations, fields, init, step, good: "true", ..PLAIN }.sandbox();
        let found =
            summary(&sandbox, &[&EXPLORE[..], &["--size", "1", "--time", "600"]].concat(), 0);
        assert_eq!(found["ending"], "finished");
        assert_eq!(found["cut_steps"][0], "Host.Act");
    }
}
