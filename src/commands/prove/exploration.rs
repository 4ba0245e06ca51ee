//! Looks for a violation around the search for a proof. Most bugs show at a glance and most proofs are quick, so the full
//! look is put off until the search has failed or has taken long.

use super::tuning::{GLANCE, LONGEST_EXPLORATION, PATIENCE};
use super::{Job, Request};
use crate::base::cores::side_by_side;
use crate::base::deadline::Deadline;
use crate::base::diagnostic::{Diagnostic, Result, Severity};
use crate::commands::verdict::{Kind, Problem};
use crate::explore::{self, Ending, Exploration, Options, Summary};
use crate::infer::Conclusion;
use crate::model::system::{Phased, TransitionSystem};
use std::sync::{Mutex, mpsc};
use std::time::Instant;

impl Request<'_> {
    pub(super) fn exploration(&self, system: &TransitionSystem) -> Options {
        let time =
            LONGEST_EXPLORATION.min(self.deadline.saturating_duration_since(Instant::now()) / 4);
        Options::brief(system, time, self.seed)
    }
}

/// The full look, while it is put off.
pub struct Pending<'p> {
    pub system: &'p TransitionSystem<'p>,
    pub phased: Option<&'p Phased>,
    pub options: Options,
    /// Whether it runs beside the search from the start, since a glance has not seen each step fire.
    pub is_due: bool,
}

impl Job<'_, '_> {
    /// Gives `full` back if a glance sees no violation, but not all states either.
    pub(super) fn glance<'p>(&mut self, full: Pending<'p>) -> Option<Pending<'p>> {
        let (system, brief) =
            (full.system, Options { time: GLANCE.min(full.options.time), ..full.options.clone() });
        match explore::explore(system, &brief, &mut |_, _| {}) {
            Ok(done) if done.violation.is_some() || done.ending == Ending::Finished => {
                self.record_exploration(system, full.phased, Ok(done), brief.seed)
            }
            Ok(done) => {
                let summary = Summary::new(system, &self.files.sources, None, brief.seed, &done);
                let is_due = !summary.never_fired.is_empty() && !self.may_be_empty();
                return Some(Pending { is_due, ..full });
            }
            _ => self.explore(system, full.phased, &full.options),
        }
        None
    }

    /// Runs `search` under a deadline that a violation brings forward. `None` if there is a violation.
    pub(super) fn beside_exploration(
        &mut self,
        request: &Request,
        pending: Option<Pending>,
        search: impl FnOnce(&mut Self, &Deadline) -> Result<Conclusion>,
    ) -> Result<Option<Conclusion>> {
        let deadline = Deadline::new(request.deadline);
        let Some(Pending { system, phased, options, is_due }) = pending else {
            return search(self, &deadline).map(Some);
        };
        let (is_searching, has_ended) = mpsc::channel::<()>();
        let (has_ended, patience) = (Mutex::new(has_ended), PATIENCE.min(deadline.left() / 4));
        let sources = &self.files.sources.clone();
        let explore = || {
            let waited = is_due
                || has_ended.lock().is_ok_and(|ended| {
                    ended.recv_timeout(patience) == Err(mpsc::RecvTimeoutError::Timeout)
                });
            let done = waited.then(|| explore::explore(system, &options, &mut |_, _| {}))?.ok()?;
            if done.violation.is_some() {
                deadline.cancel();
                return None;
            }
            Some((
                Summary::new(system, sources, None, options.seed, &done).never_fired,
                done.ending,
            ))
        };
        let (conclusion, clean) =
            side_by_side(|| (search(self, &deadline), drop(is_searching)).0, explore);
        match clean {
            Some((never_fired, ending)) => self.warn_of(Vec::from_iter(never_fired), ending),
            None if !is_due && matches!(conclusion, Ok(Conclusion::Proved(_))) => {}
            None => self.explore(system, phased, &options),
        }
        match self.attempt.violation {
            Some(_) => Ok(None),
            None => conclusion.map(Some),
        }
    }

    pub(super) fn explore(
        &mut self,
        system: &TransitionSystem,
        phased: Option<&Phased>,
        options: &Options,
    ) {
        self.record_exploration(
            system,
            phased,
            explore::explore(system, options, &mut |_, _| {}),
            options.seed,
        );
    }

    fn record_exploration(
        &mut self,
        system: &TransitionSystem,
        phased: Option<&Phased>,
        done: Result<Exploration>,
        seed: u64,
    ) {
        let (is_empty, problems) = (self.may_be_empty(), &mut self.attempt.verdict.problems);
        let done = match done {
            Ok(done) => done,
            Err(_) if is_empty => return,
            // The regular invariants need no evaluation, and may still prove it.
            Err(error) => {
                let warning = Diagnostic { severity: Severity::Warning, ..*error };
                return problems.push(Problem::new(Kind::Warning, warning));
            }
        };
        let summary = Summary::new(system, &self.files.sources, None, seed, &done);
        if let Some((trace, view)) = done.violation.as_ref().zip(summary.violation) {
            // The title names the invariant first. A trace that breaks another claim names that itself.
            let invariant = self.attempt.property.split(" and ").next().unwrap_or_default();
            problems.push(
                match phased.and_then(|phased| trace.uncovered_step(system.program, phased)) {
                    Some(finding) => Problem::new(Kind::Unproved, *finding),
                    None => Problem::new(Kind::Wrong, *trace.finding(invariant)),
                },
            );
            self.attempt.verdict.note_violated(trace);
            self.attempt.violation = Some(view);
        } else {
            self.warn_of(Vec::from_iter(summary.never_fired), done.ending);
        }
    }

    /// Whether the user is told already that the system may do nothing.
    fn may_be_empty(&self) -> bool {
        let says_so = |problem: &Problem| {
            problem.kind == Kind::Empty || problem.diagnostic.code == Some("not-run")
        };
        self.attempt.verdict.problems.iter().any(says_so)
    }

    fn warn_of(&mut self, never_fired: Vec<String>, ending: Ending) {
        if never_fired.is_empty() || self.may_be_empty() {
            return;
        }
        let warning = Diagnostic::warning(format!(
            "a proof may be empty, since these steps never fired: {}",
            never_fired.join(", ")
        ));
        // How far a brief search gets depends on the machine, so this must not fail a run.
        let problem = Problem::new(Kind::Warning, *warning);
        self.attempt.verdict.problems.push(if ending == Ending::Finished {
            problem
        } else {
            problem.allowed()
        });
    }
}
