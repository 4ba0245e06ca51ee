//! How far one place of a ring buffer is ahead of another: `Distance(v.head, i, |v.slots|) < v.count` says that slot `i` is
//! in use. Unlike `(i - v.head) % |v.slots|` this is linear, which Dafny is far better at.

use super::linear::Counters;
use super::{AtomSource, Scope};
use crate::infer::flows::classes::Class;
use crate::lang::resolve::{Binary, FunctionId, Op, Program, Term, Type, Var};
use crate::model::system::TransitionSystem;

pub struct Distances {
    distance: FunctionId,
    /// The class of the places of each ring, and its size.
    rings: Vec<(Class, Term)>,
    state: Var,
}

impl Distances {
    pub fn define(program: &mut Program, system: &TransitionSystem, counters: &Counters) -> Self {
        let params = ["from", "to", "size"].map(|name| Var::new(name, Type::INT));
        let [from, to, size] = params.each_ref().map(Var::term);
        let ahead = program.compute(&to, Binary::Sub, &from);
        let body = program.if_else(program.relate(&from, Binary::Le, &to), ahead.clone(), program.compute(&ahead, Binary::Add, &size));
        let rings = counters.moduli.iter().filter(|(_, size)| *size != Term::int(2)).cloned().collect();
        Self { distance: program.define("Distance", params.into(), Type::INT, Vec::new(), Some(body)), rings, state: system.state.clone() }
    }
}

impl AtomSource for Distances {
    fn atoms(&self, Scope { program, prefix, terms, classified, .. }: &mut Scope) -> Vec<Term> {
        let is_field = |term: &&Term| program.is_integer(&term.ty) && term.path_from(&self.state).is_some();
        let is_count = |term: &&Term| is_field(term) || term.op == Op::Size && term.args[0].path_from(&self.state).is_some();
        let mut atoms = Vec::new();
        for (class, size) in &self.rings {
            let places = classified.get(class).map_or(&[][..], Vec::as_slice);
            let is_index = |term: &&Term| prefix.iter().any(|bound| term.is_var(&bound.var));
            for from in places.iter().filter(is_field) {
                let to = |place: &Term| program.call(self.distance, vec![from.clone(), place.clone(), size.clone()]);
                let others = Vec::from_iter(places.iter().filter(is_field).filter(|place| *place != from));
                let counts = terms.iter().filter(is_count).filter(|count| *count != from && *count != size).cloned();
                let counts = Vec::from_iter(counts.chain(others.iter().map(|place| to(place))));
                atoms.push(program.relate(from, Binary::Lt, size));
                for ahead in others.iter().copied().chain(places.iter().filter(is_index)).map(to) {
                    let compared = counts.iter().filter(|count| **count != ahead);
                    atoms.extend(compared.flat_map(|count| [program.relate(&ahead, Binary::Lt, count), program.equal(&ahead, count)]));
                }
            }
        }
        atoms
    }

    fn definitions(&self) -> Vec<(FunctionId, String)> {
        vec![(self.distance, "How many steps lead up from `from` to `to`, around a ring of `size` places.".into())]
    }
}
