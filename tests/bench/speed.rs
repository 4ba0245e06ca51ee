//! Times whole processes, each against another in the same run.

#[path = "../support/mod.rs"]
mod support;

use clap::Parser;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;
use support::dafny::Dafny;
use support::wide_host::{host_with_ifs, inline_host};
use support::{Run, Sandbox, copy_tree, generated_in};

#[derive(Parser)]
struct Args {
    /// The published suite, whose Multi-Paxos is timed. Without it, our Paxos is
    suite: Option<PathBuf>,
    /// An earlier binary, to time on the same protocol
    #[arg(long)]
    released: Option<PathBuf>,
    #[arg(long, hide = true)]
    bench: bool,
}

const MOST_GROWTH: f64 = 15.0;
const IFS: usize = 14;
const MOST_SECONDS_FOR_IFS: f64 = 1.0;

fn main() -> ExitCode {
    let dafny = Dafny::find().unwrap();
    against_resolve(&dafny, Args::parse());
    let growths = [
        growth("steps that receive", receiving_host),
        growth("inline steps joined by ||", |size| inline_host(size, false)),
        growth("inline steps in a match", |size| inline_host(size, true)),
    ];
    let is_slow = many_ifs() >= MOST_SECONDS_FOR_IFS;
    ExitCode::from(u8::from(is_slow || growths.iter().any(|growth| *growth > MOST_GROWTH)))
}

fn seconds(command: &mut Command) -> f64 {
    let start = Instant::now();
    let status = command.stdout(Stdio::null()).stderr(Stdio::null()).status().unwrap();
    assert!(status.success(), "{command:?} failed");
    start.elapsed().as_secs_f64()
}

/// The two take turns, so that a busy machine slows both alike.
fn medians(
    rounds: usize,
    mut first: impl FnMut() -> f64,
    mut second: impl FnMut() -> f64,
) -> [f64; 2] {
    let (first, second): (Vec<_>, Vec<_>) = (0..rounds).map(|_| (first(), second())).unzip();
    [first, second].map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[times.len() / 2]
    })
}

fn against_resolve(dafny: &Dafny, Args { suite, released, .. }: Args) {
    let (sandbox, hosts, out) = match suite {
        Some(suite) => {
            let sandbox = Sandbox::new();
            copy_tree(&suite.join("basilisk"), &sandbox.path(""));
            (sandbox, "multiPaxos/hosts.dfy", "multiPaxos/automate_gen2")
        }
        None => (Sandbox::with_protocol("paxos"), "paxos/hosts.dfy", "paxos"),
    };
    let args = ["gen", hosts, "--out", out];
    let generate_with = |binary: &Path| {
        generated_in(&sandbox.path(out))
            .iter()
            .for_each(|file| std::fs::remove_file(file).unwrap());
        seconds(Command::new(binary).args(args).current_dir(sandbox.path("")))
    };
    let generate = || generate_with(Path::new(support::BINARY));
    if let Some(released) = released {
        let [now, before] = medians(201, generate, || generate_with(&released));
        println!(
            "{hosts}: gen {:.1} ms, released {:.1} ms: a ratio of {:.2}",
            now * 1e3,
            before * 1e3,
            now / before
        );
    }
    let resolve =
        || seconds(dafny.command("resolve").arg("--allow-warnings").arg(sandbox.path(hosts)));
    let [ours, theirs] = medians(21, generate, resolve);
    println!(
        "{hosts}: gen {:.1} ms, dafny resolve {:.0} ms: {:.0} times faster",
        ours * 1e3,
        theirs * 1e3,
        theirs / ours
    );
    let peak = Run::of(
        Command::new("time")
            .args(["-f", "%M", support::BINARY])
            .args(args)
            .current_dir(sandbox.path("")),
    );
    let kilobytes: f64 =
        peak.stderr.lines().last().and_then(|line| line.parse().ok()).expect("GNU time");
    println!("{hosts}: gen peaks at {:.1} MB", kilobytes / 1e3);
}

fn generate(sandbox: &Sandbox) -> f64 {
    seconds(&mut sandbox.command(&["gen", "hosts.dfy"]))
}

/// How many times as long `gen` takes on a host that is ten times as wide.
fn growth(shape: &str, host: impl Fn(usize) -> String) -> f64 {
    let [small, large] = [50, 500].map(|size| Sandbox::with_hosts(&host(size)));
    let [small, large] = medians(11, || generate(&small), || generate(&large));
    println!(
        "50 {shape}: {:.0} ms; 500: {:.0} ms: {:.1} times as long",
        small * 1e3,
        large * 1e3,
        large / small
    );
    large / small
}

fn many_ifs() -> f64 {
    let [one, many] = [1, IFS].map(|count| Sandbox::with_hosts(&host_with_ifs(count)));
    let [one, many] = medians(11, || generate(&one), || generate(&many));
    println!(
        "a step with {IFS} ifs: {:.0} ms: {:.1} times as long as with 1",
        many * 1e3,
        many / one
    );
    many
}

/// Each step receives a message and writes two fields, so that neighbours' footprints overlap.
fn receiving_host(size: usize) -> String {
    let list = |item: &dyn Fn(usize) -> String, separator| {
        (0..size).map(item).collect::<Vec<_>>().join(separator)
    };
    let is_set = |field: usize| field % 2 == 1;
    let mut text = format!(
        "module Host {{
  datatype Option<T> = None | Some(value: T)
  datatype Message = Number(x: nat)
  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
  datatype Variables = Variables({})
  datatype Step = {}
  ghost predicate Init(v: Variables) {{ {} }}
  ghost predicate Next(v: Variables, v': Variables, io: MessageOps) {{ exists step :: NextStep(v, v', io, step) }}
  ghost predicate NextStep(v: Variables, v': Variables, io: MessageOps, step: Step) {{\n    match step\n{}\n  }}\n",
        list(&|f| format!("f{f}: {}", if is_set(f) { "set<nat>" } else { "nat" }), ", "),
        list(&|s| format!("Do{s}"), " | "),
        list(&|f| format!("v.f{f} == {}", if is_set(f) { "{}" } else { "0" }), " && "),
        list(&|s| format!("    case Do{s} => S{s}(v, v', io)"), "\n"),
    );
    for step in 0..size {
        let write = |f: usize| {
            format!("f{f} := v.f{f} + {}", if is_set(f) { "{io.recv.value.x}" } else { "1" })
        };
        let send = if step == 0 { "Some(Number(v.f0))" } else { "None" };
        let (first, second) = (write(step), write((step + 1) % size));
        writeln!(text, "  ghost predicate S{step}(v: Variables, v': Variables, io: MessageOps) {{")
            .unwrap();
        writeln!(
            text,
            "    io.recv.Some? && io.send == {send} && v' == v.({first}, {second})\n  }}"
        )
        .unwrap();
    }
    text + "}\n"
}
