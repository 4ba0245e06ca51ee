//! The plain layout: one lemma says that each step keeps the whole invariant. It has a case for each step that needs a lemma
//! about a sum or a count, and Dafny finds all instances by itself.

use super::scripts::Script;
use super::{Argument, Layout, Writer};
use crate::infer::instantiation::{Hint, Reason};
use crate::infer::lemmas::Step;
use crate::lang::resolve::Var;
use itertools::Itertools;

impl Writer<'_> {
    /// Writes the body of the lemma `name`, that each step keeps all of `goals`.
    pub(super) fn argue_plainly(&mut self, script: &mut Script, goals: &[usize], name: &str) {
        let hints =
            |goal: usize, at: usize| self.written_hints(&self.arguments[&(goal, Step::Action(at))]);
        script.dispatch(
            &|at| goals.iter().any(|goal| !hints(*goal, at).is_empty()),
            &|script, at| {
                let (shared, own): (Vec<_>, Vec<_>) = goals.iter().partition(|goal| {
                    self.needs_only_calls(&self.arguments[&(**goal, Step::Action(at))])
                });
                let calls = Vec::from_iter(shared.into_iter().flat_map(|goal| hints(goal, at)));
                let uses = |user: &Hint, given: &Hint| {
                    !std::ptr::eq(user, given)
                        && given
                            .witnesses
                            .iter()
                            .any(|var| user.condition.mentions(var) || user.formula.mentions(var))
                };
                let is_alone = |hint: &Hint| {
                    calls.iter().all(|other| !uses(other, hint) && !uses(hint, other))
                };
                // Two calls that differ only in what they name their results are one.
                let is_bare = |hint: &Hint| !hint.witnesses.is_empty() && is_alone(hint);
                for hint in calls
                    .iter()
                    .unique_by(|hint| (&hint.condition, (!is_bare(hint)).then_some(&hint.formula)))
                {
                    if is_bare(hint) { script.bare_call(hint) } else { script.hint(hint) }
                }
                own.into_iter().for_each(|goal| self.argue(script, goal, Step::Action(at)));
            },
        );
        let steps = (0..self.system.actions.len()).map(Step::Action);
        self.obligations.extend(
            goals
                .iter()
                .copied()
                .cartesian_product(steps)
                .map(|obligation| (obligation, name.into())),
        );
    }

    /// Whether it only calls lemmas, on what the step itself names.
    fn needs_only_calls(&self, argument: &Argument) -> bool {
        let vars = argument.instantiation.iter().flat_map(|found| &found.goal_vars);
        self.written_hints(argument).iter().all(|hint| {
            !matches!(hint.reason, Reason::Quantifier)
                && vars
                    .clone()
                    .all(|var| !hint.formula.mentions(var) && !hint.condition.mentions(var))
        })
    }

    /// A plain proof has only the calls of lemmas, and the witnesses that those take.
    pub(super) fn written_hints<'h>(&self, argument: &'h Argument) -> Vec<&'h Hint> {
        let mut written = Vec::<&Hint>::new();
        for hint in argument.hints().iter().rev() {
            let is_call = match &hint.reason {
                Reason::Quantifier => false,
                Reason::Counting(pigeonhole) => !pigeonhole.is_known_to_dafny(),
                Reason::Induction(_) | Reason::Extensionality => true,
            };
            let is_used = |var: &Var| {
                written
                    .iter()
                    .any(|later| later.condition.mentions(var) || later.formula.mentions(var))
            };
            if self.layout != Layout::Plain || is_call || hint.witnesses.iter().any(is_used) {
                written.push(hint);
            }
        }
        written.into_iter().rev().collect()
    }

    /// The hints about a quantifier of the goal hold only where the goal fails.
    pub(super) fn supposes_failure(&self, goal: usize, argument: &Argument) -> bool {
        let is_instance = |hint: &&Hint| matches!(hint.reason, Reason::Quantifier);
        !self.lemmas[&goal].is_plain
            && (self.layout != Layout::Plain
                || self.written_hints(argument).iter().any(is_instance))
    }
}
