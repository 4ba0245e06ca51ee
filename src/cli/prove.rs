//! `basilisk prove`

use super::verify_text::count;
use super::{Outcome, explore, report, review, single, with_files};
use crate::dafny::{Scope, Verdict, Verifier};
use crate::diagnostic::{Diagnostic, Result};
use crate::emit::{Generated, Origin, Renderer};
use crate::explore::{Asked, Options, Question, Rules, Story};
use crate::infer::{self, Conclusion, Found, Induction, Judge, Obstacle, Prover, Strategy};
use crate::output::Plan;
use crate::project::Project;
use crate::source::paths;
use crate::syntax::Files;
use serde::Serialize;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const REST: &str = "safetyProofRest.dfy";
const LONGEST_EXPLORATION: Duration = Duration::from_secs(4);

#[derive(clap::Args)]
pub struct Args {
    /// The file that defines or includes the hosts
    file: PathBuf,
    /// The folder of the spec and the output
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Stop searching after this long; the last check by Dafny comes on top
    #[arg(long, value_name = "SECONDS", default_value = "240", value_parser = single::seconds)]
    time: Duration,
    /// How to look for the invariants
    #[arg(long, value_enum, default_value_t = Strategy::Auto)]
    strategy: Strategy,
    /// Let candidates use this predicate of yours; can be repeated
    #[arg(long, value_name = "NAME")]
    predicate: Vec<String>,
    /// The seed of every random choice
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// With json, the result goes to standard output as one document
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// The Dafny to run [default: DAFNY, else the one on PATH or in a usual place]
    #[arg(long, value_name = "PROGRAM")]
    dafny: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(Serialize, Default)]
struct Document {
    result: &'static str,
    strategy: Option<Strategy>,
    invariants: Vec<String>,
    dafny_calls: usize,
    seconds: f64,
    violation: Option<Story>,
    counterexample_to_induction: Option<Box<Induction>>,
}

struct Job<'j> {
    args: &'j Args,
    project: &'j Project,
    rules: &'j Rules<'j>,
    verifier: &'j Verifier,
    document: Document,
}

pub fn run(args: &Args) -> Outcome {
    with_files(|files| {
        let start = Instant::now();
        let mut project =
            Project::load(files, &single::locate(&args.file, args.out.as_deref(), "prove")?)?;
        project.diagnostics.iter().for_each(|found| report::diagnostic(&files.sources, found));
        let mut question = Question::read(files, &mut project, &Asked::default())?;
        if question.name.is_none() {
            return Err(Diagnostic::error("there is no `Safety` to prove").help(format!(
                "define `Safety(c, v)` in `module Obligations` of {}",
                paths::display(&project.location.out.join(crate::emit::SPEC))
            )));
        }
        let predicates = args.predicate.iter().map(|name| question.find(files, &mut project, name));
        let predicates = predicates.collect::<Result<_>>()?;
        let (rules, verifier) =
            (question.rules(&project)?, single::verifier(args.dafny.as_deref())?);
        let options = Options {
            time: LONGEST_EXPLORATION.min(args.time / 4),
            memory: single::MEMORY_MIB << 20,
            seed: args.seed,
            groups: vec![None; project.protocol.groups.len()],
            bound: None,
            walks: true,
            is_last: false,
        };
        let mut job = Job {
            args,
            project: &project,
            rules: &rules,
            verifier: &verifier,
            document: Document::default(),
        };
        if job.is_plausible(files, &options)? {
            let plan = Plan::new(&project.location.out, &project.generated)?;
            plan.apply()?;
            report::applied(&plan);
            let judge = Judge {
                verifier: &verifier,
                location: &project.location,
                files: &question.files,
                calls: 0,
            };
            let progress =
                &|text: &str| report::note(&format!("[{:>3} s] {text}", start.elapsed().as_secs()));
            let deadline = start + args.time;
            let mut prover = Prover {
                project: &project,
                rules: &rules,
                options: &options,
                predicates,
                judge,
                deadline,
                progress,
            };
            match prover.prove(args.strategy)? {
                Conclusion::Proved(found) => job.deliver(&mut prover.judge, found)?,
                Conclusion::Failed { kept, obstacle } => {
                    job.give_up(files, &mut prover.judge, kept, obstacle)?
                }
            }
            job.document.dafny_calls = prover.judge.calls;
        }
        job.document.seconds = (start.elapsed().as_secs_f64() * 10.0).round() / 10.0;
        if args.format == Format::Json {
            review::print(format!("{:#}\n", serde_json::json!(job.document)).as_bytes())?;
        }
        Ok(if job.document.result == "proved" { Outcome::Clean } else { Outcome::Findings })
    })
}

impl Job<'_> {
    fn print(&self, text: &str) -> Result<()> {
        if self.args.format == Format::Text { review::print(text.as_bytes()) } else { Ok(()) }
    }

    /// False if exploring finds a violation, or a step breaks a label.
    fn is_plausible(&mut self, files: &Files, options: &Options) -> Result<bool> {
        self.document.result = "violated";
        match explore::search(self.rules, options) {
            Ok(done) => {
                let summary = crate::explore::Summary::new(
                    self.rules,
                    &files.sources,
                    None,
                    options.seed,
                    &done,
                );
                if let Some((trace, story)) = done.violation.as_ref().zip(summary.violation) {
                    self.print(&(story.text() + "\n"))?;
                    explore::announce(&files.sources, "Safety", trace, &story);
                    self.document.violation = Some(story);
                    return Ok(false);
                }
                if !summary.never_fired.is_empty() {
                    let steps = Vec::from_iter(summary.never_fired).join(", ");
                    report::note(&format!(
                        "warning: a proof may be empty, since these steps never fired: {steps}"
                    ));
                }
            }
            // The regular invariants need no evaluation, and may still prove it.
            Err(mut error) => {
                error.severity = crate::diagnostic::Severity::Warning;
                report::diagnostic(&files.sources, &error);
            }
        }
        self.document.result = "unproved";
        Ok(!self.project.has_findings())
    }

    /// Writes the proof, and has Dafny check it where it stands with all that it includes.
    fn write(&mut self, judge: &mut Judge, found: Found) -> Result<bool> {
        let out = &self.project.location.out;
        let plan = Plan::new(out, &[judge.render(&found.proof, out)?])?;
        plan.apply()?;
        report::applied(&plan);
        let mut files = Files::default();
        let checked = self.verifier.verify(
            &mut files,
            &[out.join(infer::PROOF)],
            Scope::Everything,
            &mut |_| {},
        )?;
        judge.calls += 1;
        (self.document.strategy, self.document.invariants) =
            (Some(found.strategy), found.invariants);
        let holds = checked.verdict() == Verdict::Verified
            && checked.stop.is_none()
            && checked.assumptions.is_empty();
        if !holds {
            single::show_problems(&mut files, &checked);
        }
        Ok(holds)
    }

    fn deliver(&mut self, judge: &mut Judge, found: Found) -> Result<()> {
        let means = match found.strategy {
            Strategy::Regular => "from the regular invariants".into(),
            _ => format!("with {}", count(found.invariants.len(), "inferred invariant")),
        };
        if self.write(judge, found)? {
            self.document.result = "proved";
            report::note(&format!("Dafny has verified Safety, {means}"));
        } else {
            report::note("Safety is not proved: the proof rests on files that do not verify");
        }
        Ok(())
    }

    fn give_up(
        &mut self,
        files: &Files,
        judge: &mut Judge,
        kept: Option<Found>,
        obstacle: Obstacle,
    ) -> Result<()> {
        let out = &self.project.location.out;
        let mut help =
            "write `SafetyFollows` or `SafetyStep` in proof.dfy, as docs/generated.md shows"
                .to_string();
        if let Some(kept) = kept.filter(|kept| !kept.invariants.is_empty()) {
            // An earlier proof may only need mending, and a rest of the user's may rely on its names.
            if out.join(infer::PROOF).exists() {
                help = format!(
                    "{} is left as it was; delete it to keep this run's invariants instead",
                    infer::PROOF
                );
            } else if self.write(judge, kept)? {
                self.write_rest(out)?;
                let kept = count(self.document.invariants.len(), "invariant");
                help = format!(
                    "Dafny has verified {kept}; finish `SafetyStep` in {}",
                    paths::display(&out.join(REST))
                );
            }
        }
        let unproved = |why: &str| Diagnostic::finding(format!("Safety is not proved: {why}"));
        let finding = match obstacle {
            Obstacle::Step(induction) => {
                self.print(&induction.text())?;
                let step = &induction.story.steps[0].step;
                let finding = unproved(&format!(
                    "no invariant was found that keeps `{step}` from breaking it"
                ));
                let finding = finding.label(induction.failing, induction.story.failing_case());
                self.document.counterexample_to_induction = Some(induction);
                finding
            }
            Obstacle::Unconvinced => {
                unproved("no counterexample to induction is known, but Dafny does not verify it")
            }
            Obstacle::OutOfTime => unproved("the time ran out"),
            Obstacle::Unsuited(why) => unproved(why),
        };
        report::diagnostic(&files.sources, &finding.help(help));
        Ok(())
    }

    fn write_rest(&self, out: &Path) -> Result<()> {
        if out.join(REST).exists() {
            return Ok(());
        }
        let Project { program, protocol, analysis, .. } = self.project;
        let context = minijinja::context! { model => program.module_path(protocol.model.module), bundles => analysis.bundles() };
        let Generated { name, text } =
            Renderer::new(&Origin::default())?.render(REST, "prove/rest", context)?;
        let plan = Plan::of_new_files(out, [(name, &*text)])?;
        plan.apply()?;
        report::applied(&plan);
        Ok(())
    }
}
