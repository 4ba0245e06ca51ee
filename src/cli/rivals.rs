//! What `explore` says of the readings of a model that its main search leaves out.

use super::annotations::Annotations;
use super::outcome::Outcome;
use super::report;
use crate::account::Account;
use crate::source::Sources;
use crate::verdict::Kind;

/// A violation in a rival reading, or a claim that nothing has checked, is a finding.
pub fn report(sources: &Sources, account: &Account, annotations: &mut Annotations) -> Outcome {
    account.notes().iter().for_each(|line| report::note(line));
    let violated =
        account.violation.iter().map(|violation| (Kind::Wrong, violation.finding.clone()));
    let unchecked = account.unchecked().map(|(_, finding)| (Kind::Unproved, finding));
    let mut outcome = Outcome::Clean;
    for (kind, finding) in violated.chain(unchecked) {
        report::diagnostic(sources, &finding);
        annotations.add(sources, kind.name(), &finding);
        outcome = Outcome::Findings;
    }
    outcome
}
