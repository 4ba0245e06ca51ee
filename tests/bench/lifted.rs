//! Runs `lift` and Dafny over the Kondo protocols of the published suite.

#[path = "../support/mod.rs"]
mod support;

use clap::Parser;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use support::dafny::Dafny;
use support::{BINARY, Run, entries, generated_in, name_of};

const PROOF: &str = "sync/applicationProof.dfy";
const NEEDS_FINISHING: &str = "paxos";

#[derive(Parser)]
struct Args {
    /// The folder with kondo/P/sync/applicationProof.dfy for each protocol P
    suite: Option<PathBuf>,
    /// Only these protocols
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
    /// Also verify each draft under the random seeds 1 to N
    #[arg(long, value_name = "N", default_value_t = 5)]
    seeds: u32,
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> ExitCode {
    let args = Args::parse();
    let Some(suite) = &args.suite else {
        println!("lifted: skipped, since no folder was given");
        return ExitCode::SUCCESS;
    };
    let dafny = Dafny::find().unwrap();
    let mut folders = entries(&suite.join("kondo"));
    folders.retain(|folder| folder.join(PROOF).exists());
    folders.retain(|folder| args.only.is_empty() || args.only.contains(&name_of(folder)));
    let mut failed = folders.is_empty();
    println!("{:20} {:>10} {:>12}  draft", "protocol", "regular", "their proof");
    for folder in &folders {
        let row = check(&dafny, folder, args.seeds);
        failed |= row.is_err();
        println!("{:20} {}", name_of(folder), row.unwrap_or_else(|why| format!("FAILED\n{why}")));
    }
    if failed { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}

/// Everything must verify, but for the draft that needs finishing, which must resolve.
fn check(dafny: &Dafny, folder: &Path, seeds: u32) -> Result<String, String> {
    let out = folder.join("async-kondo");
    let mut lift = Command::new(BINARY);
    let run = Run::of(lift.arg("lift").arg(folder.join(PROOF)).arg("--out").arg(&out));
    if run.code != Some(0) {
        return Err(run.stderr);
    }
    let verify = |files: &[PathBuf]| dafny.verify(files, &["--allow-warnings"]);
    let is_draft = |file: &PathBuf| name_of(file) == "applicationProofDraftAutogen";
    let (draft, regular): (Vec<_>, Vec<_>) = generated_in(&out).into_iter().partition(is_draft);
    let regular = verify(&regular)?;
    let theirs = Some(out.join("applicationProof_demo.dfy")).filter(|file| file.exists());
    let theirs = theirs.map(|file| verify(&[file])).transpose()?;
    let theirs = theirs.map_or("-".into(), |units| units.to_string());
    let draft = match verify(&draft) {
        Ok(units) => {
            let seeded = |seed| {
                dafny.verify(&draft, &["--allow-warnings", &format!("--boogie=/randomSeed:{seed}")])
            };
            let costs = (1..=seeds).map(seeded).collect::<Result<Vec<_>, _>>()?;
            let most = costs.iter().max().map(|most| format!(", at most {most} under a seed"));
            format!("{units}{}", most.unwrap_or_default())
        }
        Err(report)
            if name_of(folder) == NEEDS_FINISHING && report.contains("verifier finished") =>
        {
            let is_verdict = |line: &&str| line.contains("Error:") || line.contains("finished");
            report.lines().filter(is_verdict).collect::<Vec<_>>().join("\n")
        }
        Err(report) => return Err(report),
    };
    Ok(format!("{regular:>10} {theirs:>12}  {draft}"))
}
