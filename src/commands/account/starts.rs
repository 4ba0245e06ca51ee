//! The other initial conditions, each of which is tried in the place of the system's or of a host's.

use super::context::Context;
use super::counterparts::{redefined, some_call, widened};
use super::survey::Candidate;
use super::{Role, Standing};
use crate::lang::resolve::{FunctionId, Term, Type, Var};
use crate::lang::syntax::Mark;
use crate::model::machine::{self, Arguments, says_init};

pub fn candidates(context: &Context) -> Vec<Candidate> {
    let (program, machine, init) =
        (context.program, &context.machine, context.machine.init_function());
    let is_named = context.asked.init.is_some() || context.is_marked(init, &Mark::Init);
    let state_of = |id: FunctionId, ty: &Type| {
        program[id].params.iter().filter(|param| program.same_type(&param.ty, ty)).count() == 1
    };
    let counterpart = |id: FunctionId| {
        let has_its_state = |other: &FunctionId| {
            let last = program[*other]
                .params
                .iter()
                .rfind(|param| !machine::is_settings(program, &param.ty));
            says_init(program, *other)
                && last.is_some_and(|state| {
                    program.datatype(&state.ty).is_some() && state_of(id, &state.ty)
                })
        };
        let whole = machine.claim(program, id).is_ok().then_some(init);
        whole.or_else(|| context.system.iter().copied().find(has_its_state))
    };
    let all = context.predicates().filter_map(|id| Some((id, counterpart(id)?)));
    let all = Vec::from_iter(
        all.filter(|(id, counterpart)| machine::starts_like(program, *id, *counterpart)),
    );
    let mut found = Vec::from_iter(widened(context, init, is_named, Role::Init));
    for &(id, counterpart) in &all {
        let mut known = Vec::from_iter(
            program[counterpart].params.iter().map(|param| (param.clone(), param.term())),
        );
        // The state is the one value of its type, under whatever name.
        let alike = |(var, term): &(Var, Term)| {
            let param = program[id].params.iter().find(|param| {
                state_of(counterpart, &var.ty)
                    && state_of(id, &var.ty)
                    && program.same_type(&param.ty, &var.ty)
            });
            Some((param?.clone(), term.clone()))
        };
        known.splice(0..0, Vec::from_iter(known.iter().filter_map(alike)));
        let arguments = Arguments::new(program, &program[id].params, known);
        found.push(match () {
            _ if context.others.iter().any(|other| {
                context.calls(*other, id) && all.iter().any(|(start, _)| start == other)
            }) =>
            {
                context.entry(id, Role::Init, Standing::Part)
            }
            _ if is_named && counterpart == init => {
                context.entry(id, Role::Init, Standing::SetAside)
            }
            _ => {
                let body = some_call(program, id, &arguments, Vec::new(), counterpart);
                let supposing = format!("if `{}` is the initial condition", program[id].name);
                context.rival(id, Role::Init, redefined(program, counterpart, body, supposing))
            }
        });
    }
    found
}
