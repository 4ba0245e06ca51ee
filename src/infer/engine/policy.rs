//! The ways to choose the candidate that rules out a counterexample to induction.

use super::backend::{Backend, Candidate, Form, Induction, Samples, Separator};
use super::graph::Obligation;
use super::search::Search;
use super::tuning::COUNTEREXAMPLES_COMPARED;
use crate::base::diagnostic::Result;
use crate::infer::lemmas::Origin;
use serde::Serialize;
use std::fmt;

/// Users know each by the name of its strategy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Policy {
    /// The lightest candidate of any form.
    Lightest,
    /// A universal one if there is any, and only a few existential ones beside those. This is DuoAI's
    /// bottom-up refinement.
    UniversalFirst,
    /// The one that rules out the most of several counterexamples, as endive chooses.
    Greedy,
}

impl fmt::Display for Policy {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Lightest => "solver",
            Self::UniversalFirst => "duoai",
            Self::Greedy => "endive",
        })
    }
}

impl Serialize for Policy {
    fn serialize<S: serde::Serializer>(&self, out: S) -> std::result::Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

impl<B: Backend> Search<'_, B> {
    /// A candidate that `bad` breaks. That state starts a counterexample to `obligation` at `level`.
    pub(super) fn choose(
        &mut self,
        obligation: Obligation,
        level: usize,
        bad: &B::State,
    ) -> Result<Option<B::Candidate>> {
        match self.policy() {
            Policy::Lightest => self.lightest(obligation, bad, Form::Any),
            Policy::UniversalFirst => match self.lightest(obligation, bad, Form::Universal)? {
                None if self.make_room_for_an_existential() => {
                    self.lightest(obligation, bad, Form::Existential)
                }
                found => Ok(found),
            },
            Policy::Greedy => self.most_useful(obligation, level, bad),
        }
    }

    fn lightest(
        &mut self,
        (goal, step): Obligation,
        bad: &B::State,
        form: Form,
    ) -> Result<Option<B::Candidate>> {
        self.separator.separate(&mut self.samples, bad, (self.graph.candidate(goal), step), form)
    }

    /// If there are as many existential lemmas as the stage allows, one that no proof uses must go.
    fn make_room_for_an_existential(&mut self) -> bool {
        let mut held = self.graph.live_where(|origin| origin == Origin::Inferred);
        held.retain(|lemma| self.graph.candidate(*lemma).is_existential());
        if held.len() < self.separator.most_existentials() {
            return true;
        }
        let needed = self.graph.needed();
        let Some(unused) = held.into_iter().find(|at| !needed.contains(at)) else { return false };
        self.separator.ban(self.graph.candidate(unused));
        self.give_up(&[unused]);
        true
    }

    /// Each further counterexample meets the candidates for the earlier ones, so that they differ.
    fn most_useful(
        &mut self,
        obligation: Obligation,
        level: usize,
        first: &B::State,
    ) -> Result<Option<B::Candidate>> {
        let (mut bad, mut found, mut assumed) = (first.clone(), Vec::new(), self.graph.assumable());
        while let Some(candidate) = self.lightest(obligation, &bad, Form::Any)? {
            found.push((bad, candidate.clone()));
            if found.len() == COUNTEREXAMPLES_COMPARED {
                break;
            }
            assumed.push(self.graph.register(Origin::Inferred, candidate));
            let Induction::Broken(cti) = self.ask(obligation, level, &assumed, &[], None)? else {
                break;
            };
            self.samples.add_like(&cti.before);
            bad = cti.before;
        }
        let mut ruled_out = |candidate: &B::Candidate| {
            found.iter().filter(|(state, _)| self.samples.breaks(state, candidate)).count()
        };
        let candidates = found.iter().map(|(_, candidate)| candidate);
        Ok(candidates.max_by_key(|candidate| ruled_out(candidate)).cloned())
    }
}
