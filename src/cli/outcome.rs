//! How a command ends.

use super::report;
use crate::base::diagnostic::{Result, Severity};
use crate::lang::syntax::Files;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    Clean = 0,
    Findings = 1,
    CouldNotRun = 2,
}

impl From<Option<Severity>> for Outcome {
    fn from(gravest: Option<Severity>) -> Self {
        match gravest {
            None | Some(Severity::Warning) => Self::Clean,
            Some(Severity::Finding) => Self::Findings,
            Some(Severity::Error) => Self::CouldNotRun,
        }
    }
}

/// Runs `work` on a fresh set of files, from which its error is shown if it fails.
pub fn with_files(work: impl FnOnce(&mut Files) -> Result<Outcome>) -> Outcome {
    let mut files = Files::default();
    let outcome = work(&mut files).unwrap_or_else(|error| {
        report::diagnostic(&files.sources, &error);
        Outcome::CouldNotRun
    });
    // Freeing every tree one node at a time would be a tenth of a run.
    std::mem::forget(files);
    outcome
}
