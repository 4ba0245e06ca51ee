//! Concrete states, reachable or not, and the truth of formulas in them.

use crate::infer::flows::classes::Class;
use crate::lang::eval::{Breadth, Env, Evaluator, Value};
use crate::lang::resolve::Var;
use crate::lang::resolve::{FunctionId, Term, TypeId};
use crate::model::system::TransitionSystem;
use crate::solve::smt::Model;
use rustc_hash::FxHashMap;
use std::rc::Rc;
use std::sync::Arc;

/// The samples have no more values of an abstract type whose size they leave open.
const BREADTH: Breadth = Breadth { numbers: 4, others: crate::explore::sampler::tuning::BOUND + 1 };

/// What a state needs beside its variables.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Interpretation {
    /// How many values each abstract type has.
    pub sizes: Vec<(TypeId, usize)>,
    pub given: crate::lang::eval::Interpretation,
}

/// A variable that may take any value of a field's type, such as any ballot. A proof covers them all, and a
/// search tries those that a state has in use.
#[derive(Clone)]
pub struct FieldValues {
    /// An open constant for the set of those in use.
    pub set: FunctionId,
    pub class: Class,
    /// Numbers have many uses, so only the numbers in fields of this name count as in use.
    pub number_field: Option<Arc<str>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct State {
    pub interpretation: Rc<Interpretation>,
    pub constants: Value,
    pub variables: Value,
}

impl Interpretation {
    pub fn size_of(&self, id: TypeId) -> usize {
        self.sizes.iter().find(|(sized, _)| *sized == id).map_or(BREADTH.others, |(_, size)| *size)
    }
}

pub struct Evaluators<'a> {
    pub system: &'a TransitionSystem<'a>,
    by_sizes: FxHashMap<Vec<(TypeId, usize)>, Evaluator<'a>>,
}

impl<'a> Evaluators<'a> {
    pub fn new(system: &'a TransitionSystem<'a>) -> Self {
        Self { system, by_sizes: FxHashMap::default() }
    }

    pub fn under(&mut self, interpretation: &Interpretation) -> &mut Evaluator<'a> {
        let evaluator = self.by_sizes.entry(interpretation.sizes.clone()).or_insert_with(|| {
            let mut evaluator = Evaluator::new(self.system.program, BREADTH);
            evaluator
                .sizes
                .extend(interpretation.sizes.iter().map(|(id, size)| (*id, *size as u32)));
            evaluator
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

impl State {
    /// The state before a step, and the values of all `vars`. The first two of those are the constants and the state.
    pub fn of_model(Model { values, sizes, given }: Model, vars: &[Var]) -> (Self, Env) {
        let (constants, variables) = (values[0].clone(), values[1].clone());
        let interpretation = Interpretation { sizes, given }.into();
        (Self { interpretation, constants, variables }, Env::default().with_all(vars, values))
    }
}
