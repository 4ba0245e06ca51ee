//! The back end for relations and functions over abstract types. A candidate is a first-order formula that may
//! mix `forall` and `exists`, such as `x in v.decided ==> exists q :: forall n :: (n, q) in c.member ==> ...`.
//!
//! Circuits walk 256 samples at a time, a walk down the graph of implications separates, and a SAT solver
//! is the oracle. The candidates follow DuoAI. Unlike DuoAI, the search never lists them all.

mod candidates;
mod diagram;
mod digests;
mod generalisation;
mod implication_graph;
mod matching;
mod oracle;
mod predicates;
mod problem;
mod samples;
mod separation;
mod small_instances;
mod start;
mod starts;
#[cfg(test)]
mod tests;
mod tuning;

use super::engine::{self, Backend};
use crate::solve::first_order::Formula;
use candidates::Candidate;
pub use start::prove;
use std::marker::PhantomData;

pub struct Relations<'a>(PhantomData<&'a ()>);

impl<'a> Backend for Relations<'a> {
    const NAME: &'static str = "relations";
    type State = samples::State;
    type Candidate = Conjunct;
    type Samples = samples::LaneSamples<'a>;
    type Separator = separation::GraphSeparator<'a>;
    type Oracle = oracle::SatOracle<'a>;
}

/// A lemma as the oracle takes it, and as the samples do.
#[derive(Clone)]
pub struct Conjunct {
    formula: Formula,
    /// The context and a goal about steps have none.
    candidate: Option<Candidate>,
}

impl PartialEq for Conjunct {
    fn eq(&self, other: &Self) -> bool {
        self.candidate.is_some() && self.candidate == other.candidate
    }
}

impl engine::Candidate for Conjunct {
    fn size(&self) -> impl Ord {
        (self.is_existential(), self.candidate.iter().flat_map(Candidate::literals).count())
    }

    fn is_existential(&self) -> bool {
        self.candidate.as_ref().is_some_and(|candidate| candidate.conclusion.is_some())
    }
}
