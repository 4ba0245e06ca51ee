//! Equations and orders between terms that the system compares or copies: `m.term == h.hosts[i].term`,
//! `m.term < h.hosts[i].term`, or `h.hosts[i].log <= h.hosts[j].log` for a prefix.

use super::{AtomSource, Rating, Scope};
use crate::infer::terms::tuning::WEIGHT_OF_A_PART;
use crate::lang::resolve::{Binary, Collection, Op, Program, Term, Type, TypeId};
use indexmap::IndexSet;

/// The records that the system has an order for, such as a ballot.
#[derive(Clone, Default)]
pub struct OrderedRecords(pub IndexSet<TypeId>);

impl OrderedRecords {
    /// Whether `term` is a field of one.
    pub fn has_part(&self, program: &Program, term: &Term) -> bool {
        matches!(term.op, Op::Field(_))
            && program.record(&term.args[0].ty).is_some_and(|id| self.0.contains(&id))
    }
}

pub struct Comparisons {
    /// Two of these are not compared field by field.
    pub ordered: OrderedRecords,
}

impl AtomSource for Comparisons {
    /// An atom about a whole ballot goes before one about its round or its owner.
    fn rate(&self, program: &Program, atom: &Term, rating: &mut Rating) {
        if atom.any(|part| self.ordered.has_part(program, part)) {
            rating.weight += WEIGHT_OF_A_PART;
        }
    }

    fn atoms(&self, Scope { program, classes, classified, .. }: &mut Scope) -> Vec<Term> {
        let is_of_ordered_record = |term: &Term| self.ordered.has_part(program, term);
        let mut atoms = Vec::new();
        for (class, terms) in *classified {
            let (is_number, mut literals) =
                (program.is_integer(&terms[0].ty), classes.literals(*class));
            literals.retain(|literal| literal.ty != Type::BOOL);
            let order = match program.collection_of(&terms[0].ty) {
                Some(Collection::Seq | Collection::Set | Collection::Multiset) => Some(Binary::Le),
                Some(_) => continue,
                None => (is_number && classes.is_ordered(*class)).then_some(Binary::Lt),
            };
            for (at, left) in terms.iter().enumerate() {
                let fits = |right: &&Term| {
                    is_number
                        || program.same_type(&program.base(&right.ty), &program.base(&left.ty))
                };
                for right in terms[at + 1..].iter().chain(&literals).filter(fits) {
                    atoms.push(program.equal(left, right));
                    if let Some(order) =
                        order.filter(|_| ![left, right].into_iter().all(is_of_ordered_record))
                    {
                        atoms.extend([
                            program.relate(left, order, right),
                            program.relate(right, order, left),
                        ]);
                    }
                }
            }
        }
        atoms
    }
}
