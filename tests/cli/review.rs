//! `gen --check` and `gen --diff`, judged by the real git.

use crate::HOSTS;
use crate::support::{Run, Sandbox, generated_in};
use std::collections::BTreeSet;
use std::process::Stdio;

const MESSAGES: &str = "messageInvariantsAutogen.dfy";
const MONOTONICITY: &str = "monotonicityInvariantsAutogen.dfy";
const STALE: &str = "ownershipInvariantsAutogen.dfy";

/// Leaves one file in `folder` missing, one outdated and one stale.
fn with_every_change(folder: &str) -> Sandbox {
    let (sandbox, at) = (Sandbox::new(), |name| format!("{folder}/{name}"));
    sandbox.write(&at("hosts.dfy"), HOSTS);
    sandbox.run(&["gen", "."]).exits(0);
    std::fs::rename(sandbox.path(&at(MESSAGES)), sandbox.path(&at(STALE))).unwrap();
    sandbox.edit(&at("hosts.dfy"), "v.pings + 1", "c.id");
    sandbox
}

/// Does `basilisk gen PATH --diff | git apply` in `folder`, after which nothing may be left to do.
fn apply_diff(sandbox: &Sandbox, folder: &str, path: &str) -> String {
    let before = sandbox.contents();
    let mut diff = sandbox.command(&["gen", path, "--diff"]);
    let output = diff.current_dir(sandbox.path(folder)).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(sandbox.contents() == before, "--diff wrote something");
    let patch = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&patch, &output.stdout).unwrap();
    Run::of(sandbox.isolated("git", folder).arg("apply").arg(patch.path())).exits(0);
    assert_eq!(Run::of(&mut diff).exits(0).stdout, "");
    String::from_utf8_lossy(&output.stdout).into_owned()
}

#[test]
fn check_names_each_change_and_writes_nothing() {
    let sandbox = with_every_change("p");
    let before = sandbox.contents();
    let summary = format!("missing: p/{MESSAGES}\noutdated: p/{MONOTONICITY}\nstale: p/{STALE}\n");
    let run = sandbox.run(&["gen", "p", "--check"]).exits(1);
    assert_eq!((run.stdout.as_str(), &run.stderr), ("", &summary));
    assert_eq!(sandbox.run(&["gen", "p", "--diff"]).exits(1).stderr, summary);
    sandbox.run(&["gen", "p", "--check", "--out", "new"]).exits(1);
    assert!(sandbox.contents() == before && !sandbox.path("new").exists());
    sandbox.run(&["gen", "p", "--fail-on-change"]).exits(1);
    sandbox.run(&["gen", "p", "--fail-on-change"]).exits(0);
    sandbox.run(&["gen", "p", "--check"]).exits(0);
}

#[test]
fn only_our_own_stale_files_are_removed() {
    let sandbox = with_every_change("p");
    sandbox.write("p/copy.dfy", sandbox.read(&format!("p/{STALE}")));
    sandbox.write("p/safetyFrameAutogen.dfy", "// mine\n");
    sandbox.run(&["gen", "."]).exits(0);
    assert!(!sandbox.path("p").join(STALE).exists() && sandbox.path("p/copy.dfy").exists());
    assert_eq!(sandbox.read("p/safetyFrameAutogen.dfy"), "// mine\n");
}

#[test]
fn the_patch_does_what_gen_would_do() {
    for folder in ["plain", "two words", "it's \"quoted\"", "größe\tund\\mehr"] {
        let [patched, written] = [folder; 2].map(with_every_change);
        apply_diff(&patched, "", ".");
        written.run(&["gen", "."]).exits(0);
        assert!(patched.contents() == written.contents(), "{folder}");
    }
}

#[test]
fn the_patch_applies_from_a_subfolder() {
    for is_repository in [true, false] {
        let sandbox = with_every_change("a/b");
        if is_repository {
            sandbox.git(&["init", "-q"]);
        }
        let name = if is_repository { "a/b" } else { "b" };
        assert!(apply_diff(&sandbox, "a", "b").contains(&format!("+++ b/{name}/{MESSAGES}")));
    }
}

#[test]
fn the_patch_undoes_what_an_editor_did() {
    let sandbox = Sandbox::with_hosts(HOSTS);
    sandbox.run(&["gen", "."]).exits(0);
    let before = sandbox.contents();
    let text = sandbox.read(MESSAGES);
    sandbox.write(MESSAGES, [b"\xEF\xBB\xBF", text.as_bytes(), b"// caf\xE9\rno end"].concat());
    apply_diff(&sandbox, "", ".");
    assert!(sandbox.contents() == before);
}

#[cfg(unix)]
#[test]
fn the_patch_names_the_target_of_a_symlink() {
    let sandbox = with_every_change("real");
    std::os::unix::fs::symlink("real", sandbox.path("link")).unwrap();
    assert!(!apply_diff(&sandbox, "", "link").contains("link/"));
}

#[test]
fn a_crlf_checkout_is_current_and_stays_crlf() {
    for autocrlf_stays_on in ["true", "false"] {
        let sandbox = Sandbox::with_hosts(HOSTS);
        sandbox.run(&["gen", "."]).exits(0);
        sandbox.git(&["init", "-q"]);
        sandbox.git(&["add", "."]);
        sandbox.git(&["rm", "-qrf", "--cached", "hosts.dfy"]);
        sandbox.write("hosts.dfy", HOSTS.replace('\n', "\r\n"));
        generated_in(&sandbox.path("")).iter().for_each(|f| std::fs::remove_file(f).unwrap());
        sandbox.git(&["-c", "core.autocrlf=true", "checkout", "."]);
        sandbox.git(&["config", "core.autocrlf", autocrlf_stays_on]);
        let checked_out = sandbox.read(MONOTONICITY);
        assert!(checked_out.contains("\r\n"));
        sandbox.run(&["gen", ".", "--check"]).exits(0);
        sandbox.edit("hosts.dfy", "v.pings + 1", "c.id");
        assert!(!apply_diff(&sandbox, "", ".").contains("-// @generated"));
        sandbox.edit("hosts.dfy", "pings := c.id", "pings := v.pings + 1");
        sandbox.run(&["gen", "."]).exits(0);
        assert_eq!(sandbox.read(MONOTONICITY), checked_out);
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = Sandbox::with_hosts(HOSTS);
    for (args, code) in
        [(&["gen", ".", "--diff"][..], 1), (&["man"], 0), (&["completions", "zsh"], 0)]
    {
        let (_, writer) = std::io::pipe().unwrap();
        let run = Run::of(sandbox.command(args).stdout(Stdio::from(writer))).exits(code);
        assert!(!run.stderr.contains("error"), "{}", run.stderr);
    }
}

/// The declarations, each with the comment above it, that hold the lines which `patch` changes.
fn touched(patch: &str, before: &Sandbox, after: &Sandbox) -> BTreeSet<String> {
    let (mut names, mut file, mut next) = (BTreeSet::new(), "", [0, 0]);
    for line in patch.lines() {
        if let Some(header) = line.strip_prefix("diff --git a/") {
            file = header.split(' ').next().unwrap();
        } else if line.starts_with("@@") {
            let start = |side| line.split(side).nth(1).unwrap().split(',').next().unwrap();
            next = ['-', '+'].map(|side| start(side).parse::<usize>().unwrap() - 1);
        } else if line.starts_with(' ') {
            next = next.map(|at| at + 1);
        } else if !line.starts_with("--- ") && !line.starts_with("+++ ") {
            let side = usize::from(line.starts_with('+'));
            if line.len() > 1 {
                names.insert(declaration_at(&[before, after][side].read(file), next[side]));
            }
            next[side] += 1;
        }
    }
    names
}

fn declaration_at(text: &str, line: usize) -> String {
    let lines: Vec<_> = text.lines().collect();
    let start = lines[..line].iter().rposition(|line| line.is_empty()).unwrap_or(0);
    let mut code = lines[start..].iter().filter(|line| !line.trim().starts_with("//"));
    let head = code.find_map(|line| line.split_once('(')).unwrap().0;
    head.rsplit(' ').next().unwrap().into()
}

#[test]
fn changing_one_step_touches_only_what_is_about_that_step() {
    let cases: [(&str, &str, &[&str]); 4] = [
        // Lemmas call a step by name, so its guard is not in them.
        ("v.noVoters != {}", "|v.noVoters| > 1", &[]),
        // CastVote no longer waits for Prepare. Only its lemma needed ExistingMessageIsSent.
        (
            "MessageOps(Some(Prepare), Some(Vote",
            "MessageOps(None, Some(Vote",
            &[
                "ExistingMessageIsSent",
                "LastStepIsAccountedFor",
                "SendVoteSkolemization",
                "SendVoteValidity",
            ],
        ),
        // Learn keeps the first decision.
        (
            "&& msgOps.recv.value.Outcome?",
            "&& msgOps.recv.value.Outcome? && v.decision.None?",
            &["LastStepIsMonotonic", "MonotonicityInvInductive", "ParticipantDecisionMonotonic"],
        ),
        // CountVote keeps only the latest No.
        (
            "v' == v.(noVoters := v.noVoters + {vote.voter})",
            "v' == v.(noVoters := {vote.voter})",
            &[
                "CarryMonotonicityInv",
                "CoordinatorNoVotersMonotonic",
                "InferredMonotonicity",
                "LastStepIsMonotonic",
                "MonotonicityInvInductive",
            ],
        ),
    ];
    for (old, new, expected) in cases {
        let [before, after] = ["two-phase-commit"; 2].map(Sandbox::with_protocol);
        after.edit("two-phase-commit/hosts.dfy", old, new);
        let patch = after.run(&["gen", ".", "--diff"]).stdout;
        after.run(&["gen", "."]).exits(0);
        assert_eq!(Vec::from_iter(touched(&patch, &before, &after)), expected, "{patch}");
        // Some predicates have a clause for each step or field. The other clauses must stay.
        for line in patch.lines().filter(|line| line.starts_with(['+', '-'])) {
            let others = ["CallVote", "DecideCommit", "DecideAbort", "yesVoters"];
            assert!(!others.iter().any(|other| line.contains(other)), "{line}");
        }
    }
}
