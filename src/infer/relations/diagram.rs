//! The diagram of a state: every literal that is true of it, with a variable for each of its elements.

use super::candidates::{Assignment, Conclusion, FIRST_INNER, Literal};
use super::matching::Layout;
use super::predicates::Predicate;
use super::tuning::{
    MOST_INNER_LITERALS, WEIGHT_OF_A_CYCLE, WEIGHT_OF_A_NEGATION, WEIGHT_OF_A_VARIABLE,
    WEIGHT_OF_AN_ALTERNATIVE, WEIGHT_OF_AN_UNUSED_WITNESS, WEIGHTS_OF_PREFIXES,
};
use crate::solve::first_order::{Alternations, Quantifier, SortId, tuples};
use itertools::Itertools;
use std::cell::Cell;

/// A set of outer variables.
pub type Variables = u32;

#[derive(Clone)]
pub struct Weighted<T> {
    pub item: T,
    pub variables: Variables,
    /// The weight of the item, not counting its variables.
    pub weight: u32,
}

impl<T> Weighted<T> {
    /// What it adds to a candidate that has the `known` variables.
    pub fn cost(&self, known: Variables) -> u32 {
        self.weight + WEIGHT_OF_A_VARIABLE * (self.variables & !known).count_ones()
    }
}

pub struct Diagram<'a> {
    predicates: &'a [Predicate],
    /// The weight of each predicate.
    weights: Vec<u32>,
    layout: Layout,
    atoms: Vec<bool>,
    pub sorts: Vec<SortId>,
    /// The element that each variable stands for.
    pub values: Assignment,
    /// The literals that are true of the state, the lightest first.
    pub literals: Vec<Weighted<Literal>>,
    /// The work spent on the search for conclusions.
    pub work: Cell<u64>,
}

impl<'a> Diagram<'a> {
    /// `None` if the state has too many elements.
    pub fn new(
        predicates: &'a [Predicate],
        weights: Vec<u32>,
        sizes: &[usize],
        atoms: Vec<bool>,
    ) -> Option<Self> {
        let (mut sorts, mut values) = (Vec::new(), [0; _]);
        for sort in (0..sizes.len())
            .filter(|sort| predicates.iter().any(|predicate| predicate.sorts.contains(sort)))
        {
            for element in 0..sizes[sort] {
                *values[..FIRST_INNER].get_mut(sorts.len())? = element as u8;
                sorts.push(sort);
            }
        }
        let layout = Layout::new(predicates, sizes);
        let mut diagram = Self {
            predicates,
            weights,
            layout,
            atoms,
            sorts,
            values,
            literals: Vec::new(),
            work: Cell::new(0),
        };
        diagram.literals = diagram.literals_over(&[]);
        diagram
            .literals
            .retain(|literal| diagram.layout.truth(&literal.item, &diagram.values, &diagram.atoms));
        diagram.literals.sort_by_key(|literal| literal.cost(0));
        Some(diagram)
    }

    /// Every literal that mentions the last variable of `prefix`, if that has any.
    fn literals_over(&self, prefix: &[(Quantifier, SortId)]) -> Vec<Weighted<Literal>> {
        let inner = (FIRST_INNER..).zip(prefix.iter().map(|(_, sort)| *sort));
        let all = Vec::from_iter(self.sorts.iter().copied().enumerate().chain(inner));
        let mut found = Vec::new();
        for (predicate, definition) in self.predicates.iter().enumerate() {
            if prefix.last().is_some_and(|(_, sort)| !definition.sorts.contains(sort)) {
                continue;
            }
            let of_sort = |sort| {
                Vec::from_iter(
                    all.iter().filter(|variable| variable.1 == sort).map(|variable| variable.0),
                )
            };
            let choices = Vec::from_iter(definition.sorts.iter().copied().map(of_sort));
            for row in tuples(&Vec::from_iter(choices.iter().map(Vec::len))) {
                let variables =
                    Vec::from_iter(choices.iter().zip(row).map(|(column, at)| column[at]));
                let is_outside = !prefix.is_empty() && !variables.contains(&all[all.len() - 1].0);
                if is_outside || definition.is_equality && variables[0] >= variables[1] {
                    continue;
                }
                let outer = variables.iter().filter(|variable| **variable < FIRST_INNER);
                let outer = outer.fold(0, |set, variable| set | 1 << variable);
                found.extend([false, true].map(|is_negated| Weighted {
                    item: Literal { predicate, variables: variables.clone(), is_negated },
                    variables: outer,
                    weight: self.weights[predicate]
                        + WEIGHT_OF_A_NEGATION * u32::from(is_negated && definition.is_mutable),
                }));
            }
        }
        found
    }

    /// The conclusions that are false of this state and cost no more than `budget`, the lightest first.
    /// A conjunction is left out if a part of it is false already, since it implies that part.
    pub fn false_conclusions(
        &self,
        budget: u32,
        alternations: &Alternations,
    ) -> Vec<Weighted<Conclusion>> {
        let mut sorts = self.sorts.clone();
        sorts.dedup();
        // The first quantifier is an `exists`, and the others may be either.
        let binders = |depth: usize| {
            let kinds = &[Quantifier::Exists, Quantifier::Forall][..1 + usize::from(depth > 0)];
            kinds.iter().copied().cartesian_product(sorts.iter().copied())
        };
        let mut found = Vec::new();
        let weights = WEIGHTS_OF_PREFIXES.into_iter().take_while(|weight| *weight < budget);
        for (depth, weight) in weights.enumerate() {
            let prefixes = Vec::from_iter((0..=depth).map(binders).multi_cartesian_product());
            for prefix in &prefixes {
                let is_existential = prefix[prefix.len() - 1].0 == Quantifier::Exists;
                let mut literals = self.literals_over(prefix);
                // A negation costs nothing extra in a conclusion, where the sign follows from the
                // quantifier.
                literals
                    .iter_mut()
                    .for_each(|literal| literal.weight = self.weights[literal.item.predicate] - 1);
                literals.retain(|literal| {
                    !self.predicates[literal.item.predicate].is_equality
                        || literal.item.is_negated == is_existential
                });
                literals.sort_by_key(|literal| literal.cost(0));
                let mut kinds = vec![(is_existential, weight, literals.clone())];
                if prefix.iter().all(|binder| binder.0 == Quantifier::Exists) {
                    // An alternative need not mention every variable, since each has witnesses of its own.
                    literals
                        .extend((1..prefix.len()).flat_map(|at| self.literals_over(&prefix[..at])));
                    literals.retain(|literal| {
                        !literal.item.is_negated
                            && !self.predicates[literal.item.predicate].is_equality
                    });
                    kinds.push((false, weight + WEIGHT_OF_AN_ALTERNATIVE, literals));
                }
                for (is_conjunction, weight, literals) in kinds {
                    let item =
                        Conclusion { prefix: prefix.clone(), is_conjunction, literals: Vec::new() };
                    self.extend(
                        &mut Weighted { item, variables: 0, weight },
                        &literals,
                        budget,
                        &mut found,
                    );
                }
            }
        }
        found.retain_mut(|conclusion| {
            conclusion.weight +=
                WEIGHT_OF_A_CYCLE * u32::from(self.is_undecidable(conclusion, alternations));
            conclusion.weight += WEIGHT_OF_AN_UNUSED_WITNESS
                * u32::from(self.may_have_unused_witness(&conclusion.item));
            conclusion.cost(0) <= budget
        });
        found.sort_by_key(|conclusion| conclusion.cost(0));
        found
    }

    fn extend(
        &self,
        conclusion: &mut Weighted<Conclusion>,
        literals: &[Weighted<Literal>],
        budget: u32,
        found: &mut Vec<Weighted<Conclusion>>,
    ) {
        let (variables, weight, left) =
            (conclusion.variables, conclusion.weight, budget.saturating_sub(conclusion.cost(0)));
        for (at, literal) in
            literals.iter().enumerate().filter(|(_, literal)| literal.cost(variables) <= left)
        {
            conclusion.item.literals.push(literal.item.clone());
            self.work.update(|work| work + 20);
            (conclusion.variables, conclusion.weight) =
                (variables | literal.variables, weight + literal.weight);
            let is_false =
                !self.layout.concludes(&conclusion.item, &mut self.values.clone(), &self.atoms);
            let is_found = is_false && is_guarded(&conclusion.item);
            found.extend(is_found.then(|| conclusion.clone()));
            let may_grow = if conclusion.item.is_conjunction { !is_found } else { is_false };
            if may_grow
                && conclusion.item.literals.len()
                    < MOST_INNER_LITERALS[conclusion.item.prefix.len() - 1]
            {
                self.extend(conclusion, &literals[at + 1..], budget, found);
            }
            conclusion.item.literals.pop();
        }
        (conclusion.variables, conclusion.weight) = (variables, weight);
    }

    /// Whether an element that is in no relation could be the witness, as in
    /// `exists q :: forall n :: (n, q) !in r || ...`.
    fn may_have_unused_witness(&self, Conclusion { prefix, literals, .. }: &Conclusion) -> bool {
        let is_vacuous = |literal: &Literal| {
            literal.is_negated
                && literal.variables.contains(&FIRST_INNER)
                && self.predicates[literal.predicate].is_mutable
        };
        prefix[prefix.len() - 1].0 == Quantifier::Forall && literals.iter().any(is_vacuous)
    }

    /// Whether the quantifiers would close a cycle in the alternation graph. A proof assumes both a
    /// lemma and its negation, so `exists` before `forall` counts too.
    fn is_undecidable(
        &self,
        conclusion: &Weighted<Conclusion>,
        alternations: &Alternations,
    ) -> bool {
        let outer = (0..self.sorts.len()).filter(|at| conclusion.variables >> at & 1 == 1);
        let outer = outer.map(|at| (Quantifier::Forall, self.sorts[at]));
        let all = Vec::from_iter(outer.chain(conclusion.item.prefix.iter().copied()));
        let first_inner = all.len() - conclusion.item.prefix.len();
        (first_inner..all.len()).any(|at| {
            let ((kind, to), first) =
                (all[at], if all[at].0 == Quantifier::Exists { 0 } else { first_inner });
            all[first..at].iter().any(|(outer_kind, from)| {
                *outer_kind != kind && alternations.would_close_a_cycle(*from, to)
            })
        })
    }
}

/// Whether it mentions all its variables, and the last ranges over the rows of some relation.
/// That something lies outside every relation is true of large instances, and says nothing of the system.
fn is_guarded(Conclusion { prefix, literals, is_conjunction }: &Conclusion) -> bool {
    let mentions =
        |at| literals.iter().any(|literal| literal.variables.contains(&(FIRST_INNER + at)));
    let has_guard = match prefix[prefix.len() - 1].0 {
        Quantifier::Forall => literals.iter().any(|literal| literal.is_negated),
        Quantifier::Exists if *is_conjunction => literals.iter().any(|literal| !literal.is_negated),
        Quantifier::Exists => literals.len() > 1,
    };
    has_guard && (0..prefix.len()).all(mentions)
}
