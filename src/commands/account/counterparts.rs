//! Puts a rival step or initial condition in the place of its *counterpart*: the system's predicate of the same
//! kind. So the same code serves a whole system, a host inside it, and a host in the generated model.

use super::context::Context;
use super::reading::{Question, Rival};
use super::survey::{Candidate, Model};
use super::{Role, Standing};
use crate::lang::resolve::{FunctionId, Op, Program, Term, Type, Var};
use crate::model::machine::{Arguments, Relation, is_action, says_init, says_next, says_step};

pub fn redefined(program: &Program, function: FunctionId, body: Term, supposing: String) -> Rival {
    let changed = program.with_definition(function, program[function].requires.clone(), Some(body));
    Rival { program: Some(changed.into()), ..Rival::new(Question::Properties, supposing) }
}

/// The outermost step of the system that has the same state as `id`.
pub fn counterpart(context: &Context, id: FunctionId) -> Option<FunctionId> {
    let (program, next) = (context.program, context.machine.next_function());
    let steps =
        context.system.iter().copied().filter(|step| *step == next || says_step(program, *step));
    let found = steps.into_iter().find(|step| share_state(program, *step, id))?;
    // A system of the user's beside the model of hosts is no rival of that model's own step.
    let is_beside = matches!(context.model, Model::Hosts(_))
        && program[found].module == program[next].module
        && program[id].module != program[next].module;
    (!is_beside || !is_action(program, id)).then_some(found)
}

/// Whether both predicates take two states of the same type. Two numbers count as states only if
/// one is primed, as in `n` and `n'`.
pub fn share_state(program: &Program, a: FunctionId, b: FunctionId) -> bool {
    matching(program, a, b).is_some()
}

fn matching(program: &Program, a: FunctionId, b: FunctionId) -> Option<[Relation; 2]> {
    let readings = |id: FunctionId| {
        let is_step = move |step: &Relation| {
            program[id].result == Type::BOOL
                && (step.state_types().iter().any(|ty| step.is_state(program, ty))
                    || step.updates(program))
        };
        Relation::readings(program, id).into_iter().filter(is_step)
    };
    readings(a).find_map(|first| {
        Some([first.clone(), readings(b).find(|second| first.has_state_of(program, second))?])
    })
}

/// The arguments for `id` among the parameters of `counterpart`.
pub fn arguments(program: &Program, id: FunctionId, counterpart: FunctionId) -> Option<Arguments> {
    let [step, other] = matching(program, id, counterpart)?;
    let (states, values) =
        (step.ordered(program).ok()?.concat(), other.ordered(program).ok()?.concat());
    let states = states.into_iter().cloned().zip(values.into_iter().map(Var::term));
    let known =
        states.chain(other.others(program).into_iter().map(|param| (param.clone(), param.term())));
    Some(Arguments::new(program, &program[id].params, known.collect()))
}

/// A body for `counterpart` that takes the step `id`. One that is not handed the messages has no traffic.
pub fn in_place_of(program: &Program, id: FunctionId, counterpart: FunctionId) -> Option<Term> {
    let ([step, other], arguments) =
        (matching(program, id, counterpart)?, arguments(program, id, counterpart)?);
    let is_empty = |side: Term| match program.datatype(&side.ty) {
        Some(ty) => program.is(
            &side,
            ty,
            program[ty]
                .constructors
                .iter()
                .position(|variant| variant.fields.is_empty())
                .unwrap_or(0),
        ),
        None => program.equal(&program.size(&side), &Term::int(0)),
    };
    let traffic = other.traffic(program).filter(|_| step.traffic(program).is_none());
    let quiet = traffic
        .into_iter()
        .flat_map(|ops| ["recv", "send"].map(|side| is_empty(program.field(&ops.term(), side))));
    Some(some_call(program, id, &arguments, quiet.collect(), counterpart))
}

/// That `id` holds for some values of its free parameters. Calls of `replaced` are written out, since the
/// result becomes its body.
pub fn some_call(
    program: &Program,
    id: FunctionId,
    arguments: &Arguments,
    beside: Vec<Term>,
    replaced: FunctionId,
) -> Term {
    fn without(program: &Program, term: &Term, replaced: FunctionId) -> Term {
        program.rewrite(term, &mut |part| {
            let body = program.body_of(part).filter(|body| {
                part.op == Op::Call(replaced) || program.reachable([body]).contains(&replaced)
            })?;
            Some(without(program, &body, replaced))
        })
    }
    let call = program.call(id, arguments.values.clone());
    let body =
        program.and(beside.into_iter().chain(program.total_preconditions(&call)).chain([call]));
    program.exists(&arguments.free, without(program, &body, replaced))
}

/// Where `outer` only adds conditions to one predicate of its kind, as in `Step(s, s') && !Crash(s, s')`, that
/// one may be the system's.
pub fn widened(
    context: &Context,
    outer: FunctionId,
    is_named: bool,
    role: Role,
) -> Option<Candidate> {
    let (program, mut widest) = (context.program, None);
    let is_like = |call: &Term| match call.op {
        Op::Call(id) if role == Role::Step => share_state(program, id, outer),
        Op::Call(id) => says_init(program, id) && context.machine.about_state(program, id).is_ok(),
        _ => false,
    };
    let mut body =
        program[outer].body.clone().filter(|_| matches!(context.model, Model::User(_)))?;
    while let [call] = &Vec::from_iter(body.conjuncts().into_iter().filter(is_like))[..]
        && let (Op::Call(id), Some(inner)) = (&call.op, program.body_of(call))
    {
        let excludes = |part: &Term| part.op == Op::Not && is_like(&part.args[0]);
        let is_usual = ["Init", "Next"].contains(&&*program[outer].name);
        let is_whole = match role {
            Role::Step if is_usual => {
                says_next(program, *id) || body.conjuncts().iter().any(excludes)
            }
            Role::Step => says_step(program, *id) || inner.any(|part| is_like(part)),
            _ => !is_usual,
        };
        if is_whole && body.op == Op::And {
            widest = Some((*id, call.clone()));
        }
        body = inner;
    }
    let (id, call) = widest?;
    let (name, word) = (&program[id].name, if role == Role::Step { "next" } else { "init" });
    let body = program.and(program.total_preconditions(&call).into_iter().chain([call]));
    let supposing =
        format!("if `{name}` is meant, and not only its part `{}`", program[outer].name);
    let advice = Some(format!("write `// basilisk: {word}` above the one that is meant"));
    Some(match is_named {
        true => context.entry(id, role, Standing::Part),
        false => {
            context.rival(id, role, Rival { advice, ..redefined(program, outer, body, supposing) })
        }
    })
}
