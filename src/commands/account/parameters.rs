//! The other ways to read a parameter: as chosen anew, or as a part of the state. Also the preconditions of
//! `Next` that no step may break.

use super::context::Context;
use super::reading::{Question, Rival};
use super::survey::{Candidate, Model};
use super::{Entry, Role, Standing};
use crate::lang::resolve::{FunctionId, Op, Term, Var};
use crate::model::machine::{self, Named, Settled, is_settings};

pub fn candidates(context: &Context) -> Vec<Candidate> {
    let (program, machine) = (context.program, &context.machine);
    if matches!(context.model, Model::Hosts(_)) {
        return Vec::new();
    }
    let (next, settled) = (machine.next_function(), &machine.settled);
    let is_open =
        |param: &Var| !settled.constant.contains(param) && !settled.chosen.contains(param);
    let mut found = Vec::from_iter(precondition(context));
    for [first, second] in machine.step.possible_state(program, machine.init_function()) {
        let is_defined = machine::by_definitions(program, next, &first, &second)
            .is_ok_and(|order| order.is_ne());
        if is_defined && is_open(&first) && is_open(&second) {
            let (a, b) = (&first.name, &second.name);
            let advice = format!(
                "if they are, call them `{a}` and `{a}'`; if not, write `// basilisk: constant {a}` above `{}`",
                program[next].name
            );
            let state = Settled { state: vec![[first.clone(), second.clone()]], ..settled.clone() };
            found.extend(reading(
                context,
                next,
                &second,
                state,
                [format!("if `{a}` and `{b}` are a part of the state"), advice],
            ));
        }
    }
    let calls = context.properties.iter().filter_map(|id| machine.about_state(program, *id).ok());
    for call in std::iter::once(machine.next.clone()).chain(calls) {
        let Op::Call(id) = call.op else { continue };
        for (param, value) in program[id].params.iter().zip(&call.args) {
            let constant =
                machine.constants.bindings(program).into_iter().find(|(_, term)| term == value);
            if constant.is_none_or(|(constant, _)| {
                !is_open(param) || is_surely_constant(context, id, param, &constant)
            }) {
                continue;
            }
            let name = &param.name;
            let supposing = match id == next {
                true => format!("if each step chooses `{name}` anew"),
                false => format!("if `{}` is to hold for every `{name}`", program[id].name),
            };
            let advice = format!(
                "say which is meant above `{}`: `// basilisk: constant {name}` or `// basilisk: chosen {name}`",
                program[id].name
            );
            let chosen = Settled {
                chosen: [&settled.chosen[..], std::slice::from_ref(param)].concat(),
                ..settled.clone()
            };
            found.extend(reading(context, id, param, chosen, [supposing, advice]));
        }
    }
    found
}

/// Whether `param` is clearly a constant. A parameter of `Next` needs two signs of that, such as
/// its name and its position. It is then not tried as a value that changes, which would break
/// nearly any protocol.
fn is_surely_constant(
    context: &Context,
    function: FunctionId,
    param: &Var,
    constant: &Var,
) -> bool {
    let (program, machine) = (context.program, &context.machine);
    let record = program.record(&param.ty).map(|id| program[id].name.to_lowercase());
    let has_its_name = param.name == constant.name;
    if function != machine.next_function() {
        return has_its_name || program.datatype(&param.ty).is_some();
    }
    let params = &program[function].params;
    let position = |var: &Var| params.iter().position(|other| other == var);
    let comes_first = machine.state.parts.iter().all(|state| position(param) < position(state));
    let takes_param = |id: &FunctionId| {
        let is_same_param = |other: &Var| {
            program.same_type(&other.ty, &param.ty)
                && (record.is_some() || other.name == param.name)
        };
        program[*id].params.iter().any(is_same_param)
            && machine.about_state(program, *id).is_ok_and(|call| call.mentions(&machine.state.var))
    };
    let is_claimed_of = context.properties.iter().chain(&context.others).any(takes_param);
    let signs = [
        has_its_name,
        is_claimed_of,
        comes_first && record.is_some(),
        comes_first && is_settings(program, &param.ty),
    ];
    record.is_some_and(|name| name.contains("const"))
        || signs.into_iter().filter(|sign| *sign).count() >= 2
}

fn reading(
    context: &Context,
    function: FunctionId,
    param: &Var,
    parameters: Settled,
    [supposing, advice]: [String; 2],
) -> Option<Candidate> {
    let (program, machine) = (context.program, &context.machine);
    let named = Named {
        init: Some(machine.init_function()),
        next: Some(machine.next_function()),
        parameters,
        ..Named::default()
    };
    let machine = Some(machine::find(program, &named, &[]).ok()??.into());
    let rival =
        Rival { machine, advice: Some(advice), ..Rival::new(Question::Properties, supposing) };
    let name = format!("{}.{}", program[function].name, param.name);
    let entry = Entry {
        cause: None,
        name,
        span: param.span,
        role: Role::Parameter,
        standing: Standing::Open,
    };
    Some(Candidate { entry, rival: Some(rival) })
}

/// A step that breaks a `requires` about the later state would be missing from every run.
fn precondition(context: &Context) -> Option<Candidate> {
    let (program, machine) = (context.program, &context.machine);
    let (obligations, next) = (machine.obligations(program), machine.next_function());
    let span = obligations.first()?.span;
    let later =
        Vec::from_iter(machine.step.ordered(program).ok()?.into_iter().map(|[_, later]| later));
    let mut requires = Vec::from_iter(program[next].requires.iter().flat_map(Term::conjuncts));
    requires.retain(|part| later.iter().all(|state| !part.mentions(state)));
    let rival = Rival {
        program: Some(program.with_definition(next, requires, program[next].body.clone()).into()),
        advice: Some(
            "mend the step, or if the `requires` is meant as a guard, move it into the body".into(),
        ),
        is_lemma: context.is_proof(),
        ..Rival::new(
            Question::of_each_step(program.and(obligations)),
            format!(
                "if what `{}` requires of the later state is to hold of each step",
                program[next].name
            ),
        )
    };
    let name = format!("{}.requires", program[next].name);
    Some(Candidate {
        entry: Entry {
            cause: None,
            name,
            span,
            role: Role::Precondition,
            standing: Standing::Open,
        },
        rival: Some(rival),
    })
}
