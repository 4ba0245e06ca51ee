//! Systems that have no predicate `Init`, or no `Next`. We add the one that their other declarations imply:
//!
//! ```text
//! function Init(): State                     Init(s)      s == Init()
//! function Step(s: State, a: Action): State  Next(s, s')  exists a :: s' == Step(s, a)
//! predicate Open(s, s'), Flood(s, s')        Next(s, s')  Open(s, s') || Flood(s, s')
//! ```

use super::choice::{ambiguous, predicates, prefer, tied_steps};
use super::names::{hints_at_claim, says, says_init};
use super::{Arguments, Named, Relation, StateMachine, find, is_action, of_state};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{Binder, Contract, FunctionId, Head, Op, Program, Term, Type, Var};
use itertools::Itertools;

/// Like [`find`], but adds to `program` what is missing. Hosts have a model of their own.
pub fn find_or_imply(
    program: &mut Program,
    named: &Named,
    hosts: &[FunctionId],
) -> Result<Option<StateMachine>> {
    let mut named = named.clone();
    if let Some(function) = named.init.filter(|id| program[*id].result != Type::BOOL) {
        named.init = Some(imply_init(program, function));
    }
    if named.actions.is_empty() {
        let found = find(program, &named, hosts);
        match found {
            Ok(Some(machine)) if hosts.is_empty() && named.next.or(named.init).is_none() => {
                return Ok(Some(implementation_of(program, &machine, &named).unwrap_or(machine)));
            }
            _ if matches!(found, Ok(Some(_))) || !hosts.is_empty() => return found,
            _ => {}
        }
    }
    if named.init.is_none() {
        first_state_functions(program, &named)
            .into_iter()
            .for_each(|id| _ = imply_init(program, id));
    }
    let tied =
        if named.actions.is_empty() { tied_steps(program, &named, hosts) } else { Vec::new() };
    if are_actions(program, &tied) {
        named.actions =
            tied.iter().map(|step| step.function).filter(|id| is_action(program, *id)).collect();
    } else if named.next.is_some() || !tied.is_empty() {
        return find(program, &named, hosts);
    }
    let (lemmas, mut systems) = (program.contracts(), Vec::new());
    let starts = named.init.map_or_else(|| initial_predicates(program, &named), |init| vec![init]);
    for init in starts {
        systems.extend(imply_next(program, init, &named, &lemmas)?.map(|next| (init, next)));
    }
    let is_in_a_lemma = |init: FunctionId| {
        let calls = program.reachable(&program[init].body);
        lemmas.iter().any(|lemma| {
            program.reachable(&lemma.ensures).iter().any(|id| calls.first() == Some(id))
        })
    };
    prefer(&mut systems, |(init, _), _| is_in_a_lemma(*init));
    prefer(&mut systems, |(init, _), _| &*program[*init].decl.name.text == "Init");
    match systems[..] {
        [] => match named.actions.first() {
            None => find(program, &named, hosts),
            Some(first) => Err(Diagnostic::error(format!(
                "`{}` is no step from a state that has an initial condition",
                program.function_path(*first)
            ))
            .at(program[*first].span())
            .help("a step takes two states, or takes one and gives the next; name the initial condition with --init")),
        },
        [(init, next)] => find(program, &Named { init: Some(init), next: Some(next), ..named }, hosts),
        _ => Err(ambiguous(program, "init", systems.iter().map(|(init, _)| *init))),
    }
}

/// Adds the systems without a `Next` that stand beside `machine`, so that they are accounted for. Gives the one
/// that has an abstraction to the state of `machine`, which is then only its specification.
fn implementation_of(
    program: &mut Program,
    machine: &StateMachine,
    named: &Named,
) -> Option<StateMachine> {
    let (used, state) = (program.reachable([&machine.init, &machine.next]), &machine.state.var.ty);
    let is_apart = |program: &Program, ty: &Type| {
        let has_it = |id: &FunctionId| {
            program[*id].params.iter().any(|param| program.same_type(&param.ty, ty))
        };
        program.record(ty).is_some()
            && !used.iter().any(has_it)
            && matches!(of_state(program, ty), Ok(None))
    };
    for id in first_state_functions(program, named) {
        if says_init(program, id) && !used.contains(&id) && is_apart(program, &program[id].result) {
            imply_init(program, id);
        }
    }
    let mut implementation = None;
    for init in initial_predicates(program, named) {
        let Some(other) = program[init].params.last().map(|param| param.ty.clone()) else {
            continue;
        };
        if used.contains(&init) || !is_apart(program, &other) {
            continue;
        }
        let Ok(Some(next)) = imply_next(program, init, named, &program.contracts()) else {
            continue;
        };
        let is_abstraction = |id: FunctionId| {
            program.same_type(&program[id].result, state)
                && program[id].params.iter().any(|param| program.same_type(&param.ty, &other))
        };
        if program.all_functions().any(is_abstraction) {
            let roles = Named { init: Some(init), next: Some(next), ..named.clone() };
            implementation = implementation.or(find(program, &roles, &[]).ok().flatten());
        }
    }
    implementation
}

/// The call that names one alternative of an implied `Next`: the action, or the first function on the way
/// to the next state.
pub fn action_in<'t>(step: &'t Term, next_state: &Var) -> Option<&'t Term> {
    let last = match step.op {
        Op::And | Op::Bind(Binder::Exists, _) => return action_in(step.args.last()?, next_state),
        Op::Call(_) => return Some(step),
        _ => step.equation_sides().find(|(side, _)| side.is_var(next_state))?.1,
    };
    let inner = |outer: &&'t Term| {
        outer.args.iter().find(|arg| matches!(arg.op, Op::Call(_)) && !arg.args.is_empty())
    };
    std::iter::successors(Some(last), inner).last().filter(|call| matches!(call.op, Op::Call(_)))
}

/// Whether several steps that tie are the parts of one system, and not whole steps such as `FaultyNext`.
fn are_actions(program: &Program, tied: &[Relation]) -> bool {
    tied.len() > 1
        && tied.iter().any(|step| is_action(program, step.function))
        && tied.iter().all(|step| {
            step.has_state_of(program, &tied[0]) && !program[step.function].name.ends_with("Next")
        })
}

fn is_plain(program: &Program, id: FunctionId, named: &Named) -> bool {
    let function = &program[id];
    function.body.is_some()
        && function.type_params.is_empty()
        && program.is_concrete(function.module)
        && !named.set_aside.contains(&id)
}

/// The functions such as `Init(): State`, less those that only pass another on.
fn first_state_functions(program: &Program, named: &Named) -> Vec<FunctionId> {
    let is_first = |id: &FunctionId| {
        let function = &program[*id];
        let is_taken = |other: FunctionId| {
            (program[other].result == Type::BOOL && says_init(program, other))
                && program.reachable(&program[other].body).first() == Some(id)
        };
        is_plain(program, *id, named)
            && function.result != Type::BOOL
            && (says_init(program, *id)
                || says(program, *id, "empty new") && function.params.is_empty())
            && function.params.iter().all(|param| {
                program.datatype(&param.ty).is_none()
                    || !program.same_type(&param.ty, &function.result)
            })
            && !program.all_functions().any(is_taken)
    };
    let mut found = Vec::from_iter(program.all_functions().filter(is_first));
    prefer(&mut found, |id, _| says_init(program, *id));
    let all = found.clone();
    found.retain(|id| {
        !program[*id].body.iter().any(|body| all.iter().any(|other| body.op == Op::Call(*other)))
    });
    found
}

fn initial_predicates(program: &Program, named: &Named) -> Vec<FunctionId> {
    let is_initial = |id: &FunctionId| {
        is_plain(program, *id, named) && says_init(program, *id) && !hints_at_claim(program, *id)
    };
    predicates(program).filter(is_initial).collect()
}

fn imply_init(program: &mut Program, function: FunctionId) -> FunctionId {
    let (params, span) = (program[function].params.clone(), program[function].span());
    let state = Var::declared("state", program[function].result.clone(), span, false);
    let first = program.call(function, params.iter().map(Var::term).collect());
    let body = program
        .and(defined(program, &first).into_iter().chain([program.equal(&state.term(), &first)]));
    let name =
        if says_init(program, function) { program[function].name.clone() } else { "Init".into() };
    program.imply(function, &name, [params, vec![state]].concat(), body)
}

/// The preconditions of the calls in `term`, the inner ones first.
fn defined(program: &Program, term: &Term) -> Vec<Term> {
    let inner = term.args.iter().flat_map(|arg| defined(program, arg));
    inner.chain(program.total_preconditions(term)).unique().collect()
}

/// `None` if no step goes with `init`.
fn imply_next(
    program: &mut Program,
    init: FunctionId,
    named: &Named,
    lemmas: &[Contract],
) -> Result<Option<FunctionId>> {
    let (actions, functions): (Vec<_>, Vec<_>) =
        named.actions.iter().partition(|id| program[**id].result == Type::BOOL);
    let mut machines = Vec::new();
    for action in &actions {
        let one = Named { init: Some(init), next: Some(*action), ..named.clone() };
        let fits = |step: &Relation| step.state_in(program, init).is_some();
        if !Relation::readings(program, *action).iter().any(fits) {
            return Ok(None);
        }
        machines.extend(find(program, &one, &[])?);
    }
    let (constants, now) = match (machines.first(), program[init].params.split_last()) {
        (Some(first), _) => (first.constants.parts.clone(), first.state.parts.clone()),
        (None, Some((state, constants))) => (constants.to_vec(), vec![state.clone()]),
        _ => return Ok(None),
    };
    let later =
        Vec::from_iter(now.iter().map(|part| part.fresh_copy_named(&format!("{}'", part.name))));
    let bundle = |parts: &[Var], like: &Var| match parts {
        [only] => only.term(),
        _ => program.make(
            Op::Tuple,
            parts.iter().map(Var::term).collect(),
            like.ty.clone(),
            like.span,
        ),
    };
    let mut steps = Vec::from_iter(machines.iter().map(|machine| {
        let vars =
            [&machine.constants.var, &machine.state.var, &machine.next_state].map(Var::clone);
        let values =
            [bundle(&constants, &vars[0]), bundle(&now, &vars[1]), bundle(&later, &vars[2])];
        let step = program
            .and(machine.preconditions(program).0.into_iter().chain([machine.steps(program)]));
        program.substitute(&step, &vars, &values)
    }));
    if let ([now], [later]) = (&now[..], &later[..])
        && (actions.is_empty() || !functions.is_empty())
    {
        let updates = Updates { program, constants: &constants, now, later };
        let found = updates.all(program[init].module, named, &functions, lemmas);
        if found.len() < functions.len() {
            return Ok(None);
        }
        steps.extend(found);
    }
    let like = steps.first().and_then(|step| {
        action_in(step, &later[0]).or(Some(step))?.find(&mut |part| matches!(part.op, Op::Call(_)))
    });
    let Some(&Op::Call(like)) = like.map(|call| &call.op) else { return Ok(None) };
    let body = program.or(steps);
    Ok(Some(program.imply(like, "Next", [constants, now, later].concat(), body)))
}

/// Finds the functions from a state to the next, each as a formula about `now` and `later`.
struct Updates<'u> {
    program: &'u Program,
    constants: &'u [Var],
    now: &'u Var,
    later: &'u Var,
}

impl Updates<'_> {
    /// Those of `named` if there are any. Otherwise those that a lemma shows to keep an invariant, and the other
    /// functions of `home` that look like steps.
    fn all(
        &self,
        home: crate::lang::resolve::ModuleId,
        named: &Named,
        wanted: &[FunctionId],
        lemmas: &[Contract],
    ) -> Vec<Term> {
        let program = self.program;
        let name_of = |step: &Term| match action_in(step, self.later).map(|call| &call.op) {
            Some(Op::Call(id)) => Some(*id),
            _ => None,
        };
        let stated = lemmas.iter().flat_map(|lemma| self.kept_by(lemma)).unique_by(name_of);
        let mut steps = Vec::from_iter(stated.filter(|step| {
            name_of(step).is_some_and(|id| {
                if wanted.is_empty() {
                    !named.set_aside.contains(&id)
                } else {
                    wanted.contains(&id)
                }
            })
        }));
        let (used, has_lemmas) = (program.reachable(&steps), !steps.is_empty());
        let is_record = program.datatype(&self.now.ty).is_some();
        let looks_like_step = |id: &FunctionId| {
            let takes_action = program[*id]
                .params
                .iter()
                .any(|param| program.datatype(&param.ty).is_some() && !self.is_state(&param.ty));
            let is_named_so = says(program, *id, "step next apply transition reduce update handle");
            is_plain(program, *id, named)
                && program[*id].module == home
                && (takes_action || is_named_so || is_record && !has_lemmas)
        };
        let candidates = match wanted.is_empty() {
            true => Vec::from_iter(program.all_functions().filter(looks_like_step)),
            false => wanted.to_vec(),
        };
        let others = Vec::from_iter(
            candidates
                .into_iter()
                .filter(|id| !used.contains(id))
                .filter_map(|id| Some((id, self.by_function(id)?))),
        );
        let inner = program.reachable(others.iter().flat_map(|(id, _)| &program[*id].body));
        let is_outermost = |id: &FunctionId| {
            !wanted.is_empty()
                || !inner.contains(id)
                || program.is_recursive(*id) && others.len() == 1
        };
        steps
            .extend(others.iter().filter(|(id, _)| is_outermost(id)).map(|(_, step)| step.clone()));
        steps
    }

    fn is_state(&self, ty: &Type) -> bool {
        self.program.same_type(ty, &self.now.ty)
    }

    /// The first parameter of the state's type is the state.
    fn arguments(&self, params: &[Var]) -> Option<Arguments> {
        let is_constant =
            |param: &Var| self.constants.iter().any(|constant| constant.name == param.name);
        let state = params.iter().find(|param| self.is_state(&param.ty) && !is_constant(param))?;
        let constants = self.constants.iter().map(|constant| (constant.clone(), constant.term()));
        Some(Arguments::new(
            self.program,
            params,
            [(state.clone(), self.now.term())].into_iter().chain(constants).collect(),
        ))
    }

    /// The steps of a lemma such as `requires Inv(s) ensures Inv(Clamp(Apply(s, a)))`. A premise that says which
    /// inputs are valid is a guard. No other is, since the function takes those steps too.
    fn kept_by(&self, lemma: &Contract) -> Vec<Term> {
        let (program, Some(arguments)) = (self.program, self.arguments(&lemma.params)) else {
            return Vec::new();
        };
        let put = |term: &Term| program.substitute(term, &lemma.params, &arguments.values);
        let is_claim = |term: &Term| matches!(term.op, Op::Call(id) if hints_at_claim(program, id));
        let step = |conclusion: Term| {
            let is_kept = is_claim(&conclusion)
                || matches!(conclusion.op, Op::Call(_))
                    && lemma.requires.iter().any(|premise| premise.op == conclusion.op);
            let is_next = |arg: &&Term| {
                matches!(arg.op, Op::Call(_)) && self.is_state(&arg.ty) && arg.mentions(self.now)
            };
            let next = conclusion.args.iter().find(is_next).filter(|_| is_kept)?;
            let free =
                Vec::from_iter(arguments.free.iter().filter(|var| next.mentions(var)).cloned());
            let is_about_input = |premise: &Term| {
                let vars = premise.free_vars();
                is_claim(premise)
                    && free.iter().any(|var| vars.contains(var))
                    && arguments.free.iter().all(|var| free.contains(var) || !vars.contains(var))
            };
            let inputs = lemma.requires.iter().map(put).filter(is_about_input);
            let guards =
                inputs.flat_map(|guard| defined(program, &guard).into_iter().chain([guard]));
            Some(self.step(&free, guards.chain(defined(program, next)).collect(), next))
        };
        lemma.ensures.iter().map(put).filter_map(step).collect()
    }

    /// The result is the next state, or holds it, as `(State, Reply)` and `Result<State>` do.
    fn by_function(&self, id: FunctionId) -> Option<Term> {
        let (program, arguments) = (self.program, self.arguments(&self.program[id].params)?);
        let is_record = program.datatype(&self.now.ty).is_some();
        if is_record && arguments.free.iter().any(|var| self.is_state(&var.ty)) {
            return None;
        }
        let call = program.call(id, arguments.values);
        let (mut guards, result) = (defined(program, &call), program.base(&call.ty));
        let next = match (&result.head, program.datatype(&result)) {
            _ if self.is_state(&call.ty) => call,
            (Head::Tuple, _) => program
                .field(&call, &result.args.iter().position(|ty| self.is_state(ty))?.to_string()),
            (_, Some(wrapper)) if is_record => {
                let fields = (0..program[wrapper].constructors.len()).flat_map(|variant| {
                    program.fields(&result, variant).into_iter().map(move |field| (variant, field))
                });
                let (variant, field) =
                    fields.filter(|(_, field)| self.is_state(&field.ty)).exactly_one().ok()?;
                guards.push(program.is(&call, wrapper, variant));
                program.field(&call, &field.name)
            }
            _ => return None,
        };
        Some(self.step(&arguments.free, guards, &next))
    }

    fn step(&self, free: &[Var], guards: Vec<Term>, next: &Term) -> Term {
        let update = self.program.equal(&self.later.term(), next);
        self.program.exists(free, self.program.and(guards.into_iter().unique().chain([update])))
    }
}
