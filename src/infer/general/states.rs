//! Concrete states, reachable or not, and the truth of formulas in them.

use crate::diagnostic::Result;
use crate::eval::{Breadth, Env, Evaluator, Value};
use crate::resolve::{FunctionId, Term, TypeId};
use crate::system::TransitionSystem;
use rustc_hash::FxHashMap;

/// What a state needs beside its variables.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Interpretation {
    /// How many values each abstract type has.
    pub sizes: Vec<(TypeId, usize)>,
    /// The values of the constants that are declared without one.
    pub given: Vec<(FunctionId, Value)>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct State {
    pub interpretation: std::rc::Rc<Interpretation>,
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
            Evaluator::new(self.system.program, Breadth { numbers: 4, others: 3 })
        });
        evaluator.given.extend(interpretation.given.iter().cloned());
        evaluator
    }

    pub fn enter(&mut self, state: &State) -> (&mut Evaluator<'a>, Env) {
        let env = Env::default().with(&self.system.constants, state.constants.clone());
        let env = env.with(&self.system.state, state.variables.clone());
        (self.under(&state.interpretation), env)
    }

    /// A formula that cannot be evaluated does not hold.
    pub fn holds(&mut self, formula: &Term, state: &State) -> bool {
        let (evaluator, env) = self.enter(state);
        evaluator.holds(formula, &env).unwrap_or(false)
    }
}

/// Reachable states of several small instances, in a random order.
pub fn reachable(
    system: &TransitionSystem,
    seed: u64,
    deadline: std::time::Instant,
) -> Result<Vec<State>> {
    let mut found = Vec::new();
    for sample in crate::explore::samples(system, seed, deadline)? {
        let interpretation =
            std::rc::Rc::new(Interpretation { sizes: sample.sizes, given: sample.given });
        let state = |(constants, variables)| State {
            interpretation: interpretation.clone(),
            constants,
            variables,
        };
        found.extend(sample.states.into_iter().map(state));
    }
    fastrand::Rng::with_seed(seed).shuffle(&mut found);
    Ok(found)
}
