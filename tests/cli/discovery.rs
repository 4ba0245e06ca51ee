//! Which protocols a path stands for.

use crate::HOSTS;
use crate::support::{Sandbox, generated_in};

const MODEL: &str = "distributedSystem.dfy";

fn has_output(sandbox: &Sandbox, folder: &str) -> bool {
    !generated_in(&sandbox.path(folder)).is_empty()
}

#[test]
fn a_folder_stands_for_every_protocol_below_it() {
    let sandbox = Sandbox::new();
    let (found, skipped) = (["a", "b/deep/er"], [".hidden", "target/x", "a/node_modules"]);
    for folder in found.iter().chain(&skipped) {
        sandbox.write(&format!("{folder}/hosts.dfy"), HOSTS);
    }
    #[cfg(unix)]
    std::os::unix::fs::symlink("..", sandbox.path("a/loop")).unwrap();
    let run = sandbox.run(&["gen", "."]).exits(0);
    assert_eq!(run.stderr.matches(MODEL).count(), 2, "{}", run.stderr);
    assert!(found.iter().all(|folder| has_output(&sandbox, folder)));
    assert!(!skipped.iter().any(|folder| has_output(&sandbox, folder)));
    sandbox.run(&["gen", ".hidden"]).exits(0);
    assert!(has_output(&sandbox, ".hidden"));
}

#[test]
fn an_earlier_out_is_remembered() {
    for (source, path) in [("hosts.dfy", "."), ("hosts.dfy", "p/hosts.dfy"), ("ring.dfy", "p")] {
        let (sandbox, source) = (Sandbox::new(), format!("p/{source}"));
        sandbox.write(&source, HOSTS);
        sandbox.run(&["gen", &source, "--out", "p/made"]).exits(0);
        sandbox.edit(&source, "v.pings + 1", "c.id");
        assert!(sandbox.run(&["gen", path, "--check"]).exits(1).stderr.contains("p/made/"));
        sandbox.run(&["gen", path]).exits(0);
        sandbox.run(&["gen", &source, "--out", "p/made", "--check"]).exits(0);
        assert!(!has_output(&sandbox, "p"));
    }
}

#[test]
fn hosts_that_another_source_includes_are_no_protocol() {
    let sandbox = Sandbox::new();
    sandbox.write("parts/hosts.dfy", HOSTS);
    sandbox.write("all.dfy", "include \"parts/hosts.dfy\"\n");
    sandbox.run(&["gen", "all.dfy"]).exits(0);
    sandbox.run(&["gen", ".", "--check"]).exits(0);
}

#[test]
fn one_bad_protocol_does_not_stop_the_others() {
    let sandbox = Sandbox::new();
    sandbox.write("a/hosts.dfy", "module {");
    sandbox.write("b/hosts.dfy", HOSTS);
    let run = sandbox.run(&["gen", "nowhere", "."]).exits(2);
    assert!(run.stderr.contains("a/hosts.dfy") && run.stderr.contains("nowhere"));
    assert!(has_output(&sandbox, "b"));
}

#[test]
fn output_whose_source_is_gone_is_reported_and_kept() {
    let sandbox = Sandbox::new();
    sandbox.write("old.dfy", HOSTS);
    sandbox.run(&["gen", "old.dfy"]).exits(0);
    std::fs::remove_file(sandbox.path("old.dfy")).unwrap();
    let before = sandbox.contents();
    assert!(sandbox.run(&["gen", "."]).exits(1).stderr.contains("old.dfy is gone"));
    assert_eq!(sandbox.contents(), before);
    sandbox.write("hosts.dfy", HOSTS);
    sandbox.run(&["gen", "."]).exits(0);
    assert!(sandbox.read(MODEL).contains("from \"hosts.dfy\""));
}

#[test]
fn gen_on_a_folder_covers_the_output_of_lift() {
    let sandbox = Sandbox::with_protocol("primary-backup");
    sandbox.run(&["gen", ".", "--check"]).exits(0);
    sandbox.edit("primary-backup/sync/applicationProof.dfy", "Each backup", "Every backup");
    assert!(sandbox.run(&["gen", ".", "--check"]).exits(1).stderr.contains("ProofDraftAutogen"));
    assert!(sandbox.run(&["gen", ".", "--diff"]).exits(1).stdout.contains("+  // Every backup"));
    sandbox.run(&["gen", ".", "--fail-on-change"]).exits(1);
    sandbox.run(&["lift", ".", "--check"]).exits(0);
}

#[test]
fn gen_finds_hosts_under_any_name_and_gives_a_system_nothing_unasked() {
    let sandbox = Sandbox::new();
    sandbox.write("a/ring.dfy", HOSTS);
    sandbox.write("b/model.dfy", machine("M", SAFETY));
    sandbox.run(&["gen", ".", "--check"]).exits(1);
    assert!(sandbox.run(&["gen", "."]).exits(0).stderr.contains("passed over b/model.dfy"));
    assert!(has_output(&sandbox, "a") && !has_output(&sandbox, "b"));
    sandbox.write("c/typo.dfy", "module {");
    assert!(sandbox.run(&["gen", "."]).exits(2).stderr.contains("c/typo.dfy"));
}

const SAFETY: &str = "ghost predicate Safety(s: S) { s.n < 9 }";

fn machine(module: &str, more: &str) -> String {
    format!(
        "module {module} {{
  datatype S = S(n: int)
  ghost predicate Init(s: S) {{ s.n == 0 }}
  ghost predicate Next(s: S, s': S) {{ s.n < 3 && s' == S(s.n + 1) }}
  {more}
}}"
    )
}

/// The sources that `verify .` takes up among these files.
#[cfg(unix)]
fn models_among(files: &[(&str, &str)]) -> String {
    let sandbox = Sandbox::new();
    files.iter().for_each(|(path, text)| sandbox.write(path, text));
    let mut command = sandbox.command(&["verify", ".", "--no-cache", "--format", "json"]);
    command.env("DAFNY", crate::support::repository("tests/cli/mock-dafny.sh"));
    let run = crate::support::Run::of(command.env("MOCK", "silent"));
    let document: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
    let protocols = document["protocols"].as_array().unwrap().iter();
    Vec::from_iter(protocols.map(|protocol| protocol["source"].as_str().unwrap())).join(" ")
}

#[cfg(unix)]
#[test]
fn a_library_a_spec_and_a_proof_are_no_models() {
    let model = format!("include \"../lib/order.dfy\"\n{}", machine("M", ""));
    let spec = format!("include \"clock.dfy\"\nmodule Spec {{ import opened M {SAFETY} }}");
    let files = [
        ("lib/order.dfy", "module Order { predicate Below(a: int, b: int) { a < b } }"),
        ("lib/unused.dfy", "module Unused { function Twice(n: int): int { 2 * n } }"),
        ("a/clock.dfy", &model),
        ("a/claims.dfy", &spec),
        ("a/lemmas.dfy", "include \"claims.dfy\"\nmodule Proof { lemma Easy() {} }"),
        ("a/other.dfy", &machine("Other", SAFETY)),
    ];
    assert_eq!(models_among(&files), "a/clock.dfy a/other.dfy");
}

#[cfg(unix)]
#[test]
fn a_spec_in_another_folder_stands_for_its_system() {
    let spec = format!("include \"../clock.dfy\"\nmodule Spec {{ import opened M {SAFETY} }}");
    let files = [("clock.dfy", &*machine("M", "")), ("claims/safe.dfy", &spec)];
    assert_eq!(models_among(&files), "claims/safe.dfy");
    let beside = [("lemmas.dfy", "include \"clock.dfy\"\nlemma Easy() {}")];
    assert_eq!(models_among(&[&files[..], &beside].concat()), "claims/safe.dfy clock.dfy");
}

#[cfg(unix)]
#[test]
fn a_system_that_another_is_built_from_is_no_model() {
    let whole = "include \"part.dfy\"
module Whole {
  import Part
  datatype W = W(part: Part.S)
  ghost predicate Init(w: W) { Part.Init(w.part) }
  ghost predicate Next(w: W, w': W) { Part.Next(w.part, w'.part) }
  ghost predicate Safety(w: W) { w.part.n < 9 }
}";
    assert_eq!(
        models_among(&[("part.dfy", &machine("Part", "")), ("whole.dfy", whole)]),
        "whole.dfy"
    );
}

#[cfg(unix)]
#[test]
fn a_model_beside_hosts_is_found_and_their_spec_is_none() {
    let files = [
        ("a/hosts.dfy", HOSTS),
        ("a/lock.dfy", &machine("Lock", SAFETY)),
        ("b/ring.dfy", HOSTS),
        ("b/spec.dfy", "module Obligations { ghost predicate Safety(c: Constants) { true } }"),
    ];
    assert_eq!(models_among(&files), "a/hosts.dfy a/lock.dfy b/ring.dfy");
}

#[cfg(unix)]
#[test]
fn what_may_be_a_model_and_cannot_be_read_is_not_passed_over() {
    let files = [
        ("a/syntax.dfy", "module {"),
        ("b/unknown.dfy", &machine("M", "").replace("s.n == 0", "Zero(s)")),
        ("c/include.dfy", "include \"gone.dfy\""),
        ("d/tie.dfy", &(machine("A", SAFETY) + &machine("B", SAFETY))),
        ("e/no-step.dfy", &format!("datatype S = S(n: int) {SAFETY}")),
        ("f/dfyconfig.toml", "excludes = [\"old\"]"),
        ("f/old/syntax.dfy", "module {"),
    ];
    let found = "a/syntax.dfy b/unknown.dfy c/include.dfy d/tie.dfy e/no-step.dfy";
    assert_eq!(models_among(&files), found);
}

#[test]
fn a_folder_needs_a_protocol_and_out_needs_just_one() {
    let sandbox = Sandbox::new();
    assert!(sandbox.run(&["gen", ".", "--check"]).exits(2).stderr.contains("no protocol"));
    sandbox.write("a/hosts.dfy", HOSTS);
    sandbox.write("b/hosts.dfy", HOSTS);
    sandbox.run(&["gen", ".", "--out", "made"]).exits(2);
    sandbox.run(&["gen", "a", "b", "--out", "made"]).exits(2);
    assert!(!sandbox.path("made").exists());
    sandbox.run(&["gen", "a", "--out", "made"]).exits(0);
    assert!(has_output(&sandbox, "made"));
}
