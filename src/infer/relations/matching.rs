//! Evaluates candidates on states that are given by the truth of each atom.

use super::candidates::{Assignment, Candidate, Conclusion, FIRST_INNER, Literal};
use super::predicates::Predicate;
use crate::solve::first_order::{Lanes, Quantifier};
use std::ops::{BitAnd, BitOr, Not};

/// Where each atom of an instance stands in a state.
pub struct Layout {
    pub sizes: Vec<usize>,
    /// For each predicate, its first atom and how far each argument moves from there.
    places: Vec<(usize, Vec<usize>)>,
}

/// The truth of a formula in one state, or in many.
pub trait Truth:
    Copy + PartialEq + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self>
{
    const TRUE: Self;
}

impl Truth for bool {
    const TRUE: Self = true;
}

impl Truth for Lanes {
    const TRUE: Self = Self::ALL;
}

impl Layout {
    pub fn new(predicates: &[Predicate], sizes: &[usize]) -> Self {
        let (mut places, mut first) = (Vec::new(), 0);
        for Predicate { sorts, .. } in predicates {
            let from = |at: usize| sorts[at..].iter().map(|sort| sizes[*sort]).product::<usize>();
            places.push((first, (1..=sorts.len()).map(from).collect()));
            first += from(0);
        }
        Self { sizes: sizes.into(), places }
    }

    #[inline(always)]
    pub fn atom(&self, literal: &Literal, values: &Assignment) -> usize {
        let (first, strides) = &self.places[literal.predicate];
        let mut place = *first;
        for at in 0..strides.len() {
            place += strides[at] * usize::from(values[literal.variables[at]]);
        }
        place
    }

    #[inline(always)]
    pub fn truth<T: Truth>(&self, literal: &Literal, values: &Assignment, state: &[T]) -> T {
        let atom = state[self.atom(literal, values)];
        if literal.is_negated { !atom } else { atom }
    }

    pub fn concludes<T: Truth>(
        &self,
        conclusion: &Conclusion,
        values: &mut Assignment,
        state: &[T],
    ) -> T {
        self.inside(conclusion, 0, values, state)
    }

    fn inside<T: Truth>(
        &self,
        conclusion: &Conclusion,
        depth: usize,
        values: &mut Assignment,
        state: &[T],
    ) -> T {
        let binder = conclusion.prefix.get(depth);
        let is_all =
            binder.map_or(conclusion.is_conjunction, |(kind, _)| *kind == Quantifier::Forall);
        let neutral = if is_all { T::TRUE } else { !T::TRUE };
        let mut result = neutral;
        for at in 0..binder.map_or(conclusion.literals.len(), |(_, sort)| self.sizes[*sort]) {
            let part = if binder.is_some() {
                values[FIRST_INNER + depth] = at as u8;
                self.inside(conclusion, depth + 1, values, state)
            } else {
                self.truth(&conclusion.literals[at], values, state)
            };
            result = if is_all { result & part } else { result | part };
            if result == !neutral {
                break;
            }
        }
        result
    }
}

/// Looks for values of a candidate's variables at which it is false.
pub struct Matcher<'c> {
    candidate: &'c Candidate,
    /// The variables that it mentions, in the order in which they get values.
    pub order: Vec<usize>,
    /// `ready[n]` holds the premises that can be evaluated once the first `n` variables have
    /// values.
    ready: Vec<Vec<&'c Literal>>,
    /// How many values were tried so far.
    pub work: u64,
}

impl<'c> Matcher<'c> {
    pub fn new(candidate: &'c Candidate) -> Self {
        // A positive premise is false of most values, so it cuts the search soonest.
        let mut premises = Vec::from_iter(&candidate.premises);
        premises.sort_by_key(|premise| premise.is_negated);
        let mut order = Vec::new();
        for variable in premises
            .iter()
            .copied()
            .chain(candidate.literals())
            .flat_map(|literal| &literal.variables)
        {
            if *variable < FIRST_INNER && !order.contains(variable) {
                order.push(*variable);
            }
        }
        let mut ready = vec![Vec::new(); order.len() + 1];
        for premise in premises {
            let last = order.iter().rposition(|variable| premise.variables.contains(variable));
            ready[last.map_or(0, |at| at + 1)].push(premise);
        }
        Self { candidate, order, ready, work: 0 }
    }

    /// Some of `lanes` in which the candidate is false, and the values of its variables there.
    pub fn violation(
        &mut self,
        layout: &Layout,
        states: &[Lanes],
        lanes: Lanes,
    ) -> Option<(Lanes, Assignment)> {
        let mut values = [0; _];
        self.from(0, layout, states, lanes, &mut values).map(|lanes| (lanes, values))
    }

    fn from(
        &mut self,
        depth: usize,
        layout: &Layout,
        states: &[Lanes],
        mut lanes: Lanes,
        values: &mut Assignment,
    ) -> Option<Lanes> {
        self.work += 1;
        for premise in &self.ready[depth] {
            lanes = lanes & layout.truth(premise, values, states);
            if lanes.is_empty() {
                return None;
            }
        }
        let Some(&variable) = self.order.get(depth) else {
            if let Some(conclusion) = &self.candidate.conclusion {
                self.work += 4;
                lanes = lanes & !layout.concludes(conclusion, values, states);
            }
            return (!lanes.is_empty()).then_some(lanes);
        };
        for element in 0..layout.sizes[self.candidate.sorts[variable]] {
            values[variable] = element as u8;
            if let Some(found) = self.from(depth + 1, layout, states, lanes, values) {
                return Some(found);
            }
        }
        None
    }
}
