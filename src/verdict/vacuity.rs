//! Warns of a proof that is empty, because the system does nothing.

use super::Problem;
use crate::diagnostic::{Diagnostic, Result};
use crate::explore::{self, Options, Vacuity};
use crate::project::{Project, Query};
use crate::syntax::Files;
use crate::tuning::prove::VACUITY_SEARCH_TIME;

pub fn warning(files: &Files, project: &Project) -> Option<Problem> {
    let model = project.program[project.protocol.model.module].span;
    let first_next = project.protocol.groups[0].host.next.span;
    let warning = match find(project) {
        Ok(None) => return None,
        Ok(Some(Vacuity::NoInitialState(nearest))) => {
            let label = if nearest.is_some() { "the nearest attempt failed here" } else { "" };
            Diagnostic::warning("no initial state was found, so a proof may be empty")
                .code("no-initial-state")
                .label(nearest.unwrap_or(model), label)
                .help("`WF` and `Init` failed on every small instance; `basilisk explore --size N` tries others")
        }
        Ok(Some(Vacuity::NoStep)) => {
            Diagnostic::warning("no step can fire, so a proof may be empty")
                .code("no-step")
                .at(first_next)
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

fn find(project: &Project) -> Result<Option<Vacuity>> {
    let system = Query::default().system(project)?;
    explore::vacuity(&system, &Options::brief(&system, VACUITY_SEARCH_TIME, 0))
}
