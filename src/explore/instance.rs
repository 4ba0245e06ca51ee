//! A system with groups of fixed sizes, whose states are finitely many within a bound.

use super::search::Space;
use super::starts::Starts;
use super::tables::{Move, Tables};
use super::{Run, Size, Trace};
use crate::diagnostic::Result;
use crate::eval::{Eval, Evaluator, Stuck};
use crate::source::Span;
use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use std::time::Instant;

/// What has been seen of the steps, by their indices.
#[derive(Default, Clone)]
pub struct StepCoverage {
    pub fired: IndexSet<usize>,
    /// Those that counted past the bound.
    pub cut: IndexSet<usize>,
    /// Where only the smallest of endlessly many values were tried.
    pub guessed: IndexSet<Span>,
    /// Those that cannot be evaluated outside the precondition of `Next`.
    pub unchecked: IndexSet<usize>,
}

/// It fills in the tables as a search asks for them.
pub trait FiniteInstance: Space<Shared = Tables, Error = Stuck> {
    fn size(&self) -> &Size;

    /// The initial states as the tables number them, and how they were found.
    fn starts(&self) -> (&[Vec<u32>], &Starts);

    fn coverage(&self) -> &StepCoverage;

    /// After this, whatever evaluates a formula fails with [`Stuck::Late`].
    fn set_deadline(&mut self, deadline: Option<Instant>);

    fn evaluator(&self) -> &Evaluator<'_>;

    /// How often a step or the property was evaluated, which is the slow part.
    fn evaluations(&self) -> usize;

    /// Makes sure that the moves from `state` are listed, and leaves in `bits` what can be received.
    fn learn(&mut self, state: &[u32], bits: &mut FixedBitSet) -> Eval<()>;

    /// `None` if `WF` forbids the result, unless that is a violation.
    fn after(&mut self, state: &[u32], host: usize, step: &Move) -> Eval<Option<Vec<u32>>>;

    fn trace(&mut self, run: &Run, is_shortest: bool) -> Result<Trace>;

    /// Each move that changes `state`, with its host, however far it counts.
    fn moves(&mut self, state: &[u32]) -> Eval<Vec<(usize, Move)>> {
        let mut bits = FixedBitSet::new();
        self.learn(state, &mut bits)?;
        Ok(self.shared().enabled(state, &bits).map(|(host, step)| (host, step.clone())).collect())
    }
}
