//! The digest by which a later search knows a candidate, even after the system was edited.

use super::candidates::{Candidate, Conclusion, FIRST_INNER, Literal};
use super::problem::Problem;
use super::tuning::WEIGHTS_OF_PREFIXES;
use crate::infer::lemmas::digests::{Digest, DigestKind};
use crate::solve::first_order::Quantifier;
use std::collections::BTreeMap;

/// A variable is written as one digit of this base.
const BASE: u32 = 36;

impl Problem<'_> {
    fn digest_of_predicate(&self, predicate: usize) -> String {
        let (program, predicate) = (self.system.program, &self.predicates[predicate]);
        let printer =
            crate::lang::resolve::Printer::new(program, &crate::lang::resolve::Unqualified);
        let types = predicate.vars.iter().map(|var| printer.declared(var));
        Digest::hash(&String::from_iter(types.chain([printer.term(&predicate.term)])))
    }

    /// The prefix has a letter for the connective and for each quantifier. A literal has its sign, the digest
    /// of its predicate, a colon and its variables.
    pub fn digest(&self, candidate: &Candidate) -> Digest {
        let prefix = candidate.conclusion.iter().flat_map(|conclusion| {
            let quantifiers = conclusion
                .prefix
                .iter()
                .map(|binder| if binder.0 == Quantifier::Exists { 'e' } else { 'a' });
            std::iter::once(if conclusion.is_conjunction { 'c' } else { 'd' }).chain(quantifiers)
        });
        let literal = |Literal { predicate, variables, is_negated }: &Literal| {
            let digits =
                variables.iter().filter_map(|variable| char::from_digit(*variable as u32, BASE));
            let sign = if *is_negated { '-' } else { '+' };
            format!("{sign}{}:{}", self.digest_of_predicate(*predicate), String::from_iter(digits))
        };
        Digest {
            variables: 0,
            kind: DigestKind::FirstOrder,
            prefix: prefix.collect(),
            literals: candidate.literals().map(literal).collect(),
        }
    }

    /// The candidate that has this digest, if there still is one.
    pub fn recall(&self, digest: &Digest) -> Option<Candidate> {
        (digest.kind == DigestKind::FirstOrder).then_some(())?;
        let known =
            Vec::from_iter((0..self.predicates.len()).map(|at| self.digest_of_predicate(at)));
        let mut sorts = BTreeMap::new();
        let literal = |text: &String| {
            let (name, digits) = text.get(1..)?.split_once(':')?;
            let predicate = known.iter().position(|hash| hash == name)?;
            let variables = digits.chars().map(|digit| Some(digit.to_digit(BASE)? as usize));
            let (variables, argument_sorts) =
                (variables.collect::<Option<Vec<_>>>()?, &self.predicates[predicate].sorts);
            let fits = variables.len() == argument_sorts.len()
                && variables
                    .iter()
                    .zip(argument_sorts)
                    .all(|(at, sort)| sorts.entry(*at).or_insert(*sort) == sort);
            fits.then(|| Literal { predicate, variables, is_negated: text.starts_with('-') })
        };
        let literals = digest.literals.iter().map(literal).collect::<Option<Vec<_>>>()?;
        let (premises, literals): (Vec<_>, _) = literals
            .into_iter()
            .partition(|literal| literal.variables.iter().all(|at| *at < FIRST_INNER));
        let inner = sorts.split_off(&FIRST_INNER);
        let binder = |(at, letter)| {
            Some((
                if letter == 'e' { Quantifier::Exists } else { Quantifier::Forall },
                *inner.get(&at)?,
            ))
        };
        let prefix = (FIRST_INNER..)
            .zip(digest.prefix.chars().skip(1))
            .map(binder)
            .collect::<Option<Vec<_>>>()?;
        let is_whole = prefix.len() == inner.len()
            && prefix.len() <= WEIGHTS_OF_PREFIXES.len()
            && !digest.literals.is_empty();
        let is_conjunction = digest.prefix.starts_with('c');
        let conclusion =
            (!prefix.is_empty()).then_some(Conclusion { prefix, is_conjunction, literals });
        let sorts = (0..sorts.len()).map(|at| sorts.get(&at).copied()).collect::<Option<_>>()?;
        is_whole.then_some(Candidate { sorts, premises, conclusion })
    }
}
