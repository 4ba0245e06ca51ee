//! Linear relations among counters, sizes and sums: `v.sold + Sum(v.quota) + SumOfSeats(v.post) <= c.seats`, or for each
//! key `|v.holders[k]| + v.releases[k] <= v.count[k]`.
//!
//! There are too many to list, so they are read off the samples, as the place invariants of a Petri net are read off its steps.

mod counters;
mod equations;
mod inequalities;
mod measures;
mod table;
#[cfg(test)]
mod tests;
mod tuning;

use super::templates::Template;
use super::{AtomSource, Rating, Scope};
use crate::infer::flows::classes::Classes;
use crate::infer::lemmas::states::{Evaluators, State};
use crate::lang::resolve::{FunctionId, Op, Program, Term};
use crate::model::system::TransitionSystem;
pub use counters::Counters;
use indexmap::IndexSet;
use measures::{Keyed, Surveyor};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use table::Table;
use tuning::{
    MOST_REVISIONS, MOST_SAMPLES, WEIGHT_AMONG_CLOCKS, WEIGHT_BESIDE_A_RING, WEIGHT_OF_AN_EQUATION,
    WEIGHT_OF_AN_INEQUALITY,
};

pub struct Linear {
    counters: Counters,
    tables: Vec<Table>,
    sums: Vec<FunctionId>,
    /// How many samples the tables have.
    sampled: usize,
    revisions: usize,
    /// Of the atoms so far.
    weights: RefCell<FxHashMap<Term, u32>>,
}

impl Linear {
    /// `property` is written out, and `program` gets the sums.
    pub fn define<'a>(
        program: &mut Program,
        system: &'a TransitionSystem<'a>,
        property: &Term,
        counters: Counters,
        classes: &mut Classes<'a>,
    ) -> Self {
        let ((sums, items), mut tables) = (Default::default(), Vec::new());
        let mut surveyor = Surveyor { program, system, classes, counters: &counters, sums, items };
        if !counters.is_empty() {
            let plain = surveyor.plain(property);
            for Keyed { key, class, domain, mut measures } in surveyor.keyed() {
                let is_simple = |term: &Term| {
                    term.path_from(&system.state).or(term.path_from(&system.constants)).is_some()
                };
                measures.extend(plain.iter().filter(|measure| is_simple(&measure.term)).cloned());
                tables.push(Table::new(measures, Some((key, class, domain))));
            }
            tables.insert(0, Table::new(plain, None));
        }
        let sums = surveyor.sums.into_values().collect();
        Self { counters, tables, sums, sampled: 0, revisions: 0, weights: RefCell::default() }
    }
}

impl AtomSource for Linear {
    fn learn(&mut self, evaluators: &mut Evaluators, samples: &[State]) -> bool {
        let (samples, is_first, mut is_changed) =
            (&samples[..samples.len().min(MOST_SAMPLES)], self.sampled == 0, false);
        let new = &samples[std::mem::replace(&mut self.sampled, samples.len())..];
        for table in self.tables.iter_mut().filter(|_| self.revisions < MOST_REVISIONS) {
            if table.add_rows(evaluators, new) || is_first {
                table.find_relations(&self.counters);
                is_changed = true;
                let program = evaluators.system.program;
                for atom in
                    table.relations.iter().flat_map(|relation| table.atoms(program, relation))
                {
                    log::debug!(
                        "the samples suggest {}",
                        crate::lang::eval::show_term(program, &atom)
                    );
                }
            }
        }
        self.revisions += usize::from(is_changed);
        is_changed
    }

    fn atoms(&self, scope: &mut Scope) -> Vec<Term> {
        let (mut weights, mut atoms) = (self.weights.borrow_mut(), Vec::new());
        let keyed = self.tables.iter().skip(1).flat_map(|table| {
            table
                .relations
                .iter()
                .filter(|relation| relation.is_equation)
                .map(|relation| IndexSet::<_>::from_iter(table.collections(relation)))
        });
        let keyed = Vec::from_iter(keyed);
        for table in &self.tables {
            let holes =
                Vec::from_iter(table.key.iter().map(|(key, class, _)| (key.clone(), *class)));
            for relation in &table.relations {
                // What holds for each key says more than its sum over all keys, and needs no lemma.
                let read = IndexSet::<_>::from_iter(table.collections(relation));
                if table.key.is_none() && read.len() > 1 && keyed.contains(&read) {
                    continue;
                }
                let weight = equations::terms(&relation.factors) as u32
                    + if relation.is_equation {
                        WEIGHT_OF_AN_EQUATION
                    } else {
                        WEIGHT_OF_AN_INEQUALITY
                    }
                    + if self.counters.has_budget { 0 } else { WEIGHT_AMONG_CLOCKS }
                    + if self.counters.places.is_empty() || read.is_empty() {
                        0
                    } else {
                        WEIGHT_BESIDE_A_RING
                    };
                for formula in table.atoms(scope.program, relation) {
                    // What holds of any key says more than what holds of one that some field has.
                    let size = formula.size;
                    let all = Template { formula, holes: holes.clone() }
                        .instances(scope.program, scope.classified);
                    weights.extend(all.iter().map(|atom| {
                        (
                            atom.clone(),
                            weight + atom.size.saturating_sub(size).min(WEIGHT_OF_AN_INEQUALITY),
                        )
                    }));
                    atoms.extend(all);
                }
            }
        }
        atoms
    }

    fn rate(&self, _: &Program, atom: &Term, rating: &mut Rating) {
        if let Some(weight) = self.weights.borrow().get(atom) {
            // An atom of two plain terms may be another family's too, and a premise there.
            let is_plain = |side: &Term| {
                !side.any(|part| matches!(part.op, Op::Call(_) | Op::Binary(_) | Op::Cases))
            };
            let is_premise = rating.is_premise && atom.args.iter().all(is_plain);
            *rating = Rating {
                weight: if is_premise { rating.weight.min(*weight) } else { *weight },
                is_premise,
                is_conclusion: true,
                is_in_any_slice: !is_premise,
            };
        }
    }

    fn definitions(&self) -> Vec<(FunctionId, String)> {
        self.sums.iter().map(|id| (*id, String::new())).collect()
    }
}
