//! The families of atoms. An *atom* is a smallest formula in a candidate, such as `m.term < h.term`.
//!
//! Each family is one file behind [`AtomSource`]. docs/architecture.md has the recipe for adding one.

mod arcs;
mod comparisons;
mod conditions;
mod distances;
mod linear;
mod members;
mod open_guards;
mod past_guards;
mod queues;
mod quorum_steps;
mod senders;
mod some_member;
pub mod spellings;
pub mod templates;
mod variants;

use super::prefixes::BoundVariable;
use crate::infer::flows::aliases::Aliases;
use crate::infer::flows::classes::{Class, Classes};
use crate::infer::flows::effects::effects;
use crate::infer::lemmas::states::{Evaluators, FieldValues, State};
use crate::infer::lemmas::{CONTEXT, Lemma, Origin};
use crate::lang::resolve::{FunctionId, Program, Term};
use crate::model::system::TransitionSystem;
pub use comparisons::OrderedRecords;
use indexmap::{IndexMap, IndexSet};
use templates::{Miner, Template};

pub trait AtomSource {
    /// Its atoms over the terms of one prefix.
    fn atoms(&self, scope: &mut Scope) -> Vec<Term>;

    /// Shows it the samples so far, and says whether its atoms have changed.
    fn learn(&mut self, _: &mut Evaluators, _samples: &[State]) -> bool {
        false
    }

    /// Whether its atoms claim that something exists, with nothing in the system's text to suggest it.
    fn guesses(&self) -> bool {
        false
    }

    /// Changes the usual rating of `_atom`, which may be of any family.
    fn rate(&self, _: &Program, _atom: &Term, _: &mut Rating) {}

    /// Whether `_call` says something even of a value that the state does not hold.
    fn speaks_of_unused_values(&self, _call: &Term) -> bool {
        false
    }

    /// The functions that it has defined for the proof, each with its comment.
    fn definitions(&self) -> Vec<(FunctionId, String)> {
        Vec::new()
    }
}

/// How a clause may use an atom.
pub struct Rating {
    /// How much it takes to say. The lightest clause is the likeliest to be true and general.
    pub weight: u32,
    pub is_premise: bool,
    pub is_conclusion: bool,
    /// Whether it is tried early even if it reads what the step and the goal do not.
    pub is_in_any_slice: bool,
}

/// Terms by their class.
pub type Classified = IndexMap<Class, Vec<Term>>;

/// The variables of a candidate, and the terms that they and the state give.
pub struct Scope<'s, 'a> {
    pub program: &'a Program,
    pub classes: &'s mut Classes<'a>,
    pub prefix: &'s [BoundVariable],
    pub terms: &'s IndexSet<Term>,
    pub classified: &'s Classified,
    /// Those of them from which a record may be built.
    pub fields: &'s Classified,
}

pub struct Families {
    pub all: Vec<Box<dyn AtomSource>>,
    /// What the steps compute from the state.
    pub computed: IndexSet<Template>,
    pub in_use: Vec<FieldValues>,
    pub ordered: OrderedRecords,
}

/// Reads the families off `system`. `program` is a copy of its own, and gets their definitions.
/// `predicates` are calls of the user's.
pub fn families<'a>(
    program: &mut Program,
    system: &'a TransitionSystem<'a>,
    (classes, aliases): (&mut Classes<'a>, &Aliases),
    lemmas: &[Lemma],
    predicates: &[Term],
    has_hosts: bool,
) -> Families {
    let context = lemmas[CONTEXT].conjuncts();
    let effects = effects(system, &context, aliases, classes);
    let sets = senders::define(program, system, &context, &effects, classes);
    let (in_use, arcs) =
        (senders::define_field_values(program, &sets), arcs::Arcs::define(program));
    let goals =
        lemmas.iter().filter(|lemma| lemma.origin.is_required() && lemma.origin != Origin::Context);
    let property = system.program.and(goals.map(|lemma| lemma.formula.clone()));
    let counters = linear::Counters::read(system, &property, classes);
    let distances = distances::Distances::define(program, system, &counters);
    // A host's number that only grows, and has no limit, is a round or a term. To count messages beside it would only mislead.
    let counters = if has_hosts && !counters.has_budget { Default::default() } else { counters };
    let linear = linear::Linear::define(program, system, &property, counters, classes);

    let system = &system.over(program);
    let mut extended = classes.clone().over(program);
    let mut miner = Miner::new(system, &mut extended, aliases);
    let (conditions, ordered) = conditions::read(&mut miner, lemmas, predicates, &effects);
    let computed = miner.computed_terms(&effects);
    let past_guards = past_guards::read(&mut miner, &effects);
    let open_guards = open_guards::read(system, &effects, conditions.iter().chain(&past_guards));
    let quorum_steps = quorum_steps::read(&mut miner, &effects);
    let senders = senders::Senders::read(&mut miner, &effects, sets);
    *classes = extended.over(classes.program);
    let all: Vec<Box<dyn AtomSource>> = vec![
        Box::new(variants::Variants),
        Box::new(members::Members),
        Box::new(some_member::SomeMember),
        Box::new(comparisons::Comparisons { ordered: ordered.clone() }),
        Box::new(arcs),
        Box::new(conditions),
        Box::new(past_guards),
        Box::new(open_guards),
        Box::new(quorum_steps),
        Box::new(senders),
        Box::new(queues::Queues::default()),
        Box::new(distances),
        Box::new(linear),
    ];
    Families { all, computed, in_use, ordered }
}
