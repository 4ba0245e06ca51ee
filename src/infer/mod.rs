//! Searches for an inductive invariant that implies `Safety`. Finite instances suggest and filter
//! the candidates, and only Dafny decides whether they make a proof.

mod certificate;
mod engine;
mod flows;
mod instantiation;
mod lemmas;
mod prover;
pub mod regular;
mod relations;
mod terms;
#[cfg(test)]
mod tests;
mod tuning;

use crate::explore::{TraceView, assignments};
pub use certificate::{IN_SOME_PHASE, camel_case};
use engine::Policy;
pub use engine::{Check, Checkpoint, GraphLemma, Report, Role, Status, StopReason};
pub use lemmas::definedness::total;
pub use lemmas::digests::Digest;
pub use lemmas::given::ProvedInvariant;
pub use lemmas::goals::Goal;
pub use prover::Prover;
use serde::Serialize;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Strategy {
    /// `regular` for hosts, and then whichever of the others suit the system
    Auto,
    /// Only the invariants that `gen` writes
    Regular,
    /// Rule out each counterexample to induction by a candidate without `exists`, if there is one
    Duoai,
    /// Add the candidate that rules out the most of several counterexamples to induction
    Endive,
    /// Rule out each counterexample to induction by the simplest candidate
    Solver,
}

impl Strategy {
    /// Those that race over relations. The search over terms takes the first alone, since it keeps Z3 busy.
    fn policies(self) -> &'static [Policy] {
        match self {
            Self::Auto | Self::Regular => {
                &[Policy::Lightest, Policy::UniversalFirst, Policy::Greedy]
            }
            Self::Duoai => &[Policy::UniversalFirst],
            Self::Endive => &[Policy::Greedy],
            Self::Solver => &[Policy::Lightest],
        }
    }
}

impl From<Policy> for Strategy {
    fn from(policy: Policy) -> Self {
        match policy {
            Policy::Lightest => Self::Solver,
            Policy::UniversalFirst => Self::Duoai,
            Policy::Greedy => Self::Endive,
        }
    }
}

/// A draft of a proof, as a template and its context.
#[derive(Clone)]
pub struct Proof {
    pub template: &'static str,
    pub context: minijinja::Value,
    /// Whether a warning, such as that a quantifier has no trigger, fails it.
    pub denies_warnings: bool,
}

/// Says whether a draft is a proof.
pub trait Checker {
    /// The symbols that fail, or `None` if the time ran out.
    fn failures(
        &mut self,
        proof: &Proof,
        deadline: &crate::base::deadline::Deadline,
    ) -> crate::base::diagnostic::Result<Option<Vec<String>>>;
}

/// Keeps what a search has found so far, so that a later one can go on from it.
pub trait Checkpoints: Sync {
    /// The candidates of the last search, if that was cut short.
    fn unfinished(&self) -> Vec<Digest>;

    fn save(&self, checkpoint: Checkpoint);
}

/// A conjunct of a proof that the search was measured against.
#[derive(Clone, Serialize)]
pub struct KnownConjunct {
    pub name: String,
    pub standing: Standing,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Standing {
    /// The candidates that the search took up imply it.
    Found,
    /// Some candidates imply it, together with the other conjuncts.
    Stated,
    /// The other conjuncts imply it.
    Redundant,
    Unstated,
}

pub struct Found {
    pub proof: Proof,
    pub strategy: Strategy,
    /// Those that were inferred, without the parts of `Safety`.
    pub invariants: Vec<Invariant>,
}

pub struct Invariant {
    pub name: String,
    pub formula: String,
}

pub enum Conclusion {
    Proved(Found),
    /// `kept` holds the invariants that Dafny verified even so.
    Failed {
        kept: Option<Found>,
        obstacle: Obstacle,
    },
}

impl From<Obstacle> for Conclusion {
    fn from(obstacle: Obstacle) -> Self {
        Self::Failed { kept: None, obstacle }
    }
}

/// Why a predicate is not inductive.
#[derive(Default)]
pub struct Diagnosis {
    /// `None` if small instances have none.
    pub counterexample: Option<Box<CtiView>>,
    /// Conjuncts with which it is inductive on small instances, as Dafny text.
    pub missing: Vec<String>,
    /// The declarations of the new functions that those call.
    pub functions: Vec<String>,
}

pub enum Obstacle {
    /// A step that breaks `Safety` from a state that no candidate rules out.
    Step(Box<CtiView>),
    /// No counterexample is known, but Dafny does not see that `Safety` is kept.
    Unverified,
    /// The invariant is inductive on small instances, but Dafny does not verify these lemmas.
    Rejected(Vec<String>),
    /// The same, where those lemmas speak of this recursive function.
    Induction {
        function: String,
        span: crate::lang::source::Span,
    },
    /// Z3 could neither prove nor refute that this step keeps an invariant.
    Undecided(String),
    /// The solver cannot be asked about the system.
    Unsupported(Box<crate::base::diagnostic::Diagnostic>),
    OutOfTime,
    Unsuited(&'static str),
}

#[derive(Serialize)]
pub struct CtiView {
    #[serde(flatten)]
    pub view: TraceView,
    /// For hosts, the messages that were sent before the step.
    pub network: Vec<String>,
    /// The invariant that the step breaks, unless that is a part of the property.
    pub invariant: Option<String>,
    #[serde(skip)]
    pub failing: crate::lang::source::Span,
    /// Whether what the step breaks is a goal about each step.
    #[serde(skip)]
    pub is_of_goal: bool,
    /// Whether the time ran out before all candidates were tried against it.
    #[serde(skip)]
    pub is_late: bool,
}

impl CtiView {
    pub fn text(&self) -> String {
        let sections = [
            ("The proof needs this invariant", Vec::from_iter(self.invariant.clone())),
            ("Constants", assignments(&self.view.constants)),
            (
                "A state that the invariants allow, though it may not be reachable",
                assignments(&self.view.initial),
            ),
            ("The step", self.view.steps.iter().map(|step| step.text("    ")).collect()),
        ];
        let shown = sections.iter().filter(|(_, lines)| !lines.is_empty());
        shown.map(|(title, lines)| format!("{title}\n  {}\n\n", lines.join("\n  "))).collect()
    }
}
