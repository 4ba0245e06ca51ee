//! Says whether a step keeps a lemma, with a SAT solver for each size.

use super::problem::Problem;
use super::samples::State;
use super::small_instances::SmallInstances;
use super::tuning::{FIRST_SIZE, WORK_OF_A_QUERY};
use super::{Conjunct, Relations};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::infer::engine::{ALL_SIZES, Clock, Induction, Oracle, Query, Support};

pub struct SatOracle<'a> {
    pub problem: &'a Problem<'a>,
    /// One for each size that was asked about, the smallest first.
    pub instances: Vec<SmallInstances<'a>>,
    pub clock: &'a Clock<'a, Conjunct>,
    pub deadline: &'a Deadline,
}

impl<'a> Oracle<Relations<'a>> for SatOracle<'a> {
    fn check(&mut self, query: &Query<Relations<'a>>) -> Result<Induction<State>> {
        let Query { lemmas, obligation: (goal, step), level, .. } = *query;
        let goal @ (origin, formula) = (lemmas[goal].origin, &lemmas[goal].candidate.formula);
        if origin.is_about_a_state() && !self.problem.may_break(step, formula) {
            return Ok(Induction::Holds(Support::Unchanged, ALL_SIZES));
        }
        for level in self.instances.len()..=level {
            self.instances.push(self.problem.instances(FIRST_SIZE + level, self.deadline));
            self.instances[level].limit = WORK_OF_A_QUERY << level;
        }
        let mut check = |assumed: &[usize], dispensable| {
            let assumed =
                Vec::from_iter(assumed.iter().map(|at| (*at, &lemmas[*at].candidate.formula)));
            let answer = self.instances[level].check(goal, step, &assumed, dispensable, level + 1);
            self.clock.spend(std::mem::take(&mut self.instances[level].work));
            answer
        };
        Ok(match query.earlier.map(|used| check(used, &[])) {
            None | Some(Induction::Broken(_)) => check(query.assumed, query.dispensable),
            Some(answer) => answer,
        })
    }
}
