//! An instance of any transition system. Its actions are solved anew for each whole state.
//!
//! To the tables it is a single host that sends nothing, whose local state is the whole state.

use super::instance::{FiniteInstance, StepCoverage};
use super::search::Space;
use super::starts::{Starts, starts};
use super::tables::{Local, Move, NOTHING, Tables};

use super::{Run, Size, StepView, Trace, growth};
use crate::diagnostic::{Diagnostic, Result};
use crate::eval::{Env, Eval, Evaluator, Flow, Goal, Stuck, Value};
use crate::resolve::Term;
use crate::system::{Action, TransitionSystem};
use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};
use std::time::Instant;

/// The observations and the views: all that the search knows of a state is whether it is safe.
const SAFE: u32 = 0;
const UNSAFE: u32 = 1;

pub struct GeneralInstance<'a> {
    system: &'a TransitionSystem<'a>,
    evaluator: Evaluator<'a>,
    size: Size,
    starts: Vec<Vec<u32>>,
    found: Starts,
    /// The constants and the reduced state.
    states: IndexSet<(Value, Value), FxBuildHasher>,
    /// The property, written out.
    property: Term,
    relevant: Option<Vec<Vec<usize>>>,
    tables: Tables,
    coverage: StepCoverage,
    evaluations: usize,
}

struct Transition {
    state: Value,
    reduced: Value,
    arguments: Vec<Value>,
    peak: usize,
}

impl<'a> GeneralInstance<'a> {
    pub fn new(
        system: &'a TransitionSystem<'a>,
        size: &Size,
        seed: u64,
        deadline: Option<Instant>,
    ) -> Eval<Self> {
        let (evaluator, found) = starts(&system.into(), size, seed, deadline)?;
        let tables = Tables {
            hosts: 1,
            steps: system.actions.len(),
            bound: size.bound as u32,
            checks_conditions: false,
            locals: Vec::new(),
            observations: [((SAFE, UNSAFE), UNSAFE)].into_iter().collect(),
        };
        let mut instance = Self {
            system,
            evaluator,
            size: size.clone(),
            starts: Vec::new(),
            states: IndexSet::default(),
            property: system.program.unfold(&system.property).unwrap_or(system.property.clone()),
            relevant: system.relevant_parts(),
            tables,
            coverage: StepCoverage {
                guessed: found.guessed.into_iter().collect(),
                ..StepCoverage::default()
            },
            evaluations: 0,
            found,
        };
        for (constants, state) in instance.found.found.clone() {
            let id = instance.number(constants, state)?;
            instance.starts.push(vec![instance.tables.locals[id as usize].view, id]);
        }
        Ok(instance)
    }

    fn env(&self, constants: &Value, state: &Value) -> Env {
        Env::default()
            .with(&self.system.constants, constants.clone())
            .with(&self.system.state, state.clone())
    }

    fn number(&mut self, constants: Value, state: Value) -> Eval<u32> {
        let key = (constants, state);
        if let Some(known) = self.states.get_index_of(&key) {
            return Ok(known as u32);
        }
        let is_safe = self.evaluator.holds(&self.property, &self.env(&key.0, &key.1))?;
        self.tables
            .locals
            .push(Local { view: if is_safe { SAFE } else { UNSAFE }, ..Local::default() });
        Ok(self.states.insert_full(key).0 as u32)
    }

    /// No two of the results have the same state.
    fn transitions(
        &mut self,
        action: &Action,
        constants: &Value,
        state: &Value,
    ) -> Eval<Vec<Transition>> {
        let (system, env, mut found) =
            (self.system, self.env(constants, state), Vec::<Transition>::new());
        let (mut seen, relevant) = (FxHashSet::default(), self.relevant.as_deref());
        self.evaluations += 1;
        self.evaluator.fuel = Evaluator::FUEL;
        self.evaluator.scoped(|evaluator| {
            let next = evaluator.unknown(&system.next_state.ty, system.next.span);
            let env = evaluator
                .with_unknowns(&env, &action.parameters)
                .with(&system.next_state, next.clone());
            evaluator.solve(vec![Goal::new(&action.formula, true, &env)], &mut |evaluator| {
                evaluator.settle_relevant(
                    std::slice::from_ref(&next),
                    relevant,
                    &mut |evaluator, mut next| {
                        let next = next.remove(0);
                        if !seen.insert(next.clone()) {
                            return Ok(Flow::Go);
                        }
                        let fuel = evaluator.fuel;
                        let reduced = match &system.reduced_state {
                            Some(term) => {
                                evaluator.value(term, &env.with(&system.state, next.clone()))?
                            }
                            None => next.clone(),
                        };
                        let peak = growth::peak(
                            evaluator,
                            &action.counters,
                            &env,
                            &[constants, state],
                            &[&reduced],
                        );
                        evaluator.fuel = fuel;
                        let arguments = evaluator.any_values(&action.parameters, &env)?;
                        found.push(Transition { state: next, reduced, arguments, peak });
                        Ok(Flow::Go)
                    },
                )
            })
        })?;
        self.coverage.guessed.extend(self.evaluator.guessed.take());
        Ok(found)
    }
}

impl FiniteInstance for GeneralInstance<'_> {
    fn size(&self) -> &Size {
        &self.size
    }

    fn starts(&self) -> (&[Vec<u32>], &Starts) {
        (&self.starts, &self.found)
    }

    fn coverage(&self) -> &StepCoverage {
        &self.coverage
    }

    fn set_deadline(&mut self, deadline: Option<Instant>) {
        self.evaluator.deadline = deadline;
    }

    fn evaluator(&self) -> &Evaluator<'_> {
        &self.evaluator
    }

    fn evaluations(&self) -> usize {
        self.evaluations
    }

    fn learn(&mut self, state: &[u32], bits: &mut FixedBitSet) -> Eval<()> {
        if self.tables.knows(state, bits) {
            return Ok(());
        }
        let (from, (constants, value)) = (state[1], self.states[state[1] as usize].clone());
        for (index, action) in self.system.actions.iter().enumerate() {
            for Transition { reduced, peak, .. } in self.transitions(action, &constants, &value)? {
                self.coverage.fired.insert(index);
                self.coverage.cut.extend((peak > self.size.bound).then_some(index));
                let to = self.number(constants.clone(), reduced)?;
                let step = Move {
                    action: index as u32,
                    receives: NOTHING,
                    to,
                    peak: peak as u32,
                    sends: [].into(),
                };
                self.tables.locals[from as usize].moves.extend((to != from).then_some(step));
            }
        }
        self.tables.locals[from as usize].known.grow_and_insert(NOTHING as usize);
        Ok(())
    }

    fn after(&mut self, _: &[u32], _: usize, step: &Move) -> Eval<Option<Vec<u32>>> {
        Ok(Some(vec![self.tables.locals[step.to as usize].view, step.to]))
    }

    /// The run is solved again without the reduction, and each step is checked against `Next` itself.
    fn trace(&mut self, run: &Run, is_shortest: bool) -> Result<Trace> {
        let (system, (constants, first)) =
            (self.system, self.states[run.start[1] as usize].clone());
        let (next, mut states, mut steps) =
            (system.program.unfold(&system.next)?, vec![first], Vec::new());
        for (_, step) in &run.moves {
            let (action, state) =
                (&system.actions[step.action as usize], states[states.len() - 1].clone());
            let lost = || {
                Diagnostic::error(format!("a step of `{}` cannot be taken again", action.name))
                    .help("this is a bug in basilisk; please report it")
            };
            let mut taken = self.transitions(action, &constants, &state)?.into_iter();
            let taken = taken
                .find(|taken| taken.reduced == self.states[step.to as usize].1)
                .ok_or_else(lost)?;
            let env = self.env(&constants, &state).with(&system.next_state, taken.state.clone());
            self.evaluator.holds(&next, &env)?.then_some(()).ok_or_else(lost)?;
            let [before, after] = [&state, &taken.state]
                .map(|state| super::variables(system, &mut self.evaluator, state));
            steps.push(StepView::of_action(system, action, &taken.arguments, [&before?, &after?]));
            states.push(taken.state);
        }
        Trace::of_states(
            system,
            &mut self.evaluator,
            self.size.clone(),
            constants,
            (states, steps),
            is_shortest,
        )
    }
}

impl Space for GeneralInstance<'_> {
    type Shared = Tables;
    type Error = Stuck;

    fn shared(&self) -> &Tables {
        &self.tables
    }

    fn prepare(&mut self, state: &[u32]) -> Eval<()> {
        self.learn(state, &mut FixedBitSet::new())
    }

    fn is_goal(&mut self, state: &[u32]) -> Eval<bool> {
        Ok(state[0] == UNSAFE)
    }
}
