//! Writing, `--check` and `--diff`, for any command that generates files.

use super::{Outcome, report, with_files};
use crate::diagnostic::{Diagnostic, Result};
use crate::discover::discover;
use crate::emit::Generated;
use crate::output::{Plan, Status};
use crate::project::Location;
use crate::source::paths;
use crate::syntax::Files;
use std::collections::BTreeSet;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Review {
    /// Write nothing; exit 1 if a file is missing, outdated or stale
    #[arg(long)]
    check: bool,
    /// Like --check, and print the changes as a patch for `git apply`
    #[arg(long)]
    diff: bool,
    /// Write as usual, but exit 1 if any file changed (for commit hooks)
    #[arg(long, conflicts_with_all = ["check", "diff"])]
    fail_on_change: bool,
}

impl Review {
    /// Takes each protocol of `command` below `paths` in turn, and gives the worst outcome.
    /// `generate` gives `None` once it has reported findings that rule out any output.
    pub fn run(
        &self,
        command: &str,
        paths: &[PathBuf],
        out: Option<&Path>,
        generate: impl Fn(&mut Files, &Location) -> Result<Option<Vec<Generated>>>,
    ) -> Outcome {
        let (mut locations, mut worst) = (BTreeSet::new(), Outcome::Clean);
        for path in paths {
            worst = worst.max(with_files(|_| {
                locations.extend(discover(path, out)?.into_iter().filter(|l| l.command == command));
                Ok(Outcome::Clean)
            }));
        }
        if out.is_some() && locations.len() > 1 {
            return with_files(|_| Err(Diagnostic::error("--out is for one protocol")));
        }
        for location in &locations {
            worst = worst.max(with_files(|files| {
                if let Some(finding) = location.orphaned() {
                    report::diagnostic(&files.sources, &finding);
                    return Ok(Outcome::Findings);
                }
                match generate(files, location)? {
                    Some(generated) => {
                        self.settle(location, &Plan::new(&location.out, &generated)?)
                    }
                    None => Ok(Outcome::Findings),
                }
            }));
        }
        worst
    }

    fn settle(&self, location: &Location, plan: &Plan) -> Result<Outcome> {
        let only_looks = self.check || self.diff;
        if self.diff {
            print(&plan.patch(&paths::absolute(Path::new(".")))?)?;
        }
        if only_looks {
            pending(plan);
        } else {
            plan.apply()?;
            report::applied(plan);
        }
        if plan.changes().next().is_none() {
            let source = paths::display(&location.source);
            report::note(&format!("the output of {source} is up to date"));
            return Ok(Outcome::Clean);
        }
        Ok(if only_looks || self.fail_on_change { Outcome::Findings } else { Outcome::Clean })
    }
}

fn pending(plan: &Plan) {
    for entry in plan.changes() {
        let state = match entry.status {
            Status::Missing => "missing",
            Status::Stale => "stale",
            Status::Outdated | Status::Current => "outdated",
        };
        report::note(&format!("{state}: {}", paths::display(&entry.path)));
    }
}

/// To standard output. A closed pipe is no error, but a patch cut short by a full disk is.
pub fn print(bytes: &[u8]) -> Result<()> {
    let mut stdout = std::io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Diagnostic::error(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}
