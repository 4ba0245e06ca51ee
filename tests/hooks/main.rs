//! The shipped hooks, run by the real `pre-commit` from a real `git commit`. Without `pre-commit`
//! on the path they are ignored, unless `REQUIRE_PRE_COMMIT` is set.

#[path = "../support/mod.rs"]
mod support;

use libtest_mimic::{Arguments, Trial};
use std::path::Path;
use std::process::Command;
use support::{BINARY, Run, Sandbox, repository};

const MANIFEST: &str = ".pre-commit-hooks.yaml";
const INCLUDED: &str = "shared/counter.dfy";
const MONOTONICITY: &str = "protocol/made/monotonicityInvariantsAutogen.dfy";

/// A repository with one hook installed, and one committed protocol that was made with `--out`.
struct Consumer {
    work: Sandbox,
    /// The repository that offers the hooks, and pre-commit's store.
    hooks: Sandbox,
}

impl Consumer {
    fn new(hook: &str) -> Self {
        let (work, hooks) = (Sandbox::new(), Sandbox::new());
        hooks.write(MANIFEST, std::fs::read(repository(MANIFEST)).unwrap());
        hooks.git(&["init", "-q"]);
        hooks.git(&["add", "."]);
        hooks.git(&["commit", "-qm", "Offer the hooks"]);
        // `system` takes the binary under test, where `rust` would compile another.
        let config = serde_json::json!({ "repos": [{
            "repo": hooks.path(""),
            "rev": hooks.git(&["rev-parse", "HEAD"]).trim(),
            "hooks": [{ "id": hook, "language": "system" }],
        }]});
        work.write(".pre-commit-config.yaml", config.to_string());
        work.write(INCLUDED, include_str!("../cli/counter.dfy"));
        work.write("protocol/hosts.dfy", format!("include \"../{INCLUDED}\"\n"));
        work.run(&["gen", "protocol/hosts.dfy", "--out", "protocol/made"]).exits(0);
        work.git(&["init", "-q"]);
        let consumer = Self { work, hooks };
        consumer.run("pre-commit", &["install"]).exits(0);
        assert!(consumer.commit().exits(0).stderr.contains("Passed"));
        consumer
    }

    fn run(&self, program: &str, args: &[&str]) -> Run {
        let inherited = std::env::var_os("PATH").unwrap();
        let ours = Path::new(BINARY).parent().unwrap().to_owned();
        let path =
            std::env::join_paths([ours].into_iter().chain(std::env::split_paths(&inherited)));
        let mut command = self.work.isolated(program, "");
        command.env("PATH", path.unwrap()).env("PRE_COMMIT_HOME", self.hooks.path("store"));
        Run::of(command.args(args))
    }

    fn commit(&self) -> Run {
        self.work.git(&["add", "-A"]);
        self.run("git", &["commit", "-qm", "Change"])
    }
}

fn the_manifest_is_valid() {
    let store = Sandbox::new();
    let mut command = store.isolated("pre-commit", "");
    command.env("PRE_COMMIT_HOME", store.path(""));
    Run::of(command.arg("validate-manifest").arg(repository(MANIFEST))).exits(0);
}

fn editing_an_included_file_regenerates() {
    let consumer = Consumer::new("basilisk-gen");
    consumer.work.edit(INCLUDED, "v.pings + 1", "c.id");
    consumer.commit().exits(1);
    assert_eq!(consumer.work.git(&["diff", "--name-only"]).trim(), MONOTONICITY);
    consumer.commit().exits(0);
}

fn editing_an_included_file_fails_the_check() {
    let consumer = Consumer::new("basilisk-check");
    consumer.work.edit(INCLUDED, "v.pings + 1", "c.id");
    assert!(consumer.commit().exits(1).stderr.contains(&format!("outdated: {MONOTONICITY}")));
    assert_eq!(consumer.work.git(&["diff", "--name-only"]), "");
    consumer.work.run(&["gen", "."]).exits(0);
    consumer.commit().exits(0);
}

fn a_newly_generated_file_stops_the_commit() {
    let consumer = Consumer::new("basilisk-gen");
    consumer.work.write("second/hosts.dfy", consumer.work.read(INCLUDED));
    consumer.commit().exits(1);
    assert!(consumer.work.git(&["status", "-s"]).contains("?? second/distributedSystem.dfy"));
    consumer.commit().exits(0);
}

fn a_commit_that_only_deletes_is_checked() {
    let consumer = Consumer::new("basilisk-check");
    consumer.work.git(&["rm", "-q", MONOTONICITY]);
    assert!(consumer.commit().exits(1).stderr.contains(&format!("missing: {MONOTONICITY}")));
}

fn main() {
    let is_missing = Command::new("pre-commit").arg("--version").output().is_err();
    let is_ignored = is_missing && std::env::var_os("REQUIRE_PRE_COMMIT").is_none();
    let trial = |name: &str, test: fn()| {
        let trial = Trial::test(name, move || {
            test();
            Ok(())
        });
        match is_ignored {
            true => trial.with_ignored_flag(true).with_kind("no pre-commit on the path"),
            false => trial,
        }
    };
    macro_rules! trials {
        ($($test:ident),*) => { vec![$(trial(stringify!($test), $test)),*] };
    }
    let trials = trials![
        the_manifest_is_valid,
        editing_an_included_file_regenerates,
        editing_an_included_file_fails_the_check,
        a_newly_generated_file_stops_the_commit,
        a_commit_that_only_deletes_is_checked
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
