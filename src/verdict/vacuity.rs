//! Warns of a proof that is empty, because the system does nothing.

use super::Problem;
use crate::diagnostic::{Diagnostic, Result};
use crate::explore::{self, Options, Vacuity};
use crate::source::Span;
use crate::syntax::Files;
use crate::system::TransitionSystem;
use crate::tuning::prove::VACUITY_SEARCH_TIME;

/// `init` and `next` are where to point if either fails.
pub fn warning(
    files: &Files,
    system: Result<TransitionSystem>,
    [init, next]: [Span; 2],
) -> Option<Problem> {
    let find = |system: TransitionSystem| {
        explore::vacuity(&system, &Options::brief(&system, VACUITY_SEARCH_TIME, 0))
    };
    let warning = match system.and_then(find) {
        Ok(None) => return None,
        Ok(Some(Vacuity::NoInitialState(nearest))) => {
            let label = if nearest.is_some() { "the nearest attempt failed here" } else { "" };
            Diagnostic::warning("no initial state was found, so a proof may be empty")
                .code("no-initial-state")
                .label(nearest.unwrap_or(init), label)
                .help("`WF` and `Init` failed on every small instance; `basilisk explore --size N` tries others")
        }
        Ok(Some(Vacuity::NoStep)) => {
            Diagnostic::warning("no step can fire, so a proof may be empty")
                .code("no-step")
                .at(next)
                .help(
                    "on every small instance, no step changes any initial state or sends a message",
                )
        }
        Err(error) => {
            let mut warning = Diagnostic::warning(format!(
                "a proof may be empty, as the protocol cannot be run: {}",
                error.message
            ));
            (warning.labels, warning.help) = (error.labels, error.help);
            warning.code("not-run")
        }
    };
    Some(Problem::warning(files, *warning))
}
