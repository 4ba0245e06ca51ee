//! Finds the specification that an abstraction function leads to.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{FunctionId, Op, Term, Var};
use crate::model::machine::{self, StateMachine};
use crate::model::system::{Refinement, TransitionSystem, about_state};

/// `function` applied to the constants and the state of `system`. Hosts have no `machine`.
pub(super) fn call(
    system: &TransitionSystem,
    machine: Option<&StateMachine>,
    function: FunctionId,
) -> Result<Term> {
    match (machine, &system.distributed) {
        (Some(machine), _) => machine.about_state(system.program, function),
        (_, Some(hosts)) => about_state(system.program, hosts.protocol, &hosts.names, function),
        _ => unreachable!("a system is the user's own, or else one of hosts"),
    }
}

/// What a lemma states, or else what `abstraction` says by itself. `None` if there is neither.
pub fn refinement(
    system: &TransitionSystem,
    machine: Option<&StateMachine>,
    abstraction: Option<FunctionId>,
) -> Result<Option<Refinement>> {
    let stated = machine.map(|machine| Refinement::stated_by_lemmas(system, machine, abstraction));
    match (stated.transpose()?.flatten(), abstraction) {
        (None, Some(abstraction)) => through(system, machine, abstraction).map(Some),
        (stated, _) => Ok(stated),
    }
}

fn through(
    system: &TransitionSystem,
    machine: Option<&StateMachine>,
    abstraction: FunctionId,
) -> Result<Refinement> {
    let (program, span) = (system.program, system.program[abstraction].span());
    let state = call(system, machine, abstraction)?;
    if !matches!(state.op, Op::Call(_)) || !state.mentions(&system.state) {
        return Err(Diagnostic::error("this does not take the state of the whole system").at(span));
    }
    let specification = machine::of_state(program, &state.ty)?.ok_or_else(|| {
        Diagnostic::error("no `Init` and `Next` are about the state that this gives").at(span).help(
            "an abstraction function gives the state of a specification, which is a state machine",
        )
    })?;
    let parts = specification.constants.parts.iter();
    let parts =
        parts.map(|wanted| constant(system, machine, wanted)).collect::<Result<Vec<_>>>()?;
    let constants = match &parts[..] {
        [only] => only.clone(),
        _ => program.make(Op::Tuple, parts, specification.constants.var.ty.clone(), span),
    };
    Refinement::through(system, machine, &specification, [constants, state])
}

/// The one function, or else the one parameter, that gives a constant of the specification.
fn constant(
    system: &TransitionSystem,
    machine: Option<&StateMachine>,
    wanted: &Var,
) -> Result<Term> {
    let program = system.program;
    let fits = |term: &Term| program.same_type(&term.ty, &wanted.ty);
    let functions = program.all_functions().filter(|id| {
        program[*id].body.is_some() && program.same_type(&program[*id].result, &wanted.ty)
    });
    let mut found = Vec::from_iter(functions.filter_map(|id| call(system, machine, id).ok()));
    found.retain(|call| {
        fits(call) && call.mentions(&system.constants) && !call.mentions(&system.state)
    });
    if found.is_empty() {
        found.extend(system.parameters.iter().map(|(_, term)| term.clone()).filter(fits));
    }
    match &found[..] {
        [only] => Ok(only.clone()),
        _ => Err(Diagnostic::error(format!(
            "{} gives the specification this constant",
            if found.is_empty() { "no function" } else { "more than one function" }
        ))
        .at(wanted.span)
        .help("write exactly one function from the system's constants to its type")),
    }
}
