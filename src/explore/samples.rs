//! States of small instances, for a search that wants examples and not a verdict.

use super::interpretations::interpretations;
use super::starts::{Initial, starts};
use super::trace::blame;
use super::{Size, StepView, TraceView, growth, variables};
use crate::deadline::Deadline;
use crate::diagnostic::Result;
use crate::eval::{Env, Eval, Evaluator, Flow, Goal, Interpretation, Value};
use crate::resolve::{Term, TypeId};
use crate::source::Span;
use crate::system::{Action, TransitionSystem};
use crate::tuning::general::{FUEL_OF_A_STEP, SAMPLED_INSTANCES, TIME_FOR_A_START, WALK};
use crate::tuning::infer::{BOUND, HIGHEST_PEAK};
use fastrand::Rng;
use indexmap::IndexSet;

/// The states of one random run.
pub struct Walk {
    pub sizes: Vec<(TypeId, usize)>,
    pub given: Interpretation,
    pub constants: Value,
    pub states: Vec<Value>,
}

struct Instance<'a> {
    evaluator: Evaluator<'a>,
    sizes: Vec<(TypeId, usize)>,
    starts: Vec<(Value, Value)>,
}

/// It solves for one step at a time, and so never lists the successors of a state.
pub struct Sampler<'a> {
    system: &'a TransitionSystem<'a>,
    instances: Vec<Instance<'a>>,
    relevant: Option<Vec<Vec<usize>>>,
    random: Rng,
    walks: usize,
}

impl<'a> Sampler<'a> {
    /// A size whose initial states cannot be found is passed over.
    pub fn new(system: &'a TransitionSystem<'a>, seed: u64, deadline: &Deadline) -> Self {
        let (mut random, mut instances, count) =
            (Rng::with_seed(seed), Vec::new(), system.dimensions.len());
        let mut small = || Vec::from_iter((0..count).map(|_| random.usize(2..=3)));
        let mut wanted = vec![vec![vec![3; count]], vec![vec![2; count]]];
        for larger in 0..count {
            let mut with = |size| {
                let mut groups = if size < 0 { vec![3; count] } else { small() };
                groups[larger] = i32::unsigned_abs(size) as usize;
                groups
            };
            wanted.push([4, -4, 5, -5, 7].map(&mut with).into());
        }
        wanted.extend((0..SAMPLED_INSTANCES).map(|_| (0..4).map(|_| small()).collect()));
        wanted.truncate(SAMPLED_INSTANCES.max(count + 3));
        let mut tried = IndexSet::new();
        for alternatives in wanted {
            let mut untried = alternatives
                .into_iter()
                .filter(|groups| !deadline.has_passed() && tried.insert(groups.clone()));
            instances.extend(untried.find_map(|groups| {
                Instance::new(system, groups, &mut random, deadline).ok().flatten()
            }));
        }
        if instances.is_empty() {
            instances.extend(
                Instance::new(system, vec![1; count], &mut random, deadline).ok().flatten(),
            );
        }
        Self { system, instances, relevant: system.relevant_parts(), random, walks: 0 }
    }

    /// Each walk weighs the actions anew, since runs in which all are equally likely look alike.
    pub fn walk(&mut self) -> Option<Walk> {
        let at = self.walks.checked_rem(self.instances.len())?;
        let (system, random, instance) = (self.system, &mut self.random, &mut self.instances[at]);
        self.walks += 1;
        let (constants, start) = instance.starts[random.usize(..instance.starts.len())].clone();
        let spread = [2, 4, 6][random.usize(..3)];
        let weights =
            Vec::from_iter(system.actions.iter().map(|_| 0.5f64.powi(random.i32(0..=spread))));
        let mut states = IndexSet::from([start]);
        for _ in 0..WALK {
            let delay = |(action, weight): (_, &f64)| (-random.f64().ln() / weight, action);
            let mut order: Vec<_> = system.actions.iter().zip(&weights).map(delay).collect();
            order.sort_by(|a, b| a.0.total_cmp(&b.0));
            instance.evaluator.shuffle = Some(random.fork());
            let mut step = |action| {
                instance
                    .step(system, action, self.relevant.as_deref(), &constants, &states)
                    .ok()
                    .flatten()
            };
            let Some(next) = order.into_iter().find_map(|(_, action)| step(action)) else { break };
            states.insert(next);
        }
        let given =
            instance.evaluator.given.iter().map(|(id, value)| (*id, value.clone())).collect();
        Some(Walk {
            sizes: instance.sizes.clone(),
            given,
            constants,
            states: states.into_iter().collect(),
        })
    }
}

impl<'a> Instance<'a> {
    fn new(
        system: &'a TransitionSystem<'a>,
        groups: Vec<usize>,
        random: &mut Rng,
        deadline: &Deadline,
    ) -> Eval<Option<Self>> {
        let (initial, mut size) =
            (Initial::from(system), Size { groups, bound: BOUND, given: Vec::new() });
        let until = Some(deadline.at.min(std::time::Instant::now() + TIME_FOR_A_START));
        let all = interpretations(&initial, &size, random.u64(..), until)?.found;
        let Some(given) = random.choice(all) else { return Ok(None) };
        size.given = given;
        let (mut evaluator, found) = starts(&initial, &size, random.u64(..), until)?;
        evaluator.deadline = Some(deadline.at);
        let sizes = system.dimensions.iter().zip(&size.groups);
        let sizes = sizes.filter_map(|(own, size)| Some((own.abstract_type?, *size))).collect();
        let starts = Vec::from_iter(found.found);
        Ok((!starts.is_empty()).then_some(Self { evaluator, sizes, starts }))
    }

    /// A successor of the last of `states` that is not among them.
    fn step(
        &mut self,
        system: &TransitionSystem,
        action: &Action,
        relevant: Option<&[Vec<usize>]>,
        constants: &Value,
        states: &IndexSet<Value>,
    ) -> Eval<Option<Value>> {
        let (state, mut found) = (&states[states.len() - 1], None);
        let env = Env::default()
            .with(&system.constants, constants.clone())
            .with(&system.state, state.clone());
        (self.evaluator.fuel, self.evaluator.guessed) = (FUEL_OF_A_STEP, None);
        self.evaluator.scoped(|evaluator| {
            let next = evaluator.unknown(&system.next_state.ty, system.next.span);
            let env = evaluator
                .with_unknowns(&env, &action.parameters)
                .with(&system.next_state, next.clone());
            evaluator.solve(vec![Goal::new(&action.formula, true, &env)], &mut |evaluator| {
                evaluator.settle_relevant(
                    std::slice::from_ref(&next),
                    relevant,
                    &mut |evaluator, next| {
                        if states.contains(&next[0]) {
                            return Ok(Flow::Go);
                        }
                        let peak = growth::peak(
                            evaluator,
                            &action.counters,
                            &env,
                            &[constants, state],
                            &[&next[0]],
                        );
                        found = (peak <= HIGHEST_PEAK as usize).then(|| next[0].clone());
                        Ok(Flow::Stop)
                    },
                )
            })
        })?;
        Ok(found)
    }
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
