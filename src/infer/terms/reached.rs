//! Reachable states of several small instances. There are more as the search goes on.

use super::tuning::{
    LARGEST_BATCH, MORE_QUICK_WALKS, MOST_SAMPLES, NEAR_MISSES, SHORT_WALK, UNUSED_VALUES,
    WORK_OF_A_BATCH,
};
use crate::base::deadline::Deadline;
use crate::explore::sampler::tuning::HIGHEST_PEAK;
use crate::explore::{Position, Sampler, Walk};
use crate::infer::lemmas::states::{Evaluators, FieldValues, Interpretation, State};
use crate::lang::eval::Value;
use crate::lang::resolve::Term;
use crate::model::system::TransitionSystem;
use indexmap::IndexSet;
use rustc_hash::FxHashSet;
use std::rc::Rc;

pub struct Reached<'a> {
    pub states: Vec<State>,
    pub evaluators: Evaluators<'a>,
    /// For each state, where the sampler can go on from. One that the solver found has none.
    positions: Vec<Option<Position>>,
    sampler: Sampler<'a>,
    domains: &'a [FieldValues],
    seen: FxHashSet<(Value, Value)>,
    random: fastrand::Rng,
    /// How many candidates were taken up, and then refuted by a later sample.
    pub refuted: usize,
    deadline: &'a Deadline,
}

impl<'a> Reached<'a> {
    /// `walked` is `system`, or the model of hosts that it is a projection of.
    pub fn new(
        system: &'a TransitionSystem<'a>,
        walked: &'a TransitionSystem<'a>,
        seed: u64,
        deadline: &'a Deadline,
    ) -> Self {
        let (sampler, evaluators) = (Sampler::new(walked, seed, deadline), Evaluators::new(system));
        let ((states, positions, seen), random) =
            (Default::default(), fastrand::Rng::with_seed(seed));
        let mut samples = Self {
            states,
            evaluators,
            positions,
            sampler,
            domains: &[],
            seen,
            random,
            refuted: 0,
            deadline,
        };
        samples.add_more(&[], &mut |_| true);
        samples
    }

    /// `system` is over a program that declares `domains`.
    pub fn with_domains(
        mut self,
        system: &'a TransitionSystem<'a>,
        domains: &'a [FieldValues],
    ) -> Self {
        (self.evaluators, self.domains) = (Evaluators::new(system), domains);
        for at in 0..self.states.len() {
            let State { interpretation, variables, .. } = self.states[at].clone();
            self.states[at].interpretation =
                self.interpretation(Interpretation::clone(&interpretation), &[variables]);
        }
        self
    }

    fn interpretation(
        &mut self,
        mut interpretation: Interpretation,
        states: &[Value],
    ) -> Rc<Interpretation> {
        let program = self.evaluators.system.program;
        for FieldValues { set: id, number_field, .. } in self.domains {
            if let Some(name) = number_field {
                let mut highest = 0;
                for state in states {
                    state.any(&mut |part| {
                        if let Value::Data(data) = part
                            && let Some(id) = data.id
                        {
                            let fields = program[id].constructors[data.variant]
                                .fields
                                .iter()
                                .zip(&data.fields);
                            let numbers = fields
                                .filter(|(field, _)| field.name == *name)
                                .filter_map(|(_, value)| value.as_index());
                            highest = numbers.fold(highest, usize::max);
                        }
                        false
                    });
                }
                let numbers = (0..=highest.min(HIGHEST_PEAK as usize) + 1).map(Value::count);
                interpretation.given.push((*id, Value::set(numbers.collect())));
                continue;
            }
            let (record, mut found) =
                (program.record(&program[*id].result.arg(0)), IndexSet::new());
            for state in states {
                state.any(&mut |part| {
                    found.extend(
                        matches!(part, Value::Data(data) if data.id == record)
                            .then(|| part.clone()),
                    );
                    false
                });
            }
            for _ in 0..UNUSED_VALUES {
                let like = self.random.choice(0..found.len());
                found.extend(like.map(|at| varied(&found[at], &interpretation, &mut self.random)));
            }
            interpretation.given.push((*id, Value::set(found.into_iter().collect())));
        }
        Rc::new(interpretation)
    }

    /// Half of the walks have the constants of one of the `rare` samples, or go on from it.
    /// Once there are many samples, only those that are `is_wanted` are kept.
    pub fn add_more(&mut self, rare: &[usize], is_wanted: &mut dyn FnMut(&State) -> bool) {
        let (has_room, mut work) = (self.states.len() < MOST_SAMPLES, 0);
        let batch = WORK_OF_A_BATCH * LARGEST_BATCH.min(1 + self.refuted / 2);
        while work < batch && !self.deadline.has_passed() {
            let like = self.random.choice(rare).and_then(|at| self.positions[*at].as_ref());
            let walk = match (like, self.random.usize(..4)) {
                (Some(start), 0) => Some(self.sampler.walk_from(start, 2 * SHORT_WALK, SHORT_WALK)),
                (Some(like), 1) => Some(self.sampler.walk_like(like)),
                _ => self.sampler.walk(),
            };
            let Some(walk) = walk else { break };
            work += walk.work;
            self.states_of(walk)
                .into_iter()
                .filter(|(state, _)| has_room || is_wanted(state))
                .for_each(|(state, position)| self.add(state, Some(position)));
        }
        log::debug!("there are {} samples", self.states.len());
    }

    /// How many short walks a doubtful candidate gets for each of its literals.
    pub fn walks_for_a_literal(&self) -> usize {
        NEAR_MISSES * if self.sampler.is_quick() { MORE_QUICK_WALKS } else { 1 }
    }

    /// Some states of a short walk from a sample.
    pub fn after(&mut self, sample: usize) -> Vec<(State, Position)> {
        let Some(start) = &self.positions[sample] else { return Vec::new() };
        let walk = self.sampler.walk_from(start, SHORT_WALK, 3);
        self.states_of(walk)
    }

    pub fn add(&mut self, state: State, position: Option<Position>) {
        if position.is_none()
            || self.seen.insert((state.constants.clone(), state.variables.clone()))
        {
            self.states.push(state);
            self.positions.push(position);
        }
    }

    fn states_of(&mut self, Walk { sizes, given, states, .. }: Walk) -> Vec<(State, Position)> {
        let values = Vec::from_iter(states.iter().map(|state| state.variables.clone()));
        let interpretation = self.interpretation(Interpretation { sizes, given }, &values);
        let state = |position: Position| {
            let Position { constants, variables, .. } = position.clone();
            (State { interpretation: interpretation.clone(), constants, variables }, position)
        };
        states.into_iter().map(state).collect()
    }

    /// The places of all samples, in a random order.
    pub fn shuffled(&mut self) -> Vec<usize> {
        let mut order = Vec::from_iter(0..self.states.len());
        self.random.shuffle(&mut order);
        order
    }

    /// The first sample from `from` on in which `formula` is not true.
    pub fn counterexample(&mut self, formula: &Term, from: usize) -> Option<usize> {
        (from..self.states.len())
            .find(|at| self.evaluators.truth(formula, &self.states[*at]) != Some(true))
    }
}

/// `value` with one of its numbers, truths or elements chosen anew.
fn varied(value: &Value, interpretation: &Interpretation, random: &mut fastrand::Rng) -> Value {
    match value {
        Value::Bool(truth) => Value::Bool(!truth),
        Value::Int(number) if *number >= 0 => Value::Int(random.i64(0..=number.saturating_add(3))),
        Value::Abstract(id, _) => {
            Value::Abstract(*id, random.u32(..interpretation.size_of(*id) as u32))
        }
        Value::Data(data) if !data.fields.is_empty() => {
            let (mut fields, at) = (data.fields.clone(), random.usize(..data.fields.len()));
            fields[at] = varied(&fields[at], interpretation, random);
            Value::data(data.id, data.variant, fields)
        }
        _ => value.clone(),
    }
}
