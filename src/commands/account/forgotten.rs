//! Actions that `Next` never takes, in the forms that have no counterpart among the system's predicates.

use super::context::Context;
use super::counterparts::{arguments, counterpart, redefined, share_state};
use super::survey::{Candidate, Model};
use super::{Role, Standing};
use crate::lang::resolve::{FunctionId, Op, Term, Var};
use crate::lang::syntax::Mark;
use crate::model::machine::{Arguments, Relation, is_action};

pub fn candidates(context: &Context) -> Vec<Candidate> {
    let (program, machine) = (context.program, &context.machine);
    let mut found = Vec::from_iter(context.system.iter().filter_map(|id| variants(context, *id)));
    if matches!(context.model, Model::Hosts(_)) {
        return found;
    }
    let is_unused = |id: &FunctionId| {
        !context.in_proofs.contains(id)
            && context.others.iter().all(|other| !context.calls(*other, *id))
    };
    for (id, step) in context
        .others
        .iter()
        .filter_map(|id| Some((*id, as_function(context, *id)?)))
        .filter(|(id, _)| is_unused(id))
    {
        let supposing = format!(
            "if `{}`, which `{}` never takes, is a step",
            program[id].name,
            program[machine.next_function()].name
        );
        found.push(joined(context, id, machine.next_function(), step, supposing));
    }
    let entry = |id| match context.is_set_aside(id) {
        true => context.entry(id, Role::Step, Standing::SetAside),
        false => context.entry(
            id,
            Role::Step,
            Standing::Unchecked("no step of the system takes it".into()),
        ),
    };
    found.extend(
        context.predicates().filter(|id| is_on_part(context, *id)).filter(is_unused).map(entry),
    );
    found
}

/// The reading in which `outer` may also take `step`.
fn joined(
    context: &Context,
    id: FunctionId,
    outer: FunctionId,
    step: Term,
    supposing: String,
) -> Candidate {
    let program = context.program;
    if outer == context.machine.next_function()
        && (!context.asked.next.is_empty() || context.is_marked(outer, &Mark::Next))
    {
        return context.entry(id, Role::Step, Standing::SetAside);
    }
    let body = program.or(program[outer].body.iter().cloned().chain([step]));
    context.rival(id, Role::Step, redefined(program, outer, body, supposing))
}

/// `s' == Expire(s, k)` for some `k`, over the parameters of `Next`, if `id` takes a state to a state.
fn as_function(context: &Context, id: FunctionId) -> Option<Term> {
    let (program, step) = (context.program, &context.machine.step);
    let [[now, later]] = step.ordered(program).ok()?[..] else { return None };
    let states = program[id].params.iter().filter(|param| step.is_state(program, &param.ty));
    if !step.is_state(program, &program[id].result) || states.count() != 1 {
        return None;
    }
    let known =
        step.others(program).into_iter().chain([now]).map(|param| (param.clone(), param.term()));
    let arguments = Arguments::new(program, &program[id].params, known.collect());
    let call = program.call(id, arguments.values);
    let taken =
        program.total_preconditions(&call).into_iter().chain([program.equal(&later.term(), &call)]);
    Some(program.exists(&arguments.free, program.and(taken)))
}

/// The variants that the system never gives to one of its steps, as `Crash` in
/// `NextStep(s, s', Inc) || NextStep(s, s', Dec)`.
fn variants(context: &Context, id: FunctionId) -> Option<Candidate> {
    let program = context.program;
    let outer = counterpart(context, id)
        .filter(|outer| context.is_users(id) && context.calls(*outer, id))?;
    let mut calls = Vec::new();
    for body in context.system.iter().flat_map(|caller| &program[*caller].body) {
        body.visit(|part| calls.extend((part.op == Op::Call(id)).then(|| part.clone())));
    }
    let (at, ty, missing) = program[id].params.iter().enumerate().find_map(|(at, param)| {
        let ty = program.datatype(&param.ty)?;
        let given = |call: &Term| {
            if let Op::Construct(_, variant) = call.args[at].op { Some(variant) } else { None }
        };
        let given = calls.iter().map(given).collect::<Option<Vec<_>>>()?;
        let is_tested = |variant: &usize| {
            let is_test = |part: &Term| matches!(part.op, Op::Is(..)) && part.args[0].is_var(param);
            !given.contains(variant) && program[id].body.iter().any(|body| body.any(is_test))
        };
        let missing = Vec::from_iter((0..program[ty].constructors.len()).filter(is_tested));
        (!missing.is_empty()).then_some((at, ty, missing))
    })?;
    let arguments = arguments(program, id, outer)?;
    let is_missing =
        program.or(missing.iter().map(|variant| program.is(&arguments.values[at], ty, *variant)));
    let call = program.call(id, arguments.values.clone());
    let step = program
        .and([is_missing].into_iter().chain(program.total_preconditions(&call)).chain([call]));
    let names =
        Vec::from_iter(missing.iter().map(|variant| &*program[ty].constructors[*variant].name));
    let supposing = format!("if `{}` is also given `{}`", program[id].name, names.join("` or `"));
    Some(joined(context, id, outer, program.exists(&arguments.free, step), supposing))
}

/// Whether it is an action on a part of the state that has no step of its own to join.
fn is_on_part(context: &Context, id: FunctionId) -> bool {
    let (program, parts) = (context.program, &context.machine.state.parts);
    let is_part = |[now, _]: &[&Var; 2]| {
        parts.iter().any(|part| part.name == now.name && program.same_type(&part.ty, &now.ty))
    };
    let takes_parts = |step: &Relation| {
        parts.len() > 1 && step.ordered(program).is_ok_and(|pairs| pairs.iter().all(is_part))
    };
    let is_alike =
        |other: &FunctionId| share_state(program, *other, id) && is_action(program, *other);
    let readings = Relation::readings(program, id);
    readings.iter().any(|step| step.updates(program))
        && is_action(program, id)
        && counterpart(context, id).is_none()
        && (readings.iter().any(takes_parts) || context.system.iter().any(is_alike))
}
