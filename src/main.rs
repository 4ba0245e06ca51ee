//! See docs/architecture.md for how the modules fit together.

mod base;
mod cli;
mod codegen;
mod commands;
mod dafny;
mod explore;
mod infer;
mod lang;
mod model;
mod solve;

use std::process::ExitCode;

// Terms are many small allocations, which the system allocator makes a quarter of a run.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let worker = std::thread::Builder::new().stack_size(base::cores::STACK_BYTES).spawn(cli::main);
    match worker {
        Ok(worker) => worker.join().unwrap_or(ExitCode::from(cli::Outcome::CouldNotRun as u8)),
        // Under a tight limit on memory, the ordinary stack is enough for any real protocol.
        Err(_) => cli::main(),
    }
}
