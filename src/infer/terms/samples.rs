//! The reached states as samples: numbered, so that a clause is quick to try on all of them.

use super::cubes::Cube;
use super::reached::Reached;
use super::term_graph::{NumberedState, TermGraph};
use super::tuning::{FIRST_SAMPLES, NEAR_MISSES_OF_A_TESTED_CLAUSE, RARE_SAMPLES};
use super::{Clause, Terms};
use crate::infer::engine::{Cti, Samples};
use crate::infer::lemmas::states::State;
use indexmap::IndexSet;

pub struct TermSamples<'a> {
    pub reached: Reached<'a>,
    pub graph: TermGraph<'a>,
    numbered: Vec<NumberedState>,
    /// States that no clause of the present stage can rule out, and that are therefore as good as reachable.
    pub assumed: Vec<NumberedState>,
    /// The samples that have refuted a clause. They are the likeliest to refute the next.
    refuters: IndexSet<usize>,
    /// Those that refuted a clause which many others had passed, the latest last.
    rare: Vec<usize>,
    /// The cubes of the clauses that were taken up.
    pub believed: Vec<Cube>,
}

/// How many of the first samples satisfy a cube.
pub struct Tally {
    cube: Cube,
    seen: usize,
    count: usize,
}

impl Tally {
    pub fn of(cube: Cube) -> Self {
        Self { cube, seen: 0, count: 0 }
    }
}

/// What kind of state satisfies a cube.
pub enum Witness {
    Reached,
    Assumed,
}

impl<'a> TermSamples<'a> {
    pub fn new(reached: Reached<'a>) -> Self {
        let (graph, (numbered, assumed, refuters, rare)) =
            (TermGraph::new(reached.evaluators.system), Default::default());
        Self { reached, graph, numbered, assumed, refuters, rare, believed: Vec::new() }
    }

    fn number_new_states(&mut self) {
        let new = &self.reached.states[self.numbered.len()..];
        self.numbered.extend(new.iter().map(|state| self.graph.number_state(state)));
    }

    /// Tries the states that are likeliest to satisfy the cube. The graph is left at the one that does.
    pub fn likely_witness(&mut self, cube: &Cube) -> Option<Witness> {
        self.number_new_states();
        let mut satisfies = |state: &NumberedState| cube.is_satisfied(&mut self.graph, state);
        if self.assumed.iter().rev().any(&mut satisfies) {
            return Some(Witness::Assumed);
        }
        let mut likeliest_first =
            self.refuters.iter().copied().chain(0..self.numbered.len().min(FIRST_SAMPLES));
        let at = likeliest_first.find(|at| satisfies(&self.numbered[*at]))?;
        // One that refutes often comes to the front.
        let place = self.refuters.insert_full(at).0;
        self.refuters.swap_indices(place, place / 2);
        Some(Witness::Reached)
    }

    /// The first of the samples from `from` on that satisfies the cube.
    pub fn refuter(&mut self, cube: &Cube, from: usize) -> Option<usize> {
        self.number_new_states();
        let found = (from..self.numbered.len())
            .find(|at| cube.is_satisfied(&mut self.graph, &self.numbered[*at]));
        self.refuters.extend(found);
        self.rare.extend(found);
        found
    }

    /// Counts on the samples that satisfy a cube, until there are enough. Says whether there are. If not, new
    /// walks will start from one.
    pub fn is_common(&mut self, Tally { cube, seen, count }: &mut Tally) -> bool {
        self.number_new_states();
        let mut last = None;
        while *count < NEAR_MISSES_OF_A_TESTED_CLAUSE && *seen < self.numbered.len() {
            let is_satisfied = cube.is_satisfied(&mut self.graph, &self.numbered[*seen]);
            if is_satisfied {
                (*count, last) = (*count + 1, Some(*seen));
            }
            // The next samples are of the same walk, and much alike.
            *seen += if is_satisfied { 3 } else { 1 };
        }
        let is_common = *count >= NEAR_MISSES_OF_A_TESTED_CLAUSE;
        self.rare.extend(last.filter(|_| !is_common));
        is_common
    }

    /// Walks on from samples that satisfy all of the cube but one literal, until a state satisfies it all.
    pub fn walk_towards(&mut self, clause: &Clause) {
        let Some(cube) = &clause.cube else { return };
        self.number_new_states();
        let (order, walks) = (self.reached.shuffled(), self.reached.walks_for_a_literal());
        for weaker in (0..cube.literals.len()).map(|at| cube.without(at)) {
            let is_near = |at: &usize| weaker.is_satisfied(&mut self.graph, &self.numbered[*at]);
            let near = Vec::from_iter(order.iter().copied().filter(is_near).take(walks));
            for at in near.iter().cycle().take(walks) {
                let states = self.reached.after(*at);
                let is_found = states.iter().any(|(state, _)| {
                    let numbered = self.graph.number_state(state);
                    cube.is_satisfied(&mut self.graph, &numbered)
                });
                // Where near misses are rare, one more is worth keeping.
                let kept = if is_found { states.len() } else { usize::from(near.len() < walks) };
                let skipped = states.len().saturating_sub(kept);
                for (state, position) in states.into_iter().skip(skipped) {
                    self.reached.add(state, Some(position));
                }
                if is_found {
                    return;
                }
            }
        }
    }

    /// `None` if it cannot be evaluated.
    pub fn truth(&mut self, clause: &Clause, state: &State) -> Option<bool> {
        self.reached.evaluators.truth(&clause.lemma.formula, state)
    }
}

impl<'a> Samples<Terms<'a>> for TermSamples<'a> {
    fn refute(&mut self, clause: &mut Clause) -> bool {
        let refuter = match &clause.cube {
            Some(cube) => self.refuter(cube, clause.sampled),
            // A goal that cannot be evaluated may still be true, but a suggestion is then of no use.
            None if clause.lemma.origin.is_required() => {
                let Reached { states, evaluators, .. } = &mut self.reached;
                (clause.sampled..states.len())
                    .find(|at| evaluators.truth(&clause.lemma.formula, &states[*at]) == Some(false))
            }
            None => self.reached.counterexample(&clause.lemma.formula, clause.sampled),
        };
        self.reached.refuted += usize::from(refuter.is_some() && clause.cube.is_some());
        clause.sampled = refuter.unwrap_or(self.reached.states.len());
        refuter.is_some()
    }

    fn breaks(&mut self, state: &State, clause: &Clause) -> bool {
        self.truth(clause, state) == Some(false)
    }

    fn aim_at(&mut self, clause: &Clause, _: &Cti<State>, _: usize) -> bool {
        self.walk_towards(clause);
        true
    }

    fn add_more(&mut self) -> bool {
        let rare = &self.rare[self.rare.len().saturating_sub(RARE_SAMPLES)..];
        self.reached.add_more(rare, &mut |state| {
            let (state, before) = (self.graph.number_state(state), self.believed.len());
            self.believed.retain(|cube| !cube.is_satisfied(&mut self.graph, &state));
            self.believed.len() < before
        });
        true
    }

    fn assume_reachable(&mut self, state: &State, is_initial: bool) {
        match is_initial {
            true => self.reached.add(state.clone(), None),
            false => self.assumed.push(self.graph.number_state(state)),
        }
    }
}
