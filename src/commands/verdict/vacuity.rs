//! Refuses a proof that is empty, because the system does nothing.

use super::{Kind, Problem};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::dafny::Verifier;
use crate::explore::{self, Vacuity};
use crate::lang::source::Span;
use crate::lang::syntax::Files;
use crate::model::system::TransitionSystem;
use crate::solve::smt::Z3;
use std::path::PathBuf;

/// `places` are those of `Init` and `Next`, to point at if either fails.
pub fn problem(
    files: &Files,
    verifier: &Verifier,
    system: Result<TransitionSystem>,
    places: [Span; 2],
) -> Option<Problem> {
    let find = |system: TransitionSystem| {
        let Some(vacuity) = explore::vacuity(&system, || find_z3(verifier))? else {
            return Ok(None);
        };
        let problem = Problem::new(Kind::Empty, *finding(&vacuity, places));
        Ok(Some(if is_allowed(files, &system, &problem.diagnostic) {
            problem.allowed()
        } else {
            problem
        }))
    };
    system.and_then(find).unwrap_or_else(|error| {
        let mut warning = Diagnostic::warning(format!(
            "a proof may be empty, as the protocol cannot be run: {}",
            error.message
        ));
        (warning.labels, warning.help) = (error.labels, error.help);
        Some(Problem::warning(files, *warning.code("not-run")))
    })
}

pub fn find_z3(verifier: &Verifier) -> Option<Z3> {
    let named = std::env::var_os("Z3").filter(|name| !name.is_empty()).map(PathBuf::from);
    Z3::find(None, named.into_iter().chain(verifier.solvers()).collect()).ok()?
}

fn finding(vacuity: &Vacuity, [init, next]: [Span; 2]) -> Box<Diagnostic> {
    let (is, asked) = match vacuity.is_confirmed {
        true => ("is", "Z3 finds none with any numbers"),
        false => ("may be", "Z3 was not found, or could not tell"),
    };
    if vacuity.has_start {
        return Diagnostic::finding(format!(
            "no step was found that can fire, so the proof {is} empty"
        ))
        .code("no-step")
        .at(next)
        .help(format!(
            "on small instances, no step changes an initial state or sends a message; {asked}"
        ));
    }
    let label = if vacuity.nearest.is_some() { "the nearest attempt failed here" } else { "" };
    Diagnostic::finding(format!("no initial state was found, so the proof {is} empty"))
        .code("no-initial-state")
        .label(vacuity.nearest.unwrap_or(init), label)
        .help(format!("`WF` and `Init` failed on small instances; {asked}"))
}

/// The finding is about the whole system, so its comment may stand on any line of the system's files.
fn is_allowed(files: &Files, system: &TransitionSystem, finding: &Diagnostic) -> bool {
    let (program, code) = (system.program, finding.code.unwrap_or_default());
    let functions = program.reachable([&system.init, &system.next]).into_iter();
    files.silences(finding)
        || functions.map(|id| program[id].span().file).any(|file| files.allows_anywhere(code, file))
}
