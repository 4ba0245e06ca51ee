//! The user's lemmas without a body that fix the system's open constants, functions and types.

use crate::lang::resolve::{Binder, Contract, Program, Term};
use crate::model::system::TransitionSystem;

pub fn axioms(system: &TransitionSystem) -> Vec<Contract> {
    let program = system.program;
    let is_relevant = |lemma: &Contract| {
        let called =
            program.reachable(lemma.requires.iter().chain(&lemma.ensures).chain(&lemma.of_results));
        let mut open = called.iter().filter(|id| program[**id].body.is_none()).peekable();
        let is_about_states = lemma.params.iter().any(|param| {
            program.same_type(&param.ty, &system.state.ty) && program.datatype(&param.ty).is_some()
        });
        !is_about_states
            && match open.peek() {
                Some(_) => open.any(|id| system.theory.open.contains(id)),
                None => lemma.params.iter().all(|param| program.abstract_type(&param.ty).is_some()),
            }
    };
    let mut all = if system.theory.axioms.is_empty() { Vec::new() } else { program.contracts() };
    all.retain(|lemma| !lemma.has_body && is_relevant(lemma));
    all
}

pub fn formula(program: &Program, axiom: &Contract) -> Term {
    let (premise, conclusion) = (program.and(axiom.requires.clone()), conclusion(program, axiom));
    match axiom.params.is_empty() {
        true => program.implies(&premise, &conclusion),
        false => program.quantify(Binder::Forall, &axiom.params, premise, conclusion),
    }
}

/// Of a lemma with results, it says that there are such values.
pub fn conclusion(program: &Program, axiom: &Contract) -> Term {
    program.and(axiom.ensures.iter().chain(&axiom.of_results).cloned())
}
