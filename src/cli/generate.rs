//! `basilisk gen`

use super::{Outcome, report, with_files};
use crate::output::Plan;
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
        let project = std::mem::ManuallyDrop::new(project);
        project.diagnostics.iter().for_each(|found| report::diagnostic(&files.sources, found));
        if project.has_findings() {
            return Ok(Outcome::Findings);
        }
        let plan = Plan::new(&project.location.out, &project.generated)?;
        plan.apply()?;
        report::applied(&plan);
        if plan.changes().next().is_none() {
            report::note(&format!(
                "the output of {} is up to date",
                paths::display(&project.location.source)
            ));
        }
        Ok(Outcome::Clean)
    })
}
