//! The state of a search as plain data: the candidates to go on from, and the proof graph for people to read.

use super::backend::{Backend, Separator};
use super::graph::{ALL_SIZES, Obligation, Support};
use super::search::Search;
use crate::infer::lemmas::digests::Digest;
use crate::infer::lemmas::{Origin, Step};
use serde::{Deserialize, Serialize};

pub struct Checkpoint {
    pub back_end: &'static str,
    /// Empty once the search has ended by itself.
    pub candidates: Vec<Digest>,
    pub graph: Vec<GraphLemma>,
}

/// docs/explain.md promises these fields.
#[derive(Clone, Serialize, Deserialize)]
pub struct GraphLemma {
    pub number: usize,
    pub role: Role,
    pub formula: String,
    pub checks: Vec<Check>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// A part of what is to be proved.
    Claim,
    /// What the others need in order to be well-formed.
    Context,
    /// `gen` has proved it.
    Generated,
    Invariant,
}

/// That a step keeps a lemma.
#[derive(Clone, Serialize, Deserialize)]
pub struct Check {
    /// `None` for the initial states.
    pub step: Option<String>,
    pub status: Status,
    /// The numbers of the other lemmas that it takes.
    pub rests_on: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// Z3 has shown it for every size.
    Holds,
    /// No small instance is known to break it.
    Likely,
    Open,
    Stuck,
}

impl<B: Backend> Search<'_, B> {
    /// With `may_go_on`, a later search starts from the live candidates.
    pub fn save(&self, may_go_on: bool) {
        let Some(checkpoints) = self.checkpoints else { return };
        let live = self.graph.live.iter().filter(|_| may_go_on);
        let candidates =
            live.filter_map(|at| self.separator.digest(self.graph.candidate(*at))).collect();
        checkpoints.save(Checkpoint { back_end: B::NAME, candidates, graph: self.proof_graph() });
    }

    /// The goals and all that they rest on. The context is left out unless the search is stuck on it.
    fn proof_graph(&self) -> Vec<GraphLemma> {
        let (graph, mut shown) = (&self.graph, self.graph.needed());
        shown.retain(|at| {
            graph.origin(*at) != Origin::Context || self.stuck.is_some_and(|(goal, _)| goal == *at)
        });
        let number = |lemma: &usize| Some(shown.get_index_of(lemma)? + 1);
        let check = |obligation @ (goal, step): Obligation| {
            let status = match graph.supports.get(&obligation) {
                Some((Support::Unchanged, _) | (_, ALL_SIZES)) => Status::Holds,
                _ if self.stuck == Some(obligation) => Status::Stuck,
                Some(_) => Status::Likely,
                None => Status::Open,
            };
            let used = graph.support_of(obligation).unwrap_or_default();
            let mut rests_on =
                Vec::from_iter(used.iter().filter(|at| **at != goal).filter_map(number));
            rests_on.sort();
            let step =
                if let Step::Action(at) = step { Some(self.actions[at].clone()) } else { None };
            Check { step, status, rests_on }
        };
        let lemma = |(place, at): (usize, &usize)| GraphLemma {
            number: place + 1,
            role: match graph.origin(*at) {
                Origin::Context => Role::Context,
                Origin::Given => Role::Generated,
                origin if origin.is_required() => Role::Claim,
                _ => Role::Invariant,
            },
            formula: self.separator.show(graph.candidate(*at)),
            checks: graph.obligations(*at).map(check).collect(),
        };
        shown.iter().enumerate().map(lemma).collect()
    }
}
