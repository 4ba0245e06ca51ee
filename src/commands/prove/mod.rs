//! The whole job of `prove`: explore, search for a proof, write it, and get the verdict on it.

mod checkpoints;
mod claims;
mod destination;
mod drafts;
mod exploration;
mod hosts;
pub mod tuning;
mod user_system;

use crate::base::diagnostic::{Diagnostic, Result, count};
use crate::codegen::output::{Plan, ProofFile};
use crate::commands::account::{Model, Purpose, Survey};
use crate::commands::project::{Asked, Location, Query, Subject};
use crate::commands::verdict::{Check, Kind, Problem, Verdict};
use crate::dafny::{Scope, Status, Stop};
use crate::explore::TraceView;
use crate::infer::{CtiView, Found, Invariant, Obstacle, Report, StopReason, Strategy};
use crate::lang::source::Sources;
use crate::lang::syntax::Files;
pub use checkpoints::last_proof_graph;
pub use destination::proof_of_phases;
use drafts::DafnyChecker;
use serde_json::{Value, json};
use std::time::{Duration, Instant};

pub struct Request<'a> {
    pub location: Location,
    pub deadline: Instant,
    pub strategy: Strategy,
    /// The user's predicates that candidates may use.
    pub predicates: &'a [String],
    /// Whether those are a known proof instead, which the search is only measured against.
    pub compares: bool,
    pub seed: u64,
    pub explores: bool,
    pub asked: Asked,
    /// The solver that the user has named.
    pub z3: Option<&'a std::path::Path>,
    pub progress: &'a (dyn Fn(&str) + Sync),
}

#[derive(Default)]
pub struct Attempt {
    pub verdict: Verdict,
    /// What is to be proved, without its module.
    pub property: String,
    /// The strategy whose proof was written.
    pub strategy: Option<Strategy>,
    pub invariants: Vec<String>,
    /// The invariants that Dafny verified although the search failed, as they are shown.
    kept: Vec<String>,
    /// Whether a search has ended without a proof.
    has_failed: bool,
    dafny_calls: usize,
    pub searches: Vec<Report>,
    violation: Option<TraceView>,
    counterexample_to_induction: Option<Box<CtiView>>,
}

impl Attempt {
    pub fn is_proved(&self) -> bool {
        self.verdict.is_proved() && self.verdict.result() == Kind::Verified
    }

    /// The violation, or else how far a failed search has come and where it is stuck.
    pub fn trace_text(&self) -> String {
        let violation = self.violation.iter().map(|view| view.text() + "\n");
        let listed = if self.kept.is_empty() { "none".into() } else { self.kept.join("\n  ") };
        let kept =
            self.has_failed.then(|| format!("Invariants that Dafny has verified\n  {listed}\n\n"));
        violation
            .chain(kept)
            .chain(self.counterexample_to_induction.iter().map(|step| step.text()))
            .collect()
    }

    pub fn json(&self, sources: &Sources, elapsed: Duration) -> Value {
        // A trace may show only that a phase structure lacks an edge.
        let is_wrong = self.verdict.problems.iter().any(|problem| problem.kind == Kind::Wrong);
        let result = match self.is_proved() {
            _ if is_wrong && self.violation.is_some() => "violated",
            true => "proved",
            false => "unproved",
        };
        let mut fields = self.verdict.claim_json(sources);
        let added = [
            ("result", json!(result)),
            ("strategy", json!(self.strategy)),
            ("invariants", json!(self.invariants)),
            ("dafny_calls", json!(self.dafny_calls)),
            ("searches", json!(self.searches)),
            ("seconds", json!((elapsed.as_secs_f64() * 10.0).round() / 10.0)),
            ("violation", json!(self.violation)),
            ("counterexample_to_induction", json!(self.counterexample_to_induction)),
        ];
        fields.extend(added.map(|(name, value)| (name.into(), value)));
        fields.into()
    }
}

struct Job<'j, 'c> {
    files: &'j mut Files,
    location: &'j Location,
    check: &'j mut Check<'c>,
    attempt: Attempt,
}

pub fn prove(files: &mut Files, request: &Request, check: &mut Check) -> Result<Attempt> {
    let mut subject = Subject::load(files, &request.location, &request.asked)?;
    if let Subject::Hosts(_) = subject {
        request.asked.refuse_invariants()?;
    }
    let mut query = subject.query(files, &request.asked)?;
    let claimed = claims::gather(files, request, &mut subject, &mut query)?;
    match subject {
        Subject::Hosts(project) => hosts::prove(files, request, check, *project, (query, claimed)),
        Subject::User(system) => {
            user_system::prove(files, request, check, *system, (query, claimed))
        }
    }
}

impl Job<'_, '_> {
    /// Searches the rival readings of the model. A violation in one ends the run, as one in the
    /// model does.
    fn account(&mut self, model: Model, asked: &Asked) -> Result<()> {
        let Attempt { verdict, violation, .. } = &mut self.attempt;
        let plain = Query::default();
        let mut survey = Survey::new(
            self.files,
            model,
            (&plain, asked),
            &Purpose::Proof { checks: Vec::new() },
        )?;
        // The run itself answers for the claims that it must prove.
        survey.note_verdicts(&|span| {
            verdict
                .claims
                .iter()
                .any(|claim| claim.claimed.is_required && claim.claimed.span == span)
                .then_some(true)
        });
        self.check.account(survey, verdict);
        *violation = violation.take().or(verdict.violation().cloned());
        Ok(())
    }

    /// A draft includes the user's files. If Dafny refuses those, its errors there are the ones to show.
    fn record_error(&mut self, error: Diagnostic) {
        let source = std::slice::from_ref(&self.location.source);
        let rejection = (self.attempt.dafny_calls > 0)
            .then(|| self.check.run(self.files, source, Scope::Roots, None, "your files").ok())
            .flatten()
            .filter(|report| matches!(report.stop, Some(Stop::Rejected(_))));
        self.attempt.verdict.problems.extend(match rejection {
            Some(report) => Problem::all_of(self.files, &report),
            None => vec![Problem::new(Kind::Error, error)],
        });
    }

    fn write(&mut self, checker: &DafnyChecker, found: Found) -> Result<()> {
        let text = checker.render(&found.proof, &self.location.out)?;
        self.check.write(self.files, &Plan::of_proof(&checker.destination.file, text)?)?;
        self.attempt.strategy = Some(found.strategy);
        self.attempt.invariants =
            found.invariants.into_iter().map(|invariant| invariant.name).collect();
        self.attempt.dafny_calls += 1;
        Ok(())
    }

    /// To run out of time is to leave the property unproved, wherever that happens.
    fn note_time_out(&mut self, file: &ProofFile) {
        let name = file.name();
        for problem in self
            .attempt
            .verdict
            .problems
            .iter_mut()
            .filter(|problem| problem.kind == Kind::TimedOut)
        {
            let finding = Diagnostic::finding(format!(
                "{} is not proved: the time ran out in Dafny's last check",
                self.attempt.property
            ));
            *problem = Problem::new(
                Kind::Unproved,
                *finding
                    .help(format!("{name} is written, and `basilisk verify` goes on from there")),
            );
        }
    }

    fn give_up(&mut self, obstacle: Obstacle, checker: &DafnyChecker, mut help: String) {
        self.attempt.has_failed = true;
        let unproved = |why: &str| {
            Diagnostic::finding(format!("{} is not proved: {why}", self.attempt.property))
        };
        let finding = match obstacle {
            Obstacle::Step(cti) => {
                let step = &cti.view.steps[0].step;
                let finding = unproved(&format!(
                    "no invariant was found {}that keeps `{step}` from breaking {}",
                    if cti.is_late { "in time " } else { "" },
                    if cti.invariant.is_some() { "another that it needs" } else { "it" }
                ));
                let label = if cti.invariant.is_some() || cti.is_of_goal {
                    "this step".into()
                } else {
                    cti.view.failing_case()
                };
                let finding = finding.label(cti.failing, label);
                self.attempt.counterexample_to_induction = Some(cti);
                finding
            }
            Obstacle::Unverified => {
                unproved("no counterexample to induction is known, but Dafny does not verify it")
            }
            Obstacle::Induction { function, span } => {
                help = format!(
                    "prove what is needed of `{function}` in an `ensures` of its own, or prove the whole by hand and run `basilisk verify`"
                );
                unproved(&format!("an invariant is inductive on small instances, but its proof needs a lemma about `{function}`"))
                    .label(span, "Dafny unfolds this only once or twice")
            }
            Obstacle::Rejected(lemmas) if checker.has_given_up => unproved(&format!(
                "an invariant is inductive on small instances, but Dafny's solver gave up on {}",
                lemmas.join(", ")
            )),
            Obstacle::Undecided(step) => unproved(&format!(
                "no counterexample to induction is known, but Z3 gave up on `{step}`"
            )),
            Obstacle::Rejected(lemmas) => unproved(&format!(
                "an invariant is inductive on small instances, but Dafny does not verify {}",
                lemmas.join(", ")
            )),
            Obstacle::Unsupported(error) => {
                Box::new(Diagnostic { labels: error.labels, ..*unproved(&error.message) })
            }
            Obstacle::OutOfTime => unproved("the time ran out"),
            Obstacle::Unsuited(why) => unproved(why),
        };
        let help = match self.attempt.searches.last().map(|search| search.stopped) {
            Some(StopReason::Refuted) => "a random run breaks it, so it is likely false; `basilisk explore` looks for a trace".into(),
            Some(StopReason::OutOfTime) => format!("run it again to go on from here, or see with `basilisk explain --proof` where it is stuck; {help}"),
            Some(_) => format!("{help}; `basilisk explain --proof` shows where the search is stuck"),
            None => help,
        };
        self.attempt.verdict.problems.push(Problem::new(Kind::Unproved, *finding.help(help)));
    }

    /// Writes the invariants of a failed search. Says whether they are there now, and what came of them.
    fn keep(&mut self, checker: &DafnyChecker, kept: Found) -> Result<(bool, String)> {
        let (path, name) = (checker.destination.file.path(), checker.destination.file.name());
        let proved = format!("{name} has the {} above", count(kept.invariants.len(), "invariant"));
        let shown = |Invariant { name, formula }: &Invariant| format!("{name}: {formula}");
        self.attempt.kept = kept.invariants.iter().map(shown).collect();
        // An earlier proof may only need mending, and a rest of the user's may rely on its names.
        if path.exists() {
            return Ok((
                false,
                format!(
                    "{name} is left as it was; delete it to keep this run's invariants instead"
                ),
            ));
        }
        self.write(checker, kept)?;
        let report =
            self.check.run(self.files, &[path], Scope::Everything, None, "the invariants")?;
        if report.status() != Status::Verified || report.stop.is_some() {
            let problems = Problem::all_of(self.files, &report).into_iter();
            self.attempt
                .verdict
                .problems
                .extend(problems.filter(|problem| problem.kind != Kind::TimedOut));
            return Ok((false, format!("{name} has the invariants that were found")));
        }
        Ok((true, proved))
    }
}
