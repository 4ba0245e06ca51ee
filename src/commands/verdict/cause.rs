//! Whether it is the protocol or the proof that is wrong, where a lemma of the proof has failed.

use super::{Kind, Problem, Verdict};
use crate::base::diagnostic::Result;
use crate::commands::verdict::tuning::TIME_AFTER_A_FAILURE;
use crate::explore::{self, Options, Summary, TraceView};
use crate::lang::source::Sources;
use crate::model::system::TransitionSystem;
use std::time::Instant;

pub enum Cause {
    Protocol(Box<TraceView>),
    /// No violation was found in this many states and walks, so the proof is more likely at fault.
    Unknown {
        states: usize,
        walks: usize,
    },
}

impl Verdict {
    /// Explores briefly. A system that cannot be run leaves the question open, as `explore` then says why.
    pub(super) fn look_for_cause(
        &mut self,
        sources: &Sources,
        system: Result<TransitionSystem>,
        deadline: Option<Instant>,
    ) {
        let property = self.aim.as_ref().and_then(|aim| aim.property.clone());
        let (Ok(system), Some(property)) = (system, property) else { return };
        let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let options = Options::brief(
            &system,
            left.map_or(TIME_AFTER_A_FAILURE, |left| left.min(TIME_AFTER_A_FAILURE)),
            0,
        );
        let Ok(done) = explore::explore(&system, &options, &mut |_, _| {}) else { return };
        let summary = Summary::new(&system, sources, None, options.seed, &done);
        self.cause = Some(match &done.violation {
            Some(trace) => {
                self.note_violated(trace);
                let mut finding = trace.finding(&property);
                finding.message = format!("the protocol is wrong: {}", finding.message);
                self.problems.push(Problem::new(Kind::Wrong, *finding));
                Cause::Protocol(trace.view.clone().into())
            }
            None => Cause::Unknown {
                states: summary.states,
                walks: summary.instances.iter().map(|instance| instance.walks).sum(),
            },
        });
    }

    /// Whether Dafny ran to its end, and something failed in a file that passes `is_proof`.
    pub(super) fn has_failed_in(&self, is_proof: impl Fn(&std::path::Path) -> bool) -> bool {
        let files = self
            .report
            .iter()
            .filter(|report| report.stop.is_none())
            .flat_map(|report| &report.files);
        files
            .filter(|file| is_proof(&file.path))
            .flat_map(|file| &file.symbols)
            .any(|symbol| symbol.has_failed())
    }

    pub fn violation(&self) -> Option<&TraceView> {
        match &self.cause {
            Some(Cause::Protocol(trace)) => Some(trace),
            _ => None,
        }
    }
}
