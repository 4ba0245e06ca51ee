//! The diagram of a state: every literal that is true of it, with a variable for each of its elements.

use super::candidates::{Assignment, Conclusion, FIRST_INNER, Literal};
use super::matching::Layout;
use super::predicates::Predicate;
use super::tuning::{
    MOST_INNER_LITERALS, WEIGHT_OF_A_CYCLE, WEIGHT_OF_A_NEGATION, WEIGHT_OF_A_VARIABLE,
    WEIGHT_OF_AN_ALTERNATIVE, WEIGHT_OF_AN_UNUSED_WITNESS, WEIGHTS_OF_PREFIXES,
};
use crate::solve::first_order::{Alternations, Quantifier, SortId, tuples};

use std::cell::Cell;

/// A set of outer variables.
pub type Variables = u32;

#[derive(Clone)]
pub struct Weighted<T> {
    pub item: T,
    pub variables: Variables,
    /// Without that of its variables.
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
    /// That of each predicate.
    weights: Vec<u32>,
    layout: Layout,
    atoms: Vec<bool>,
    pub sorts: Vec<SortId>,
    /// The element that each variable stands for.
    pub values: Assignment,
    /// The lightest first.
    pub literals: Vec<Weighted<Literal>>,
    /// What the search for conclusions has taken.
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
        for sort in
            (0..sizes.len()).filter(|sort| predicates.iter().any(|own| own.sorts.contains(sort)))
        {
            for element in 0..sizes[sort] {
                *values[..FIRST_INNER].get_mut(sorts.len())? = element as u8;
                sorts.push(sort);
            }
        }
        let layout = Layout::new(predicates, sizes);
        let mut own = Self {
            predicates,
            weights,
            layout,
            atoms,
            sorts,
            values,
            literals: Vec::new(),
            work: Cell::new(0),
        };
        own.literals = own.literals_over(&[]);
        own.literals.retain(|literal| own.layout.truth(&literal.item, &own.values, &own.atoms));
        own.literals.sort_by_key(|literal| literal.cost(0));
        Some(own)
    }

    /// Every literal that mentions the last variable of `prefix`, if that has any.
    fn literals_over(&self, prefix: &[(Quantifier, SortId)]) -> Vec<Weighted<Literal>> {
        let inner = (FIRST_INNER..).zip(prefix.iter().map(|(_, sort)| *sort));
        let all = Vec::from_iter(self.sorts.iter().copied().enumerate().chain(inner));
        let mut found = Vec::new();
        for (predicate, own) in self.predicates.iter().enumerate() {
            if prefix.last().is_some_and(|(_, sort)| !own.sorts.contains(sort)) {
                continue;
            }
            let of_sort =
                |sort| Vec::from_iter(all.iter().filter(|own| own.1 == sort).map(|own| own.0));
            let choices = Vec::from_iter(own.sorts.iter().copied().map(of_sort));
            for row in tuples(&Vec::from_iter(choices.iter().map(Vec::len))) {
                let variables = Vec::from_iter(choices.iter().zip(row).map(|(own, at)| own[at]));
                let is_outside = !prefix.is_empty() && !variables.contains(&all[all.len() - 1].0);
                if is_outside || own.is_equality && variables[0] >= variables[1] {
                    continue;
                }
                let outer = variables.iter().filter(|own| **own < FIRST_INNER);
                let outer = outer.fold(0, |set, own| set | 1 << own);
                found.extend([false, true].map(|is_negated| Weighted {
                    item: Literal { predicate, variables: variables.clone(), is_negated },
                    variables: outer,
                    weight: self.weights[predicate]
                        + WEIGHT_OF_A_NEGATION * u32::from(is_negated && own.is_mutable),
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
        let (mut prefixes, mut found) = (vec![Vec::new()], Vec::new());
        for weight in WEIGHTS_OF_PREFIXES.into_iter().take_while(|own| *own < budget) {
            let binders = |shorter: &Vec<_>| {
                let kinds = &[Quantifier::Exists, Quantifier::Forall]
                    [..1 + usize::from(!shorter.is_empty())];
                let each = kinds.iter().flat_map(|kind| sorts.iter().map(|sort| (*kind, *sort)));
                Vec::from_iter(each.map(|binder| [&shorter[..], &[binder]].concat()))
            };
            prefixes = prefixes.iter().flat_map(binders).collect();
            for prefix in &prefixes {
                let is_existential = prefix[prefix.len() - 1].0 == Quantifier::Exists;
                let mut literals = self.literals_over(prefix);
                // Inside a conclusion, signs follow from the quantifier and say nothing of what is likely.
                literals
                    .iter_mut()
                    .for_each(|own| own.weight = self.weights[own.item.predicate] - 1);
                literals.retain(|own| {
                    !self.predicates[own.item.predicate].is_equality
                        || own.item.is_negated == is_existential
                });
                literals.sort_by_key(|own| own.cost(0));
                let mut kinds = vec![(is_existential, weight, literals.clone())];
                if prefix.iter().all(|own| own.0 == Quantifier::Exists) {
                    // An alternative need not mention every variable, since each has witnesses of its own.
                    literals
                        .extend((1..prefix.len()).flat_map(|at| self.literals_over(&prefix[..at])));
                    literals.retain(|own| {
                        !own.item.is_negated && !self.predicates[own.item.predicate].is_equality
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
        found.retain_mut(|own| {
            own.weight += WEIGHT_OF_A_CYCLE * u32::from(self.is_undecidable(own, alternations));
            own.weight +=
                WEIGHT_OF_AN_UNUSED_WITNESS * u32::from(self.may_have_unused_witness(&own.item));
            own.cost(0) <= budget
        });
        found.sort_by_key(|own| own.cost(0));
        found
    }

    fn extend(
        &self,
        own: &mut Weighted<Conclusion>,
        literals: &[Weighted<Literal>],
        budget: u32,
        found: &mut Vec<Weighted<Conclusion>>,
    ) {
        let (variables, weight, left) =
            (own.variables, own.weight, budget.saturating_sub(own.cost(0)));
        for (at, literal) in
            literals.iter().enumerate().filter(|(_, it)| it.cost(variables) <= left)
        {
            own.item.literals.push(literal.item.clone());
            self.work.update(|work| work + 20);
            (own.variables, own.weight) = (variables | literal.variables, weight + literal.weight);
            let is_false = !self.layout.concludes(&own.item, &mut self.values.clone(), &self.atoms);
            let is_found = is_false && is_guarded(&own.item);
            found.extend(is_found.then(|| own.clone()));
            let may_grow = if own.item.is_conjunction { !is_found } else { is_false };
            if may_grow && own.item.literals.len() < MOST_INNER_LITERALS[own.item.prefix.len() - 1]
            {
                self.extend(own, &literals[at + 1..], budget, found);
            }
            own.item.literals.pop();
        }
        (own.variables, own.weight) = (variables, weight);
    }

    /// Whether an element that the state does not mention at all is a witness.
    fn may_have_unused_witness(&self, Conclusion { prefix, literals, .. }: &Conclusion) -> bool {
        let is_vacuous = |own: &Literal| {
            own.is_negated
                && own.variables.contains(&FIRST_INNER)
                && self.predicates[own.predicate].is_mutable
        };
        prefix[prefix.len() - 1].0 == Quantifier::Forall && literals.iter().any(is_vacuous)
    }

    /// A proof assumes a lemma, and also its negation, so each alternation counts.
    fn is_undecidable(&self, own: &Weighted<Conclusion>, alternations: &Alternations) -> bool {
        let outer = (0..self.sorts.len()).filter(|at| own.variables >> at & 1 == 1);
        let outer = outer.map(|at| (Quantifier::Forall, self.sorts[at]));
        let all = Vec::from_iter(outer.chain(own.item.prefix.iter().copied()));
        let first_inner = all.len() - own.item.prefix.len();
        (first_inner..all.len()).any(|at| {
            let ((kind, to), first) =
                (all[at], if all[at].0 == Quantifier::Exists { 0 } else { first_inner });
            all[first..at]
                .iter()
                .any(|(own, from)| *own != kind && alternations.would_close_a_cycle(*from, to))
        })
    }
}

/// Whether it mentions all its variables, and the last ranges over the rows of some relation.
/// That something lies outside every relation is true of large instances, and says nothing of the system.
fn is_guarded(Conclusion { prefix, literals, is_conjunction }: &Conclusion) -> bool {
    let mentions = |at| literals.iter().any(|own| own.variables.contains(&(FIRST_INNER + at)));
    let has_guard = match prefix[prefix.len() - 1].0 {
        Quantifier::Forall => literals.iter().any(|own| own.is_negated),
        Quantifier::Exists if *is_conjunction => literals.iter().any(|own| !own.is_negated),
        Quantifier::Exists => literals.len() > 1,
    };
    has_guard && (0..prefix.len()).all(mentions)
}
