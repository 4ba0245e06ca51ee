//! Runs `prove` on protocols without their proofs and hints, and prints a row of a table for each.

#[path = "../support/mod.rs"]
mod support;

use clap::Parser;
use std::path::PathBuf;
use support::{Run, Sandbox, copy_tree, name_of};

/// Where the published suite keeps a protocol's spec and model.
const PUBLISHED_OUT: &str = "automate_gen2";

#[derive(Parser)]
struct Args {
    /// Folders with a hosts.dfy; a `lib` next to one is copied with it
    protocols: Vec<PathBuf>,
    #[arg(long, value_delimiter = ',', default_value = "auto")]
    strategies: Vec<String>,
    #[arg(long, default_value = "240")]
    time: String,
    #[arg(long, value_delimiter = ',', default_value = "0")]
    seeds: Vec<String>,
    /// Have Dafny check each proof again under this many seeds of its own
    #[arg(long, default_value_t = 0)]
    dafny_seeds: u32,
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() {
    let args = Args::parse();
    println!("| Protocol | Seed | Strategy | Result | Seconds | Invariants | Dafny calls |");
    let ways =
        args.strategies.iter().flat_map(|own| args.seeds.iter().map(move |seed| (own, seed)));
    for (folder, (strategy, seed)) in
        args.protocols.iter().flat_map(|p| ways.clone().map(move |way| (p, way)))
    {
        let sandbox = Sandbox::new();
        copy_tree(folder, &sandbox.path("protocol"));
        if folder.with_file_name("lib").is_dir() {
            copy_tree(&folder.with_file_name("lib"), &sandbox.path("lib"));
        }
        for (file, _) in sandbox.contents() {
            let name = name_of(&file);
            if name.to_lowercase().contains("proof") || name.starts_with("custom") {
                std::fs::remove_file(sandbox.path("").join(file)).unwrap();
            }
        }
        let out = if folder.join(PUBLISHED_OUT).is_dir() { PUBLISHED_OUT } else { "." };
        let mut command = sandbox.command(&["prove", "protocol/hosts.dfy", "--format", "json"]);
        command.args([
            "--out",
            &format!("protocol/{out}"),
            "--strategy",
            strategy,
            "--time",
            &args.time,
            "--seed",
            seed,
        ]);
        let run = Run::of(command.env("BASILISK_CACHE_DIR", sandbox.path(".cache")));
        let found: serde_json::Value =
            serde_json::from_str(&run.stdout).unwrap_or_else(|_| panic!("{}", run.stderr));
        let text = |field: &str| found[field].as_str().unwrap_or("none");
        let used = if strategy == "auto" {
            format!("auto: {}", text("strategy"))
        } else {
            strategy.clone()
        };
        let (seconds, invariants) =
            (found["seconds"].as_f64().unwrap(), found["invariants"].as_array().unwrap().len());
        println!(
            "| {} | {seed} | {used} | {} | {seconds:.0} | {invariants} | {} |",
            name_of(folder),
            text("result"),
            found["dafny_calls"]
        );
        if args.dafny_seeds > 0 && text("result") == "proved" {
            let (out, seeds) = (format!("protocol/{out}"), args.dafny_seeds.to_string());
            let mut command = sandbox.command(&[
                "verify",
                "protocol/hosts.dfy",
                "--out",
                &out,
                "--seeds",
                &seeds,
            ]);
            Run::of(command.env("BASILISK_CACHE_DIR", sandbox.path(".cache"))).exits(0);
        }
    }
}
