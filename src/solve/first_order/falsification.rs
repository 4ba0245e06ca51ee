//! Looks for a run that breaks a property, by many random walks at once.

use super::{FirstOrderSystem, Formula, Instance, Lanes, Netlist, Sat, Signature, Simulator, Wire};
use crate::base::deadline::Deadline;
use crate::solve::first_order::tuning::{
    INSTANCES, LARGEST_SIZE, MOST_CELLS, ROUNDS, STARTS, WORK_OF_AN_INSTANCE,
};
use crate::solve::smt::Answer;
use indexmap::IndexSet;

pub struct Run {
    pub sizes: Vec<usize>,
    /// The cells of the first state, and of the one after each action.
    pub states: Vec<Vec<bool>>,
    pub actions: Vec<usize>,
}

/// Returns the actions that the walks took, or as the error a run that breaks `property`.
/// `effort` multiplies the work.
pub fn walk(
    system: &FirstOrderSystem,
    signature: &Signature,
    property: &Formula,
    (seed, effort): (u64, usize),
    deadline: &Deadline,
) -> Result<IndexSet<usize>, Run> {
    let (mut random, mut taken) = (fastrand::Rng::with_seed(seed), IndexSet::new());
    for number in (0..INSTANCES).take_while(|_| !deadline.has_passed()) {
        let mut size =
            || if number < LARGEST_SIZE { number + 1 } else { random.usize(2..=LARGEST_SIZE) };
        let sizes =
            Vec::from_iter(signature.sorts.iter().map(|sort| sort.size.unwrap_or_else(&mut size)));
        let mut instance = Instance::new(signature, &sizes);
        if instance.cells.len() > MOST_CELLS {
            continue;
        }
        let fails = !instance.holds(&property.miniscoped(), &[]);
        let monitor = Netlist::new(&instance.circuit, &instance.cells, &[fails]);
        let mut simulator = Simulator::new(system, &mut instance, random.u32(..), deadline);
        let work = ROUNDS * (simulator.size() + system.actions.len() * monitor.size())
            + 20 * STARTS * instance.cells.len();
        for _ in (0..(effort * WORK_OF_AN_INSTANCE).div_ceil(work.max(1)))
            .take_while(|_| !deadline.has_passed())
        {
            let Some(start) = simulator.starts(&instance, &[], STARTS) else { break };
            let (mut steps, mut coins) = (Vec::new(), random.fork());
            let mut broken = monitor.run(&start, &mut coins)[0].first();
            simulator.walk(start.clone(), ROUNDS, &mut random, |action, moved, states| {
                if broken.is_none() && !moved.is_empty() {
                    taken.insert(action);
                    steps.push((action, moved));
                    broken = monitor.run(states, &mut coins)[0].first();
                }
            });
            if let Some(lane) = broken {
                let actions =
                    steps.iter().filter(|(_, moved)| moved.get(lane)).map(|(action, _)| *action);
                let run = shortened(
                    system,
                    &mut instance,
                    property,
                    (&start, lane),
                    actions.collect(),
                    deadline,
                );
                // If the run cannot be rebuilt, report no action as taken, so that the result is not a pass.
                return run.map_or(Ok(IndexSet::new()), Err);
            }
        }
    }
    Ok(taken)
}

/// Replays `actions` from one lane of `start`, and drops each step that the violation does not need.
fn shortened(
    system: &FirstOrderSystem,
    instance: &mut Instance,
    property: &Formula,
    (start, lane): (&[Lanes], usize),
    actions: Vec<usize>,
    deadline: &Deadline,
) -> Option<Run> {
    let (mut sat, mut is_taken) = (Sat::new(deadline), Vec::new());
    sat.limit = WORK_OF_AN_INSTANCE as u64 * 20;
    instance.cells = start.iter().map(|truths| Wire::constant(truths.get(lane))).collect();
    let mut states = vec![instance.cells.clone()];
    for action in &actions {
        let (switch, is_possible) = instance.take_or_skip(&system.actions[*action]);
        let Instance { circuit, cells, .. } = instance;
        let is_allowed = circuit.or(!switch, is_possible);
        sat.assert(circuit, is_allowed);
        sat.define(circuit, cells);
        states.push(cells.clone());
        is_taken.push(switch);
    }
    let fails = !instance.holds(&property.miniscoped(), &[]);
    sat.assert(&instance.circuit, fails);
    let solve = |sat: &mut Sat, assumed: &[Wire]| {
        (sat.solve(&instance.circuit, assumed) == Answer::Satisfiable).then_some(())?;
        let kept = Vec::from_iter((0..actions.len()).filter(|at| sat.value(is_taken[*at])));
        let cells = |at: usize| states[at].iter().map(|cell| sat.value(*cell)).collect();
        Some(Run {
            sizes: instance.sizes.clone(),
            states: std::iter::once(0).chain(kept.iter().map(|at| at + 1)).map(cells).collect(),
            actions: kept.iter().map(|at| actions[*at]).collect(),
        })
    };
    let (mut run, mut left_out) = (solve(&mut sat, &is_taken)?, Vec::new());
    for switch in is_taken.iter().rev() {
        left_out.push(!*switch);
        match solve(&mut sat, &left_out) {
            Some(shorter) => run = shorter,
            None => _ = left_out.pop(),
        }
    }
    Some(run)
}
