//! The predicate that is to hold in every reachable state.

use super::{Names, model_call};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{Binary, Binder, FunctionId, Program, Term, Type, Var};
use crate::model::protocol::{Host, Protocol};

/// What is asked of a system, as terms over its constants and its state.
pub struct Question {
    pub property: Term,
    /// What the user has fixed of the constants.
    pub fixed: Term,
    /// Values for the constants that are declared without one.
    pub given: Vec<(FunctionId, Term)>,
}

impl Default for Question {
    fn default() -> Self {
        Self { property: Term::bool(true), fixed: Term::bool(true), given: Vec::new() }
    }
}

/// `Obligations.Safety` if there is one, and otherwise every predicate called `Safety`.
pub fn safety_predicates(program: &Program) -> Vec<FunctionId> {
    let usual =
        program.top_module("Obligations").and_then(|spec| program.function_in(spec, "Safety"));
    let is_safety = |id: &FunctionId| {
        let function = &program[*id];
        &*function.name == "Safety"
            && function.result == Type::BOOL
            && !program[function.module].is_abstract
    };
    usual.map_or_else(|| program.all_functions().filter(is_safety).collect(), |usual| vec![usual])
}

/// A call of a predicate about the system, or about one host and then for each of them.
pub fn about_state(
    program: &Program,
    protocol: &Protocol,
    names: &Names,
    predicate: FunctionId,
) -> Result<Term> {
    let (c, v) = (names.c.term(), names.v.term());
    let last = model_call(program, protocol, "Last", std::slice::from_ref(&v))?;
    let of_system = Host::call_by_type(program, predicate, &[c.clone(), v, last.clone()]);
    let of_hosts = protocol.groups.iter().find_map(|group| {
        let (idx, states) = (Var::new("idx", Type::NAT), program.field(&last, &group.field));
        let constants =
            group.host.constants.as_ref().map(|_| program.field(&c, &group.constants_field));
        let host_args =
            constants.iter().chain([&states]).map(|all| program.index(all, &idx.term()));
        let call = Host::call_by_type(program, predicate, &host_args.collect::<Vec<_>>())?;
        let range = program.relate(&idx.term(), Binary::Lt, &program.size(&states));
        Some(program.quantify(Binder::Forall, &[idx], range, call))
    });
    of_system.or(of_hosts).ok_or_else(|| {
        Diagnostic::error(format!("`{}` is not about a state", program[predicate].name))
            .at(program[predicate].span())
            .help(
                "it may take `Constants` and `Variables` of the system or of one host, or `Hosts`",
            )
    })
}
