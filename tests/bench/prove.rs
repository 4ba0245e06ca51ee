//! Runs `prove` on protocols without their proofs and hints, and prints a row of a table for each.
//!
//! It fails if one is not proved, or if all together take longer than with the binary of `--released`.

#[path = "../support/mod.rs"]
mod support;

use clap::Parser;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;
use support::{BINARY, Run, Sandbox, copy_tree, name_of, repository};

/// Where the published suite keeps a protocol's spec and model.
const PUBLISHED_OUT: &str = "automate_gen2";

#[derive(Parser)]
struct Args {
    /// Folders with a hosts.dfy, a system.dfy or a model.dfy; a `lib` next to one is copied with it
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
    /// Another build of basilisk, which takes its turn after each run
    #[arg(long)]
    released: Option<PathBuf>,
    #[arg(long, hide = true)]
    bench: bool,
}

struct Outcome {
    is_proved: bool,
    seconds: f64,
    /// The cells of its row.
    cells: String,
}

fn main() {
    let (args, scratch) = (Args::parse(), Sandbox::new());
    // The run is long, and a build in the meantime would replace the binary.
    let ours = scratch.path("basilisk");
    std::fs::copy(BINARY, &ours).unwrap();
    let columns = " Found by | Seconds | Invariants | Lines |";
    println!("| Protocol | Seed |{}", columns.repeat(1 + usize::from(args.released.is_some())));
    let (mut seconds, mut unproved) = ([Vec::new(), Vec::new()], Vec::new());
    for (folder, strategy, seed) in
        itertools::iproduct!(&args.protocols, &args.strategies, &args.seeds)
    {
        let structure = repository(&format!("tests/bench/phases/{}.dfy", name_of(folder)));
        for phases in [None].into_iter().chain(structure.exists().then_some(Some(&*structure))) {
            let name = name_of(folder) + if phases.is_some() { " with phases" } else { "" };
            let mut row = format!("| {name} | {seed} |");
            for (at, binary) in [&ours].into_iter().chain(&args.released).enumerate() {
                let outcome =
                    prove(binary, folder, phases, &["--strategy", strategy, "--seed", seed], &args);
                unproved.extend((at == 0 && !outcome.is_proved).then(|| name.clone()));
                seconds[at].push(outcome.seconds);
                row += &outcome.cells;
            }
            println!("{row}");
        }
    }
    let [now, before] = seconds.each_ref().map(|all| all.iter().sum::<f64>());
    if args.released.is_some() {
        println!("\n{now:.0} s against {before:.0} s, a ratio of {:.2}", now / before);
        let [median, its_median] = seconds.map(|mut all| {
            all.sort_by(f64::total_cmp);
            all[all.len() / 2]
        });
        println!(
            "The medians are {median:.1} s and {its_median:.1} s, a ratio of {:.2}",
            median / its_median
        );
    }
    assert!(unproved.is_empty(), "not proved: {unproved:?}");
    assert!(args.released.is_none() || now <= before, "slower than the released binary");
}

fn prove(
    binary: &Path,
    folder: &Path,
    phases: Option<&Path>,
    flags: &[&str],
    args: &Args,
) -> Outcome {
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
    let file = ["system.dfy", "model.dfy"]
        .into_iter()
        .find(|name| folder.join(name).exists())
        .unwrap_or("hosts.dfy");
    let out = if folder.join(PUBLISHED_OUT).is_dir() { PUBLISHED_OUT } else { "." };
    let command = |name: &str| {
        let mut command = Command::new(binary);
        command.current_dir(sandbox.path("protocol")).args([name, file, "--out", out]);
        command.env("BASILISK_CACHE_DIR", sandbox.path(".cache"));
        command
    };
    let mut search = command("prove");
    if let Some(structure) = phases {
        std::fs::copy(structure, sandbox.path("protocol/phases.dfy")).unwrap();
        search.args(["--phases", "phases.dfy"]);
    }
    let run = Run::of(search.args(["--format", "json", "--time", &args.time]).args(flags));
    let found: Value =
        serde_json::from_str(&run.stdout).unwrap_or_else(|_| panic!("{}", run.stderr));
    // Two published protocols can do nothing. Dafny verifies their proofs, and `prove` says that they are empty.
    let is_harmless = |problem: &Value| problem["kind"] == "empty" || problem["kind"] == "warning";
    let is_proved = found["result"] == "proved"
        || found["theorem"].is_object()
            && found["problems"].as_array().unwrap().iter().all(is_harmless);
    if args.dafny_seeds > 0 && found["result"] == "proved" {
        Run::of(command("verify").args(["--seeds", &args.dafny_seeds.to_string()])).exits(0);
    }
    let proof =
        std::fs::read_to_string(sandbox.path(&format!("protocol/{out}/safetyProofAutogen.dfy")));
    let (seconds, lines) =
        (found["seconds"].as_f64().unwrap(), proof.unwrap_or_default().lines().count());
    let by = found["strategy"].as_str().filter(|_| is_proved).unwrap_or("fails");
    let cells = format!(
        " {by} | {seconds:.1} | {} | {lines} |",
        found["invariants"].as_array().unwrap().len()
    );
    Outcome { is_proved, seconds, cells }
}
