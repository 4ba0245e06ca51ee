//! States of small instances, for a search that wants examples and not a verdict.

use super::general::GeneralInstance;
use super::trace::blame;
use super::{FiniteInstance, Size, StepView, TraceView, Walker, variables};
use crate::diagnostic::Result;
use crate::eval::{Env, Evaluator, Value};
use crate::resolve::{FunctionId, Term, TypeId};
use crate::source::Span;
use crate::system::TransitionSystem;
use crate::tuning::general::{SAMPLED_INSTANCES, SAMPLED_STEPS, WALK};
use crate::tuning::infer::{BOUND, HIGHEST_PEAK};
use fastrand::Rng;
use indexmap::IndexSet;
use std::time::Instant;

/// Reachable states of one instance.
pub struct Sample {
    pub sizes: Vec<(TypeId, usize)>,
    pub given: Vec<(FunctionId, Value)>,
    /// Pairs of the constants and a state.
    pub states: Vec<(Value, Value)>,
}

pub fn samples(system: &TransitionSystem, seed: u64, deadline: Instant) -> Result<Vec<Sample>> {
    let (mut random, mut found, dimensions) =
        (Rng::with_seed(seed), Vec::new(), system.dimensions.len());
    let even = [2, 3, 1].map(|size| vec![size; dimensions]);
    let mixed = (0..8 * SAMPLED_INSTANCES)
        .map(|at| Vec::from_iter((0..dimensions).map(|_| random.usize(2..=3 + at / 8))));
    for groups in IndexSet::<_>::from_iter(even.into_iter().chain(mixed)) {
        if found.len() == SAMPLED_INSTANCES || Instant::now() > deadline {
            break;
        }
        let size = Size { groups, bound: BOUND, given: Vec::new() };
        let mut instance = GeneralInstance::new(system, &size, seed, None)?;
        let (starts, mut visited) = (instance.starts().0.to_vec(), IndexSet::new());
        let mut steps = 0;
        while steps < SAMPLED_STEPS && !starts.is_empty() && Instant::now() < deadline {
            let start = starts[random.usize(..starts.len())].clone();
            let mut walker = Walker::new(&instance, start, HIGHEST_PEAK, &mut random);
            for _ in 0..WALK {
                visited.insert(walker.state.clone());
                steps += 1;
                if walker.step(&mut instance, &mut random)?.is_none() {
                    break;
                }
            }
        }
        let evaluator = instance.evaluator();
        let given = system.theory.open.iter().chain(system.given.iter().map(|(id, _)| id));
        let given = given.filter_map(|id| Some((*id, evaluator.given.get(id)?.clone()))).collect();
        let sizes = system.dimensions.iter().zip(&size.groups);
        let sizes = sizes.filter_map(|(own, size)| Some((own.abstract_type?, *size))).collect();
        let states: Vec<_> = visited.iter().map(|state| instance.values(state)).collect();
        found.extend((!states.is_empty()).then_some(Sample { sizes, given, states }));
    }
    Ok(found)
}

/// One step between two given states, and the part of `broken` that is false after it.
pub fn step_view(
    system: &TransitionSystem,
    evaluator: &mut Evaluator,
    action: usize,
    constants: &Value,
    arguments: &[Value],
    [before, after]: [&Value; 2],
    broken: &Term,
) -> Result<(TraceView, Span)> {
    let end = Env::default()
        .with(&system.constants, constants.clone())
        .with(&system.state, after.clone());
    let (failing, witnesses) = blame(evaluator, broken, &end)?;
    let (first, second) =
        (variables(system, evaluator, before)?, variables(system, evaluator, after)?);
    let step = StepView::of_action(system, &system.actions[action], arguments, [&first, &second]);
    Ok((TraceView::of_system(system, constants, &first, vec![step], &witnesses, false), failing))
}
