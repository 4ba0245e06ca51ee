//! Solves for a collection or a datatype of a subset type, such as `m: map<K, V> | m.Keys == All`.
//! Few of the base type's smallest values meet such a constraint, so it becomes a goal like any other.

use super::{Env, Evaluator, Goal, Value};
use crate::lang::resolve::Head;

impl Evaluator<'_> {
    /// Gives `hole` its base type until the innermost [`Evaluator::scoped`] ends, and returns the goals
    /// that make up for it. `None` if the values of its type are better listed.
    pub(super) fn relax(&mut self, hole: usize) -> Option<Vec<Goal>> {
        if hole < self.first_local || self.holes[hole].value.is_some() || !self.is_subset_type(hole)
        {
            return None;
        }
        let (program, span) = (self.program, self.holes[hole].span);
        let (mut ty, mut goals) = (self.holes[hole].ty.clone(), Vec::new());
        let has_parts = matches!(program.base(&ty).head, Head::Collection(_) | Head::Tuple)
            || program.datatype(&ty).is_some();
        if !has_parts || self.domain(&ty, self.breadth, span).is_ok_and(|all| all.is_complete) {
            return None;
        }
        self.relaxed.push((hole, ty.clone()));
        while let Head::Named(id) = ty.head
            && program[id].is_alias()
        {
            if let Some((var, test)) = &program[id].constraint {
                let test = program.unfold(test).unwrap_or(test.clone());
                let env = Env::default().with(var, Value::Unknown(hole));
                // The base type's constraint goes first, since the subtype's may be defined only
                // where it holds.
                goals.insert(0, Goal::new(&test, true, &env));
            }
            ty = program.one_base(&ty);
        }
        self.holes[hole].ty = ty;
        Some(goals)
    }
}
