//! `basilisk explore`

use super::outcome::{Outcome, with_files};
use super::progress::{Meter, spinner};
use super::{flags, report};
use crate::dafny::{self, Scope};
use crate::diagnostic::Result;
use crate::explore::{self, Exploration, Options, Summary};
use crate::project::{Asked, Choice, Subject, locate};
use crate::source::paths;
use crate::syntax::Files;
use crate::system::TransitionSystem;
use crate::verdict::{self, Check};
use indicatif::HumanCount;
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
pub struct Args {
    /// The file that defines or includes the system, or the hosts
    file: PathBuf,
    /// Look in DIR for spec.dfy and a hand-written model, as `gen --out` does
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    system: flags::System,
    /// Check too that an edge of the phase structure in this file covers each step
    #[arg(long, value_name = "FILE", conflicts_with = "certify")]
    phases: Option<PathBuf>,
    /// Stop searching after this long
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = flags::seconds)]
    time: Duration,
    /// Fix the size of a group, or with N alone of every other group; can be repeated
    #[arg(long, value_name = "[GROUP=]N")]
    size: Vec<String>,
    /// Fix a constant to a Dafny expression, as in f=1 or 'voters[0].agrees=true'; can be repeated
    #[arg(long = "const", value_name = "NAME=VALUE", value_parser = assignment)]
    constants: Vec<(String, String)>,
    /// Fix how far counters and sequences grow, and the largest number that is picked freely
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=4096))]
    bound: Option<u16>,
    /// Stop searching once the process holds this much
    #[arg(long, value_name = "MIB", default_value_t = Options::MEMORY_MIB)]
    memory: usize,
    /// The seed of the random walks, and of the sample where there are many initial states
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Search breadth-first only, so that any trace is the shortest of its instance
    #[arg(long)]
    no_walks: bool,
    /// What to print; itf and mermaid print nothing unless there is a violation
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// Write a violation as a lemma, in the folder `counterexample`, and have Dafny confirm it
    #[arg(long)]
    certify: bool,
    #[command(flatten)]
    dafny: flags::Dafny,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    Itf,
    Mermaid,
}

fn assignment(text: &str) -> std::result::Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE, such as f=1")?;
    Ok((name.trim().into(), value.into()))
}

pub fn run(args: &Args) -> Outcome {
    with_files(|files| {
        let asked = Asked {
            constants: args.constants.clone(),
            phases: args.phases.clone(),
            ..args.system.asked()
        };
        let mut subject =
            Subject::load(files, &locate(&args.file, args.out.as_deref(), "explore")?, &asked)?;
        let query = subject.query(files, &asked)?;
        let choice = introduce(files, &subject)?;
        if query.name.is_none() {
            report::note("warning: there is no `Safety` in the spec, and no --invariant");
        }
        let (mut system, mut phased) = (subject.system(&query)?, None);
        if query.phases.is_some() {
            let (product, frame) = query.with_phases(subject.framed(&system)?, &mut [])?;
            (system, phased) = (product, frame.phased);
        }
        let options = Options {
            time: args.time,
            memory: args.memory.saturating_mul(1 << 20),
            seed: args.seed,
            groups: explore::fixed_sizes(&system, &args.size)?,
            bound: args.bound.map(usize::from),
            walks: !args.no_walks,
            is_last: !args.certify,
        };
        let done = search(&system, &options)?;
        let summary = Summary::new(&system, &files.sources, query.name.clone(), args.seed, &done);
        let name = query.name.as_deref().unwrap_or_default();
        let found = done.violation.as_ref().zip(summary.violation.as_ref());
        match (args.format, found) {
            (Format::Json, _) => {
                let mut document = serde_json::json!(summary);
                document["own_system"] = serde_json::json!(choice);
                report::json(&document)?
            }
            (Format::Text, Some((_, view))) => report::print((view.text() + "\n").as_bytes())?,
            (Format::Text, None) => report::print(summary.text().as_bytes())?,
            (Format::Itf, Some((trace, _))) => {
                report::json(&explore::itf(&system, trace, &paths::display(&args.file))?)?
            }
            (Format::Mermaid, Some((trace, view))) => {
                report::print(explore::mermaid(view, trace.subject(name)).as_bytes())?
            }
            (Format::Itf | Format::Mermaid, None) => report::note(&summary.text()),
        }
        let Some((trace, _)) = found else { return Ok(Outcome::Clean) };
        let uncovered = phased.and_then(|own| trace.uncovered_step(system.program, &own));
        report::diagnostic(&files.sources, &uncovered.unwrap_or_else(|| trace.finding(name)));
        if !args.certify {
            return Ok(Outcome::Findings);
        }
        let mut meter = Meter::default();
        let mut check = Check {
            verifier: &args.dafny.verifier(dafny::Options::default(), true)?,
            scope: Scope::Roots,
            seeds: 0,
            allows_unproved: false,
            denies_warnings: false,
            listener: &mut |event| meter.show(event),
        };
        let doubts = check.trace(files, &subject, &query, &system, trace)?;
        doubts.iter().for_each(|doubt| report::diagnostic(&files.sources, &doubt.diagnostic));
        if doubts.is_empty() {
            report::note("Dafny confirms the trace");
        }
        Ok(if doubts.is_empty() { Outcome::Findings } else { Outcome::CouldNotRun })
    })
}

/// Says which system is run, and what that leaves out.
fn introduce(files: &mut Files, subject: &Subject) -> Result<Option<Choice>> {
    let project = match subject {
        Subject::Hosts(project) => project,
        Subject::Own(own) => {
            report::note(&own.choice().to_string());
            return Ok(Some(own.choice()));
        }
    };
    for warning in verdict::left_out_of_exploration(files, project)? {
        report::diagnostic(&files.sources, &warning);
    }
    if let Some(difference) = &project.protocol.difference {
        let place = files.sources.place(difference.span);
        report::note(&format!(
            "note: {place}: {}, so the model is run whole, which is slower",
            difference.what
        ));
    }
    Ok(None)
}

fn search<'a>(system: &'a TransitionSystem<'a>, options: &'a Options) -> Result<Exploration> {
    let spinner = spinner();
    explore::explore(system, options, &mut |size, states| {
        let (groups, states) = (explore::size_text(system, size), HumanCount(states as u64));
        spinner.set_message(format!("{states} states; now {groups} bound={}", size.bound));
    })
}
