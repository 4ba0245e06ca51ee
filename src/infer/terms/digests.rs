//! The digest by which a later search knows a clause, even after the system was edited.

use super::Clause;
use super::cubes::Sign;
use super::prefixes::BoundVariable;
use super::samples::TermSamples;
use super::separation::ClauseSeparator;
use super::tables::Prefix;
use super::valuations::{Atom, Vocabulary};
use crate::base::diagnostic::Result;
use crate::infer::lemmas::digests::{Digest, DigestKind};
use crate::lang::eval::show_term;
use crate::lang::resolve::Program;

fn of_prefix(program: &Program, prefix: &[BoundVariable]) -> String {
    let describe = |bound: &BoundVariable| {
        let range = show_term(program, &program.and(bound.range(program, &[])));
        format!("{} | {range};", bound.var.name)
    };
    Digest::hash(&String::from_iter(prefix.iter().map(describe)))
}

fn of_literal(program: &Program, atom: &Atom, sign: Sign) -> String {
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

impl ClauseSeparator<'_> {
    /// The candidate that has this digest, if the language still has one and no sample refutes it.
    pub fn recall(&mut self, samples: &mut TermSamples, digest: &Digest) -> Result<Option<Clause>> {
        self.learn(samples);
        self.list_prefixes(&mut samples.graph, digest.variables)?;
        let (program, mut prefixes) =
            (self.language.system.program, self.prefixes[digest.variables].iter());
        let has_digest = |prefix: &&Prefix| of_prefix(program, &prefix.variables) == digest.prefix;
        let Some(variables) = prefixes.find(has_digest).map(|prefix| prefix.variables.clone())
        else {
            return Ok(None);
        };
        // The indirect language has every atom, but is far slower to list.
        for is_indirect in
            [false, true].into_iter().skip(usize::from(digest.kind == DigestKind::Indirect))
        {
            let vocabulary = self.vocabulary(&mut samples.graph, &variables, is_indirect)?;
            let all = Vec::from_iter(
                vocabulary.literals.iter().map(|(atom, sign)| of_literal(program, atom, *sign)),
            );
            let bits =
                digest.literals.iter().map(|wanted| all.iter().position(|hash| hash == wanted));
            if let Some(bits) = bits.collect::<Option<Vec<_>>>() {
                let (lemma, cube) = self.candidate(&vocabulary, &bits, is_indirect)?;
                return Ok(samples
                    .refuter(&cube, 0)
                    .is_none()
                    .then(|| Clause::inferred((lemma, cube), samples)));
            }
        }
        Ok(None)
    }
}
