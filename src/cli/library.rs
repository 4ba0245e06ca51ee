//! `basilisk library`

use super::outcome::{Outcome, with_files};
use super::report;
use crate::codegen::output::Plan;
use crate::lang::source::paths;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// Where to write monotonic.dfy and quorums.dfy
    #[arg(default_value = "lib")]
    dir: PathBuf,
}

pub fn run(args: &Args) -> Outcome {
    with_files(|_| {
        let plan = Plan::of_new_files(&paths::absolute(&args.dir), crate::codegen::emit::LIBRARY)?;
        plan.apply()?;
        report::applied(&plan);
        Ok(Outcome::Clean)
    })
}
