//! Runs `prove` on the relational benchmarks, beside mypyvy's `updr` and the papers' figures.
//!
//! It fails if a proof is lost, or if a benchmark that has lost a guard gives anything but a trace.

#[path = "../support/mod.rs"]
mod support;

use clap::Parser;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use support::{Run, Sandbox, repository};

/// docs/benchmarks.md says why.
const UNPROVED: [&str; 1] = ["vertical-paxos"];

/// A benchmark, a step of it, and which of that step's conjuncts the property needs, counted from 0.
const GUARDS: [(&str, &str, usize); 10] = [
    ("paxos", "DoCastVote", 1),
    ("multi-paxos", "DoPropose", 2),
    ("i4-chord-ring-maintenance", "DoFail", 1),
    ("i4-distributed-lock", "DoGrant", 1),
    ("i4-ring-leader-election", "DoReceive", 2),
    ("phases-cache", "DoCompleteProcWriteShared", 2),
    ("phases-sharded-kv-retransmit", "DoRecvTransferMsg", 1),
    ("pyv-consensus-epr", "DoSendVote", 0),
    ("pyv-hybrid-reliable-broadcast", "DoFaultySendS", 0),
    ("pyv-firewall", "DoSendToInternal", 2),
];

#[derive(Parser)]
struct Args {
    /// The folder in which the benchmarks are laid out
    folder: PathBuf,
    /// The table that names them, with their sources and the papers' seconds
    table: PathBuf,
    /// Only those with these names
    names: Vec<String>,
    #[arg(long, default_value_t = 600)]
    time: u64,
    /// A folder with `ivybench` and `mypyvy`: the models that were laid out, and the `src` of mypyvy
    #[arg(long)]
    peers: Option<PathBuf>,
    /// The Python that has mypyvy's packages
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    #[arg(long, default_value_t = 300)]
    updr_time: u64,
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() {
    let args = Args::parse();
    let is_wanted =
        |name: &str| args.names.is_empty() || args.names.iter().any(|wanted| wanted == name);
    let system =
        |name: &str| std::fs::read_to_string(args.folder.join(name).join("system.dfy")).unwrap();
    let (mut lost, mut ahead, mut compared) = (Vec::new(), 0, 0);

    println!("| Benchmark | A guard dropped from | Result | Steps | Seconds |");
    for (name, step, guard) in GUARDS.into_iter().filter(|(name, ..)| is_wanted(name)) {
        let found = prove(&without_guard(&system(name), step, guard), None, args.time);
        let steps = found["violation"]["steps"].as_array().map_or(0, Vec::len);
        println!(
            "| {name} | {step} | {} | {steps} | {} |",
            found["result"].as_str().unwrap(),
            found["seconds"]
        );
        lost.extend((found["result"] != "violated").then(|| format!("the trace of {name}")));
    }

    println!(
        "\n| Benchmark | basilisk | Invariants | With phases | updr | endive | DuoAI | Phases |"
    );
    let table = std::fs::read_to_string(&args.table).unwrap();
    for row in table
        .lines()
        .skip(1)
        .map(|line| Vec::from_iter(line.split('\t')))
        .filter(|row| is_wanted(row[0]))
    {
        let (name, structure) = (row[0], repository(&format!("tests/bench/phases/{}.dfy", row[0])));
        let plain = prove(&system(name), None, args.time);
        let phased = structure.exists().then(|| prove(&system(name), Some(&structure), args.time));
        lost.extend(
            (seconds(&plain).is_none() && !UNPROVED.contains(&name)).then(|| name.to_string()),
        );
        lost.extend(
            phased
                .iter()
                .filter(|run| seconds(run).is_none())
                .map(|_| format!("{name} with phases")),
        );
        let peer =
            args.peers.as_ref().map(|peers| updr(&args, peers, &peers.join(row[1]).join(row[2])));
        compared += usize::from(peer.is_some());
        ahead += usize::from(
            seconds(&plain)
                .zip(peer)
                .is_some_and(|(ours, theirs)| theirs.is_none_or(|theirs| ours < theirs)),
        );
        let shown = |run: Option<Option<f64>>| {
            run.map_or("-".into(), |end| end.map_or("fails".into(), |took| format!("{took:.1}")))
        };
        println!(
            "| {name} | {} | {} | {} | {} | {} |",
            shown(Some(seconds(&plain))),
            seconds(&plain).map_or("-".into(), |_| plain["invariants"]
                .as_array()
                .unwrap()
                .len()
                .to_string()),
            shown(phased.as_ref().map(seconds)),
            shown(peer),
            row[3..].join(" | ")
        );
    }
    if compared > 0 {
        println!("\nAhead of updr on {ahead} of {compared}");
    }
    assert!(lost.is_empty(), "lost: {}", lost.join(", "));
}

fn prove(system: &str, structure: Option<&Path>, time: u64) -> Value {
    let sandbox = Sandbox::new();
    std::fs::write(sandbox.path("system.dfy"), system).unwrap();
    let mut command =
        sandbox.command(&["prove", "system.dfy", "--format", "json", "--time", &time.to_string()]);
    if let Some(structure) = structure {
        std::fs::copy(structure, sandbox.path("phases.dfy")).unwrap();
        command.args(["--phases", "phases.dfy"]);
    }
    let run = Run::of(command.env("BASILISK_CACHE_DIR", sandbox.path(".cache")));
    serde_json::from_str(&run.stdout).unwrap_or_else(|_| panic!("{}", run.stderr))
}

/// `None` unless it is a proof.
fn seconds(found: &Value) -> Option<f64> {
    found["seconds"].as_f64().filter(|_| found["result"] == "proved")
}

/// Each conjunct of a step stands on a line of its own.
fn without_guard(system: &str, step: &str, guard: usize) -> String {
    let mut lines = Vec::from_iter(system.lines());
    let head = lines.iter().position(|line| line.contains(&format!("predicate {step}("))).unwrap();
    let at = (head..lines.len())
        .filter(|at| lines[*at].trim_start().starts_with("&&"))
        .nth(guard)
        .unwrap();
    assert!(!lines.remove(at).contains("v'"), "conjunct {guard} of {step} is no guard");
    lines.join("\n")
}

/// The seconds in which it finds an invariant, if it does.
fn updr(args: &Args, peers: &Path, model: &Path) -> Option<f64> {
    let (log, start) = (tempfile::NamedTempFile::new().unwrap(), Instant::now());
    let mut command = Command::new(&args.python);
    command.arg(peers.join("mypyvy/src/mypyvy.py")).arg("updr").arg(model);
    let output = || Stdio::from(log.as_file().try_clone().unwrap());
    let mut process = command.stdout(output()).stderr(output()).spawn().unwrap();
    while process.try_wait().unwrap().is_none() {
        if start.elapsed().as_secs() >= args.updr_time {
            process.kill().unwrap();
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    let said = std::fs::read_to_string(log.path()).unwrap();
    assert!(!said.contains("program has") && !said.contains("ImportError"), "{said}");
    said.contains("frame is safe and inductive").then(|| start.elapsed().as_secs_f64())
}
