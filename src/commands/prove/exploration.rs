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
}

impl Job<'_, '_> {
    /// Gives `full` back if a glance sees each step fire, and no violation, but not all states.
    pub(super) fn glance<'p>(&mut self, full: Pending<'p>) -> Option<Pending<'p>> {
        let (system, brief) =
            (full.system, Options { time: GLANCE.min(full.options.time), ..full.options.clone() });
        match explore::explore(system, &brief, &mut |_, _| {}) {
            Ok(done) if done.violation.is_some() || done.ending == Ending::Finished => {
                self.record_exploration(system, full.phased, Ok(done), brief.seed)
            }
            Ok(done)
                if Summary::new(system, &self.files.sources, None, brief.seed, &done)
                    .never_fired
                    .is_empty() =>
            {
                return Some(full);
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
        let Some(Pending { system, phased, options }) = pending else {
            return search(self, &deadline).map(Some);
        };
        let (is_searching, has_ended) = mpsc::channel::<()>();
        let (has_ended, patience) = (Mutex::new(has_ended), PATIENCE.min(deadline.left() / 4));
        let is_clean = || {
            let waited = has_ended.lock().is_ok_and(|ended| {
                ended.recv_timeout(patience) == Err(mpsc::RecvTimeoutError::Timeout)
            });
            let is_violated = waited
                && explore::explore(system, &options, &mut |_, _| {})
                    .is_ok_and(|done| done.violation.is_some());
            if is_violated {
                deadline.cancel();
            }
            waited && !is_violated
        };
        let (conclusion, is_clean) =
            side_by_side(|| (search(self, &deadline), drop(is_searching)).0, is_clean);
        if !is_clean && !matches!(conclusion, Ok(Conclusion::Proved(_))) {
            self.explore(system, phased, &options);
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
        let problems = &mut self.attempt.verdict.problems;
        let has_warned = |code| problems.iter().any(|found| found.diagnostic.code == Some(code));
        let is_empty =
            has_warned("not-run") || problems.iter().any(|problem| problem.kind == Kind::Empty);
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
            problems.push(
                match phased.and_then(|phased| trace.uncovered_step(system.program, phased)) {
                    Some(finding) => Problem::new(Kind::Unproved, *finding),
                    None => Problem::new(Kind::Wrong, *trace.finding(&self.attempt.property)),
                },
            );
            self.attempt.verdict.note_violated(trace);
            self.attempt.violation = Some(view);
        } else if !summary.never_fired.is_empty() && !is_empty {
            // How far a brief search gets depends on the machine, so this must not fail a run.
            let steps = Vec::from_iter(summary.never_fired).join(", ");
            let warning = Diagnostic::warning(format!(
                "a proof may be empty, since these steps never fired: {steps}"
            ));
            let problem = Problem::new(Kind::Warning, *warning);
            problems.push(if done.ending == Ending::Finished {
                problem
            } else {
                problem.allowed()
            });
        }
    }
}
