//! `basilisk completions`

use super::outcome::{Outcome, with_files};
use super::report;

#[derive(clap::Args)]
pub struct Args {
    /// The shell to write the script for
    shell: clap_complete::Shell,
}

pub fn run(args: &Args, mut cli: clap::Command) -> Outcome {
    // Given standard output itself, the generator would panic on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut cli, "basilisk", &mut script);
    with_files(|_| report::print(&script).map(|()| Outcome::Clean))
}
