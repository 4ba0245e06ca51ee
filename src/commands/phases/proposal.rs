//! Proposes a phase structure from random runs of a first-order system.
//!
//! An *observation* says that some relation has a row that holds the view, as in "some node voted
//! in this round". A phase is a combination of observations that occurs in some run. An edge is a
//! step that some run takes from one phase to another.

use crate::base::deadline::Deadline;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::codegen::emit::{Origin, Renderer};
use crate::commands::phases::tuning::{MOST_OBSERVATIONS, MOST_PHASES, ROUNDS, SIZES, TIME, WALKS};
use crate::infer::{camel_case, total};
use crate::lang::resolve::{Binder, Op, Printer, Program, Term, Unqualified, Var};
use crate::model::machine::{Bundle, StateMachine};
use crate::model::system::TransitionSystem;
use crate::solve::first_order::{
    FirstOrderSystem, Formula, Instance, Lanes, Netlist, Simulator, Translator,
};
use indexmap::{IndexMap, IndexSet};
use minijinja::context;
use std::collections::BTreeSet;

struct Observation {
    name: String,
    term: Term,
    formula: Formula,
}

/// What the runs saw. A state is a bit set of the observations that hold in it.
#[derive(Default)]
struct Runs {
    initial: BTreeSet<u64>,
    /// The state before, the action, and the state after.
    steps: BTreeSet<(u64, usize, u64)>,
}

/// The text of a file that stands beside `source`.
pub fn propose(system: &TransitionSystem, machine: &StateMachine, source: &str) -> Result<String> {
    let deadline = &Deadline::new(std::time::Instant::now() + TIME);
    let (program, mut translator) = (system.program, Translator::new(system));
    let unsuited = |term: Term| {
        Diagnostic::error("a structure is proposed only for a system of relations and functions over abstract types")
            .label(term.span, "this is not built from sets, maps and records of abstract values")
            .help("write the structure as docs/phases.md shows; `explore --phases` names each step that it lacks")
    };
    let first_order = FirstOrderSystem::of(system, &mut translator).map_err(unsuited)?;
    let property = program.unfold(&system.property)?;
    let cone = first_order
        .cone_of_influence([&translator.formula(&property, &[]).map_err(unsuited)?].into_iter());
    let view = view_of(program, &property);
    let observations = observations(system, machine, &mut translator, &cone, view.as_ref());
    let runs = run(&first_order, &mut translator, &observations, view.as_ref(), deadline);
    if runs.initial.is_empty() {
        return Err(
            Diagnostic::error("no small instance has an initial state").at(machine.init.span)
        );
    }
    let mask = largest_dependent_group(&runs, observations.len());
    let watched =
        Vec::from_iter(observations.iter().enumerate().filter(|(at, _)| mask >> at & 1 == 1));
    let initial = IndexSet::<_>::from_iter(runs.initial.iter().map(|state| state & mask));
    let name = |state: u64| {
        let held = watched
            .iter()
            .filter(|(at, _)| state >> at & 1 == 1)
            .map(|(_, observation)| &*observation.name);
        Some(Vec::from_iter(held).join("And"))
            .filter(|joined| !joined.is_empty())
            .unwrap_or("Empty".into())
            + "Phase"
    };
    // A structure starts in one phase, so several initial ones get another before them.
    let start = (initial.len() > 1).then_some("StartPhase".to_string());
    let mut edges = IndexMap::<_, BTreeSet<usize>>::new();
    for (from, action, to) in
        runs.steps.iter().map(|(from, action, to)| (from & mask, *action, to & mask))
    {
        for from in start.iter().filter(|_| initial.contains(&from)).cloned().chain([name(from)]) {
            edges.entry((from, name(to))).or_default().insert(action);
        }
    }
    edges.sort_keys();

    let printer = Printer::new(program, &Unqualified);
    let later = Vec::from_iter(
        machine.state.parts.iter().map(|part| part.fresh_copy_named(&format!("{}'", part.name))),
    );
    let whole = |bundle: &Bundle, parts: &[Var]| match parts {
        [only] => only.term(),
        _ => Term::new(
            Op::Tuple,
            parts.iter().map(Var::term).collect(),
            bundle.var.ty.clone(),
            bundle.var.span,
        ),
    };
    let values =
        [whole(&machine.constants, &machine.constants.parts), whole(&machine.state, &later)];
    let afterwards = |term: &Term| {
        printer.code(&program.substitute(
            term,
            &[system.constants.clone(), system.state.clone()],
            &values,
        ))
    };
    let states = initial.iter().copied().chain(runs.steps.iter().map(|step| step.2 & mask));
    let phases = Vec::from_iter(IndexSet::<_>::from_iter(states).into_iter().map(|state| {
        let literal = |(at, observation): &(usize, &Observation)| if state >> at & 1 == 1 { observation.term.clone() } else { program.not(&observation.term) };
        context! { name => name(state), meaning => afterwards(&program.and(watched.iter().map(literal))) }
    }));
    let (step, tests) = variants_of_the_step(system).unzip();
    let edges = Vec::from_iter(edges.iter().map(|((from, to), actions)| {
        let any = |tests: &Vec<Term>| program.or(actions.iter().map(|at| tests[*at].clone()));
        context! { from, to, steps => printer.code(&tests.as_ref().filter(|all| all.len() > actions.len()).map_or(Term::bool(true), any)) }
    }));
    let declared =
        |vars: &[&[Var]]| Vec::from_iter(vars.concat().iter().map(|var| printer.declared(var)));
    let mut requires = system.property.conjuncts();
    requires.retain(|conjunct| {
        system
            .property
            .conjuncts()
            .iter()
            .any(|claim| program.total_preconditions(claim).contains(conjunct))
    });
    let context = context! {
        source,
        module => (system.module != Program::ROOT).then(|| program.module_path(system.module)),
        start,
        phases,
        edges,
        before => declared(&[&machine.constants.parts, &later, step.as_slice()]),
        view => declared(&[view.as_slice()]),
        requires => (!requires.is_empty()).then(|| afterwards(&program.and(requires))),
    };
    Ok(Renderer::new(&Origin::default())?.render("phases.dfy", "phases/proposal", context)?.text)
}

/// A variable of the property that occurs in several of its tuples, and is the only variable of its
/// abstract type.
fn view_of(program: &Program, property: &Term) -> Option<Var> {
    let of_claim = |claim: &Term| {
        let Op::Bind(Binder::Forall, vars) = &claim.op else { return None };
        let is_view = |var: &&Var| {
            let mut rows = 0;
            claim.visit(|term| rows += usize::from(term.op == Op::Tuple && term.mentions(var)));
            rows > 1
                && program.abstract_type(&var.ty).is_some()
                && vars.iter().filter(|other| other.ty == var.ty).count() == 1
        };
        vars.iter()
            .find(is_view)
            .map(|var| var.fresh_copy_named(&format!("the{}", camel_case(&var.name))))
    };
    property.conjuncts().iter().find_map(of_claim)
}

fn observations(
    system: &TransitionSystem,
    machine: &StateMachine,
    translator: &mut Translator,
    cone: &IndexSet<usize>,
    view: Option<&Var>,
) -> Vec<Observation> {
    let (program, signature, mut found) =
        (system.program, translator.signature.clone(), Vec::new());
    for symbol in cone
        .iter()
        .map(|at| &signature.symbols[*at])
        .filter(|symbol| symbol.is_mutable() && symbol.result.is_none())
    {
        let types = symbol.arguments.iter().map(|sort| signature.sorts[*sort].ty.clone());
        let mut vars =
            Vec::from_iter(types.enumerate().map(|(at, ty)| Var::new(&format!("x{}", at + 1), ty)));
        let mut arguments = Vec::from_iter(vars.iter().map(Var::term));
        if let Some(view) = view {
            let Some(at) = vars.iter().position(|var| var.ty == view.ty) else { continue };
            arguments[at] = view.term();
            vars.remove(at);
        }
        let term = program
            .exists(&vars, total(program, &signature.term(program, symbol, &arguments), &[]));
        if let Ok(formula) = translator.formula(&term, &Vec::from_iter(view.cloned())) {
            // The parts of a state of several parameters are numbered, and have the names of those.
            let field = symbol.name().unwrap_or("State");
            let part = field.parse().ok().and_then(|at: usize| machine.state.parts.get(at));
            let mut name = camel_case(part.map_or(field, |var| &var.name));
            while name.starts_with(char::is_numeric)
                || found.iter().any(|observation: &Observation| observation.name == name)
            {
                name.insert_str(0, "Other");
            }
            found.push(Observation { name, term, formula });
        }
    }
    found.truncate(MOST_OBSERVATIONS);
    found
}

fn run(
    machine: &FirstOrderSystem,
    translator: &mut Translator,
    observations: &[Observation],
    view: Option<&Var>,
    deadline: &Deadline,
) -> Runs {
    let view = Vec::from_iter(view.and_then(|var| Some((translator.variable(var).ok()?, 0))));
    let (mut runs, mut random) = (Runs::default(), fastrand::Rng::with_seed(0));
    for size in SIZES {
        let sizes =
            Vec::from_iter(translator.signature.sorts.iter().map(|sort| sort.size.unwrap_or(size)));
        let mut instance = Instance::new(&translator.signature, &sizes);
        let wires = Vec::from_iter(
            observations.iter().map(|observation| instance.holds(&observation.formula, &view)),
        );
        let observer = Netlist::new(&instance.circuit, &instance.cells, &wires);
        let observe = |states: &[Lanes], random: &mut fastrand::Rng| {
            let truths = observer.run(states, random);
            let of_lane = |lane| {
                truths.iter().rev().fold(0, |set, truth| 2 * set + u64::from(truth.get(lane)))
            };
            Vec::from_iter((0..Lanes::COUNT).map(of_lane))
        };
        let mut simulator = Simulator::new(machine, &mut instance, random.u32(..), deadline);
        for _ in 0..WALKS {
            let Some(states) = simulator.starts(&instance, &[], Lanes::COUNT / WALKS) else {
                break;
            };
            let mut coins = random.fork();
            let mut before = observe(&states, &mut coins);
            runs.initial.extend(&before);
            simulator.walk(states, ROUNDS, &mut random, |action, moved, states| {
                let (after, lanes) =
                    (observe(states, &mut coins), (0..Lanes::COUNT).filter(|at| moved.get(*at)));
                runs.steps.extend(lanes.map(|at| (before[at], action, after[at])));
                before = after;
            });
        }
    }
    runs
}

/// The largest set of observations that depend on each other, as a bit mask. An independent
/// observation would only double the number of phases.
fn largest_dependent_group(runs: &Runs, count: usize) -> u64 {
    let phases = |mask: u64| {
        BTreeSet::from_iter(runs.steps.iter().flat_map(|step| [step.0 & mask, step.2 & mask])).len()
    };
    let varying = Vec::from_iter((0..count).map(|at| 1 << at).filter(|bit| phases(*bit) > 1));
    let grown = |mask: &u64| {
        let larger = varying.iter().map(|bit| mask | bit).filter(|group| group != mask);
        larger
            .filter(|group| phases(*group) <= MOST_PHASES.min(2 * phases(*mask) - 1))
            .min_by_key(|group| phases(*group))
    };
    let largest =
        varying.iter().filter_map(|first| std::iter::successors(Some(*first), grown).last());
    largest.min_by_key(|group| (std::cmp::Reverse(group.count_ones()), phases(*group))).unwrap_or(0)
}

/// Finds a parameter whose variant tells the actions apart. Gives it with each action's test, such
/// as `step.Vote?`.
fn variants_of_the_step(system: &TransitionSystem) -> Option<(Var, Vec<Term>)> {
    system.actions.first()?.parameters.iter().find_map(|step| {
        let is_test =
            |conjunct: &&Term| matches!(conjunct.op, Op::Is(..)) && conjunct.args[0].is_var(step);
        let tests =
            system.actions.iter().map(|action| action.conjuncts.iter().find(is_test).cloned());
        Some((step.clone(), tests.collect::<Option<_>>()?))
    })
}
