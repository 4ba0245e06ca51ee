//! How far one place of a ring buffer is ahead of another: `Distance(v.head, i, |v.slots|) < v.count` says that slot `i` is
//! in use. Unlike `(i - v.head) % |v.slots|` this is linear, which Dafny is far better at.

use super::linear::Counters;
use super::{AtomSource, Rating, Scope};
use crate::infer::flows::classes::Class;
use crate::infer::terms::tuning::WEIGHTS_ON_A_RING;
use crate::lang::resolve::{Binary, FunctionId, Op, Program, Term, Type, Var};
use crate::model::system::TransitionSystem;
use indexmap::IndexSet;
use std::cell::RefCell;

pub struct Distances {
    distance: FunctionId,
    /// The class of the places of each ring, and its size.
    rings: Vec<(Class, Term)>,
    /// The fields of the state that go around a ring.
    places: IndexSet<Term>,
    state: Var,
    /// The atoms so far that give the size of a ring, or put a place on it.
    bounds: RefCell<IndexSet<Term>>,
}

impl Distances {
    pub fn define(program: &mut Program, system: &TransitionSystem, counters: &Counters) -> Self {
        let params = ["from", "to", "size"].map(|name| Var::new(name, Type::INT));
        let [from, to, size] = params.each_ref().map(Var::term);
        let ahead = program.compute(&to, Binary::Sub, &from);
        let body = program.if_else(
            program.relate(&from, Binary::Le, &to),
            ahead.clone(),
            program.compute(&ahead, Binary::Add, &size),
        );
        let rings =
            counters.moduli.iter().filter(|(_, size)| *size != Term::int(2)).cloned().collect();
        Self {
            distance: program.define("Distance", params.into(), Type::INT, Vec::new(), Some(body)),
            rings,
            places: counters.places.clone(),
            state: system.state.clone(),
            bounds: RefCell::default(),
        }
    }

    /// A count is compared with the size of its ring, and so has the class of its places. `slots[count]` still means nothing.
    fn takes_count_for_place(&self, term: &Term) -> bool {
        let is_count =
            |arg: &Term| arg.path_from(&self.state).is_some() && !self.places.contains(arg);
        match &term.args[..] {
            [_, index] if term.op == Op::Index => is_count(index),
            [_, _, _] => matches!(term.op, Op::Call(_)) && term.args.iter().any(is_count),
            _ => false,
        }
    }
}

impl AtomSource for Distances {
    fn atoms(&self, Scope { program, prefix, terms, classified, .. }: &mut Scope) -> Vec<Term> {
        let is_field =
            |term: &&Term| program.is_integer(&term.ty) && term.path_from(&self.state).is_some();
        let is_count = |term: &&Term| {
            is_field(term) || term.op == Op::Size && term.args[0].path_from(&self.state).is_some()
        };
        let mut atoms = Vec::new();
        for (class, size) in &self.rings {
            let places = classified.get(class).map_or(&[][..], Vec::as_slice);
            let is_index = |term: &&Term| prefix.iter().any(|bound| term.is_var(&bound.var));
            for from in places.iter().filter(|place| self.places.contains(*place)) {
                let to = |place: &Term| {
                    program.call(self.distance, vec![from.clone(), place.clone(), size.clone()])
                };
                let others = Vec::from_iter(
                    places.iter().filter(|place| self.places.contains(*place) && *place != from),
                );
                let is_slots = |count: &Term| {
                    count.op == Op::Size && terms.contains(&program.index(&count.args[0], from))
                };
                let is_place = |count: &Term| self.places.contains(count);
                let counts = terms
                    .iter()
                    .filter(is_count)
                    .filter(|count| !is_place(count) && !is_slots(count))
                    .cloned();
                let limits = Vec::from_iter(
                    counts
                        .clone()
                        .filter(|count| places.contains(count))
                        .map(|count| program.relate(&count, Binary::Le, size)),
                );
                let counts = Vec::from_iter(counts.chain(others.iter().map(|place| to(place))));
                let lengths = places.iter().filter(|place| place.op == Op::Size && *place != size);
                let bounds = Vec::from_iter(
                    lengths.map(|length| program.equal(length, size)).chain([program.relate(
                        from,
                        Binary::Lt,
                        size,
                    )]),
                );
                let bounds = [bounds, limits].concat();
                self.bounds.borrow_mut().extend(bounds.clone());
                atoms.extend(bounds);
                // A queue may say what the ring holds, from `from` on.
                for index in places.iter().filter(is_index) {
                    let items =
                        terms.iter().filter(|item| item.op == Op::Index && item.args[1] == *index);
                    for item in
                        items.filter(|item| terms.contains(&program.index(&item.args[0], from)))
                    {
                        let is_alike = |queue: &&Term| {
                            program.same_type(&queue.ty, &item.args[0].ty)
                                && **queue != item.args[0]
                        };
                        atoms.extend(
                            terms.iter().filter(is_alike).map(|queue| {
                                program.equal(item, &program.index(queue, &to(index)))
                            }),
                        );
                    }
                }
                for ahead in others.iter().copied().chain(places.iter().filter(is_index)).map(to) {
                    let compared = counts.iter().filter(|count| **count != ahead);
                    atoms.extend(compared.flat_map(|count| {
                        [program.relate(&ahead, Binary::Lt, count), program.equal(&ahead, count)]
                    }));
                }
            }
        }
        atoms
    }

    fn rate(&self, _: &Program, atom: &Term, rating: &mut Rating) {
        if self.bounds.borrow().contains(atom) {
            (rating.weight, rating.is_in_any_slice) = (WEIGHTS_ON_A_RING[0], true);
        } else if atom.any(|part| part.op == Op::Call(self.distance)) {
            let is_by_count =
                atom.args.last().is_some_and(|count| count.op != Op::Call(self.distance));
            rating.weight = WEIGHTS_ON_A_RING[usize::from(!is_by_count)];
        } else if !self.places.is_empty() && atom.any(|part| self.takes_count_for_place(part)) {
            rating.weight += WEIGHTS_ON_A_RING[2];
        }
    }

    fn definitions(&self) -> Vec<(FunctionId, String)> {
        vec![(
            self.distance,
            "How many steps lead up from `from` to `to`, around a ring of `size` places.".into(),
        )]
    }
}
