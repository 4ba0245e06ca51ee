//! Dafny cannot count. For each set that a step counts, on each host that a statement speaks of, the
//! proof calls the library's lemmas on sizes and intersections.

use super::mining::{Mined, below, definedness};
use super::page::Page;
use super::parts::Statement;
use super::shapes::{Shaper, host_terms, on_host};
use crate::resolve::{Term, Type};
use indexmap::IndexSet;
use serde::Serialize;

/// A set of the indices of one group, which hosts of another keep.
pub struct Tally {
    keeper: usize,
    /// Over the keeper's own `c` and `v`.
    set: Term,
    universe: usize,
}

#[derive(Serialize)]
pub struct TallyView {
    guard: String,
    set: String,
    universe: String,
    /// The keeper, where it may count itself.
    own: Option<String>,
    /// The sequences in which to look up a host of the universe.
    lookups: Vec<String>,
}

pub fn tallies(shaper: &mut Shaper, mined: &Mined) -> Vec<Tally> {
    let (program, mut found) = (shaper.rules.program, Vec::new());
    for (keeper, group) in mined.groups.iter().enumerate() {
        for set in &group.counted {
            let (sort, sorts) = (shaper.sorts.member(set), &shaper.sorts);
            let is_number =
                [Type::INT, Type::NAT].contains(&program.unalias(&program.base(&set.ty).arg(0)));
            let universes = (0..sorts.indices.len())
                .filter(|group| is_number && sorts.find(sorts.indices[*group]) == sort);
            found.extend(universes.map(|universe| Tally { keeper, set: set.clone(), universe }));
        }
    }
    found
}

impl Tally {
    /// Whether `term` reads this set, of any host.
    pub fn is_read_by(&self, term: &Term) -> bool {
        let path = |term: &Term| {
            let mut names = Vec::new();
            let mut rest = term;
            while let crate::resolve::Op::Field(name) = &rest.op {
                names.push(name.clone());
                rest = &rest.args[0];
            }
            names
        };
        term.any(|part| part.ty == self.set.ty && path(part) == path(&self.set))
    }
}

/// The sets of the hosts in `statement` after the step, and those of the host that acts, before it.
pub fn views(
    page: &Page,
    tallies: &[Tally],
    statement: &Statement,
    after: &Term,
    step: &Term,
) -> Vec<TallyView> {
    let (rules, program, model) = (page.rules, page.rules.program, &page.rules.protocol.model);
    let of_step = |term: &Term| {
        program.substitute(term, std::slice::from_ref(&model.step), std::slice::from_ref(step))
    };
    let before = rules.names.h.term();
    let mut hosts: Vec<_> = statement
        .hosts(rules)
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
    for tally in tallies {
        for (group, when, index, state) in hosts.iter().filter(|host| host.0 == tally.keeper) {
            let set = on_host(rules, *group, &tally.set, index, state);
            let needs = definedness(program, index).into_iter().chain(below(
                program,
                index,
                &rules.count(*group),
            ));
            let own = definedness(program, &tally.set)
                .into_iter()
                .map(|guard| on_host(rules, *group, &guard, index, state));
            let guard: IndexSet<_> = [when.clone()]
                .into_iter()
                .chain(needs)
                .chain(own)
                .filter(|guard| !statement.premises.contains(guard))
                .collect();
            let is_plain = tally.keeper == tally.universe && when.as_bool() == Some(true);
            sets.insert((program.and(guard), set, tally.universe, is_plain.then_some(index)));
        }
    }
    let printer = page.printer();
    let view = |(guard, set, universe, own): &(Term, Term, usize, Option<&Term>)| TallyView {
        own: own.map(|index| printer.term(index)),
        guard: printer.term(guard),
        set: printer.term(set),
        universe: printer.term(&rules.count(*universe)),
        lookups: host_terms(rules, *universe, &Term::int(0), &before)
            .iter()
            .map(|own| printer.term(&own.args[0]))
            .collect(),
    };
    sets.iter().map(view).collect()
}
