//! Reachable states of small instances, for a search that wants examples and not a verdict.
//!
//! They come from the guided walks that find deep bugs. What is sampled depends on the seed and on
//! counts of work alone.

pub mod tuning;

use super::Size;
use super::guided::{Guide, Node};
use super::instance::{FiniteInstance, Setup};
use super::interpretations::interpretations;
use super::outcomes::Effort;
use super::tuning::EVALUATION;
use crate::base::deadline::Deadline;
use crate::lang::eval::{Eval, Interpretation, Value};
use crate::lang::resolve::{Collection, TypeId};
use crate::model::system::TransitionSystem;
use fastrand::Rng;
use indexmap::IndexSet;
use std::rc::Rc;
use tuning::{
    BOUND, FUEL_OF_A_STEP, HIGHEST_PEAK, LARGEST_BOUND, SAMPLED_INSTANCES,
    SHARE_OF_A_LEAN_INSTANCE, STEPS_BETWEEN_SAMPLES, WALK,
};

/// Some states of one walk.
pub struct Walk {
    pub sizes: Vec<(TypeId, usize)>,
    pub given: Interpretation,
    pub states: Vec<Position>,
    /// In the units of [`Guide::work`].
    pub work: usize,
}

/// A state from which a walk can go on.
#[derive(Clone)]
pub struct Position {
    pub constants: Value,
    pub variables: Value,
    instance: usize,
    node: Rc<Node>,
}

struct Walked<'a> {
    instance: Box<dyn FiniteInstance + 'a>,
    guide: Guide<'a>,
    /// The work of its walks so far.
    spent: usize,
    /// Whether it has one of the [`lean_sizes`].
    is_lean: bool,
}

pub struct Sampler<'a> {
    system: &'a TransitionSystem<'a>,
    instances: Vec<Walked<'a>>,
    random: Rng,
    walks: usize,
}

impl<'a> Sampler<'a> {
    /// A size that has no initial state is passed over. For a standard model of hosts, each state is the
    /// pair of the hosts and the network.
    pub fn new(system: &'a TransitionSystem<'a>, seed: u64, deadline: &Deadline) -> Self {
        let (mut random, mut instances, count) =
            (Rng::with_seed(seed), Vec::new(), system.dimensions.len());
        let mut tried = IndexSet::new();
        for alternatives in wanted_sizes(system, &mut random) {
            let has_room = instances.len() < SAMPLED_INSTANCES.max(count + 3);
            let mut untried =
                alternatives.into_iter().filter(|groups| has_room && tried.insert(groups.clone()));
            instances.extend(
                untried
                    .find_map(|groups| Walked::new(system, groups, &mut random, deadline).ok()?),
            );
        }
        for groups in lean_sizes(system) {
            let at =
                instances.iter().position(|known: &Walked| known.instance.size().groups == groups);
            let known = at.map(|at| instances.remove(at));
            let lean = known.or_else(|| Walked::new(system, groups, &mut random, deadline).ok()?);
            instances.splice(0..0, lean.map(|lean| Walked { is_lean: true, ..lean }));
        }
        if instances.is_empty() {
            instances
                .extend(Walked::new(system, vec![1; count], &mut random, deadline).ok().flatten());
        }
        Self { system, instances, random, walks: 0 }
    }

    /// Whether a step takes microseconds.
    pub fn is_quick(&self) -> bool {
        self.system.standard_model().is_some()
    }

    /// The instances share the work, and each one's guide chooses where its walk starts.
    pub fn walk(&mut self) -> Option<Walk> {
        let charge = |at: &usize| {
            self.instances[*at].spent
                * if self.instances[*at].is_lean { 1 } else { SHARE_OF_A_LEAN_INSTANCE }
        };
        let instance = (0..self.instances.len()).min_by_key(charge)?;
        self.walks += 1;
        Some(self.run(instance, None, STEPS_BETWEEN_SAMPLES[usize::from(self.is_quick())]))
    }

    /// A whole run from the initial state that led to `like`, and so with its constants.
    pub fn walk_like(&mut self, like: &Position) -> Walk {
        let start = self.instances[like.instance].guide.start_of(&like.node);
        self.run(
            like.instance,
            Some((start, WALK)),
            STEPS_BETWEEN_SAMPLES[usize::from(self.is_quick())],
        )
    }

    /// At most `length` steps from `start`, of which about one in `spacing` is kept.
    pub fn walk_from(&mut self, start: &Position, length: usize, spacing: usize) -> Walk {
        self.run(start.instance, Some((start.node.clone(), length)), spacing)
    }

    /// One walk. Its states are much alike, so only some are returned, with the last among them.
    fn run(&mut self, at: usize, from: Option<(Rc<Node>, usize)>, spacing: usize) -> Walk {
        let (system, is_early) = (self.system, self.walks <= 4 * self.instances.len());
        let Walked { instance, guide, spent, .. } = &mut self.instances[at];
        let (before, mut visited) = (guide.work + instance.evaluations() * EVALUATION, Vec::new());
        // A step that cannot be evaluated only ends the walk.
        _ = guide.walk_until(&mut **instance, None, from, &mut |_, node| {
            visited.push(node.clone());
            Ok(false)
        });
        let work = 1 + guide.work + instance.evaluations() * EVALUATION - before;
        *spent += work;
        let last = visited.pop();
        visited.retain(|node| {
            if node.is_initial() { is_early } else { self.random.usize(..spacing) == 0 }
        });
        let position = |node: Rc<Node>| {
            let env = instance.env_of(&node.state);
            let (constants, mut variables) =
                (env.get(&system.constants)?.clone(), env.get(&system.state)?.clone());
            if system.standard_model().is_some() {
                let field = |name| system.program.field_value(&variables, name);
                variables = Value::data(
                    None,
                    0,
                    vec![field("history").parts()[0].clone(), field("network").clone()],
                );
            }
            Some(Position { constants, variables, instance: at, node })
        };
        let sizes = system.dimensions.iter().zip(&instance.size().groups);
        Walk {
            states: visited.into_iter().chain(last).filter_map(position).collect(),
            sizes: sizes
                .filter_map(|(dimension, size)| Some((dimension.abstract_type?, *size)))
                .collect(),
            given: instance
                .evaluator()
                .given
                .iter()
                .map(|(id, value)| (*id, value.clone()))
                .collect(),
            work,
        }
    }
}

/// The instances with three hosts in one group, and two of all else. They are the least that have competing majorities,
/// so their walks get furthest.
fn lean_sizes(system: &TransitionSystem) -> Vec<Vec<usize>> {
    let all = 0..system.dimensions.len();
    let groups = all.clone().filter(|at| system.dimensions[*at].abstract_type.is_none());
    groups.map(|group| all.clone().map(|at| 2 + usize::from(at == group)).collect()).collect()
}

/// For each instance that is wanted of the system, the sizes of its groups to try in turn.
fn wanted_sizes(system: &TransitionSystem, random: &mut Rng) -> Vec<Vec<Vec<usize>>> {
    let count = system.dimensions.len();
    let mut small = |least| Vec::from_iter((0..count).map(|_| random.usize(least..=3)));
    let mut wanted = vec![vec![vec![3; count]], vec![vec![2; count]]];
    for larger in 0..count {
        let with = |(size, others_are_three)| {
            let mut groups = if others_are_three { vec![3; count] } else { small(2) };
            groups[larger] = size;
            groups
        };
        wanted.push([(4, false), (4, true), (5, false), (5, true), (7, false)].map(with).into());
    }
    // Some shapes, such as two arcs of a ring, show only among five or more.
    let is_counted = |at: &usize| {
        count == 1 || system.distributed.is_none() && system.dimensions[*at].abstract_type.is_none()
    };
    if let [only] = Vec::from_iter((0..count).filter(is_counted))[..] {
        wanted.push(
            [6, 5, 7]
                .map(|size| (0..count).map(|at| if at == only { size } else { 3 }).collect())
                .into(),
        );
    }
    wanted.extend((0..SAMPLED_INSTANCES).map(|at| (0..8).map(|_| small(2 - at % 2)).collect()));
    wanted
}

impl<'a> Walked<'a> {
    fn new(
        system: &'a TransitionSystem<'a>,
        groups: Vec<usize>,
        random: &mut Rng,
        deadline: &Deadline,
    ) -> Eval<Option<Self>> {
        let setup = Setup {
            checks_property: false,
            effort: Effort { step_fuel: Some(FUEL_OF_A_STEP), ..Effort::default() },
            ..Setup::plain(system, random.u64(..), Some(deadline.at))
        };
        // A step that picks a set of hosts must be able to pick the last of them.
        let picks_hosts = system.actions.iter().flat_map(|action| &action.parameters).any(|var| {
            system.program.collection_of(&var.ty) == Some(Collection::Set)
                && system.program.is_integer(&system.program.base(&var.ty).arg(0))
        });
        let last = groups.iter().filter(|_| picks_hosts).max().map_or(0, |hosts| hosts - 1);
        let mut size = Size { groups, bound: last.clamp(BOUND, LARGEST_BOUND), given: Vec::new() };
        let all = interpretations(&setup.initial, &size, setup.seed, setup.deadline)?.found;
        let Some(given) = random.choice(all) else { return Ok(None) };
        size.given = given;
        let mut instance = setup.instance(system, &size)?;
        let starts = instance.starts().0.to_vec();
        if starts.is_empty() {
            return Ok(None);
        }
        let mut evaluator = setup.initial.evaluator(&size)?;
        evaluator.deadline = setup.deadline;
        let guide = Guide::new(system, &mut *instance, starts, evaluator, setup.seed)
            .counting_to(HIGHEST_PEAK);
        Ok(Some(Self { instance, guide, spent: 0, is_lean: false }))
    }
}
