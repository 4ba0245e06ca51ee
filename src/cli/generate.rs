//! `basilisk gen`

use super::outcome::Outcome;
use super::review::Review;
use crate::commands::project::GEN;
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
    args.review.run(GEN, &args.paths, args.out.as_deref())
}
