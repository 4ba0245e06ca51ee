//! Adds to a verdict what its proof leaves out of the text.

use super::{Cause, Check, Kind, Problem, Verdict};
use crate::base::diagnostic::{Diagnostic, Result, Severity};
use crate::commands::account::tuning::{ALL_READINGS_TIME, READING_TIME};
use crate::commands::account::{Budget, Model, Purpose, Role, Survey};
use crate::commands::project::{Asked, Query};
use crate::explore::Options;
use crate::lang::syntax::Files;
use std::path::PathBuf;
use std::time::Instant;

impl Check<'_> {
    /// `checks` has the files that Dafny is given beyond the model's. Rival readings are searched only if
    /// the run has not found a fault of its own, which they would only repeat.
    pub fn account(
        &self,
        files: &mut Files,
        model: Model,
        asked: &Asked,
        checks: Vec<PathBuf>,
        verdict: &mut Verdict,
    ) -> Result<()> {
        let query = Query::default();
        let survey = Survey::new(files, model, (&query, asked), &Purpose::Proof { checks })?;
        let has_failed = verdict.problems.iter().any(|found| {
            found.diagnostic.severity != Severity::Warning
                && ![Kind::Unproved, Kind::Empty, Kind::Assumption].contains(&found.kind)
        });
        let latest = Instant::now() + ALL_READINGS_TIME;
        let budget = Budget {
            deadline: self.verifier.deadline.map_or(latest, |deadline| deadline.min(latest)),
            longest: READING_TIME,
            options: &|system| Options::brief(system, READING_TIME, 0),
        };
        let account = survey.settle(Some(&budget).filter(|_| !has_failed));
        if let Some(violation) = &account.violation {
            verdict.problems.push(Problem::new(Kind::Wrong, violation.finding.clone()));
            verdict.cause = Some(Cause::Protocol(violation.trace.clone().into()));
        }
        for (entry, finding) in account.unchecked() {
            let is_at_entry = |known: &Problem| {
                known.diagnostic.labels.iter().any(|(span, _)| *span == entry.span)
            };
            if entry.role != Role::Host || !verdict.assumptions().any(is_at_entry) {
                verdict.problems.push(self.unproved(finding));
            }
        }
        let has_property = verdict.claim.as_ref().is_some_and(|claim| claim.property.is_some());
        let is_silent = account.violation.is_none() && account.unchecked().next().is_none();
        if !has_property
            && is_silent
            && let Some(entry) = account.first_claim()
        {
            let finding = Diagnostic::finding(format!(
                "nothing is proved, though `{}` may be a claim",
                entry.name
            ))
            .code(crate::base::diagnostic::LEFT_OUT)
            .at(entry.span)
            .help("call the property `Safety`");
            verdict.problems.push(self.unproved(*finding));
        }
        verdict.account = account;
        Ok(())
    }
}
