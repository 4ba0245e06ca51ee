//! States of small instances, for a search that wants examples and not a verdict.

mod host_walks;
pub mod tuning;

use super::hosts::HostInstance;
use super::instance::Setup;
use super::interpretations::interpretations;
use super::starts::{Initial, starts};
use super::trace::blame;
use super::{Size, StepView, TraceView, growth, variables};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::explore::sampler::tuning::{BOUND, HIGHEST_PEAK};
use crate::explore::sampler::tuning::{
    COST_OF_A_GENERAL_STEP, FUEL_OF_A_STEP, SAMPLED_INSTANCES, STATES_OF_A_WALK, TIME_FOR_A_START,
    WALK,
};
use crate::lang::eval::{Env, Eval, Evaluator, Flow, Goal, Interpretation, Value};
use crate::lang::resolve::{Term, TypeId};
use crate::lang::source::Span;
use crate::model::system::{Action, Distributed, TransitionSystem};
use fastrand::Rng;
use host_walks::HostWalker;
use indexmap::IndexSet;
use std::time::Instant;

/// Some states of one random run.
pub struct Walk {
    pub sizes: Vec<(TypeId, usize)>,
    pub given: Interpretation,
    pub states: Vec<Position>,
    /// The work that it took, in steps of hosts.
    pub cost: usize,
}

/// A state from which a walk can go on.
#[derive(Clone)]
pub struct Position {
    pub constants: Value,
    pub variables: Value,
    instance: usize,
    /// The same as the tables of the hosts number it.
    numbers: Vec<u32>,
}

struct Instance<'a> {
    evaluator: Evaluator<'a>,
    sizes: Vec<(TypeId, usize)>,
    starts: Vec<(Value, Value)>,
}

enum Walker<'a> {
    General(Box<Instance<'a>>),
    Hosts(Box<HostWalker<'a>>),
}

/// It solves for one step at a time, and so never lists the successors of a state.
pub struct Sampler<'a> {
    system: &'a TransitionSystem<'a>,
    instances: Vec<Walker<'a>>,
    relevant: Option<Vec<Vec<usize>>>,
    random: Rng,
    walks: usize,
}

impl<'a> Sampler<'a> {
    /// A size whose initial states cannot be found is passed over. With `hosts`, the system's state is
    /// the pair of their states and the network.
    pub fn new(
        system: &'a TransitionSystem<'a>,
        hosts: Option<&'a Distributed<'a>>,
        seed: u64,
        deadline: &Deadline,
    ) -> Self {
        let (mut random, mut instances, count) =
            (Rng::with_seed(seed), Vec::new(), system.dimensions.len());
        let mut small = |least| Vec::from_iter((0..count).map(|_| random.usize(least..=3)));
        let mut wanted = vec![vec![vec![3; count]], vec![vec![2; count]]];
        for larger in 0..count {
            let mut with = |size| {
                let mut groups = if size < 0 { vec![3; count] } else { small(2) };
                groups[larger] = i32::unsigned_abs(size) as usize;
                groups
            };
            wanted.push([4, -4, 5, -5, 7].map(&mut with).into());
        }
        // Some shapes, such as two arcs of a ring, show only among five or more.
        wanted.extend((count == 1).then(|| vec![vec![6], vec![5], vec![7]]));
        wanted.extend((0..SAMPLED_INSTANCES).map(|at| (0..8).map(|_| small(2 - at % 2)).collect()));
        let mut tried = IndexSet::new();
        for alternatives in wanted {
            let has_room = instances.len() < SAMPLED_INSTANCES.max(count + 3);
            let mut untried = alternatives.into_iter().filter(|groups| {
                has_room && !deadline.has_passed() && tried.insert(groups.clone())
            });
            instances.extend(
                untried
                    .find_map(|groups| Walker::new(system, hosts, groups, &mut random, deadline)),
            );
        }
        if instances.is_empty() {
            instances.extend(Walker::new(system, hosts, vec![1; count], &mut random, deadline));
        }
        Self { system, instances, relevant: system.relevant_parts(), random, walks: 0 }
    }

    /// A run from an initial state, with the constants of `like`. Without that, the instances take turns.
    pub fn walk(&mut self, like: Option<&Position>) -> Option<Walk> {
        let instance =
            like.map(|own| own.instance).or(self.walks.checked_rem(self.instances.len()))?;
        self.walks += usize::from(like.is_none());
        let ((constants, variables), numbers, kept) = match &self.instances[instance] {
            Walker::General(own) => {
                let starts =
                    own.starts.iter().filter(|(c, _)| like.is_none_or(|like| like.constants == *c));
                (self.random.choice(Vec::from_iter(starts))?.clone(), Vec::new(), STATES_OF_A_WALK)
            }
            Walker::Hosts(own) => {
                let of = |state: &[u32]| own.instance.configuration_of(state);
                let starts = own
                    .instance
                    .starts
                    .iter()
                    .filter(|own| like.is_none_or(|like| of(&like.numbers) == of(own)));
                let start = self.random.choice(Vec::from_iter(starts))?;
                (own.values(start), start.clone(), STATES_OF_A_WALK / 6)
            }
        };
        let (start, length) = (
            Position { constants, variables, instance, numbers },
            self.random.usize(WALK / 2..2 * WALK),
        );
        let mut walk = self.walk_from(&start, length, kept);
        walk.states.extend((self.walks <= 4 * self.instances.len()).then_some(start));
        Some(walk)
    }

    /// Whether a step takes microseconds.
    pub fn is_quick(&self) -> bool {
        matches!(self.instances.first(), Some(Walker::Hosts(_)))
    }

    /// The states of one walk are much alike, so it gives only the last and about `kept` others.
    pub fn walk_from(&mut self, start: &Position, length: usize, kept: usize) -> Walk {
        let (system, random, instance) = (self.system, &mut self.random, start.instance);
        let mut choice = random.fork();
        let mut is_kept = |at: usize, all: usize| at + 1 == all || choice.usize(..all) < kept;
        let (evaluator, sizes, cost, states) = match &mut self.instances[instance] {
            Walker::General(own) => {
                let all = own.walk(system, self.relevant.as_deref(), start, length, random);
                let places = (0..all.len()).filter(|at| is_kept(*at, all.len()));
                let states =
                    places.map(|at| Position { variables: all[at].clone(), ..start.clone() });
                (
                    &own.evaluator,
                    own.sizes.clone(),
                    COST_OF_A_GENERAL_STEP * all.len(),
                    states.collect(),
                )
            }
            Walker::Hosts(own) => {
                let all = own.walk(&start.numbers, length, random);
                let states = (0..all.len()).filter(|at| is_kept(*at, all.len())).map(|at| {
                    let (constants, variables) = own.values(&all[at]);
                    Position { constants, variables, instance, numbers: all[at].clone() }
                });
                (&own.instance.evaluator, Vec::new(), 1 + all.len(), states.collect())
            }
        };
        let given = evaluator.given.iter().map(|(id, value)| (*id, value.clone())).collect();
        Walk { sizes, given, states, cost }
    }
}

impl<'a> Walker<'a> {
    fn new(
        system: &'a TransitionSystem<'a>,
        hosts: Option<&'a Distributed<'a>>,
        groups: Vec<usize>,
        random: &mut Rng,
        deadline: &Deadline,
    ) -> Option<Self> {
        let Some(hosts) = hosts else {
            return Some(Self::General(
                Instance::new(system, groups, random, deadline).ok()??.into(),
            ));
        };
        let (size, until) =
            (Size { groups, bound: BOUND, given: Vec::new() }, Instant::now() + TIME_FOR_A_START);
        let setup = Setup::plain(hosts, random.u64(..), Some(until.min(deadline.at)));
        let mut instance = HostInstance::build(hosts, &size, &setup).ok()?;
        instance.evaluator.deadline = Some(deadline.at);
        (!instance.starts.is_empty()).then(|| Self::Hosts(HostWalker::new(instance).into()))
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
        let until = Some(deadline.at.min(Instant::now() + TIME_FOR_A_START));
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

    /// Each walk weighs the actions anew, since runs in which all are equally likely look alike.
    fn walk(
        &mut self,
        system: &TransitionSystem,
        relevant: Option<&[Vec<usize>]>,
        start: &Position,
        length: usize,
        random: &mut Rng,
    ) -> IndexSet<Value> {
        let spread = [2, 4, 6][random.usize(..3)];
        let weights =
            Vec::from_iter(system.actions.iter().map(|_| 0.5f64.powi(random.i32(0..=spread))));
        let mut states = IndexSet::from([start.variables.clone()]);
        for _ in 0..length {
            let delay = |(action, weight): (_, &f64)| (-random.f64().ln() / weight, action);
            let mut order: Vec<_> = system.actions.iter().zip(&weights).map(delay).collect();
            order.sort_by(|a, b| a.0.total_cmp(&b.0));
            self.evaluator.shuffle = Some(random.fork());
            let mut step = |action| {
                self.step(system, action, relevant, &start.constants, &states).ok().flatten()
            };
            let Some(next) = order.into_iter().find_map(|(_, action)| step(action)) else { break };
            states.insert(next);
        }
        states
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
