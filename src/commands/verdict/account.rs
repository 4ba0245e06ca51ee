//! Adds to a verdict what its proof leaves out of the text.

use super::{Cause, Check, Kind, Problem, Verdict};
use crate::base::diagnostic::{Diagnostic, Severity};
use crate::commands::account::tuning::{ALL_READINGS_TIME, READING_TIME};
use crate::commands::account::{Budget, Role, Survey};
use crate::explore::Options;
use std::time::Instant;

impl Check<'_> {
    /// Rival readings are searched only if the run has not found a fault of its own, which they would only repeat.
    pub fn account(&self, mut survey: Survey, verdict: &mut Verdict) {
        let claim_at = |span| verdict.claims.iter().find(|claim| claim.claimed.span == span);
        survey.note_verdicts(&|span| Some(claim_at(span)?.theorem.is_some()));
        // Only this search can show that a lemma about another claim than the property has failed for a reason.
        let has_open_claim = verdict.violation().is_none()
            && verdict.stop().is_none()
            && verdict.claims.iter().any(|claim| {
                !claim.is_invariant && claim.claimed.is_required && claim.theorem.is_none()
            });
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
        let account = survey.settle(Some(&budget).filter(|_| !has_failed || has_open_claim));
        if let Some(violation) = &account.violation {
            verdict.problems.push(Problem::new(Kind::Wrong, violation.finding.clone()));
            verdict
                .claims
                .iter_mut()
                .for_each(|claim| claim.is_violated |= Some(claim.claimed.span) == violation.claim);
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
        let is_silent = account.violation.is_none() && account.unchecked().next().is_none();
        if !verdict.has_claim()
            && !verdict.is_proved()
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
    }
}
