//! See docs/architecture.md for how the modules fit together.

mod account;
mod analysis;
mod cli;
mod cores;
mod dafny;
mod deadline;
mod diagnostic;
mod emit;
mod eval;
mod explain;
mod explore;
mod first_order;
mod infer;
mod lift;
mod logic;
mod machine;
mod output;
mod phases;
mod project;
mod protocol;
mod prove;
mod resolve;
mod smt;
mod source;
mod span;
mod syntax;
mod system;
mod tuning;
mod verdict;

use std::process::ExitCode;

// Terms are many small allocations, which the system allocator makes a quarter of a run.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let worker =
        std::thread::Builder::new().stack_size(source::limits::STACK_BYTES).spawn(cli::main);
    match worker {
        Ok(worker) => worker.join().unwrap_or(ExitCode::from(cli::Outcome::CouldNotRun as u8)),
        // Under a tight limit on memory, the ordinary stack is enough for any real protocol.
        Err(_) => cli::main(),
    }
}
