//! The digest by which a later search knows a clause, even after the system was edited.

use super::cubes::Sign;
use super::prefixes::BoundVariable;
use super::valuations::{Atom, Vocabulary};
use crate::infer::lemmas::digests::{Digest, DigestKind};
use crate::lang::eval::show_term;
use crate::lang::resolve::Program;

pub fn of_prefix(program: &Program, prefix: &[BoundVariable]) -> String {
    let describe = |bound: &BoundVariable| {
        let range = show_term(program, &program.and(bound.range(program, &[])));
        format!("{} | {range};", bound.var.name)
    };
    Digest::hash(&String::from_iter(prefix.iter().map(describe)))
}

pub fn of_literal(program: &Program, atom: &Atom, sign: Sign) -> String {
    Digest::hash(&format!("{} {}", sign as u8, show_term(program, &atom.term)))
}

pub fn of_clause(
    program: &Program,
    vocabulary: &Vocabulary,
    bits: &[usize],
    is_indirect: bool,
) -> Digest {
    let literals = bits.iter().map(|bit| &vocabulary.literals[*bit]);
    Digest {
        variables: vocabulary.prefix.len(),
        kind: if is_indirect { DigestKind::Indirect } else { DigestKind::Direct },
        prefix: of_prefix(program, &vocabulary.prefix),
        literals: literals.map(|(atom, sign)| of_literal(program, atom, *sign)).collect(),
    }
}
