//! What the user has settled by a flag or a mark: the step, the initial condition and their parameters.

use super::query::Asked;
use super::user_system::{declared, predicate};
use crate::base::diagnostic::{Diagnostic, LEFT_OUT, Result};
use crate::lang::resolve::{FunctionId, Program, Term, Type};
use crate::lang::syntax::{Files, Mark};
use crate::model::machine::{Named, Settled, StateMachine};
use crate::model::protocol::Protocol;

/// The predicates that have this mark.
pub fn marked(files: &Files, program: &Program, mark: &Mark) -> Vec<FunctionId> {
    let is_marked = |id: &FunctionId| {
        !program[*id].is_implied && files.marks(program[*id].span()).any(|found| found == mark)
    };
    let mut found: Vec<_> = program.all_functions().filter(is_marked).collect();
    // A predicate and a function may share a line.
    if found.iter().any(|id| program[*id].result == Type::BOOL) {
        found.retain(|id| program[*id].result == Type::BOOL);
    }
    // A refinement has its own copy of each function that it inherits.
    if found.iter().any(|id| program.is_concrete(program[*id].module)) {
        found.retain(|id| program.is_concrete(program[*id].module));
    }
    found
}

/// Whether `// basilisk: allow(left-out)` stands above the function, or above a module that holds it and not
/// the step of `machine`.
pub fn is_set_aside(
    files: &Files,
    program: &Program,
    id: FunctionId,
    machine: &StateMachine,
) -> bool {
    let around = |id: FunctionId| {
        std::iter::successors(Some(program[id].module), |module| program[*module].parent)
    };
    let modules =
        around(id).filter(|module| around(machine.next_function()).all(|home| home != *module));
    let mut places = modules.map(|module| program[module].span).chain([program[id].span()]);
    places.any(|span| files.allows(LEFT_OUT, span))
}

pub fn named(files: &Files, program: &Program, asked: &Asked) -> Result<Named> {
    // A function to the first state, or to the next, will do for a predicate.
    let by_name = |name: &String| {
        predicate(program, name)
            .or_else(|error| declared(program, name, "function", |_| true).or(Err(error)))
    };
    let one = |flag: Option<&String>, mark, role| match (flag, &marked(files, program, mark)[..]) {
        (Some(name), _) => by_name(name).map(Some),
        (None, [first, second, ..]) => {
            Err(Diagnostic::error(format!("two predicates are marked `basilisk: {role}`"))
                .at(program[*first].span())
                .label(program[*second].span(), "another")
                .help(format!("keep one mark, or choose with --{role}")))
        }
        (None, marked) => Ok(marked.first().copied()),
    };
    let mut parameters = Settled::default();
    for function in program.all_functions().map(|id| &program[id]) {
        for mark in files.marks(function.span()) {
            let (names, settled) = match mark {
                Mark::Constant(names) => (names, &mut parameters.constant),
                Mark::Chosen(names) => (names, &mut parameters.chosen),
                _ => continue,
            };
            let params = function.params.iter();
            settled.extend(params.filter(|param| names.contains(&param.name.to_string())).cloned());
        }
    }
    let (init, mut next) = (
        one(asked.init.as_ref(), &Mark::Init, "init")?,
        one(asked.next.first(), &Mark::Next, "next")?,
    );
    let mut actions = Vec::from_iter(
        next.take_if(|id| asked.next.len() > 1 || program[*id].result != Type::BOOL),
    );
    actions.extend(asked.next.iter().skip(1).map(by_name).collect::<Result<Vec<_>>>()?);
    let set_aside =
        program.all_functions().filter(|id| files.allows(LEFT_OUT, program[*id].span())).collect();
    Ok(Named { init, next, actions, parameters, set_aside })
}

/// A model of hosts calls each host's `Init` and `Next` by name, so a mark cannot choose others.
pub(super) fn refuse_for_hosts(
    files: &Files,
    program: &Program,
    protocol: &Protocol,
) -> Result<()> {
    for (mark, name) in [(Mark::Init, "Init"), (Mark::Next, "Next")] {
        let is_other = |id: &FunctionId| &*program[*id].name != name;
        if let Some(id) = marked(files, program, &mark).into_iter().find(is_other) {
            return Err(Diagnostic::error(format!(
                "`{}` is marked, but {} calls the `{name}` of each host",
                program[id].name,
                program.module_path(protocol.model.module)
            ))
            .at(program[id].span())
            .help(format!("call this predicate `{name}`, or remove the mark")));
        }
    }
    refuse_inner_parameters(files, program, protocol.groups.iter().map(|group| &group.host.next))
}

/// Refuses a mark on a parameter of a function that `steps` call, since the caller gives that its
/// value. Only the parameters of the outermost step and of the claims can be read in several ways.
pub(super) fn refuse_inner_parameters<'t>(
    files: &Files,
    program: &Program,
    steps: impl IntoIterator<Item = &'t Term>,
) -> Result<()> {
    let is_marked = |id: &FunctionId| {
        files
            .marks(program[*id].span())
            .any(|mark| matches!(mark, Mark::Constant(_) | Mark::Chosen(_)))
    };
    match program.reachable(steps).into_iter().find(is_marked) {
        None => Ok(()),
        Some(id) => Err(Diagnostic::error(format!(
            "a parameter of `{}` is marked, but its caller gives it its value",
            program[id].name
        ))
        .at(program[id].span())
        .help(
            "`constant` and `chosen` are for the step of a system of your own, and for its claims",
        )),
    }
}
