//! `basilisk gen`

use super::{Outcome, report, with_files};
use crate::output::{Plan, Status};
use crate::project::{Location, Project};
use crate::source::paths;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// The file that defines or includes the hosts
    file: PathBuf,
    /// Write into DIR, and look there for spec.dfy, hints and a hand-written model
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(args: &Args) -> Outcome {
    with_files(|files| {
        let project = Project::load(files, &Location::new(&args.file, args.out.as_deref()))?;
        project.diagnostics.iter().for_each(|found| report::diagnostic(&files.sources, found));
        if project.has_findings() {
            return Ok(Outcome::Findings);
        }
        let plan = Plan::new(&project.location.out, &project.generated)?;
        plan.apply()?;
        for entry in plan.changes() {
            let verb = if entry.status == Status::Stale { "removed" } else { "wrote" };
            report::note(&format!("{verb} {}", paths::display(&entry.path)));
        }
        if plan.changes().next().is_none() {
            report::note(&format!("{} is up to date", paths::display(&plan.folder)));
        }
        Ok(Outcome::Clean)
    })
}
