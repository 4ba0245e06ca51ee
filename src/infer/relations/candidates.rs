//! The form of a candidate: `forall vars :: premises ==> conclusion`. The conclusion is `false`, or
//! has quantifiers of its own, of which the first is an `exists`.

use super::predicates::Predicate;
use crate::lang::resolve::{Binder, Program, Term, Var};
use crate::solve::first_order::{Formula, Quantifier, Signature, SortId, Variable};
use indexmap::IndexSet;

/// The outer variables are numbered from 0, and those of the conclusion from here.
pub const FIRST_INNER: usize = 32;

/// An element for each variable.
pub type Assignment = [u8; FIRST_INNER + 4];

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Literal {
    pub predicate: usize,
    pub variables: Vec<usize>,
    pub is_negated: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Conclusion {
    pub prefix: Vec<(Quantifier, SortId)>,
    pub is_conjunction: bool,
    pub literals: Vec<Literal>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Candidate {
    /// The sorts of the outer variables.
    pub sorts: Vec<SortId>,
    pub premises: Vec<Literal>,
    pub conclusion: Option<Conclusion>,
}

impl Candidate {
    pub fn literals(&self) -> impl Iterator<Item = &Literal> {
        self.premises
            .iter()
            .chain(self.conclusion.iter().flat_map(|conclusion| &conclusion.literals))
    }

    /// Each place where an outer variable stands.
    pub fn occurrences(&mut self) -> impl Iterator<Item = &mut usize> {
        let inner = self.conclusion.iter_mut().flat_map(|conclusion| &mut conclusion.literals);
        let all = self.premises.iter_mut().chain(inner).flat_map(|literal| &mut literal.variables);
        all.filter(|variable| **variable < FIRST_INNER)
    }

    /// Drops unused variables, numbers the others in order of appearance, and puts positive
    /// premises first.
    pub fn compacted(mut self) -> Self {
        self.premises.sort_by_key(|literal| {
            (literal.is_negated, std::cmp::Reverse(literal.variables.len()))
        });
        let mut used = IndexSet::new();
        self.occurrences().for_each(|variable| *variable = used.insert_full(*variable).0);
        Self { sorts: used.iter().map(|variable| self.sorts[*variable]).collect(), ..self }
    }

    /// Its variables are numbered from `first`.
    pub fn formula(&self, predicates: &[Predicate], first: usize) -> Formula {
        let variable = |at: usize, sort: SortId| Variable { number: first + at, sort };
        let formula = |Literal { predicate, variables, is_negated }: &Literal| {
            let predicate = &predicates[*predicate];
            let ours =
                variables.iter().zip(&predicate.sorts).map(|(at, sort)| variable(*at, *sort));
            let atom = predicate.formula.renamed(&predicate.variables, &Vec::from_iter(ours));
            if *is_negated { atom.negated() } else { atom }
        };
        let conclusion = self.conclusion.as_ref().map_or(Formula::constant(false), |conclusion| {
            let parts = conclusion.literals.iter().map(formula);
            let matrix =
                if conclusion.is_conjunction { Formula::all(parts) } else { Formula::any(parts) };
            conclusion.prefix.iter().enumerate().rev().fold(
                matrix,
                |body, (at, (quantifier, sort))| {
                    body.quantified(*quantifier, &[variable(FIRST_INNER + at, *sort)])
                },
            )
        });
        let outer = self.sorts.iter().enumerate().map(|(at, sort)| variable(at, *sort));
        Formula::all(self.premises.iter().map(formula))
            .implies(conclusion)
            .quantified(Quantifier::Forall, &Vec::from_iter(outer))
    }

    /// Its outer variables, and what it says of them.
    pub fn in_dafny(
        &self,
        program: &Program,
        signature: &Signature,
        predicates: &[Predicate],
    ) -> (Vec<Var>, Term) {
        let prefix = self.conclusion.as_ref().map_or(&[][..], |conclusion| &conclusion.prefix);
        let sorts =
            Vec::from_iter(self.sorts.iter().chain(prefix.iter().map(|binder| &binder.1)).copied());
        let vars = named_variables(program, signature, &sorts);
        let (outer, inner) = vars.split_at(self.sorts.len());
        let term = |Literal { predicate, variables, is_negated }: &Literal| {
            let var =
                |at: &usize| outer.get(*at).unwrap_or_else(|| &inner[at - FIRST_INNER]).term();
            let Predicate { vars, term, .. } = &predicates[*predicate];
            let atom = program.substitute(term, vars, &Vec::from_iter(variables.iter().map(var)));
            if *is_negated { program.not(&atom) } else { atom }
        };
        // A clause reads best with its negative literals as premises.
        let implication = |premises: Vec<Term>, alternatives: Vec<Term>| {
            program.implies(&program.and(premises), &program.or(alternatives))
        };
        let Some(conclusion) = &self.conclusion else {
            let last = self.premises.iter().position(|literal| literal.is_negated);
            let (premises, rest) = self.premises.split_at(last.unwrap_or(self.premises.len() - 1));
            let alternatives = rest.iter().map(|literal| program.not(&term(literal))).collect();
            return (outer.into(), implication(premises.iter().map(term).collect(), alternatives));
        };
        let (negative, positive): (Vec<_>, Vec<_>) =
            conclusion.literals.iter().partition(|literal| literal.is_negated);
        let matrix = match conclusion.is_conjunction {
            true => program.and(positive.into_iter().chain(negative).map(term)),
            false => implication(
                negative.into_iter().map(|literal| program.not(&term(literal))).collect(),
                positive.into_iter().map(term).collect(),
            ),
        };
        let quantified =
            prefix.iter().zip(inner).rev().fold(matrix, |body, ((quantifier, _), var)| {
                let binder =
                    if *quantifier == Quantifier::Exists { Binder::Exists } else { Binder::Forall };
                program.quantify(binder, std::slice::from_ref(var), Term::bool(true), body)
            });
        (outer.into(), implication(self.premises.iter().map(term).collect(), vec![quantified]))
    }
}

/// Each is called after its type, with a number where there are several.
fn named_variables(program: &Program, signature: &Signature, sorts: &[SortId]) -> Vec<Var> {
    let initial = |sort: &SortId| {
        let ty = &signature.sorts[*sort].ty;
        let id = program.abstract_type(ty).or(program.datatype(ty));
        let letter = id.and_then(|id| program[id].name.chars().find(char::is_ascii_alphabetic));
        letter.unwrap_or('b').to_ascii_lowercase()
    };
    let letters = Vec::from_iter(sorts.iter().map(initial));
    let variable = |(at, letter): (usize, &char)| {
        let alike = |all: &[char]| all.iter().filter(|other| *other == letter).count();
        // The constants and the parts of a state have these names.
        let name = match alike(&letters) > 1 || "chnv".contains(*letter) {
            true => format!("{letter}{}", alike(&letters[..=at])),
            false => letter.to_string(),
        };
        Var::new(&name, signature.sorts[sorts[at]].ty.clone())
    };
    letters.iter().enumerate().map(variable).collect()
}
