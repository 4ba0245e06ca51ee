//! Walks of a first-order system, hundreds at a time. They reach far more states than the evaluator does,
//! which then checks each step of any run that they find.

use super::{Size, StepView, Trace, variables};
use crate::base::deadline::Deadline;
use crate::lang::eval::{Env, Evaluator, Flow, Goal, Value};
use crate::lang::resolve::Type;
use crate::model::system::TransitionSystem;
use crate::solve::first_order::{
    FirstOrderSystem, Formula, Instance, Reader, Signature, Translator, falsification,
};
use indexmap::IndexSet;
use std::time::{Duration, Instant};

pub enum LaneWalks {
    /// No violation was found. Holds the actions that were taken.
    Safe(IndexSet<usize>),
    Violated(Box<Trace>),
    /// The system is not first-order, or a run of it cannot be shown.
    Unsuited,
}

/// `effort` multiplies the work, which is about a fifth of a second at 1.
pub fn lane_walks(
    system: &TransitionSystem,
    seed: u64,
    effort: usize,
    time: Duration,
) -> LaneWalks {
    let mut translator = Translator::new(system);
    let Some((machine, property)) = translate(system, &mut translator) else {
        return LaneWalks::Unsuited;
    };
    let (signature, deadline) = (&translator.signature, Deadline::new(Instant::now() + time));
    match falsification::walk(&machine, signature, &property, (seed, effort), &deadline) {
        Ok(taken) => LaneWalks::Safe(taken),
        Err(run) => replay(system, signature, &run)
            .map_or(LaneWalks::Unsuited, |trace| LaneWalks::Violated(trace.into())),
    }
}

pub fn is_first_order(system: &TransitionSystem) -> bool {
    translate(system, &mut Translator::new(system)).is_some()
}

/// The steps and the property.
fn translate(
    system: &TransitionSystem,
    translator: &mut Translator,
) -> Option<(FirstOrderSystem, Formula)> {
    // These walks know of no values but those that `Init` allows.
    (system.given.is_empty() && system.theory.axioms.is_empty()).then_some(())?;
    let property = translator.formula(&system.program.unfold(&system.property).ok()?, &[]).ok()?;
    Some((FirstOrderSystem::of(system, translator).ok()?, property))
}

fn replay(
    system: &TransitionSystem,
    signature: &Signature,
    run: &falsification::Run,
) -> Option<Trace> {
    let (program, instance) = (system.program, &Instance::new(signature, &run.sizes));
    let read =
        run.states.iter().map(|cells| Reader { program, instance, cells }.constants_and_state());
    let (constants, states): (Vec<_>, Vec<_>) =
        read.map(|pair| pair.map(|[c, v]| (c, v))).collect::<Option<_>>()?;
    let size_of =
        |id| Reader { program, instance, cells: &[] }.size_of(&Type::named(id, Vec::new()));
    let types = system
        .dimensions
        .iter()
        .map(|dimension| dimension.abstract_type)
        .collect::<Option<Vec<_>>>()?;
    let size =
        Size { groups: types.iter().copied().map(size_of).collect(), bound: 1, given: Vec::new() };
    let mut evaluator = Evaluator::new(program, size.breadth());
    evaluator.sizes.extend(types.iter().zip(&size.groups).map(|(id, count)| (*id, *count as u32)));
    let env = |state: &Value| {
        Env::default()
            .with(&system.constants, constants[0].clone())
            .with(&system.state, state.clone())
    };
    evaluator.holds(&system.initial, &env(&states[0])).ok()?.then_some(())?;
    let mut steps = Vec::new();
    for (pair, action) in states.windows(2).zip(run.actions.iter().map(|at| &system.actions[*at])) {
        let (known, mut arguments) =
            (env(&pair[0]).with(&system.next_state, pair[1].clone()), None);
        evaluator.fuel = Evaluator::FUEL;
        let solved = evaluator.scoped(|evaluator| {
            let env = evaluator.with_unknowns(&known, &action.parameters);
            evaluator.solve(vec![Goal::new(&action.formula, true, &env)], &mut |evaluator| {
                arguments = Some(evaluator.any_values(&action.parameters, &env)?);
                Ok(Flow::Stop)
            })
        });
        let [before, after] = [0, 1].map(|at| variables(system, &mut evaluator, &pair[at]).ok());
        steps.push(StepView::of_action(
            system,
            action,
            &solved.ok().and(arguments)?,
            [&before?, &after?],
        ));
    }
    let mut trace = Trace::of_states(
        system,
        &mut evaluator,
        size,
        constants[0].clone(),
        (states, steps),
        false,
    )
    .ok()?;
    trace.note_broken_invariants(system, &mut evaluator);
    trace.state_instance(system, &evaluator, None);
    Some(trace)
}
