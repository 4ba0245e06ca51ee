//! A small prover for the questions that the analyses ask about one step, such as "can this number
//! fall?". It is sound and incomplete: what it proves is true, and Dafny proves it again later.

mod arithmetic;
mod collections;
mod tableau;

use crate::resolve::{Op, Program, Term};
pub use collections::evaluate_collections;

pub enum Verdict {
    Proved,
    /// These literals deny the goal, and no contradiction was found among them.
    Open(Vec<Term>),
    GaveUp,
}

pub fn proves(program: &Program, facts: &[Term], goal: &Term) -> bool {
    matches!(check(program, facts, goal), Verdict::Proved)
}

/// Whether `claim` is impossible, given the facts.
pub fn refutes(program: &Program, facts: &[Term], claim: &Term) -> bool {
    proves(program, facts, &program.not(claim))
}

pub fn check(program: &Program, facts: &[Term], goal: &Term) -> Verdict {
    if goal.as_bool() == Some(true) || facts.contains(goal) {
        return Verdict::Proved;
    }
    let mut formulas = relevant(facts, goal);
    formulas.push(program.not(goal));
    tableau::refute(program, formulas)
}

/// Whether the facts contradict each other.
pub fn is_contradictory(program: &Program, facts: &[Term]) -> bool {
    matches!(tableau::refute(program, facts.to_vec()), Verdict::Proved)
}

/// The facts that a short chain of shared places joins to the goal. The rest would only cost splits.
fn relevant(facts: &[Term], goal: &Term) -> Vec<Term> {
    const ROUNDS: usize = 4;
    let mut known = places(goal);
    let mut waiting: Vec<_> = facts.iter().map(|fact| (fact, places(fact))).collect();
    let mut chosen = Vec::new();
    for _ in 0..ROUNDS {
        let touches = |own: &[Term]| own.iter().any(|a| known.iter().any(|b| overlap(a, b)));
        let (joined, rest): (Vec<_>, Vec<_>) =
            waiting.into_iter().partition(|(_, own)| touches(own));
        if joined.is_empty() {
            break;
        }
        waiting = rest;
        for (fact, own) in joined {
            chosen.push(fact.clone());
            known.extend(own);
        }
    }
    // The tableau starts from the end, where the facts nearest to the goal should be.
    chosen.reverse();
    chosen
}

/// The longest chains `variable.field.field` in a term.
pub fn places(term: &Term) -> Vec<Term> {
    fn is_place(term: &Term) -> bool {
        match term.op {
            Op::Var(_) => true,
            Op::Field(_) => is_place(&term.args[0]),
            _ => false,
        }
    }
    if is_place(term) { vec![term.clone()] } else { term.args.iter().flat_map(places).collect() }
}

pub fn overlap(a: &Term, b: &Term) -> bool {
    a.contains(b) || b.contains(a)
}
