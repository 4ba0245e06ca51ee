//! `basilisk gen`

use super::review::Review;
use super::{Outcome, report};
use crate::project::{GEN, Project};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// The file that defines or includes the hosts, or a folder to search for protocols
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Write into DIR, and look there for spec.dfy, hints and a hand-written model
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    review: Review,
}

pub fn run(args: &Args) -> Outcome {
    args.review.run(GEN, &args.paths, args.out.as_deref(), |files, location| {
        let mut project = std::mem::ManuallyDrop::new(Project::load(files, location)?);
        project.diagnostics.iter().for_each(|found| report::diagnostic(&files.sources, found));
        Ok((!project.has_findings()).then(|| std::mem::take(&mut project.generated)))
    })
}
