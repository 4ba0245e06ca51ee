//! Concrete states, reachable or not, and the truth of formulas in them.

use crate::deadline::Deadline;
use crate::eval::{Breadth, Env, Evaluator, Value};
use crate::explore::Sampler;
use crate::resolve::{FunctionId, Term, TypeId};
use crate::system::TransitionSystem;
use crate::tuning::general::{MOST_SAMPLES, SAMPLES_AT_A_TIME, STATES_OF_A_WALK};
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// What a state needs beside its variables.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Interpretation {
    /// How many values each abstract type has.
    pub sizes: Vec<(TypeId, usize)>,
    pub given: crate::eval::Interpretation,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct State {
    pub interpretation: Rc<Interpretation>,
    pub constants: Value,
    pub variables: Value,
}

impl Interpretation {
    pub fn values_of(&self, id: TypeId) -> Vec<Value> {
        let size = self.sizes.iter().find(|(own, _)| *own == id).map_or(1, |(_, size)| *size);
        (0..size as u32).map(|which| Value::Abstract(id, which)).collect()
    }
}

pub struct Evaluators<'a> {
    system: &'a TransitionSystem<'a>,
    by_sizes: FxHashMap<Vec<(TypeId, usize)>, Evaluator<'a>>,
}

impl<'a> Evaluators<'a> {
    pub fn new(system: &'a TransitionSystem<'a>) -> Self {
        Self { system, by_sizes: FxHashMap::default() }
    }

    pub fn under(&mut self, interpretation: &Interpretation) -> &mut Evaluator<'a> {
        let evaluator = self.by_sizes.entry(interpretation.sizes.clone()).or_insert_with(|| {
            let mut own = Evaluator::new(self.system.program, Breadth { numbers: 4, others: 3 });
            own.sizes.extend(interpretation.sizes.iter().map(|(id, size)| (*id, *size as u32)));
            own
        });
        evaluator.given.extend(interpretation.given.iter().cloned());
        evaluator
    }

    pub fn enter(&mut self, state: &State) -> (&mut Evaluator<'a>, Env) {
        let env = Env::default().with(&self.system.constants, state.constants.clone());
        let env = env.with(&self.system.state, state.variables.clone());
        (self.under(&state.interpretation), env)
    }

    /// `None` if it cannot be evaluated.
    pub fn truth(&mut self, formula: &Term, state: &State) -> Option<bool> {
        let (evaluator, env) = self.enter(state);
        evaluator.holds(formula, &env).ok()
    }
}

/// Reachable states of several small instances. There are more as the search goes on.
pub struct Samples<'a> {
    pub states: Vec<State>,
    pub evaluators: Evaluators<'a>,
    sampler: Sampler<'a>,
    /// The open constants that stand for the values of a type that are in use.
    domains: &'a [FunctionId],
    seen: FxHashSet<(Value, Value)>,
    random: fastrand::Rng,
    deadline: &'a Deadline,
}

impl<'a> Samples<'a> {
    pub fn new(system: &'a TransitionSystem<'a>, seed: u64, deadline: &'a Deadline) -> Self {
        let (sampler, evaluators) = (Sampler::new(system, seed, deadline), Evaluators::new(system));
        let (states, seen, random) =
            (Vec::new(), FxHashSet::default(), fastrand::Rng::with_seed(seed));
        let mut samples =
            Self { states, evaluators, sampler, domains: &[], seen, random, deadline };
        samples.add_more();
        samples
    }

    /// `system` is over a program that declares `domains`.
    pub fn with_domains(
        mut self,
        system: &'a TransitionSystem<'a>,
        domains: &'a [FunctionId],
    ) -> Self {
        (self.evaluators, self.domains) = (Evaluators::new(system), domains);
        for at in 0..self.states.len() {
            let State { interpretation, variables, .. } = &self.states[at];
            self.states[at].interpretation = self.interpretation(
                Interpretation::clone(interpretation),
                std::slice::from_ref(variables),
            );
        }
        self
    }

    fn interpretation(&self, mut own: Interpretation, states: &[Value]) -> Rc<Interpretation> {
        let program = self.evaluators.system.program;
        for id in self.domains {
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
            own.given.push((*id, Value::set(found.into_iter().collect())));
        }
        Rc::new(own)
    }

    pub fn add_more(&mut self) {
        let (first, mut steps) = (self.states.len(), 0);
        while steps < SAMPLES_AT_A_TIME && first < MOST_SAMPLES && !self.deadline.has_passed() {
            let Some(walk) = self.sampler.walk() else { break };
            let interpretation = self.interpretation(
                Interpretation { sizes: walk.sizes, given: walk.given },
                &walk.states,
            );
            let length = walk.states.len();
            steps += length;
            // The states of one walk are much alike.
            for (at, variables) in walk.states.into_iter().enumerate() {
                let is_kept = at + 1 == length || self.random.usize(..length) < STATES_OF_A_WALK;
                if is_kept && self.seen.insert((walk.constants.clone(), variables.clone())) {
                    self.states.push(State {
                        interpretation: interpretation.clone(),
                        constants: walk.constants.clone(),
                        variables,
                    });
                }
            }
        }
        self.random.shuffle(&mut self.states[first..]);
    }

    /// The first sample from `from` on in which `formula` is not true.
    pub fn counterexample(&mut self, formula: &Term, from: usize) -> Option<usize> {
        (from..self.states.len())
            .find(|at| self.evaluators.truth(formula, &self.states[*at]) != Some(true))
    }
}
