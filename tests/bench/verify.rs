//! Times `basilisk verify` on Paxos: cold, warm, and after an edit to the proof.

#[path = "../support/mod.rs"]
mod support;

use serde_json::Value;
use std::process::{Command, ExitCode};
use std::time::Instant;
use support::dafny::Dafny;
use support::{Run, Sandbox, is_generated};

const WARM_SECONDS: f64 = 0.2;
const FRAME: &str = "paxos/safetyFrameAutogen.dfy";

fn timed(command: &mut Command) -> (f64, Run) {
    let start = Instant::now();
    let run = Run::of(command).exits(0);
    (start.elapsed().as_secs_f64(), run)
}

fn main() -> ExitCode {
    let dafny = Dafny::find().unwrap();
    let sandbox = Sandbox::with_protocol("paxos");
    let verify = || {
        let mut command = sandbox.command(&["verify", "paxos", "--format", "json", "--dafny"]);
        timed(command.arg(&dafny.program).env("BASILISK_CACHE_DIR", sandbox.path("cache")))
    };
    // The two take turns and the best time counts, so that a busy machine decides less.
    let (mut cold, mut plain) = (f64::MAX, f64::MAX);
    for _ in 0..2 {
        let _ = std::fs::remove_dir_all(sandbox.path("cache"));
        cold = cold.min(verify().0);
        let mut command = dafny.command("verify");
        plain = plain.min(timed(command.arg("--verify-included-files").arg(sandbox.path(FRAME))).0);
    }
    println!("cold: {cold:.1} s, plain Dafny {plain:.1} s: ratio {:.2}", cold / plain);

    let mut warm: Vec<_> = (0..11).map(|_| verify().0).collect();
    warm.sort_by(f64::total_cmp);
    let warm = warm[warm.len() / 2];
    println!("warm: {warm:.3} s: ratio {:.4}", warm / plain);

    sandbox.edit("paxos/proof.dfy", "    reveal ", "    assert true;\n    reveal ");
    let (edited, run) = verify();
    let results: Value = serde_json::from_str(&run.stdout).unwrap();
    let files = results["protocols"][0]["files"].as_array().unwrap().iter();
    let again: Vec<_> =
        files.filter(|f| f["cached"] == false).filter_map(|f| f["path"].as_str()).collect();
    println!("edited: {edited:.1} s: ratio {:.2}, checking {again:?}", edited / plain);

    let is_wasteful = again.iter().any(|path| is_generated(&sandbox.path(path)));
    ExitCode::from(u8::from(cold > plain || warm >= WARM_SECONDS || is_wasteful))
}
