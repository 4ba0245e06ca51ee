//! Writing, `--check` and `--diff`, for any command that generates files.

use super::outcome::{Outcome, with_files};
use super::report;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::codegen::output::{Plan, Status};
use crate::commands::project::{GEN, Location, PROVE, Project, discover};
use crate::lang::source::paths;
use std::collections::BTreeSet;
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
    pub fn run(&self, command: &str, paths: &[PathBuf], out: Option<&Path>) -> Outcome {
        let (mut locations, mut worst) = (BTreeSet::new(), Outcome::Clean);
        let named: Vec<_> = paths.iter().map(|path| paths::absolute(path)).collect();
        for path in paths {
            worst = worst.max(with_files(|_| {
                let mut found = discover(path, out)?;
                // `gen FOLDER` answers for all output below it, so that one check keeps all of it fresh.
                let takes_all = command == GEN && out.is_none() && path.is_dir();
                found.retain(|location| takes_all || location.command == command);
                if found.is_empty() && path.is_file() {
                    found.push(Location { command: command.into(), ..Location::new(path, out) });
                }
                locations.extend(found);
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
                let pass_over = |reason: &str| {
                    let source = paths::display(&location.source);
                    report::note(&format!("passed over {source}: {reason}"));
                    Ok(Outcome::Clean)
                };
                if location.command == PROVE {
                    return pass_over(
                        "it has no files from `gen`, and `basilisk verify` checks it",
                    );
                }
                let project = match Project::load_if_hosts(files, location)? {
                    Ok(project) => std::mem::ManuallyDrop::new(project),
                    Err(reason) if named.contains(&location.source) || location.has_output() => {
                        return Err(reason);
                    }
                    Err(reason) => return pass_over(&reason.message),
                };
                project
                    .diagnostics
                    .iter()
                    .for_each(|found| report::diagnostic(&files.sources, found));
                if project.has_findings() {
                    return Ok(Outcome::Findings);
                }
                self.settle(location, &Plan::new(&location.out, &project.generated)?)
            }));
        }
        worst
    }

    fn settle(&self, location: &Location, plan: &Plan) -> Result<Outcome> {
        let only_looks = self.check || self.diff;
        if self.diff {
            report::print(&plan.patch(&paths::absolute(Path::new(".")))?)?;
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
