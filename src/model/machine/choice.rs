//! Chooses one `Next` and one `Init` among all the predicates of a program.

use super::StateMachine;
use super::names::{says_init, says_next, says_step};
use super::signature::{Relation, Settled};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{Binary, Binder, FunctionId, Op, Program, Term, Type, Var};
use indexmap::IndexSet;

/// What the user has settled by a flag or by a mark.
#[derive(Clone, Default)]
pub struct Named {
    pub init: Option<FunctionId>,
    pub next: Option<FunctionId>,
    /// In place of `next`: several actions, or functions from a state to the next.
    pub actions: Vec<FunctionId>,
    pub parameters: Settled,
    pub set_aside: Vec<FunctionId>,
}

struct Candidate {
    next: Relation,
    /// What `next` calls, directly or not.
    calls: IndexSet<FunctionId>,
}

/// `hosts` has the `Next` of each host that we could build a model from. If there are any, a machine
/// that moves none of them is their specification. `None` if there is no machine.
pub fn find(
    program: &Program,
    named: &Named,
    hosts: &[FunctionId],
) -> Result<Option<StateMachine>> {
    let found = outermost_steps(program, named, hosts);
    let inits = |candidate: &Candidate| inits(program, named, candidate);
    let chosen = match (&found[..], named.next.or(named.init)) {
        ([], None) => return Ok(None),
        ([], Some(given)) => return Err(unmatched(program, named, given)),
        ([only], _) => only,
        _ => {
            return Err(ambiguous(
                program,
                "next",
                found.iter().map(|candidate| candidate.next.function),
            ));
        }
    };
    match &inits(chosen)[..] {
        [(init, state)] => chosen.next.machine(program, *init, state, &named.parameters).map(Some),
        several => Err(ambiguous(program, "init", several.iter().map(|(init, _)| *init))),
    }
}

/// The steps among which nothing decides. There is one if all is well.
pub(super) fn tied_steps(program: &Program, named: &Named, hosts: &[FunctionId]) -> Vec<Relation> {
    outermost_steps(program, named, hosts).into_iter().map(|candidate| candidate.next).collect()
}

fn outermost_steps(program: &Program, named: &Named, hosts: &[FunctionId]) -> Vec<Candidate> {
    let mut found = match named.next {
        Some(next) => candidates(program, next).collect(),
        None => predicates(program).flat_map(|id| candidates(program, id)).collect::<Vec<_>>(),
    };
    let inits = |candidate: &Candidate| inits(program, named, candidate);
    if named.next.is_none() {
        found = closed_steps(program, found);
        if named.init.is_none() && !hosts.is_empty() {
            found.retain(|candidate| hosts.iter().any(|host| candidate.calls.contains(host)));
        }
    }
    found.retain(|candidate| !inits(candidate).is_empty());
    prefer(&mut found, |candidate, _| !named.set_aside.contains(&candidate.next.function));
    for candidate in &mut found {
        if let [(init, _)] = inits(candidate)[..] {
            candidate.next.add_unprimed_state(program, init, &named.parameters);
        }
    }
    found.dedup_by(|a, b| a.next == b.next);
    outermost(program, found, &|candidate| {
        let [(init, state), ..] = &inits(candidate)[..] else { return false };
        let machine = candidate.next.machine(program, *init, state, &Settled::default());
        machine.is_ok_and(|machine| !machine.properties(program, &|_| true).is_empty())
    })
}

fn inits(program: &Program, named: &Named, candidate: &Candidate) -> Vec<(FunctionId, Vec<Var>)> {
    match named.init {
        Some(init) => {
            Vec::from_iter(candidate.next.state_in(program, init).map(|state| (init, state)))
        }
        None => initial_predicates(program, candidate, &named.set_aside),
    }
}

/// The machine whose state is of type `state`, such as a specification.
pub fn of_state(program: &Program, state: &Type) -> Result<Option<StateMachine>> {
    let has_state = |candidate: &Candidate| {
        matches!(candidate.next.state_types()[..], [only] if program.same_type(only, state))
            && !initial_predicates(program, candidate, &[]).is_empty()
    };
    let all = predicates(program).flat_map(|id| candidates(program, id)).filter(has_state);
    match &outermost(program, closed_steps(program, all.collect()), &|_| true)[..] {
        [] => Ok(None),
        [only] => find(program, &Named { next: Some(only.next.function), ..Named::default() }, &[]),
        [first, second, ..] => {
            Err(Diagnostic::error("the specification's step could be either of these")
                .at(program[first.next.function].span())
                .label(program[second.next.function].span(), "another")
                .help("call the one that is meant `Next`"))
        }
    }
}

/// The predicates that could be a part of a machine. A generic one is taken to be from a library,
/// unless it is called `Init`, `Next` or `Safety`.
pub(super) fn predicates(program: &Program) -> impl Iterator<Item = FunctionId> {
    program.all_functions().filter(|id| {
        let candidate = &program[*id];
        candidate.result == Type::BOOL
            && candidate.body.is_some()
            && (candidate.type_params.is_empty()
                || ["Init", "Next", "Safety"].contains(&&*candidate.name))
    })
}

fn candidates(program: &Program, id: FunctionId) -> impl Iterator<Item = Candidate> {
    let candidate = move |next| Candidate { next, calls: program.reachable(&program[id].body) };
    Relation::readings(program, id).into_iter().map(candidate)
}

/// Keeps the steps of whole systems. A step that takes messages as a parameter belongs to a host or
/// a network, so it is dropped, and so are the actions that it calls.
fn closed_steps(program: &Program, all: Vec<Candidate>) -> Vec<Candidate> {
    let (open, mut closed): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|candidate| candidate.next.traffic(program).is_some());
    closed.retain(|Candidate { next, .. }| {
        let is_caller = |outer: &Candidate| {
            outer.calls.contains(&next.function) && outer.next.has_state_of(program, next)
        };
        (says_step(program, next.function) || next.updates(program)) && !open.iter().any(is_caller)
    });
    closed
}

/// Keeps those that pass `test`, unless none does.
pub(super) fn prefer<T>(items: &mut Vec<T>, test: impl Fn(&T, &[T]) -> bool) {
    let passes: Vec<_> = items.iter().map(|item| test(item, items)).collect();
    if passes.contains(&true) {
        let mut passes = passes.into_iter();
        items.retain(|_| passes.next() == Some(true));
    }
}

/// Narrows the candidates to the `Next` of the whole system. It drops the steps of components,
/// single actions and specifications.
fn outermost(
    program: &Program,
    mut found: Vec<Candidate>,
    has_property: &dyn Fn(&Candidate) -> bool,
) -> Vec<Candidate> {
    let id = |candidate: &Candidate| candidate.next.function;
    let same_state = |a: &Candidate, b: &Candidate| a.next.has_state_of(program, &b.next);
    let is_next = |candidate: &Candidate| &*program[id(candidate)].name == "Next";
    let says_next = |candidate: &Candidate| says_next(program, id(candidate));
    let extends = |outer: &Candidate, inner: &Candidate| {
        outer.calls.contains(&id(inner))
            && (says_next(outer) || program[id(outer)].body.iter().any(|body| body.op == Op::Or))
    };
    prefer(&mut found, |candidate, _| program.is_concrete(program[id(candidate)].module));
    prefer(&mut found, |candidate, all| {
        says_next(candidate) || !restricts_included_step(program, candidate, all)
    });
    // Drops the helper predicates about a component's state. This must come before the next rule,
    // which drops the component's `Next`, or a helper would be left looking like a system.
    prefer(&mut found, |candidate, all| {
        let is_unrelated = |usual: &Candidate| {
            says_next(usual)
                && same_state(usual, candidate)
                && !candidate.calls.contains(&id(usual))
        };
        let is_part = |usual: &Candidate| {
            all.iter().any(|outer| !same_state(outer, usual) && outer.calls.contains(&id(usual)))
        };
        says_next(candidate) || !all.iter().any(|usual| is_unrelated(usual) && is_part(usual))
    });
    prefer(&mut found, |candidate, all| {
        !all.iter()
            .any(|outer| !same_state(outer, candidate) && outer.calls.contains(&id(candidate)))
    });
    // Beside a `Next`, keeps only the predicates that add steps to it, such as
    // `Next(v, v') || Crash(v, v')`. Any other may be a helper of a proof.
    prefer(&mut found, |candidate, all| {
        match all.iter().find(|usual| is_next(usual) && same_state(usual, candidate)) {
            Some(usual) => is_next(candidate) || extends(candidate, usual),
            None => !all.iter().any(|outer| outer.calls.contains(&id(candidate))),
        }
    });
    prefer(&mut found, |candidate, all| {
        let rivals = all.iter().filter(|other| same_state(other, candidate));
        says_next(candidate)
            || rivals.clone().any(|other| extends(candidate, other))
            || !rivals.clone().any(says_next)
    });
    prefer(&mut found, |candidate, all| {
        !all.iter().any(|other| !same_state(other, candidate) && refines(program, other, candidate))
    });
    prefer(&mut found, |candidate, all| {
        !all.iter()
            .any(|other| !same_state(other, candidate) && is_related_to(program, other, candidate))
    });
    // `Outbids(s: State, b: Bid, b': Bid)` compares two things within a state.
    prefer(&mut found, |inner, all| {
        let takes_state_of = |outer: &Candidate| {
            let is_state = |param: &&Var| outer.next.is_state(program, &param.ty);
            !same_state(outer, inner) && inner.next.others(program).iter().any(is_state)
        };
        says_next(inner) || !all.iter().any(takes_state_of)
    });
    // An implementation includes its specification, and files are added after those that they include.
    prefer(&mut found, |candidate, all| {
        let is_later = |other: &Candidate| {
            let places =
                [candidate, other].map(|machine| (id(machine), program[id(machine)].span().file));
            says_next(other) && places[0].1 != places[1].1 && places[0].0 < places[1].0
        };
        !all.iter().any(|other| !same_state(other, candidate) && is_later(other))
    });
    prefer(&mut found, |candidate, _| has_property(candidate));
    // Prefers `Next` itself to a predicate that adds steps to it. `account` runs that one too.
    prefer(&mut found, |candidate, all| {
        is_next(candidate)
            || !all.iter().any(|usual| is_next(usual) && same_state(usual, candidate))
    });
    found
}

/// Whether `candidate` has the form `Step(v, v') && ...`, with `Step` from another file. That is
/// typical of a proof's helper. Taking it for the system would leave out some behaviours.
fn restricts_included_step(program: &Program, candidate: &Candidate, all: &[Candidate]) -> bool {
    let function = &program[candidate.next.function];
    let conjuncts = Vec::from_iter(function.body.iter().flat_map(Term::conjuncts));
    all.iter().any(|inner| {
        conjuncts.iter().any(|conjunct| conjunct.op == Op::Call(inner.next.function))
            && candidate.next.has_state_of(program, &inner.next)
            && !inner.calls.contains(&candidate.next.function)
            && (program[inner.next.function].span().file != function.span().file
                || restricts_included_step(program, inner, all))
    })
}

/// Whether some function turns a state of `low` into one of `high`.
fn refines(program: &Program, low: &Candidate, high: &Candidate) -> bool {
    let [state, ..] = &high.next.state_types()[..] else { return false };
    program.all_functions().any(|id| {
        program.same_type(&program[id].result, state)
            && low.next.state_in(program, id).is_some()
            && high.next.state_in(program, id).is_none()
            && !high.calls.contains(&id)
    })
}

/// Whether a predicate relates a state of `low` to one of `high`. It stands in the module of `low`, or else in
/// neither module and takes that state first.
fn is_related_to(program: &Program, low: &Candidate, high: &Candidate) -> bool {
    let [home, other] = [low, high].map(|machine| program[machine.next.function].module);
    predicates(program).any(|id| {
        let places = |machine: &Candidate| {
            let params = program[id].params.iter().enumerate();
            Vec::from_iter(
                params
                    .filter(|(_, param)| {
                        program.datatype(&param.ty).is_some()
                            && machine.next.is_state(program, &param.ty)
                    })
                    .map(|(at, _)| at),
            )
        };
        let ([concrete], [specified]) = (&places(low)[..], &places(high)[..]) else { return false };
        let module = program[id].module;
        [low, high].iter().all(|machine| {
            says_next(program, machine.next.function) && !machine.calls.contains(&id)
        }) && if (module == home) != (module == other) {
            module == home
        } else {
            concrete < specified
        }
    })
}

/// The predicates that could be the `Init` of `candidate`, each with the parameters that hold its
/// state.
fn initial_predicates(
    program: &Program,
    candidate: &Candidate,
    set_aside: &[FunctionId],
) -> Vec<(FunctionId, Vec<Var>)> {
    let with_state = |id| Some((id, candidate.next.state_in(program, id)?));
    let mut found: Vec<_> = predicates(program).filter_map(with_state).collect();
    found.retain(|(id, state)| {
        says_init(program, *id) || !candidate.calls.contains(id) && fixes(program, *id, state)
    });
    let home = program[candidate.next.function].module;
    prefer(&mut found, |(id, _), _| !set_aside.contains(id));
    prefer(&mut found, |(id, _), _| {
        program.is_concrete(program[*id].module) == program.is_concrete(home)
    });
    prefer(&mut found, |(id, _), _| says_init(program, *id));
    prefer(&mut found, |(id, _), _| program[*id].module == home);
    prefer(&mut found, |(id, _), _| &*program[*id].name == "Init");
    prefer(&mut found, |(id, _), all| {
        !all.iter().any(|(outer, _)| program.reachable(&program[*outer].body).contains(id))
    });
    found
}

/// Whether `predicate` gives some part of the state a value outright, as an `Init` does.
pub(super) fn fixes(program: &Program, predicate: FunctionId, state: &[Var]) -> bool {
    fn is_part(term: &Term, state: &[Var]) -> bool {
        match &term.op {
            Op::Var(var) => state.contains(var),
            op => matches!(op, Op::Field(_) | Op::Index) && is_part(&term.args[0], state),
        }
    }
    fn assigns(term: &Term, state: &[Var]) -> bool {
        let is_fixed = |value: &Term| state.iter().all(|var| !value.mentions(var));
        match &term.op {
            Op::And => term.args.iter().any(|part| assigns(part, state)),
            Op::Bind(Binder::Forall, _) => assigns(&term.args[1], state),
            Op::Not if term.args[0].op == Op::Binary(Binary::In) => {
                is_part(&term.args[0].args[1], state)
            }
            Op::Not | Op::Is(..) => is_part(&term.args[0], state),
            _ => term.equation_sides().any(|(part, value)| is_part(part, state) && is_fixed(value)),
        }
    }
    let body = program[predicate].body.as_ref().and_then(|body| program.unfold(body).ok());
    body.is_some_and(|body| assigns(&body, state))
}

/// `role` is the name of both the flag and the comment that settle it.
pub(super) fn ambiguous(
    program: &Program,
    role: &str,
    candidates: impl Iterator<Item = FunctionId> + Clone,
) -> Box<Diagnostic> {
    let what = if role == "next" { "the system's step" } else { "the initial condition" };
    let names: Vec<_> = candidates.clone().map(|id| program.function_path(id)).collect();
    let mut error = Diagnostic::error(format!("{what} could be any of: {}", names.join(", ")));
    error.labels.extend(candidates.map(|id| (program[id].span(), "a candidate".into())));
    error.help(format!(
        "choose with `--{role} {}`, or write `// basilisk: {role}` above the predicate",
        names[0]
    ))
}

fn unmatched(program: &Program, named: &Named, given: FunctionId) -> Box<Diagnostic> {
    let name = program.function_path(given);
    let (problem, help) = match (named.init, named.next) {
        (_, Some(next)) if Relation::readings(program, next).is_empty() => {
            ("does not take two states", "give it two parameters of one type, such as `v` and `v'`")
        }
        (Some(_), Some(_)) => {
            ("is about another state than --init", "name two predicates of one system")
        }
        (None, _) => ("has no initial condition that goes with it", "name one with --init"),
        (_, None) => ("has no step that goes with it", "name one with --next"),
    };
    Diagnostic::error(format!("`{name}` {problem}")).at(program[given].span()).help(help)
}
