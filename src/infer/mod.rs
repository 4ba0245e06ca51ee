//! Searches for an inductive invariant that implies `Safety`. Finite instances suggest and filter
//! the candidates, and only Dafny decides whether they make a proof.

mod atoms;
mod certificate;
mod clauses;
mod conjuncts;
mod cti;
mod engine;
mod flows;
mod inductive;
mod instantiation;
mod lemmas;
mod terms;
pub mod tuning;

mod candidates;
mod counting;
mod mining;
mod mutate;
mod patterns;
mod prefixes;
mod prover;
mod refine;
mod regular;
mod relations;
mod repair;
mod samples;
mod sorts;
mod statements;
#[cfg(test)]
mod tests;
mod valuations;

use crate::explore::{TraceView, assignments};

pub use prover::{Milestone, Prover};
use serde::Serialize;
pub use terms::{Digest, GeneralProver, IN_SOME_PHASE, camel_case, total};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Strategy {
    /// All that suit the system, side by side
    Auto,
    /// Only the invariants that `gen` writes
    Regular,
    /// Weaken the strongest candidates until they are inductive, then keep those that Safety needs
    Duoai,
    /// Add the candidate that removes most counterexamples to induction, until none is left
    Endive,
    /// Rule out each counterexample to induction that Z3 finds, by the simplest candidate
    Solver,
}

/// A draft of a proof, as a template and its context.
#[derive(Clone)]
pub struct Proof {
    pub template: &'static str,
    pub context: minijinja::Value,
}

/// Says whether a draft is a proof.
pub trait Checker {
    /// The symbols that fail, or `None` if the time ran out.
    fn failures(
        &mut self,
        proof: &Proof,
        deadline: std::time::Instant,
    ) -> crate::base::diagnostic::Result<Option<Vec<String>>>;
}

pub struct Found {
    pub proof: Proof,
    pub strategy: Strategy,
    /// Those that were inferred, without the parts of `Safety`.
    pub invariants: Vec<Invariant>,
}

pub struct Invariant {
    pub name: String,
    /// Only `solver` has it on one line.
    pub formula: Option<String>,
}

pub enum Conclusion {
    Proved(Found),
    /// `kept` holds the invariants that Dafny verified even so.
    Failed {
        kept: Option<Found>,
        obstacle: Obstacle,
    },
}

pub enum Obstacle {
    /// A step that breaks `Safety` from a state that no candidate rules out.
    Step(Box<CtiView>),
    /// No counterexample is known, but Dafny does not see that `Safety` is kept.
    Unverified,
    /// The invariant is inductive on small instances, but Dafny does not verify these lemmas.
    Rejected(Vec<String>),
    /// The solver cannot be asked about the system.
    Unsupported(Box<crate::base::diagnostic::Diagnostic>),
    OutOfTime,
    Unsuited(&'static str),
}

#[derive(Serialize)]
pub struct CtiView {
    #[serde(flatten)]
    pub view: TraceView,
    pub network: Vec<String>,
    /// The invariant that the step breaks, unless that is a part of the property.
    pub invariant: Option<String>,
    #[serde(skip)]
    pub failing: crate::lang::source::Span,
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
            ("Messages sent", self.network.clone()),
            ("The step", self.view.steps.iter().map(|step| step.text("    ")).collect()),
        ];
        let shown = sections.iter().filter(|(_, lines)| !lines.is_empty());
        shown.map(|(title, lines)| format!("{title}\n  {}\n\n", lines.join("\n  "))).collect()
    }
}
