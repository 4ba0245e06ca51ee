//! Follows docs/tutorial.md: runs its `console` blocks and makes the edits in its `diff` blocks.

use crate::support::dafny::Dafny;
use crate::support::{BINARY, Run, Sandbox, repository};
use crate::{Case, case};
use std::process::Command;

pub fn cases() -> Vec<Case> {
    vec![case("tutorial", |dafny| {
        let sandbox = Sandbox::new();
        let page = std::fs::read_to_string(repository("docs/tutorial.md")).unwrap();
        for block in page.replace("\r\n", "\n").split("```").skip(1).step_by(2) {
            match block.split_once('\n').unwrap() {
                ("console", session) => run(&sandbox, dafny, session),
                ("diff", diff) => edit(&sandbox, diff),
                (other, _) => return Err(format!("a `{other}` block would go untested")),
            }
        }
        // Dafny itself has the last word, not the product's driver.
        let proof = sandbox.path("demo/safetyProofAutogen.dfy");
        dafny.verify(&[proof], &["--verify-included-files"]).map(drop)
    })]
}

/// A command prints at least what is shown, and exits 0 unless `echo $?` shows another status.
fn run(sandbox: &Sandbox, dafny: &Dafny, session: &str) {
    let session = format!("\n{session}");
    let mut commands = session.split("\n$ ").skip(1).peekable();
    while let Some(text) = commands.next() {
        let status = commands.next_if(|next| next.starts_with("echo $?\n"));
        let status = status.map_or(0, |echo| echo.lines().nth(1).unwrap().parse().unwrap());
        let mut lines = text.lines();
        let script = format!("basilisk() {{ \"$BINARY\" \"$@\"; }}; {}", lines.next().unwrap());
        let mut shell = Command::new("sh");
        shell.args(["-c", &script]).current_dir(sandbox.path(""));
        shell.env("BINARY", BINARY).env("DAFNY", &dafny.program).env("NO_COLOR", "1");
        let run = Run::of(shell.env("BASILISK_CACHE_DIR", sandbox.path(".cache"))).exits(status);
        let printed = run.stdout + &run.stderr;
        lines.for_each(|line| assert!(printed.contains(line), "no {line:?} in:\n{printed}"));
    }
}

/// The hunks have no line numbers, so each must match in exactly one place.
fn edit(sandbox: &Sandbox, diff: &str) {
    let mut hunks = diff.split("\n@@");
    let file = hunks.next().unwrap().strip_prefix("--- ").unwrap();
    for hunk in hunks {
        let [old, new] = ['+', '-'].map(|other_side| {
            let lines = hunk.lines().skip(1).filter(|line| !line.starts_with(other_side));
            lines.map(|line| format!("{}\n", &line[1..])).collect::<String>()
        });
        assert_eq!(sandbox.read(file).matches(&old).count(), 1, "in {file}:\n{old}");
        sandbox.edit(file, &old, &new);
    }
}
