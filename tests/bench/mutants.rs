//! Mutates our protocols. Wherever `explore` finds a violation, neither `verify` nor `prove` may pass.

#[path = "../support/mod.rs"]
mod support;

use clap::Parser;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::process::ExitCode;
use support::dafny::Dafny;
use support::mutants::{Fate, mutants};
use support::{BINARY, Sandbox};

#[derive(Parser)]
struct Args {
    #[arg(long, default_value_t = 200)]
    count: usize,
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The seconds for which each mutant is explored
    #[arg(long, default_value = "1")]
    time: String,
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> ExitCode {
    let (args, dafny, scratch) = (Args::parse(), Dafny::find().unwrap(), Sandbox::new());
    // The run is long, and a build in the meantime would replace the binary.
    let binary = scratch.path("basilisk");
    std::fs::copy(BINARY, &binary).unwrap();
    let all = mutants(args.seed);
    let chosen = &all[..args.count.min(all.len())];
    let fates = chosen.iter().par_bridge().map(|mutant| {
        let fate = match mutant.try_out(&binary, &dafny, &["--time", &args.time], &["--time", "20"])
        {
            Ok(Fate::NoViolation) => "no violation found".into(),
            Ok(Fate::Invalid) => "invalid".into(),
            Ok(Fate::Refused(verified, proved)) => {
                format!("violation; verify: {verified}; prove: {proved}")
            }
            Err(report) => {
                eprintln!("{report}");
                "PASSED".into()
            }
        };
        eprintln!("{mutant}: {fate}");
        (fate, mutant.part)
    });
    let mut counts = BTreeMap::<String, BTreeMap<_, usize>>::new();
    for (fate, part) in fates.collect::<Vec<_>>() {
        *counts.entry(fate).or_default().entry(part).or_default() += 1;
    }
    println!("{} of {} mutants", chosen.len(), all.len());
    counts.iter().for_each(|(fate, parts)| {
        println!("{:>4}  {fate} {parts:?}", parts.values().sum::<usize>())
    });
    ExitCode::from(u8::from(counts.contains_key("PASSED")))
}
