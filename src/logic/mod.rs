//! A small prover for the questions that the analyses ask about one step, such as "can this number
//! fall?". It is sound and incomplete: what it proves is true, and Dafny proves it again later.

mod arithmetic;
mod collections;
mod tableau;
#[cfg(test)]
mod tests;

use crate::resolve::{Op, Program, Term};
pub use collections::evaluate_collections;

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
    let (mut known, mut waiting, mut chosen) = (Vec::new(), facts.to_vec(), Vec::new());
    collect_places(goal, &mut known);
    for _ in 0..ROUNDS {
        let first_new = chosen.len();
        chosen.extend(waiting.extract_if(.., |fact| touches(fact, &known)));
        known.clear();
        chosen[first_new..].iter().for_each(|fact| collect_places(fact, &mut known));
    }
    // The tableau starts from the end, where the facts nearest to the goal should be.
    chosen.reverse();
    chosen
}

/// A *place* is an access path: a variable, followed by any number of fields.
fn is_place(term: &Term) -> bool {
    match term.op {
        Op::Var(_) => true,
        Op::Field(_) => is_place(&term.args[0]),
        _ => false,
    }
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
