//! Truth values, and tests of a variant: `h.hosts[i].isLeader`, `h.hosts[i].vote.Some?`.

use super::{AtomSource, Scope};
use crate::infer::terms::prefixes::Domain;
use crate::lang::resolve::{Head, Term};

pub struct Variants;

impl AtomSource for Variants {
    fn atoms(&self, Scope { program, prefix, terms, .. }: &mut Scope) -> Vec<Term> {
        let has_fixed_variant = |term: &Term| {
            prefix.iter().any(|bound| {
                term.is_var(&bound.var) && matches!(bound.domain, Domain::Members(_, Some(_)))
            })
        };
        let mut atoms = Vec::new();
        for term in *terms {
            let base = program.base(&term.ty);
            atoms.extend((base.head == Head::Bool).then(|| term.clone()));
            if let Some(id) = program.datatype(&base).filter(|_| !has_fixed_variant(term)) {
                // Of two variants, each test is the other's negation.
                let count = program[id].constructors.len();
                atoms.extend(
                    (usize::from(count == 2)..count).map(|variant| program.is(term, id, variant)),
                );
            }
        }
        atoms
    }
}
