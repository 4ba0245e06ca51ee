//! How long `explore` takes to find a deep bug, and whether Dafny confirms the trace.

#[path = "../support/mod.rs"]
mod support;

use clap::Parser;
use std::path::PathBuf;
use std::time::Instant;
use support::deep_bugs::patched;
use support::{Sandbox, copy_tree, entries, name_of, repository};

/// Each with the text that it replaces, and what takes its place.
const MULTI_PAXOS_BUGS: [(&str, &str, &str); 2] = [
    ("one promise too few", "|ls.promises| >= c.f+1", "|ls.promises| >= c.f"),
    ("the last report wins", "&& v.LdrHeardAtMostAtSlot(c, i,", "&& true; //"),
];

#[derive(Parser)]
struct Args {
    /// The published Multi-Paxos, in which two bugs are then planted
    #[arg(long, value_name = "FOLDER")]
    multi_paxos: Option<PathBuf>,
    #[arg(long, default_value_t = 5)]
    seeds: u64,
    #[arg(long, default_value = "60")]
    time: String,
    #[arg(long)]
    no_dafny: bool,
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() {
    let args = Args::parse();
    let folders = entries(&repository("tests/fixtures/deep-bugs"));
    let mut cases = Vec::from_iter(
        folders.iter().map(|folder| (name_of(folder), patched(folder), vec!["hosts.dfy"])),
    );
    if let Some(folder) = &args.multi_paxos {
        for (bug, old, new) in MULTI_PAXOS_BUGS {
            let sandbox = Sandbox::new();
            copy_tree(folder, &sandbox.path("own"));
            copy_tree(&folder.join("../lib"), &sandbox.path("lib"));
            sandbox.edit("own/hosts.dfy", old, new);
            let input = vec!["own/hosts.dfy", "--out", "own/automate_gen2"];
            cases.push((format!("{}, {bug}", name_of(folder)), sandbox, input));
        }
    }
    let mut misses = 0;
    println!("| Bug | Seconds, by seed | Steps |\n| --- | --- | --- |");
    for (name, sandbox, input) in cases {
        let (mut times, mut lengths) = (Vec::new(), Vec::new());
        for seed in (0..args.seeds).map(|seed| seed.to_string()) {
            let flags =
                [&["explore"], &input[..], &["--time", &args.time, "--seed", &seed]].concat();
            let start = Instant::now();
            let run = sandbox.run(&[&flags[..], &["--format", "json"]].concat());
            let seconds = start.elapsed().as_secs_f64();
            let found: serde_json::Value = serde_json::from_str(&run.stdout).expect(&run.stderr);
            let steps = found["violation"]["steps"].as_array();
            let is_confirmed = || {
                let run = sandbox.run(&[&flags[..], &["--certify"]].concat());
                run.stderr.contains("Dafny confirms the trace")
            };
            let miss = match steps {
                None => " (missed)",
                Some(_) if !args.no_dafny && !is_confirmed() => " (not confirmed)",
                Some(_) => "",
            };
            misses += usize::from(!miss.is_empty());
            times.push(format!("{seconds:.1}{miss}"));
            lengths.extend(steps.map(|steps| steps.len().to_string()));
        }
        println!("| {name} | {} | {} |", times.join(", "), lengths.join(", "));
    }
    assert_eq!(misses, 0);
}
