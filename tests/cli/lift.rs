//! What `lift` writes. Whether it verifies is tested in `tests/dafny/lift.rs`.

use crate::support::{Sandbox, snapshot};

const PROOF: &str = "primary-backup/sync/applicationProof.dfy";
const DRAFT: &str = "primary-backup/async/applicationProofDraftAutogen.dfy";
const LIFT: [&str; 4] = ["lift", PROOF, "--out", "primary-backup/async"];
const CLAIM: &str = "assert step.entry.slot < |v.primary[0].log|;";

const FINISHED: &str = "include \"applicationProofDraftAutogen.dfy\"
module Finished {
  import opened ProofDraft
  import opened DistributedSystem

  lemma PrefixesAgree(c: Constants, v: Variables) { Helper(); }

  lemma Helper() {}

  lemma Unused() {}
}
";

fn sandbox() -> Sandbox {
    Sandbox::with_protocol("primary-backup")
}

#[test]
fn the_draft_keeps_names_comments_and_layout() {
    let sandbox = sandbox();
    std::fs::remove_dir_all(sandbox.path("primary-backup/async")).unwrap();
    sandbox.run(&LIFT).exits(0);
    snapshot("lift_draft", &sandbox.read(DRAFT));
    snapshot("lift_spec", &sandbox.read("primary-backup/async/spec.dfy"));
}

#[test]
fn check_and_diff_see_an_edit_to_the_proof_and_write_nothing() {
    let sandbox = sandbox();
    let with = |flag| sandbox.run(&[&LIFT[..], &[flag]].concat());
    with("--check").exits(0);
    sandbox.edit(PROOF, "Each backup holds", "Every backup holds");
    let before = sandbox.contents();
    with("--check").exits(1);
    assert!(with("--diff").exits(1).stdout.contains("\n+  // Every backup holds"));
    assert_eq!(sandbox.contents(), before);
}

#[test]
fn a_lemma_with_an_empty_proof_extends_its_invariant_to_the_history() {
    let (sandbox, proof) =
        (Sandbox::with_protocol("ticket-office"), "ticket-office/sync/applicationProof.dfy");
    let text = sandbox.read(proof);
    let (head, _) = text.split_once("  {\n    var step :|").unwrap();
    sandbox.write(proof, format!("{head}  {{}}\n}}\n"));
    sandbox.run(&["lift", "."]).exits(0);
    let draft = sandbox.read("ticket-office/async/applicationProofDraftAutogen.dfy");
    let ending = "    HistoryGrowsByOne(c, v, v');\n    BookIsTrueExtends(c, v, v');\n  }";
    assert!(draft.contains(ending) && draft.contains("lemma BookIsTrueExtends("), "{draft}");
}

#[test]
fn a_spec_of_the_users_is_left_alone() {
    let (sandbox, spec) = (sandbox(), "primary-backup/async/spec.dfy");
    let edited = sandbox.read(spec).split_once('\n').unwrap().1.to_string() + "// Mine.\n";
    sandbox.write(spec, &edited);
    sandbox.run(&LIFT).exits(0);
    assert_eq!(sandbox.read(spec), edited);
}

#[test]
fn an_assume_is_listed_at_its_line_and_becomes_an_assert() {
    let sandbox = sandbox();
    sandbox.edit(PROOF, CLAIM, "assume {:axiom} 1 == 2;");
    let line = sandbox.read(PROOF).lines().position(|line| line.contains("assume")).unwrap() + 1;
    let report = sandbox.run(&LIFT).exits(0).stderr;
    assert!(report.contains("not-lifted"), "{report}");
    assert!(report.contains(&format!("applicationProof.dfy:{line}:")), "{report}");
    let draft = sandbox.read(DRAFT);
    assert!(draft.contains("1 == 2;") && !draft.contains("assume") && !draft.contains("axiom"));
}

#[test]
fn a_lemma_without_a_proof_gets_a_body() {
    let sandbox = sandbox();
    sandbox.edit(
        PROOF,
        "  lemma PrefixesAgree",
        "  lemma Wish() ensures false\n\n  lemma PrefixesAgree",
    );
    assert!(sandbox.run(&LIFT).exits(0).stderr.contains("`Wish` has no proof"));
    assert!(sandbox.read(DRAFT).contains("lemma Wish() ensures false\n  {"));
}

#[test]
fn a_rewritten_lemma_replaces_the_drafted_one_on_every_run() {
    let (sandbox, finished) = (sandbox(), "primary-backup/async/finished.dfy");
    sandbox.write(finished, FINISHED);
    for comment in ["Each backup", "Any backup"] {
        sandbox.edit(PROOF, "Each backup", comment);
        sandbox.run(&LIFT).exits(0);
        let draft = sandbox.read(DRAFT);
        assert_eq!(draft.matches("lemma PrefixesAgree").count(), 1);
        assert!(draft.contains("{ Helper(); }") && draft.contains("lemma Helper"));
        assert!(draft.contains(comment) && !draft.contains("Unused"));
        assert_eq!(sandbox.read(finished), FINISHED);
    }
}

#[test]
fn a_rewritten_lemma_can_still_call_the_history_lemmas() {
    let (sandbox, finished) = (sandbox(), "primary-backup/async/finished.dfy");
    let drafted = sandbox.read(DRAFT);
    let [start, end] = ["  lemma BackupsKeepFollowing", "  lemma PrefixesAgree"]
        .map(|lemma| drafted.find(lemma).unwrap());
    let rewritten = drafted[start..end].replace("reveal ", "// Mine.\n    reveal ");
    let header = FINISHED.split_once("  lemma").unwrap().0;
    // One that the user declares is not written a second time.
    for helper in [
        "",
        "  lemma HistoryGrowsByOne(c: Constants, v: Variables, v': Variables) { /* Mine too. */ }\n",
    ] {
        sandbox.write(finished, format!("{header}{rewritten}{helper}}}\n"));
        sandbox.run(&LIFT).exits(0);
        let draft = sandbox.read(DRAFT);
        assert!(draft.contains("// Mine.") && draft.contains(helper.trim()), "{draft}");
        for lemma in ["HistoryGrowsByOne", "BackupsFollowExtends"] {
            assert!(draft.contains(&format!("{lemma}(c, v, v');")), "{draft}");
            assert_eq!(draft.matches(&format!("lemma {lemma}(")).count(), 1, "{draft}");
        }
    }
}

#[test]
fn a_lemma_rewritten_twice_is_refused() {
    let sandbox = sandbox();
    sandbox.write("primary-backup/async/one.dfy", FINISHED);
    sandbox.write("primary-backup/async/two.dfy", FINISHED.replace("Finished", "Other"));
    let before = sandbox.contents();
    assert!(sandbox.run(&LIFT).exits(2).stderr.contains("is written in two of your files"));
    assert_eq!(sandbox.contents(), before);
}
