//! The atoms of one shape: what can be asked of its places.

use super::mining::Mined;
use super::shapes::{Kind, Place, Shaper, Subject, is_indexed, mentioned, on_host};
use super::sorts::KEY;
use crate::protocol::Host;
use crate::resolve::{Binary, Collection, Op, Term, Type};

/// A row has one bit for each. Those that come last are the ones left out.
pub const MOST_ATOMS: usize = u128::BITS as usize;

pub struct Shape {
    pub subjects: Vec<Subject>,
    pub width: usize,
    pub places: Vec<Place>,
    pub atoms: Vec<Atom>,
}

pub struct Atom {
    /// It holds its guards, so it is defined everywhere.
    pub term: Term,
    pub test: Test,
    pub subjects: u8,
    /// A rough measure of how unlikely it is to be what a person would write.
    pub cost: u32,
}

/// How to decide an atom from the values of the places, which are named by their indices.
pub enum Test {
    Compare(Binary, usize, usize),
    Is(usize, usize),
    IsTrue(usize),
    IsEmpty(usize),
    /// That a message of this variant was sent, with these places as some of its leaves.
    Sent(usize, Vec<Option<usize>>),
    /// The atom with its calls written out.
    Evaluate(Term),
}

pub struct Builder<'s, 'a> {
    pub shaper: &'s mut Shaper<'a>,
    pub shape: Shape,
}

/// Only a shape with at most `entities_with_sent` hosts and messages asks whether another exists.
pub fn shape(
    shaper: &mut Shaper,
    mined: &Mined,
    subjects: Vec<Subject>,
    entities_with_sent: usize,
) -> Shape {
    let shape =
        Shape { width: shaper.width(&subjects), subjects, places: Vec::new(), atoms: Vec::new() };
    let mut builder = Builder { shaper, shape };
    builder.add_places(mined);
    let own = builder.shape.places.len();
    builder.add_mined(mined);
    (0..own).for_each(|at| builder.add_single(at));
    for a in 0..own {
        (0..own).filter(|b| *b != a).for_each(|b| builder.add_pair(mined, a, b));
    }
    (0..own).for_each(|at| builder.add_limits(at));
    let is_entity = |subject: &&Subject| {
        !matches!(subject.kind, Kind::Member { .. }) && !builder.shaper.is_free(&subject.kind)
    };
    if builder.shape.subjects.iter().filter(is_entity).count() <= entities_with_sent {
        let (program, wire) = (builder.shaper.rules.program, &builder.shaper.rules.protocol.wire);
        wire.variants(program).for_each(|variant| builder.add_patterns(variant, own));
    }
    builder.shape.atoms.sort_by_key(|atom| atom.cost);
    builder.shape.atoms.truncate(MOST_ATOMS);
    builder.shape
}

impl Builder<'_, '_> {
    fn hosts(&self) -> Vec<(usize, Term)> {
        let host = |subject: &Subject| match subject.kind {
            Kind::Host(group) => Some((group, subject.var.term())),
            _ => None,
        };
        self.shape.subjects.iter().filter_map(host).collect()
    }

    fn add_places(&mut self, mined: &Mined) {
        let (rules, subjects) = (self.shaper.rules, self.shape.subjects.clone());
        let (program, h) = (rules.program, rules.names.h.term());
        let mut places: Vec<_> =
            (0..subjects.len()).flat_map(|at| self.shaper.own_places(&subjects, at)).collect();
        let mut computed: Vec<_> =
            mined.closed.iter().filter(|term| term.ty != Type::BOOL).cloned().collect();
        for (group, index) in self.hosts() {
            computed.extend(
                mined.groups[group]
                    .values
                    .iter()
                    .map(|term| on_host(rules, group, term, &index, &h)),
            );
        }
        places.extend(computed.into_iter().map(|term| self.shaper.place(&subjects, term)));
        let mut entries = Vec::new();
        for collection in places.iter().filter(|place| is_indexed(rules, &place.term.ty)) {
            let sort = self.shaper.sorts.part(collection.sort, KEY);
            let is_key = |key: &&Place| {
                key.sort == sort && key.term.op != Op::Size && !key.term.contains(&collection.term)
            };
            for key in places.iter().filter(is_key) {
                self.shaper.expand(
                    &subjects,
                    program.index(&collection.term, &key.term),
                    1,
                    &mut entries,
                );
            }
        }
        for place in places.into_iter().chain(entries) {
            self.index_of(place);
        }
    }

    fn index_of(&mut self, place: Place) -> usize {
        let places = &mut self.shape.places;
        places.iter().position(|known| known.term == place.term).unwrap_or_else(|| {
            places.push(place);
            places.len() - 1
        })
    }

    pub fn constant(&mut self, term: Term) -> usize {
        let sort = self.shaper.sorts.message;
        self.index_of(Place { term, guards: Vec::new(), sort })
    }

    pub fn add(&mut self, places: &[usize], claim: Term, test: Test, cost: u32) {
        let program = self.shaper.rules.program;
        let guards = places.iter().flat_map(|at| self.shape.places[*at].guards.clone());
        let guards: indexmap::IndexSet<_> = guards.collect();
        let term = program.and(guards.into_iter().chain([claim]));
        if term.as_bool().is_none() && self.shape.atoms.iter().all(|atom| atom.term != term) {
            self.shape.atoms.push(Atom {
                subjects: mentioned(&self.shape.subjects, &term),
                term,
                test,
                cost,
            });
        }
    }

    fn add_formula(&mut self, claim: Term, cost: u32) {
        let program = self.shaper.rules.program;
        let term = program
            .and(self.shaper.guards(&self.shape.subjects, &claim).into_iter().chain([claim]));
        if let Ok(unfolded) = program.unfold(&term) {
            self.add(&[], term, Test::Evaluate(unfolded), cost);
        }
    }

    fn compare(&mut self, a: usize, operator: Binary, b: usize, cost: u32) {
        let places = &self.shape.places;
        let claim = self.shaper.rules.program.relate(&places[a].term, operator, &places[b].term);
        self.add(&[a, b], claim, Test::Compare(operator, a, b), cost);
    }

    fn add_mined(&mut self, mined: &Mined) {
        let rules = self.shaper.rules;
        let (program, h) = (rules.program, rules.names.h.term());
        mined
            .closed
            .iter()
            .filter(|term| term.ty == Type::BOOL)
            .for_each(|term| self.add_formula(term.clone(), 2));
        let mut arguments = vec![rules.names.c.term()];
        for (group, index) in self.hosts() {
            arguments.extend(self.shaper.host_terms(group, &index));
            for (test, outside) in &mined.groups[group].tests {
                let Some(outside) = outside else {
                    self.add_formula(on_host(rules, group, test, &index, &h), 2);
                    continue;
                };
                let sort = self.shaper.sorts.of(outside);
                for place in self.shape.places.clone().iter().filter(|place| place.sort == sort) {
                    let filled = program
                        .rewrite(test, &mut |part| (part == outside).then(|| place.term.clone()));
                    self.add_formula(on_host(rules, group, &filled, &index, &h), 2);
                }
            }
        }
        let mut subjects: Vec<_> =
            self.shape.subjects.iter().map(|subject| subject.var.term()).collect();
        subjects.reverse();
        arguments.extend(subjects);
        for predicate in &mined.predicates {
            Host::call_by_type(program, *predicate, &arguments)
                .into_iter()
                .for_each(|call| self.add_formula(call, 1));
        }
    }

    fn add_single(&mut self, at: usize) {
        let (program, term) = (self.shaper.rules.program, self.shape.places[at].term.clone());
        if program.base(&term.ty) == Type::BOOL {
            self.add(&[at], term, Test::IsTrue(at), 2);
        } else if let Some(id) = program.datatype(&term.ty) {
            // Of two variants, one test says it all; the one with fields guards other atoms too.
            let variants = &program[id].constructors;
            let spare = (variants.len() == 2).then(|| usize::from(variants[1].fields.is_empty()));
            for variant in (0..variants.len()).filter(|variant| Some(*variant) != spare) {
                self.add(&[at], program.is(&term, id, variant), Test::Is(at, variant), 2);
            }
        } else if let Some(kind @ (Collection::Set | Collection::Map)) =
            program.collection_of(&term.ty)
        {
            let empty = Term::new(Op::Display(kind), Vec::new(), term.ty.clone(), term.span);
            self.add(&[at], program.equal(&term, &empty), Test::IsEmpty(at), 3);
        }
    }

    fn add_pair(&mut self, mined: &Mined, a: usize, b: usize) {
        let program = self.shaper.rules.program;
        let (left, right) = (self.shape.places[a].clone(), self.shape.places[b].clone());
        let collection = program.collection_of(&right.term.ty);
        let is_range = |subject: &Subject| {
            subject.var.term() == left.term
                && matches!(&subject.kind, Kind::Member { collection, .. } if *collection == right.term)
        };
        if collection.is_some()
            && self.shaper.sorts.member(&right.term) == left.sort
            && left.term.op != Op::Size
            && self.fits(&left.term.ty, &program.base(&right.term.ty).arg(0))
            && !self.shape.subjects.iter().any(is_range)
        {
            self.compare(a, Binary::In, b, 2);
        }
        if left.sort != right.sort || !self.fits(&left.term.ty, &right.term.ty) {
            return;
        }
        if a < b {
            self.compare(a, Binary::Eq, b, if collection.is_some() { 4 } else { 2 });
        }
        if program.is_integer(&left.term.ty)
            && (self.shaper.sorts.is_ordered(left.sort) || right.term.op == Op::Size)
        {
            self.compare(a, Binary::Lt, b, 2);
        } else if matches!(collection, Some(Collection::Set | Collection::Seq)) {
            self.compare(a, Binary::Le, b, 3);
        }
        for relation in mined
            .relations
            .iter()
            .filter(|id| program.same_type(&program[**id].params[0].ty, &left.term.ty))
        {
            self.add_formula(
                program.call(*relation, vec![left.term.clone(), right.term.clone()]),
                2,
            );
        }
    }

    pub fn fits(&self, a: &Type, b: &Type) -> bool {
        let program = self.shaper.rules.program;
        let is_plain_number = |ty| [Type::INT, Type::NAT].contains(&program.unalias(ty));
        program.same_type(&program.base(a), &program.base(b))
            || is_plain_number(a) && is_plain_number(b)
    }

    /// A number against the size of the group that it indexes, and against the protocol's literals.
    fn add_limits(&mut self, at: usize) {
        let (rules, place) = (self.shaper.rules, self.shape.places[at].clone());
        if !self.fits(&place.term.ty, &Type::INT) {
            return;
        }
        let is_index = self.hosts().iter().any(|(_, index)| *index == place.term);
        for group in 0..rules.protocol.groups.len() {
            if self.shaper.sorts.find(self.shaper.sorts.indices[group]) == place.sort
                && !is_index
                && place.term.op != Op::Size
            {
                let count = self.constant(rules.count(group));
                self.compare(at, Binary::Lt, count, 2);
            }
        }
        if rules.program.base(&place.term.ty) == Type::INT {
            let zero = self.constant(Term::int(0));
            self.compare(zero, Binary::Le, at, 4);
        }
        for literal in self.shaper.sorts.literals(place.sort).to_vec() {
            let literal = self.constant(literal);
            self.compare(at, Binary::Eq, literal, 5);
        }
    }
}
