//! `basilisk verify`

use super::verify_problems::{self as problems, Problem};
use super::verify_progress::Meter;
use super::{Outcome, report, single, verify_blame, verify_json, verify_text, with_files};
use crate::dafny::{self, Brittle, Report, Scope, Shard, Stop, Verdict, Verifier};
use crate::diagnostic::{Diagnostic, Result, Severity};
use crate::discover::discover;
use crate::output::Plan;
use crate::project::{Location, Project};
use crate::source::{Sources, paths};
use crate::syntax::Files;
use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

#[derive(clap::Args)]
pub struct Args {
    /// The file that defines or includes the hosts, or a folder to search for protocols
    #[arg(default_value = ".")]
    path: PathBuf,
    /// The folder of the output, the spec and the proofs
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The Dafny to run [default: DAFNY, else the one on PATH or in a usual place]
    #[arg(long, value_name = "PROGRAM")]
    dafny: Option<PathBuf>,
    /// Check only part I of N, counted from 1
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<Shard>,
    /// Check again under N random seeds, and name the brittle lemmas
    #[arg(long, value_name = "N", default_value_t = 0)]
    seeds: u32,
    /// List the N dearest lemmas
    #[arg(long, value_name = "N", default_value_t = 5)]
    top: usize,
    /// Stop Dafny once the whole run has taken this long
    #[arg(long, value_name = "SECONDS")]
    timeout: Option<u32>,
    /// Neither read nor write the cache
    #[arg(long)]
    no_cache: bool,
    /// With json, the results also go to standard output as one document
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// Options for `dafny verify`
    #[arg(last = true, value_name = "DAFNY_OPTIONS")]
    options: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

fn shard(text: &str) -> std::result::Result<Shard, &'static str> {
    let numbers = text.split_once('/').and_then(|(i, n)| Some((i.parse().ok()?, n.parse().ok()?)));
    match numbers {
        Some((part, count)) if (1..=count).contains(&part) => Ok(Shard { index: part - 1, count }),
        _ => Err("write I/N with I from 1 to N, such as 2/4"),
    }
}

/// All that is known about one protocol.
#[derive(Default)]
pub struct Checked {
    /// None if it never came to Dafny.
    pub report: Option<Report>,
    pub brittle: Vec<Brittle>,
    pub problems: Vec<Problem>,
}

impl Checked {
    fn stop(&self) -> Option<&Stop> {
        self.report.as_ref()?.stop.as_ref()
    }

    pub fn outcome(&self) -> Outcome {
        let of_problem = |problem: &Problem| match problem.diagnostic.severity {
            Severity::Warning => Outcome::Clean,
            Severity::Finding => Outcome::Findings,
            Severity::Error => Outcome::CouldNotRun,
        };
        let of_report = match self.report.as_ref().map(Report::verdict) {
            Some(Verdict::Verified) => Outcome::Clean,
            _ => Outcome::Findings,
        };
        self.problems.iter().map(of_problem).fold(of_report, Outcome::max)
    }

    /// The gravest thing that happened, in one word.
    pub fn result(&self) -> &'static str {
        let finds = |kind| {
            let mut problems = self.problems.iter();
            problems.any(|p| p.kind == kind && p.diagnostic.severity != Severity::Warning)
        };
        match (self.stop(), self.report.as_ref().map(Report::verdict)) {
            (Some(stop), _) => problems::kind_of_stop(stop),
            _ if self.outcome() == Outcome::CouldNotRun => "error",
            (_, None) if finds("stale") => "stale",
            (_, None) => "wrong",
            (_, Some(Verdict::Verified)) if finds("brittle") => "brittle",
            (_, Some(Verdict::Verified)) if finds("assumption") => "assumption",
            (_, Some(verdict)) => problems::kind_of_verdict(verdict),
        }
    }
}

pub fn run(args: &Args) -> Outcome {
    let mut document = verify_json::Document::default();
    let outcome = with_files(|_| {
        run_all(args, &mut document)
            .inspect_err(|error| document.error = Some(error.message.clone()))
    });
    if args.format == Format::Json {
        let _ = writeln!(std::io::stdout(), "{:#}", document.finish(outcome));
    }
    outcome
}

fn run_all(args: &Args, document: &mut verify_json::Document) -> Result<Outcome> {
    let start = Instant::now();
    let locations = discover(&args.path, args.out.as_deref())?;
    let named = single::named_dafny(args.dafny.as_deref());
    let mut verifier = Verifier::find(named.as_deref(), !args.no_cache)?;
    verifier.options = args.options.clone();
    verifier.deadline = args.timeout.map(|seconds| start + Duration::from_secs(seconds.into()));
    document.dafny = Some(verifier.version().into());
    let mut outcome = Outcome::Clean;
    for (position, location) in locations.iter().enumerate() {
        // Rotating keeps the largest file of every protocol from landing on the first machine.
        let scope = args.shard.map_or(Scope::Everything, |Shard { index, count }| {
            Scope::Shard(Shard { index: (index + position) % count, count })
        });
        let job = Job { verifier: &verifier, location, scope, seeds: args.seeds };
        let (mut files, mut checked) = (Files::default(), Checked::default());
        if let Err(error) = job.run(&mut files, &mut checked) {
            checked.problems.push(Problem::new("error", *error));
        }
        verify_text::show(&files.sources, location, &checked, args.top);
        document.add(&files.sources, location, &checked);
        outcome = outcome.max(checked.outcome());
        if matches!(checked.stop(), Some(Stop::Interrupted | Stop::TimedOut)) {
            break;
        }
    }
    Ok(outcome)
}

struct Job<'a> {
    verifier: &'a Verifier,
    location: &'a Location,
    scope: Scope,
    seeds: u32,
}

impl Job<'_> {
    fn run(&self, files: &mut Files, checked: &mut Checked) -> Result<()> {
        if let Some(orphaned) = self.location.orphaned() {
            checked.problems.push(Problem::new("stale", *orphaned));
            return Ok(());
        }
        let project = Project::load(files, self.location)?;
        let slips = project.diagnostics.iter().map(|found| Problem::new("model", found.clone()));
        checked.problems.extend(slips);
        if project.has_findings() {
            return Ok(());
        }
        let plan = Plan::new(&self.location.out, &project.generated)?;
        plan.apply()?;
        report::applied(&plan);
        let roots = self.roots()?;
        refuse_outdated(&files.sources, &plan)?;

        let name = paths::display(&self.location.source);
        let mut report = self.check(files, &roots, None, &name)?;
        let blame = verify_blame::trace(self.verifier, files, &project, &mut report);
        let mut seeded = Vec::new();
        for seed in 1..=self.seeds {
            if report.stop.is_none() {
                let mut run =
                    self.check(files, &roots, Some(seed), &format!("{name}, seed {seed}"))?;
                report.stop = run.stop.take();
                seeded.push(run);
            }
        }
        checked.brittle = dafny::brittle(std::iter::once(&report).chain(&seeded));
        checked.problems.extend(problems::of_report(files, &report, blame));
        checked.problems.extend(checked.brittle.iter().map(problems::of_brittle));
        checked.report = Some(report);
        Ok(())
    }

    fn check(
        &self,
        files: &mut Files,
        roots: &[PathBuf],
        seed: Option<u32>,
        title: &str,
    ) -> Result<Report> {
        let (mut verifier, mut meter) = (self.verifier.clone(), Meter::new(title));
        verifier.seed = seed;
        verifier.verify(files, roots, self.scope, &mut |progress| meter.show(progress))
    }

    /// The hosts or the synchronous proof, and the Dafny files of the output folder.
    fn roots(&self) -> Result<Vec<PathBuf>> {
        let out = &self.location.out;
        let mut roots = paths::dafny_files_in(out).map_err(|error| {
            Diagnostic::error(format!("cannot list {}: {error}", paths::display(out)))
        })?;
        roots.insert(0, self.location.source.clone());
        Ok(roots)
    }
}

/// A spec may include generated invariants, which were then read before they were rewritten. The
/// cache would answer for the old text.
fn refuse_outdated(sources: &Sources, plan: &Plan) -> Result<()> {
    let is_outdated = |entry: &&crate::output::Entry| {
        sources.find(&entry.path).is_some_and(|id| sources.file(id).text != entry.wanted)
    };
    match plan.changes().find(is_outdated) {
        None => Ok(()),
        Some(entry) => Err(Diagnostic::error(format!(
            "{} is an input of its own generation, and has changed",
            paths::display(&entry.path)
        ))
        .help("run again, and let the spec and the hints include only the model")),
    }
}
