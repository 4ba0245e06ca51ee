//! Times `basilisk verify`: cold, warm, and after an edit to a lemma or to a step.

#[path = "../support/mod.rs"]
mod support;

use clap::Parser;
use serde_json::Value;
use std::path::PathBuf;
use std::process::{Command, ExitCode};
use std::time::Instant;
use support::dafny::Dafny;
use support::{Run, Sandbox, copy_tree};

const WARM_SECONDS: f64 = 0.2;
const MOST_AFTER_LEMMA: f64 = 0.15;
const MOST_AFTER_STEP: f64 = 0.6;

#[derive(Parser)]
struct Args {
    /// The published suite, whose Multi-Paxos is timed as well as our Paxos
    suite: Option<PathBuf>,
    /// How often each run is timed. The median counts
    #[arg(long, default_value_t = 3)]
    rounds: usize,
    #[arg(long, hide = true)]
    bench: bool,
}

struct Subject {
    sandbox: Sandbox,
    /// What `verify` is given.
    args: &'static [&'static str],
    hosts: &'static str,
    proof: &'static str,
    /// The file that includes all the others.
    root: &'static str,
    /// The line goes in at the start of this lemma's body.
    lemma: &'static str,
    /// The guard goes in at the start of each of these steps in turn.
    steps: [&'static str; 2],
}

fn main() -> ExitCode {
    let (args, dafny) = (Args::parse(), Dafny::find().unwrap());
    let paxos = Subject {
        sandbox: Sandbox::with_protocol("paxos"),
        args: &["paxos"],
        hosts: "paxos/hosts.dfy",
        proof: "paxos/proof.dfy",
        root: "paxos/safetyFrameAutogen.dfy",
        lemma: "LaterProposalAdopts",
        steps: ["MakeProposal", "CountPromise"],
    };
    let multi_paxos = args.suite.map(|suite| {
        let sandbox = Sandbox::new();
        copy_tree(&suite.join("basilisk"), &sandbox.path(""));
        Subject {
            sandbox,
            args: &["multiPaxos/hosts.dfy", "--out", "multiPaxos/automate_gen2"],
            hosts: "multiPaxos/hosts.dfy",
            proof: "multiPaxos/automate_gen2/applicationProofDemo.dfy",
            root: "multiPaxos/automate_gen2/applicationProofDemo.dfy",
            lemma: "SafetyProofBallotInductionStep",
            steps: ["SendPropose", "ReceiveAccept"],
        }
    });
    let subjects = [paxos].into_iter().chain(multi_paxos);
    let misses = subjects.filter(|subject| !subject.meets_targets(&dafny, args.rounds)).count();
    ExitCode::from(u8::from(misses > 0))
}

fn timed(command: &mut Command) -> (f64, Run) {
    let start = Instant::now();
    let run = Run::of(command).exits(0);
    (start.elapsed().as_secs_f64(), run)
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

impl Subject {
    /// The seconds taken, and how many declarations Dafny checked.
    fn verify(&self, dafny: &Dafny) -> (f64, usize) {
        let mut command = self.sandbox.command(&["verify", "--format", "json", "--dafny"]);
        command.arg(&dafny.program).env("BASILISK_CACHE_DIR", self.sandbox.path("cache"));
        let (seconds, run) = timed(command.args(self.args));
        let results: Value = serde_json::from_str(&run.stdout).unwrap();
        let files = results["protocols"][0]["files"].as_array().unwrap().iter();
        let symbols = files.flat_map(|file| file["symbols"].as_array().unwrap());
        (seconds, symbols.filter(|symbol| symbol["cached"] == false).count())
    }

    /// Verifies with `line` first in the body of the declaration that starts with `head`, and undoes that.
    fn verify_with(&self, dafny: &Dafny, file: &str, head: &str, line: &str) -> (f64, usize) {
        let before = self.sandbox.read(file);
        let start = before.find(&format!("{head}(")).expect(head);
        let body = start + before[start..].find("{\n").unwrap() + 2;
        self.sandbox.write(file, format!("{}    {line}\n{}", &before[..body], &before[body..]));
        let result = self.verify(dafny);
        self.sandbox.write(file, before);
        result
    }

    /// The runs take turns, so that a busy machine slows them alike.
    fn meets_targets(&self, dafny: &Dafny, rounds: usize) -> bool {
        let round = |_| {
            let _ = std::fs::remove_dir_all(self.sandbox.path("cache"));
            let (cold, warm) = (self.verify(dafny), self.verify(dafny));
            let head = format!("lemma {}", self.lemma);
            let lemma = self.verify_with(dafny, self.proof, &head, "assert v.WF(c);");
            let [first, second] = self.steps.map(|step| {
                self.verify_with(dafny, self.hosts, &format!("predicate {step}"), "&& c.f < 1000")
            });
            self.verify(dafny);
            let mut plain = dafny.command("verify");
            plain.args(["--verify-included-files", "--allow-warnings"]);
            let plain = timed(plain.arg(self.sandbox.path(self.root))).0;
            [cold, warm, lemma, first, second, (plain, 0)]
        };
        let runs = Vec::from_iter((0..rounds).map(round));
        let seconds = |at: usize| median(runs.iter().map(|run| run[at].0).collect());
        let (cold, plain) = (seconds(0), seconds(5));
        println!("{}: plain Dafny takes {plain:.1} s", self.hosts);
        let rows = [
            ("cold".into(), plain / cold),
            ("warm".into(), WARM_SECONDS / cold),
            (format!("a line in {}", self.lemma), MOST_AFTER_LEMMA),
            (format!("a guard in {}", self.steps[0]), MOST_AFTER_STEP),
            (format!("a guard in {}", self.steps[1]), MOST_AFTER_STEP),
        ];
        let is_missed = |(at, (label, most)): &(usize, &(String, f64))| {
            let (warm, checked) = (seconds(*at), runs[0][*at].1);
            let (ratio, mark) = (warm / cold, if warm / cold > *most { ": too slow" } else { "" });
            println!("  {label:44} {warm:6.2} s {ratio:6.3} {checked:4} declarations{mark}");
            ratio > *most
        };
        rows.iter().enumerate().filter(is_missed).count() == 0
    }
}
