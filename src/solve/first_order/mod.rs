//! Systems whose state is relations and functions over abstract types and enumerations.
//!
//! Such a system is a formula of first-order logic, and each finite instance of it is a Boolean
//! circuit. A circuit runs many walks at once, and a SAT solver answers questions about it.

mod alternation;
mod busy_starts;
mod circuit;
pub mod falsification;
mod formula;
mod grounding;
mod lanes;
mod records;
mod relational_part;
mod sat;
mod signature;
mod simulation;
pub mod symmetry;
#[cfg(test)]
pub mod tests;
mod translation;
pub mod tuning;
mod values;

pub use alternation::Alternations;
pub use busy_starts::busy_starts;
pub use circuit::{Circuit, Netlist, Wire};
pub use formula::{Formula, Quantifier, Variable};
pub use grounding::{Choice, Instance, tuples};
pub use lanes::Lanes;
pub use records::Records;
pub use relational_part::RelationalPart;
pub use sat::Sat;
pub use signature::{Signature, Sort, SortId, Symbol};
pub use simulation::Simulator;
pub use translation::Translator;
pub use values::Reader;

use crate::base::deadline::Deadline;
use crate::lang::resolve::Term;
use crate::model::system::TransitionSystem;
use crate::solve::smt::Answer;
use indexmap::IndexSet;

pub struct Action {
    /// Its free variables are the parameters.
    pub formula: Formula,
    /// The parts of the state that it says stay as they are.
    frame: Vec<Vec<std::sync::Arc<str>>>,
}

impl Action {
    pub fn may_change(&self, symbol: &Symbol) -> bool {
        symbol.is_mutable() && !self.frame.iter().any(|path| symbol.is_within(path))
    }
}

pub struct FirstOrderSystem {
    pub initial: Formula,
    pub actions: Vec<Action>,
}

impl FirstOrderSystem {
    /// The error is the part of the system that is not first-order.
    pub fn of(system: &TransitionSystem, translator: &mut Translator) -> Result<Self, Term> {
        let mut actions = Vec::new();
        for action in &system.actions {
            let kept = |part: &Term| {
                part.equation_sides().find_map(|(new, old)| {
                    let path = new.path_from(&system.next_state)?;
                    (old.path_from(&system.state)? == path).then_some(path)
                })
            };
            let (frame, rest): (Vec<_>, Vec<_>) =
                action.formula.conjuncts().into_iter().partition(|part| kept(part).is_some());
            actions.push(Action {
                formula: translator.formula(&system.program.and(rest), &action.parameters)?,
                frame: frame.iter().filter_map(kept).collect(),
            });
        }
        Ok(Self { initial: translator.formula(&system.initial, &[])?, actions })
    }

    /// `wanted` if that has an initial state. Axioms may bound a sort or tie it to another, and then this is as
    /// far as `least` can grow towards it.
    pub fn sizes_towards(
        &self,
        signature: &Signature,
        least: &[usize],
        wanted: Vec<usize>,
        deadline: &Deadline,
    ) -> Vec<usize> {
        let has_start = |sizes: &[usize]| {
            let mut instance = Instance::new(signature, sizes);
            let facts = [
                instance.are_functions(&instance.cells.clone(), |_| true),
                instance.holds(&self.initial, &[]),
            ];
            Sat::new(deadline).solve(&instance.circuit, &facts) == Answer::Satisfiable
        };
        if has_start(&wanted) {
            return wanted;
        }
        let larger = |sizes: &Vec<usize>| {
            let grown = |sort: usize| {
                Vec::from_iter((0..sizes.len()).map(|at| sizes[at] + usize::from(at == sort)))
            };
            (0..sizes.len())
                .filter(|at| sizes[*at] < wanted[*at])
                .map(grown)
                .find(|sizes| has_start(sizes))
        };
        std::iter::successors(Some(least.to_vec()), larger).last().unwrap_or_default()
    }

    /// The symbols that `goals` read, and those that a step reads when it changes one of them.
    pub fn cone_of_influence<'f>(
        &self,
        goals: impl Iterator<Item = &'f Formula>,
    ) -> IndexSet<usize> {
        let (mut cone, mut count) =
            (IndexSet::from_iter(goals.flat_map(|goal| goal.symbols(false))), 0);
        while std::mem::replace(&mut count, cone.len()) != cone.len() {
            for Action { formula, .. } in &self.actions {
                let updates =
                    |part: &Formula| part.symbols(true).iter().any(|symbol| cone.contains(symbol));
                let parts = if let Formula::And(all) = formula {
                    all
                } else {
                    std::slice::from_ref(formula)
                };
                let matters = |part: &&Formula| {
                    updates(formula) && (updates(part) || part.symbols(true).is_empty())
                };
                let read = Vec::from_iter(
                    parts.iter().filter(matters).flat_map(|part| part.symbols(false)),
                );
                cone.extend(read);
            }
        }
        cone
    }
}
