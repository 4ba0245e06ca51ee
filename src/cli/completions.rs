//! `basilisk completions`

use super::{Cli, Outcome, review, with_files};
use clap::CommandFactory;

#[derive(clap::Args)]
pub struct Args {
    /// The shell to write the script for
    shell: clap_complete::Shell,
}

pub fn run(args: &Args) -> Outcome {
    // Given standard output itself, the generator would panic on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "basilisk", &mut script);
    with_files(|_| review::print(&script).map(|()| Outcome::Clean))
}
