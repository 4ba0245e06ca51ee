//! Dafny does not reason about the sizes of sets unaided. For each set that a step counts, on each
//! host that a statement speaks of, the proof therefore calls the library's lemmas on sizes and
//! intersections.

use crate::infer::mining::{Mined, below, definedness};
use crate::infer::prefixes::{Vocabulary, host_terms, on_host};
use crate::infer::regular::parts::Statement;
use crate::infer::regular::proof_module::ProofModule;
use crate::lang::resolve::{Code, Collection, Op, Term, Type};
use indexmap::IndexSet;
use serde::Serialize;

/// A set that the hosts of the group `owner` keep, of indices into the group `universe`.
pub struct CountedSet {
    owner: usize,
    /// The set is a term over the owner's own `c` and `v`.
    set: Term,
    universe: usize,
}

#[derive(Serialize)]
pub struct CountedSetView {
    /// The set, or the empty one where it is not defined.
    set: Code,
    universe: String,
    /// This is the owner's index, if the owner may be a member of its own set.
    own: Option<String>,
    /// The sequences in which to look up a host of the universe.
    lookups: Vec<String>,
}

pub fn counted_sets(vocabulary: &mut Vocabulary, mined: &Mined) -> Vec<CountedSet> {
    let (program, mut found) = (vocabulary.system.program, Vec::new());
    for (owner, group) in mined.groups.iter().enumerate() {
        for set in &group.counted {
            let (sort, sorts) = (vocabulary.sorts.member(set), &vocabulary.sorts);
            let is_number =
                [Type::INT, Type::NAT].contains(&program.unalias(&program.base(&set.ty).arg(0)));
            let universes = (0..sorts.indices.len())
                .filter(|group| is_number && sorts.find(sorts.indices[*group]) == sort);
            found.extend(universes.map(|universe| CountedSet {
                owner,
                set: set.clone(),
                universe,
            }));
        }
    }
    found
}

impl CountedSet {
    /// Whether `term` reads this set, of any host.
    pub fn is_read_by(&self, term: &Term) -> bool {
        let path = |term: &Term| {
            let mut names = Vec::new();
            let mut rest = term;
            while let Op::Field(name) = &rest.op {
                names.push(name.clone());
                rest = &rest.args[0];
            }
            names
        };
        term.any(|part| part.ty == self.set.ty && path(part) == path(&self.set))
    }
}

/// Lists the sets of the hosts in `statement` after the step, and those of the acting host before
/// it.
pub fn views(
    proof_module: &ProofModule,
    counted_sets: &[CountedSet],
    statement: &Statement,
    after: &Term,
    step: &Term,
) -> Vec<CountedSetView> {
    let (system, program, model) =
        (proof_module.system, proof_module.system.program, &proof_module.system.protocol.model);
    let of_step = |term: &Term| {
        program.substitute(term, std::slice::from_ref(&model.step), std::slice::from_ref(step))
    };
    let before = system.names.h.term();
    let mut hosts: Vec<_> = statement
        .hosts(system)
        .into_iter()
        .map(|(group, index)| (group, Term::bool(true), index, after))
        .collect();
    hosts.extend(
        model
            .turns
            .iter()
            .map(|turn| (turn.group, of_step(&turn.when), of_step(&turn.actor), &before)),
    );
    let mut sets = IndexSet::new();
    for counted in counted_sets {
        for (group, when, index, state) in hosts.iter().filter(|host| host.0 == counted.owner) {
            let set = on_host(system, *group, &counted.set, index, state);
            let needs = definedness(program, index).into_iter().chain(below(
                program,
                index,
                &system.count(*group),
            ));
            let own = definedness(program, &counted.set)
                .into_iter()
                .map(|guard| on_host(system, *group, &guard, index, state));
            let guard: IndexSet<_> = [when.clone()]
                .into_iter()
                .chain(needs)
                .chain(own)
                .filter(|guard| !statement.premises.contains(guard))
                .collect();
            let is_plain = counted.owner == counted.universe && when.as_bool() == Some(true);
            sets.insert((program.and(guard), set, counted.universe, is_plain.then_some(index)));
        }
    }
    let printer = proof_module.printer();
    let view = |(guard, set, universe, own): &(Term, Term, usize, Option<&Term>)| CountedSetView {
        own: own.map(|index| printer.term(index)),
        set: printer.code(&program.if_else(
            guard.clone(),
            set.clone(),
            Term::new(Op::Display(Collection::Set), Vec::new(), set.ty.clone(), set.span),
        )),
        universe: printer.term(&system.count(*universe)),
        lookups: host_terms(system, *universe, &Term::int(0), &before)
            .iter()
            .map(|own| printer.term(&own.args[0]))
            .collect(),
    };
    sets.iter().map(view).collect()
}
