//! The predicates about two states that the system does not call: other steps, and claims about each step.

use super::context::Context;
use super::counterparts::{counterpart, in_place_of, redefined, share_state, widened};
use super::survey::Candidate;
use super::{Role, Standing};
use crate::base::diagnostic::Diagnostic;
use crate::lang::resolve::{Binary, Contract, FunctionId, Op, Term, Var};
use crate::lang::syntax::Mark;
use crate::model::claim::Kind;
use crate::model::machine::{self, is_action, says_next};

pub fn candidates(context: &Context) -> Vec<Candidate> {
    let (program, next) = (context.program, context.machine.next_function());
    let is_named = !context.asked.next.is_empty() || context.is_marked(next, &Mark::Next);
    let all =
        Vec::from_iter(context.predicates().filter_map(|id| Some((id, counterpart(context, id)?))));
    let mut found = Vec::from_iter(widened(context, next, is_named, Role::Step));
    for &(id, counterpart) in &all {
        let name = &program[id].name;
        let is_called = all.iter().any(|(other, _)| context.calls(*other, id));
        let is_within_set_aside =
            all.iter().any(|(other, _)| context.calls(*other, id) && context.is_set_aside(*other));
        let is_marked = context.is_marked(id, &Mark::Invariant);
        let is_action = is_action(program, id) && !is_marked;
        let shares_steps = || {
            let is_step = |part: &FunctionId| {
                share_state(program, *part, id) && context.system.contains(part)
            };
            program.reachable(&program[id].body).iter().any(is_step)
        };
        let restricts = program[id]
            .body
            .iter()
            .flat_map(Term::conjuncts)
            .any(|part| part.op == Op::Call(counterpart));
        let is_whole = says_next(program, id) || shares_steps();
        found.push(match () {
            _ if is_marked => step_claim(context, id, counterpart),
            _ if is_called && !(is_action && says_next(program, id)) || is_within_set_aside => {
                context.entry(id, Role::Step, Standing::Part)
            }
            _ if !is_action => step_claim(context, id, counterpart),
            _ if restricts => context.entry(id, Role::Step, Standing::Helper),
            _ if is_named && counterpart == next => {
                context.entry(id, Role::Step, Standing::SetAside)
            }
            _ if context.in_proofs.contains(&id) && !is_whole && !is_step_of_lemma(context, id) => {
                context.entry(id, Role::Step, Standing::Helper)
            }
            _ => {
                let Some(mut body) = in_place_of(program, id, counterpart) else {
                    let unordered = "it is not clear which of its states is the later".into();
                    let standing = if context.is_set_aside(id) {
                        Standing::SetAside
                    } else {
                        Standing::Unchecked(unordered)
                    };
                    found.push(context.entry(id, Role::Step, standing));
                    continue;
                };
                let mut supposing = format!("if `{name}` is the step");
                // A whole step, such as `FaultyNext`, takes the place of the other. An action, such as
                // `NextCrash`, joins it.
                let stands_alone =
                    name.ends_with("Next") || says_next(program, id) && shares_steps();
                if !stands_alone && !context.calls(id, counterpart) {
                    body = program.or(program[counterpart].body.iter().cloned().chain([body]));
                    supposing = format!(
                        "if `{name}`, which `{}` never takes, is a step",
                        program[counterpart].name
                    );
                }
                context.rival(id, Role::Step, redefined(program, counterpart, body, supposing))
            }
        });
    }
    let is_step = |id: &&FunctionId| context.is_users(**id) && counterpart(context, **id).is_some();
    found.extend(context.system.iter().filter(is_step).map(|id| {
        wrapped_action(context, *id)
            .filter(|_| !is_named)
            .unwrap_or_else(|| context.entry(*id, Role::Step, Standing::Part))
    }));
    found
}

/// With no `Next`, an action that one other calls may be a step by itself too, as `Pay(s, s', amount)` is beside
/// `PayAll(s, s')`. One that several call, or that has no guard, is a helper.
fn wrapped_action(context: &Context, id: FunctionId) -> Option<Candidate> {
    let (program, machine, function) = (context.program, &context.machine, &context.program[id]);
    let (next, actions) = (machine.next_function(), machine.step_functions(program));
    let callers = actions.iter().filter(|action| context.calls(**action, id)).count();
    let is_guard = |part: &Term| {
        function
            .params
            .iter()
            .filter(|param| machine.step.is_state(program, &param.ty) && part.mentions(param))
            .count()
            == 1
            && part.op != Op::Binary(Binary::Eq)
    };
    (machine.has_implied_step(program) && callers == 1 && is_action(program, id)).then_some(())?;
    function.body.iter().flat_map(Term::conjuncts).find(is_guard)?;
    let body =
        program.or(program[next].body.iter().cloned().chain([in_place_of(program, id, next)?]));
    let supposing = format!("if `{}` is a step by itself", function.name);
    Some(context.rival(id, Role::Step, redefined(program, next, body, supposing)))
}

fn step_claim(context: &Context, id: FunctionId, counterpart: FunctionId) -> Candidate {
    let program = context.program;
    let is_concluded = context.lemmas.iter().any(|lemma| {
        let has = |terms: &[Term], id| program.reachable(terms).contains(&id);
        !context.is_called(lemma) && has(&lemma.ensures, id) && has(&lemma.requires, counterpart)
    });
    let is_named_so = machine::says_claim(program, id) || context.is_marked(id, &Mark::Invariant);
    if context.is_set_aside(id) || context.are_claims_named() {
        return context.entry(id, Role::StepClaim, Standing::SetAside);
    } else if !is_named_so && context.others.iter().any(|other| context.calls(*other, id)) {
        return context.entry(id, Role::StepClaim, Standing::Part);
    } else if !is_named_so && context.in_proofs.contains(&id) && !is_concluded {
        return context.entry(id, Role::StepClaim, Standing::Helper);
    } else if !is_named_so && only_compares(context, id, counterpart) {
        return context.entry(id, Role::StepClaim, Standing::NoClaim("compares two states"));
    } else if !is_named_so && !is_concluded && tests_one_value(context, id, counterpart) {
        return context.entry(
            id,
            Role::StepClaim,
            Standing::NoClaim("a test of one host or value"),
        );
    }
    let claim =
        context.reader().of_function(id).ok().filter(|claim| matches!(claim.kind, Kind::Step));
    let claim = claim.ok_or_else(|| {
        Diagnostic::error("it is not about the state or a part of it, before and after a step")
    });
    let supposing = format!("if `{}` is to hold of each step", program[id].name);
    context.claimed(context.entry(id, Role::StepClaim, Standing::Open), claim, supposing, true)
}

/// Whether the predicate says of one host or value how it stood before the step, as `Acquires(node, s, s')` does
/// with `!s.holds[node] && s'.holds[node]`. That tells what happened, and is not meant of every step.
fn tests_one_value(context: &Context, id: FunctionId, counterpart: FunctionId) -> bool {
    let (program, params) = (context.program, &context.program[id].params);
    let is_of_step = |param: &&Var| {
        program[counterpart].params.iter().any(|other| program.same_type(&other.ty, &param.ty))
    };
    let (states, further): (Vec<_>, Vec<_>) = params.iter().partition(is_of_step);
    let conjuncts = Vec::from_iter(program[id].body.iter().flat_map(Term::conjuncts));
    let is_of_before = |part: &Term| {
        further.iter().any(|param| part.mentions(param))
            && states.last().is_some_and(|later| !part.mentions(later))
    };
    conjuncts.len() > 1 && conjuncts.iter().any(is_of_before)
}

/// Whether the predicate only says that two values agree, as `a.holders == b.holders` does, and does not name them
/// as a step does.
fn only_compares(context: &Context, id: FunctionId, counterpart: FunctionId) -> bool {
    let (program, params) = (context.program, &context.program[id].params);
    let is_named_as_step = params.iter().rev().take(1).any(|last| {
        last.name.ends_with('\'')
            || program[counterpart]
                .params
                .iter()
                .any(|param| param.name == last.name && param.ty == last.ty)
    });
    let is_agreement = |part: &Term| {
        part.equation_sides().any(|(left, right)| {
            params.iter().any(|a| {
                params.iter().any(|b| {
                    a != b && left.path_from(a).is_some() && left.path_from(a) == right.path_from(b)
                })
            })
        })
    };
    !is_named_as_step
        && params.iter().all(|param| !param.name.ends_with('\''))
        && program[id].body.iter().flat_map(Term::conjuncts).all(|part| is_agreement(&part))
}

/// Whether a lemma takes it as its step, and not as a remark on one of the system's.
fn is_step_of_lemma(context: &Context, id: FunctionId) -> bool {
    let is_system_step = |premise: &Term| matches!(premise.op, Op::Call(step) if context.system.contains(&step) && share_state(context.program, step, id));
    let takes_it = |lemma: &Contract| {
        lemma.requires.iter().any(|premise| premise.any(|part| part.op == Op::Call(id)))
            && !lemma.requires.iter().any(is_system_step)
    };
    context.lemmas.iter().any(takes_it)
}
