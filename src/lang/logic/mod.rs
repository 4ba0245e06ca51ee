//! A small prover for the questions that the analyses ask about one step, such as "can this number
//! fall?". It is sound and incomplete: what it proves is true, and Dafny proves it again later.

mod arithmetic;
mod collections;
mod tableau;
#[cfg(test)]
mod tests;
mod witnesses;

use crate::lang::resolve::{Op, Program, Term};
pub use collections::evaluate_collections;
pub use witnesses::{solutions, with_witnesses};

/// Formulas examined before giving up. These are counts, not times, so that output never varies.
const TO_PROVE: usize = 4_000;
/// A plain counterexample turns up in the first few cases or not at all.
const TO_DISPROVE: usize = 80;

enum Verdict {
    Proved,
    Open(Vec<Term>),
    GaveUp,
}

pub fn proves(program: &Program, facts: &[Term], goal: &Term) -> bool {
    matches!(check(program, facts, goal, TO_PROVE), Verdict::Proved)
}

/// Whether `claim` is impossible, given the facts.
pub fn refutes(program: &Program, facts: &[Term], claim: &Term) -> bool {
    proves(program, facts, &program.not(claim))
}

/// Literals that deny the goal, among which no contradiction was found.
pub fn counterexample(program: &Program, facts: &[Term], goal: &Term) -> Option<Vec<Term>> {
    match check(program, facts, goal, TO_DISPROVE) {
        Verdict::Open(literals) => Some(literals),
        _ => None,
    }
}

fn check(program: &Program, facts: &[Term], goal: &Term, budget: usize) -> Verdict {
    if goal.as_bool() == Some(true) || facts.contains(goal) {
        return Verdict::Proved;
    }
    let mut formulas = relevant(facts, goal);
    formulas.push(program.not(goal));
    tableau::refute(program, formulas, budget)
}

/// Whether the facts contradict each other.
pub fn is_contradictory(program: &Program, facts: &[Term]) -> bool {
    matches!(tableau::refute(program, facts.to_vec(), TO_PROVE), Verdict::Proved)
}

/// Selects the facts that share a place with the goal, or with such a fact. Others only add splits.
fn relevant(facts: &[Term], goal: &Term) -> Vec<Term> {
    const ROUNDS: usize = 2;
    let (mut known, mut waiting, mut chosen) =
        (Places::of([goal]), Vec::from_iter(facts), Vec::<&Term>::new());
    for round in 1..=ROUNDS {
        let first_new = chosen.len();
        chosen.extend(waiting.extract_if(.., |fact| known.are_touched_by(fact)));
        if round == ROUNDS || waiting.is_empty() {
            break;
        }
        known = Places::of(chosen[first_new..].iter().copied());
    }
    // The tableau starts from the end, where the facts nearest to the goal should be.
    chosen.into_iter().rev().cloned().collect()
}

/// A *place* is an access path: a variable, followed by any number of fields.
fn is_place(term: &Term) -> bool {
    match term.op {
        Op::Var(_) => true,
        Op::Field(_) => is_place(&term.args[0]),
        _ => false,
    }
}

/// The places in some terms, in a table because a host can have hundreds of fields. For the term
/// `v.a.b`, it maps `v.a.b` to true, and its prefixes `v.a` and `v` to false.
#[derive(Default)]
struct Places<'t>(rustc_hash::FxHashMap<&'t Term, bool>);

impl<'t> Places<'t> {
    fn of(terms: impl IntoIterator<Item = &'t Term>) -> Self {
        let (mut places, mut pending) = (Self::default(), Vec::from_iter(terms));
        while let Some(term) = pending.pop() {
            if !is_place(term) {
                pending.extend(&term.args);
                continue;
            }
            for (depth, whole) in outward(term).enumerate() {
                *places.0.entry(whole).or_default() |= depth == 0;
            }
        }
        places
    }

    /// The same as [`touches`].
    fn are_touched_by(&self, term: &Term) -> bool {
        match is_place(term) {
            true => {
                self.0.contains_key(term)
                    || outward(term).any(|whole| self.0.get(whole) == Some(&true))
            }
            false => term.args.iter().any(|arg| self.are_touched_by(arg)),
        }
    }
}

/// A place and its prefixes: `v.a.b` gives `v.a.b`, `v.a` and `v`.
fn outward(place: &Term) -> impl Iterator<Item = &Term> {
    std::iter::successors(Some(place), |part| part.args.first())
}

/// Whether a term mentions one of these places, a part of one, or something that one is part of.
pub fn touches(term: &Term, places: &[Term]) -> bool {
    match is_place(term) {
        true => places.iter().any(|place| place.contains(term) || term.contains(place)),
        false => term.args.iter().any(|arg| touches(arg, places)),
    }
}

/// The longest chains `variable.field.field` in a term.
pub fn places(term: &Term) -> Vec<Term> {
    let mut places = Vec::new();
    collect_places(term, &mut places);
    places
}

fn collect_places(term: &Term, places: &mut Vec<Term>) {
    if !is_place(term) {
        term.args.iter().for_each(|arg| collect_places(arg, places));
    } else if !places.contains(term) {
        places.push(term.clone());
    }
}
