//! The back end for any system. A candidate is a clause over the system's own terms, such as
//! `m in n.sentMsgs && m.Vote? ==> m.term <= h.hosts[m.src].term`.
//!
//! Guided walks give the samples, a hitting set separates, and Z3 is the oracle.

mod all_sizes;
mod atoms;
mod comparison;
mod cubes;
mod diagnosis;
mod digests;
mod failure;
mod hitting_set;
mod language;
mod local;
mod oracle;
mod prefixes;
mod reached;
mod restarts;
mod samples;
mod separation;
mod small_instances;
mod start;
mod tables;
mod term_graph;
mod tuning;
mod valuations;

use super::engine::{Backend, Candidate, Induction, Obligation, Search, Separator};
use super::lemmas::states::State;
use super::lemmas::{Lemma, Origin};
use crate::base::diagnostic::Result;
use cubes::Cube;
use oracle::SmtOracle;
use samples::TermSamples;
use separation::ClauseSeparator;
pub use start::prove;
use std::marker::PhantomData;
use valuations::Existential;

pub struct Terms<'a>(PhantomData<&'a ()>);

type TermSearch<'s, 'a> = Search<'s, Terms<'a>>;

impl<'a> Backend for Terms<'a> {
    const NAME: &'static str = "terms";
    type State = State;
    type Candidate = Clause;
    type Samples = TermSamples<'a>;
    type Separator = ClauseSeparator<'a>;
    type Oracle = SmtOracle<'a>;

    fn reconsider(
        search: &mut Search<Self>,
        obligation: Obligation,
        level: usize,
        answer: Induction<State>,
    ) -> Result<Option<Induction<State>>> {
        search.insist(obligation, level, answer)
    }

    /// If no inferred lemma is to blame, drops the existential ones. A chain of lemmas that each
    /// claim an earlier message can prove a small instance safe, but not a large one.
    fn retreat(search: &mut Search<Self>, blamed: &[usize]) -> bool {
        let inferred = search.graph.live_where(|origin| origin == Origin::Inferred).into_iter();
        let (mut lost, mut others): (Vec<_>, Vec<_>) =
            inferred.partition(|lemma| blamed.contains(lemma));
        lost.iter().for_each(|lemma| search.separator.ban(search.graph.candidate(*lemma)));
        others.retain(|lemma| search.graph.candidate(*lemma).is_existential());
        if lost.is_empty() && !others.is_empty() {
            (lost, search.separator.most_existential) = (others, Existential::None);
        }
        search.give_up(&lost);
        !lost.is_empty()
    }
}

#[derive(Clone)]
pub struct Clause {
    lemma: Lemma,
    /// The cube that the clause forbids, if the separator made it.
    cube: Option<Cube>,
    /// It is known to hold of this many of the samples.
    sampled: usize,
}

impl Clause {
    /// One that holds of all `samples`.
    fn inferred((lemma, cube): (Lemma, Cube), samples: &mut TermSamples) -> Self {
        samples.believed.push(cube.clone());
        Self { lemma, cube: Some(cube), sampled: samples.reached.states.len() }
    }

    fn existential(&self) -> Existential {
        self.cube.as_ref().map_or(Existential::None, |cube| cube.existential)
    }
}

impl PartialEq for Clause {
    fn eq(&self, other: &Self) -> bool {
        self.lemma.formula == other.lemma.formula
    }
}

impl Candidate for Clause {
    fn size(&self) -> impl Ord {
        self.lemma.formula.size
    }

    fn is_existential(&self) -> bool {
        self.existential() != Existential::None
    }
}
