//! `basilisk lift`

use super::outcome::Outcome;
use super::review::Review;
use crate::commands::project::LIFT;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// The synchronous proof, or a folder to search for proofs that were lifted before
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Write into DIR, and look there for spec.dfy and for the lemmas that you rewrote
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    review: Review,
}

pub fn run(args: &Args) -> Outcome {
    args.review.run(LIFT, &args.paths, args.out.as_deref())
}
