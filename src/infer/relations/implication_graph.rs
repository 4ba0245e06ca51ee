//! Finds a lightest candidate that holds of the samples and is false of one other state.
//!
//! Candidates form a graph in which each has an edge to those with one more premise, which it implies.
//! The walk starts from the strongest, which have no premise, and goes on only from those that a sample
//! refutes. It takes only the edges to candidates which that sample meets, and which the state still breaks.

use super::candidates::{Assignment, Candidate, Conclusion, Literal};
use super::diagram::{Diagram, Variables, Weighted};
use super::matching::Matcher;
use super::samples::{LaneSamples, Refutation, state_in};
use super::tuning::{
    EXAMPLES_COMPARED, FIRST_BUDGET, STEP_OF_THE_BUDGET, Stage, WEIGHTS_OF_LENGTHS,
};
use crate::solve::first_order::{Alternations, Lanes};
use fixedbitset::FixedBitSet;

/// A sample, with an element of it for each variable of the diagram.
struct Example {
    pool: usize,
    atoms: Vec<bool>,
    values: Assignment,
    /// The literals of the diagram that are false there.
    differences: Vec<u32>,
}

pub struct Walk<'w, 'a> {
    diagram: &'w Diagram<'a>,
    samples: &'w mut LaneSamples<'a>,
    /// The pool of the diagram's own instance.
    pool: usize,
    is_wanted: &'w dyn Fn(&Candidate) -> bool,
    /// The time on the samples' clock at which it gives up.
    end: u64,
    examples: Vec<Example>,
    /// For each literal, the examples in which it is false, 64 to a word.
    false_in: Vec<Vec<u64>>,
    premises: Vec<usize>,
    /// The literals that an earlier branch has tried, with all that this one could add to them.
    tried: FixedBitSet,
}

impl<'w, 'a> Walk<'w, 'a> {
    pub fn new(
        diagram: &'w Diagram<'a>,
        samples: &'w mut LaneSamples<'a>,
        pool: usize,
        is_wanted: &'w dyn Fn(&Candidate) -> bool,
        end: u64,
    ) -> Self {
        let count = diagram.literals.len();
        let (false_in, tried) = (vec![Vec::new(); count], FixedBitSet::with_capacity(count));
        let (examples, premises) = Default::default();
        Self { diagram, samples, pool, is_wanted, end, examples, false_in, premises, tried }
    }

    pub fn lightest(&mut self, most: Stage, alternations: &Alternations) -> Option<Candidate> {
        let mut budget = FIRST_BUDGET;
        while budget <= most.universal.max(most.existential) && !self.is_over() {
            self.sort_examples();
            if budget <= most.universal
                && let Some(found) = self.weaken(None, 0, budget)
            {
                return Some(found);
            }
            if budget <= most.existential {
                let conclusions = self.diagram.false_conclusions(budget, alternations);
                self.samples.clock.spend(self.diagram.work.take());
                for conclusion in conclusions {
                    if let Some(found) = self.weaken(
                        Some(&conclusion.item),
                        conclusion.variables,
                        budget - conclusion.cost(0),
                    ) {
                        return Some(found);
                    }
                }
            }
            budget += STEP_OF_THE_BUDGET;
        }
        None
    }

    fn is_over(&self) -> bool {
        self.samples.clock.work() > self.end || self.samples.deadline.has_passed()
    }

    /// Puts the examples with the fewest differences first, since they leave the fewest edges to
    /// try.
    fn sort_examples(&mut self) {
        let mut examples = std::mem::take(&mut self.examples);
        examples.sort_by_key(|example| example.differences.len());
        self.false_in.iter_mut().for_each(Vec::clear);
        examples.into_iter().for_each(|example| self.add(example));
    }

    fn add(&mut self, example: Example) {
        let at = self.examples.len();
        if at.is_multiple_of(64) {
            self.false_in.iter_mut().for_each(|words| words.push(0));
        }
        example
            .differences
            .iter()
            .for_each(|literal| self.false_in[*literal as usize][at / 64] |= 1 << (at % 64));
        self.examples.push(example);
    }

    /// `left` is the weight that more premises may have.
    fn weaken(
        &mut self,
        conclusion: Option<&Conclusion>,
        variables: Variables,
        left: u32,
    ) -> Option<Candidate> {
        (self.samples.clock.work() <= self.end).then_some(())?;
        self.samples.clock.spend(20);
        let length = self.premises.len() + usize::from(conclusion.is_some());
        let left = WEIGHTS_OF_LENGTHS
            .get(length)
            .and_then(|weight| left.checked_sub(*weight))
            .unwrap_or(0);
        let edges = match self.fewest_edges(conclusion, variables, left) {
            Some(edges) => edges,
            None => {
                let premises =
                    self.premises.iter().map(|at| self.diagram.literals[*at].item.clone());
                let candidate = Candidate {
                    sorts: self.diagram.sorts.clone(),
                    premises: premises.collect(),
                    conclusion: conclusion.cloned(),
                };
                (!self.is_over()).then_some(())?;
                let Some(refutation) = self.samples.refutation(&candidate, self.pool) else {
                    return Some(candidate.compacted()).filter(self.is_wanted);
                };
                let example = self.nearest(&candidate, refutation);
                let edges = self.edges(&example, variables, left, usize::MAX);
                self.add(example);
                edges
            }
        };
        let found = edges.iter().find_map(|at| {
            let literal = &self.diagram.literals[*at];
            self.premises.push(*at);
            self.tried.insert(*at);
            let found = self.weaken(
                conclusion,
                variables | literal.variables,
                left - literal.cost(variables),
            );
            self.premises.pop();
            found
        });
        edges.iter().for_each(|at| self.tried.remove(*at));
        found
    }

    /// At most `most` of the premises that would make the candidate true of `example`.
    fn edges(&self, example: &Example, variables: Variables, left: u32, most: usize) -> Vec<usize> {
        let is_open =
            |at: &usize| self.diagram.literals[*at].cost(variables) <= left && !self.tried[*at];
        let all = example.differences.iter().map(|at| *at as usize);
        if left < 2 { Vec::new() } else { all.filter(is_open).take(most).collect() }
    }

    /// The edges of the example that leaves the fewest, among the first few that refute the
    /// candidate.
    fn fewest_edges(
        &mut self,
        conclusion: Option<&Conclusion>,
        variables: Variables,
        left: u32,
    ) -> Option<Vec<usize>> {
        let (mut best, mut compared) = (None::<Vec<usize>>, 0);
        for word in 0..self.examples.len().div_ceil(64) {
            let mut open = !self.premises.iter().fold(0, |all, at| all | self.false_in[*at][word]);
            self.samples.clock.charge(1);
            while let Some(example) =
                self.examples.get(64 * word + open.trailing_zeros() as usize).filter(|_| open != 0)
            {
                open &= open - 1;
                self.samples.clock.charge(4);
                let Example { pool, atoms, values, .. } = example;
                let layout = &self.samples.pools[*pool].layout;
                if conclusion.is_some_and(|conclusion| {
                    layout.concludes(conclusion, &mut values.clone(), atoms)
                }) {
                    continue;
                }
                let fewest = best.as_ref().map_or(usize::MAX, Vec::len);
                let edges = self.edges(example, variables, left, fewest);
                self.samples.clock.charge(example.differences.len() as u64 / 4);
                compared += 1;
                if edges.len() < fewest {
                    best = Some(edges);
                }
                if compared == EXAMPLES_COMPARED
                    || best.as_ref().is_some_and(|differences| differences.len() <= 1)
                {
                    return best;
                }
            }
        }
        best
    }

    /// An example that refutes `candidate`, and meets as much of the diagram as a greedy choice can.
    fn nearest(
        &mut self,
        candidate: &Candidate,
        Refutation { pool, atoms, mut values }: Refutation,
    ) -> Example {
        let (Diagram { sorts, literals, .. }, sampled) = (self.diagram, &self.samples.pools[pool]);
        let mut known =
            Matcher::new(candidate).order.iter().fold(0, |set, variable| set | 1 << variable);
        for variable in 0..sorts.len() {
            if known >> variable & 1 == 0 {
                known |= 1 << variable;
                let is_new = |literal: &&Weighted<Literal>| {
                    literal.variables & !known == 0 && literal.variables >> variable & 1 == 1
                };
                let settled = Vec::from_iter(literals.iter().filter(is_new));
                let differences = |element: &u8| {
                    values[variable] = *element;
                    settled
                        .iter()
                        .filter(|literal| !sampled.layout.truth(&literal.item, &values, &atoms))
                        .count()
                };
                let best = (0..sampled.layout.sizes[sorts[variable]] as u8).min_by_key(differences);
                values[variable] = best.unwrap_or(0);
            }
        }
        let mut blocks = Vec::from_iter(sampled.blocks().filter_map(|block| {
            let met = candidate
                .premises
                .iter()
                .map(|premise| sampled.layout.truth(premise, &values, &block.atoms));
            let mut lanes = met.fold(block.lanes, |all, holding| all & holding);
            if let Some(conclusion) = candidate.conclusion.as_ref().filter(|_| !lanes.is_empty()) {
                lanes = lanes
                    & !sampled.layout.concludes(conclusion, &mut values.clone(), &block.atoms);
            }
            (!lanes.is_empty()).then_some((&block.atoms, lanes))
        }));
        let (mut differences, mut work) = (Vec::new(), 4 * literals.len());
        for (at, Weighted { item, .. }) in literals.iter().enumerate() {
            let atom = sampled.layout.atom(item, &values);
            let narrowed = |(atoms, lanes): &(&Vec<Lanes>, Lanes)| {
                *lanes & atoms[atom].negated_if(item.is_negated)
            };
            work += blocks.len();
            if blocks.iter().all(|block| narrowed(block).is_empty()) {
                differences.push(at as u32);
            } else {
                blocks.retain_mut(|block| {
                    block.1 = narrowed(block);
                    !block.1.is_empty()
                });
            }
        }
        let atoms = blocks.first().map_or(atoms, |(atoms, lanes)| state_in(atoms, *lanes));
        self.samples.clock.spend(work as u64);
        Example { pool, atoms, values, differences }
    }
}
