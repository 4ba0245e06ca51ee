//! The ways to choose the lemma that rules out a counterexample to induction.

use super::candidates::Candidate;
use super::diagram::Diagram;
use super::generalisation::generalise;
use super::implication_graph::Walk;
use super::oracle::Induction;
use super::refinement::Refinement;
use super::samples::State;
use crate::infer::Strategy;
use crate::infer::relations::tuning::{
    BOTTOM_UP_STAGES, COUNTEREXAMPLES_COMPARED, Stage, TOP_DOWN_STAGES, WALKS_FOR_A_NEW_LEMMA,
};
use crate::infer::terms::Obligation;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// The lightest candidate of any form.
    TopDown,
    /// A universal one if there is any, with at most a few existential ones beside those.
    BottomUp,
    /// The one that rules out the most of several counterexamples, as endive chooses.
    Greedy,
}

impl Method {
    pub fn all_of(strategy: Strategy) -> &'static [Self] {
        match strategy {
            Strategy::Auto => &[Self::BottomUp, Self::TopDown, Self::Greedy],
            Strategy::Duoai => &[Self::BottomUp, Self::TopDown],
            Strategy::Endive => &[Self::Greedy],
            Strategy::Regular | Strategy::Solver => &[],
        }
    }

    pub fn strategy(self) -> Strategy {
        if self == Self::Greedy { Strategy::Endive } else { Strategy::Duoai }
    }

    pub fn stages(self) -> &'static [Stage] {
        if self == Self::BottomUp { &BOTTOM_UP_STAGES } else { &TOP_DOWN_STAGES }
    }
}

impl Refinement<'_> {
    /// A lemma that `state` breaks. That is the start of a counterexample to `obligation` at `level`.
    pub(super) fn choose(
        &mut self,
        obligation: Obligation,
        level: usize,
        state: &State,
    ) -> Option<Candidate> {
        let stage = self.stage;
        match self.method {
            Method::TopDown => self.separate(obligation, state, stage),
            Method::BottomUp => {
                self.separate(obligation, state, Stage { existential: 0, ..stage }).or_else(|| {
                    self.make_room_for_an_existential()?;
                    self.separate(obligation, state, Stage { universal: 0, ..stage })
                })
            }
            Method::Greedy => self.most_useful(obligation, level, state),
        }
    }

    /// Where the subset is full, the next one is tried: it lacks a lemma that no proof has used.
    fn make_room_for_an_existential(&mut self) -> Option<()> {
        let is_existential =
            |at: &usize| self.inferred(*at).is_some_and(|own| own.conclusion.is_some());
        let subset = Vec::from_iter(self.live.iter().copied().filter(is_existential));
        if subset.len() >= self.stage.existential_lemmas {
            let needed = self.needed();
            let unused = subset.into_iter().find(|own| !needed.contains(own))?;
            self.banned.extend(self.inferred(unused).cloned());
            self.give_up(&[unused]);
        }
        Some(())
    }

    /// Each further counterexample meets the candidates for the earlier ones, so that they differ.
    fn most_useful(
        &mut self,
        obligation: Obligation,
        level: usize,
        first: &State,
    ) -> Option<Candidate> {
        let mut found = vec![(first.clone(), self.separate(obligation, first, self.stage)?)];
        let mut assumed = Vec::from_iter(self.live.iter().copied());
        while found.len() < COUNTEREXAMPLES_COMPARED {
            assumed.push(self.register(found[found.len() - 1].1.clone()));
            let Induction::Broken(cti) = self.check(level, obligation, &assumed, &[]) else {
                break;
            };
            self.samples.add_like(&cti.before);
            let Some(candidate) = self.separate(obligation, &cti.before, self.stage) else { break };
            found.push((cti.before, candidate));
        }
        let mut ruled_out = |own: &Candidate| {
            found.iter().filter(|(state, _)| self.samples.breaks(state, own)).count()
        };
        found.iter().map(|(_, own)| own).max_by_key(|own| ruled_out(own)).cloned()
    }

    /// A candidate that `state` breaks, and that new walks do not.
    fn separate(
        &mut self,
        (goal, step): Obligation,
        state: &State,
        stage: Stage,
    ) -> Option<Candidate> {
        let (pool, atoms) = self.samples.atoms_of(state);
        let weights = self.problem.weights(&self.lemmas[goal].formula, step);
        let diagram = Diagram::new(&self.problem.predicates, weights, &state.sizes, atoms)?;
        let (is_wanted, end) =
            (|own: &Candidate| !self.banned.contains(own), self.samples.clock.work + stage.work);
        loop {
            let found = Walk::new(&diagram, &mut self.samples, pool, &is_wanted, end)
                .lightest(stage, &self.problem.alternations)?;
            let general = generalise(found, &mut self.samples, &is_wanted);
            if self.samples.test(&general, Some(state), WALKS_FOR_A_NEW_LEMMA) {
                return Some(general);
            }
        }
    }
}
