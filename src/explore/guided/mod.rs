//! Random walks that seek new behaviour. Each walk resumes from a kind of state that few walks have
//! seen, so a rare step need only be drawn once. This is Go-Explore, except that the kinds of
//! states are drawn at random and not designed.

mod archive;
mod atoms;
mod bias;
mod episodes;
mod features;
mod scope;
pub mod tuning;

use super::Run;
use super::instance::{Choice, FiniteInstance};
use super::tables::{Move, NOTHING};
use crate::lang::eval::{Eval, Evaluator};
use crate::model::system::TransitionSystem;
use archive::Archive;
use bias::{Bias, Odds};
use episodes::Episodes;
use fastrand::Rng;
use features::Describer;
use rustc_hash::FxHashSet;
use scope::Scope;
use std::rc::Rc;
use tuning::{
    ATTEMPTS, ATTEMPTS_PER_UNIT, CAUSAL_ATTEMPTS, COUNTS, FARTHEST_MILESTONE, FRESH_WALKS,
    LONGEST_STRETCH, SHARE_OF_EPISODES, STRIDE, STRIDE_OF_EPISODES,
};

/// A state, with the run that led to it.
pub struct Node {
    pub state: Vec<u32>,
    /// The number of the initial state of that run.
    origin: usize,
    used: Scope,
    last: Option<(Rc<Node>, usize, Move)>,
}

type Goal<'g> = &'g mut dyn FnMut(&mut dyn FiniteInstance, &Rc<Node>) -> Eval<bool>;

pub struct Guide<'a> {
    starts: Vec<Rc<Node>>,
    choices: Vec<Choice>,
    hosts: usize,
    /// The numbers that the model names, and that the usual scopes do not reach.
    milestones: Vec<usize>,
    /// No number and no length grows beyond this.
    ceiling: u32,
    odds: Odds,
    /// For each action, whether it can make a sequence longer.
    lengthens: Vec<bool>,
    describer: Describer<'a>,
    archive: Archive,
    /// By the variant, the messages of the present walk in the order in which they were sent.
    inbox: Vec<Vec<u32>>,
    /// Each host with the messages that it has received in the present walk.
    delivered: FxHashSet<(usize, u32)>,
    random: Rng,
    pub walks: usize,
    pub longest_walk: usize,
    /// The work so far, as the number of states that a breadth-first search would have expanded in
    /// the same time. Evaluations are not counted.
    pub work: usize,
}

impl Node {
    pub fn is_initial(&self) -> bool {
        self.last.is_none()
    }

    fn steps(&self) -> Vec<(usize, &Move)> {
        let back = std::iter::successors(self.last.as_ref(), |(earlier, ..)| earlier.last.as_ref());
        let mut steps = Vec::from_iter(back.map(|(_, host, step)| (*host, step)));
        steps.reverse();
        steps
    }

    fn run(&self, start: &[u32]) -> Run {
        let moves = self.steps().into_iter().map(|(host, step)| (host, step.clone()));
        Run { start: start.to_vec(), moves: moves.collect() }
    }
}

impl<'a> Guide<'a> {
    /// `evaluator` is separate from the search's, since its results only steer the walks.
    pub fn new(
        system: &'a TransitionSystem<'a>,
        instance: &mut dyn FiniteInstance,
        starts: Vec<Vec<u32>>,
        evaluator: Evaluator<'a>,
        seed: u64,
    ) -> Self {
        let choices = instance.choices();
        Self {
            starts: starts
                .into_iter()
                .enumerate()
                .map(|(origin, state)| {
                    Rc::new(Node { state, origin, used: Scope::default(), last: None })
                })
                .collect(),
            odds: Odds::new(&choices),
            hosts: choices
                .iter()
                .map(|choice| choice.host + 1)
                .fold(instance.size().groups.iter().copied().max().unwrap_or(1), usize::max),
            lengthens: system
                .step_formulas()
                .iter()
                .map(|(_, counters)| {
                    counters.iter().any(|counter| system.program.seq_element(&counter.ty).is_some())
                })
                .collect(),
            choices,
            milestones: Vec::new(),
            ceiling: u32::MAX,
            describer: Describer::new(system, evaluator),
            archive: Archive::default(),
            inbox: Vec::new(),
            delivered: FxHashSet::default(),
            random: Rng::with_seed(seed),
            walks: 0,
            longest_walk: 0,
            work: 0,
        }
    }

    /// Lets the counters of some walks grow as far as each of `milestones`.
    pub fn with_milestones(self, mut milestones: Vec<usize>) -> Self {
        milestones.retain(|number| {
            (COUNTS[COUNTS.len() - 1] as usize..FARTHEST_MILESTONE).contains(number)
        });
        Self { milestones, ..self }
    }

    pub fn counting_to(self, ceiling: u32) -> Self {
        Self { ceiling, ..self }
    }

    /// The initial state of the run to `node`.
    pub fn start_of(&self, node: &Node) -> Rc<Node> {
        self.starts[node.origin].clone()
    }

    /// One walk, and its run if that ends in a violation. No step counts past `bound`.
    pub fn walk(
        &mut self,
        instance: &mut dyn FiniteInstance,
        bound: Option<usize>,
    ) -> Eval<Option<Run>> {
        let found = self.walk_until(instance, bound, None, &mut |instance, node| {
            instance.is_goal(&node.state)
        })?;
        Ok(found.map(|node| node.run(&self.starts[node.origin].state)))
    }

    /// One walk, and the state at which `is_goal` ended it. `from` is a state to go on from, with a number
    /// of steps. Without it, the walk goes on from a state of a rare kind, or starts afresh.
    pub fn walk_until(
        &mut self,
        instance: &mut dyn FiniteInstance,
        bound: Option<usize>,
        from: Option<(Rc<Node>, usize)>,
        is_goal: Goal,
    ) -> Eval<Option<Rc<Node>>> {
        let random = &mut self.random;
        let hosts = self.hosts;
        let draw = |random: &mut Rng| {
            Scope::draw(hosts, bound, random)
                .stretched(&self.milestones, random)
                .below(self.ceiling)
        };
        self.archive.renew(&self.describer, random, draw);
        let resumed = (from.is_none() && random.usize(..FRESH_WALKS) > 0)
            .then(|| self.archive.pick(random))
            .flatten();
        let (mut node, scope, mut left) = match (from, resumed) {
            (Some((node, steps)), _) => {
                let scope = draw(random).going_on(&node.used, steps);
                (node, scope, usize::MAX)
            }
            (_, Some((node, scope))) => (node, scope, STRIDE * random.usize(1..=3)),
            _ => {
                let start = self.starts[random.usize(..self.starts.len())].clone();
                (
                    start,
                    Scope { steps: 20 + 24 * hosts, ..Scope::draw(hosts, bound, random) }
                        .stretched(&self.milestones, random)
                        .below(self.ceiling),
                    usize::MAX,
                )
            }
        };
        let (start, bias) =
            (self.starts[node.origin].clone(), Bias::new(&self.choices, hosts, &self.odds, random));
        let has_messages = self.choices.iter().any(|choice| choice.receives.is_some());
        let mut episodes =
            (has_messages && random.f32() < SHARE_OF_EPISODES).then(Episodes::default);
        if episodes.is_some() {
            left = left.max(STRIDE_OF_EPISODES);
        }
        self.inbox.iter_mut().for_each(Vec::clear);
        self.delivered.clear();
        let first = instance.messages_in(&start.state);
        self.post(instance, &first);
        node.steps().into_iter().for_each(|(host, step)| self.note(instance, host, step));
        self.walks += 1;
        self.work += 2 + node.used.steps / 16;
        if node.is_initial() && is_goal(instance, &node)? {
            return Ok(Some(node));
        }

        for _ in 0..LONGEST_STRETCH.max(scope.steps.min(left)) {
            let next = match &mut episodes {
                Some(episodes) => self.step_of(episodes, instance, &node, &scope)?,
                None => self.step(instance, &node, &bias, &scope)?,
            };
            let Some((host, step)) = next else { break };
            let Some(state) = instance.after(&node.state, host, &step)? else { break };
            self.note(instance, host, &step);
            node = Rc::new(Node {
                state,
                origin: node.origin,
                used: node.used.after(step.peak, self.lengthens[step.action as usize]),
                last: Some((node, host, step)),
            });
            self.longest_walk = self.longest_walk.max(node.used.steps);
            if is_goal(instance, &node)? {
                return Ok(Some(node));
            }
            let description = self.describer.describe(instance, &node.state);
            left = if self.archive.visit(&node, description, &mut self.random) {
                left.max(STRIDE)
            } else {
                left - 1
            };
            if left == 0 || node.used.steps >= scope.steps {
                break;
            }
        }
        Ok(None)
    }

    fn note(&mut self, instance: &dyn FiniteInstance, host: usize, step: &Move) {
        self.post(instance, &step.sends);
        self.delivered.insert((host, step.receives));
    }

    fn post(&mut self, instance: &dyn FiniteInstance, messages: &[u32]) {
        for &message in messages {
            let variant = instance.variant_of(message);
            self.inbox.resize(self.inbox.len().max(variant + 1), Vec::new());
            if !self.inbox[variant].contains(&message) {
                self.inbox[variant].push(message);
            }
        }
    }

    fn step_of(
        &mut self,
        episodes: &mut Episodes,
        instance: &mut dyn FiniteInstance,
        node: &Node,
        scope: &Scope,
    ) -> Eval<Option<(usize, Move)>> {
        let is_within = |step: &Move| {
            scope.holds(&node.used.after(step.peak, self.lengthens[step.action as usize]))
        };
        let known = (&self.choices[..], &self.inbox[..]);
        let step = episodes.step(instance, &node.state, known, &is_within, &mut self.random);
        self.work += episodes.take_work();
        step
    }

    fn step(
        &mut self,
        instance: &mut dyn FiniteInstance,
        node: &Node,
        bias: &Bias,
        scope: &Scope,
    ) -> Eval<Option<(usize, Move)>> {
        let (random, mut attempts) = (&mut self.random, 0);
        let cause = node.last.as_ref().filter(|_| random.f32() < bias.causality);
        let cause = cause.map(|(_, host, step)| (*host, random.choice(&step.sends[..]).copied()));
        for draw in (0..ATTEMPTS * ATTEMPTS_PER_UNIT).take_while(|_| !self.choices.is_empty()) {
            let at = bias.choice(random);
            let choice = self.choices[at];
            let message = match (
                cause.filter(|_| {
                    attempts < CAUSAL_ATTEMPTS && draw < ATTEMPTS_PER_UNIT * ATTEMPTS / 4
                }),
                choice.receives,
            ) {
                (Some((_, Some(sent))), variant) => {
                    (variant == Some(instance.variant_of(sent))).then_some(sent)
                }
                (Some((host, None)), _) if host != choice.host => None,
                (_, Some(variant)) => {
                    self.inbox.get(variant).and_then(|sent| bias.message(sent, random))
                }
                (_, None) => Some(NOTHING),
            };
            let Some(message) = message else { continue };
            let is_repeated =
                message != NOTHING && self.delivered.contains(&(choice.host, message));
            if is_repeated && random.f32() >= bias.repetition {
                continue;
            }
            let step = instance.random_move(&node.state, choice, message, random)?;
            self.odds.note(at, step.is_some());
            attempts += 1;
            let is_within = |step: &Move| {
                scope.holds(&node.used.after(step.peak, self.lengthens[choice.action]))
            };
            if let Some(step) = step.filter(is_within) {
                self.work += 1 + attempts / ATTEMPTS_PER_UNIT;
                return Ok(Some((choice.host, step)));
            } else if attempts == ATTEMPTS {
                break;
            }
        }
        self.work += ATTEMPTS / ATTEMPTS_PER_UNIT;
        Ok(None)
    }
}
