//! How hard a search tries to list the outcomes of one step. A step that cannot be listed whole keeps those
//! that were found, and is noted, so that it hides no violation of another step.

use super::coverage::StepCoverage;
use super::pins::Pin;
use super::symbolic::{Adviser, StepQuestion};
use crate::eval::{Eval, Evaluator, Stuck};
use crate::tuning::explore::{MOST_OUTCOMES, SHARE_AFTER_RUNNING_OUT, STEP_FUEL};
use std::cell::RefCell;
use std::rc::Rc;

/// By default, a step is listed whole or is an error.
#[derive(Clone, Default)]
pub struct Effort {
    pub allows_partial_steps: bool,
    /// Whether no search with a larger bound, and so with more fuel, will follow.
    pub is_bound_fixed: bool,
    pub adviser: Option<Rc<RefCell<Adviser>>>,
}

/// One try at solving a step.
#[derive(Clone, Copy)]
pub struct Attempt<'p> {
    pub pins: &'p [Pin],
    /// With more fuel spent or more outcomes found, it fails with [`Stuck::Spent`].
    pub fuel: u64,
    pub most_outcomes: usize,
}

impl<'p> Attempt<'p> {
    pub fn whole(pins: &'p [Pin]) -> Self {
        Self { pins, fuel: Evaluator::FUEL, most_outcomes: usize::MAX }
    }
}

pub struct Outcomes<T> {
    pub found: Vec<T>,
    /// Whether they are an arbitrary part of all. Then they respect no symmetry, and another try may
    /// give others.
    pub are_arbitrary: bool,
}

/// It adds what it finds, even if it fails in the end.
pub type Solve<'s, T> = &'s mut dyn FnMut(&mut Evaluator, Attempt, &mut Vec<T>) -> Eval<()>;

impl Effort {
    /// Calls `solve` for the step with this index. If that finds nothing among the values that it
    /// tries, Z3 is asked `question`, if there is one.
    pub fn outcomes<T>(
        &self,
        evaluator: &mut Evaluator,
        coverage: &mut StepCoverage,
        (step, bound): (usize, usize),
        question: &dyn Fn() -> Option<StepQuestion>,
        solve: Solve<T>,
    ) -> Eval<Outcomes<T>> {
        let (mut found, attempt) = (Vec::new(), self.attempt(coverage, step, bound));
        evaluator.tick()?;
        let solved = solve(evaluator, attempt, &mut found);
        let guessed = evaluator.guessed.take();
        coverage.guessed.extend(guessed);
        let mut are_arbitrary = match solved {
            Err(stuck @ (Stuck::Spent(_) | Stuck::Unable(..))) if self.allows_partial_steps => {
                let is_first = !coverage.unlisted.contains_key(&step);
                coverage.wants_larger_bound |= is_first
                    && matches!(stuck, Stuck::Spent(_))
                    && found.len() < attempt.most_outcomes
                    && attempt.fuel < Evaluator::FUEL;
                coverage.unlisted.entry(step).or_insert(stuck);
                true
            }
            solved => solved.map(|()| false)?,
        };
        if found.is_empty()
            && (guessed.is_some() || are_arbitrary)
            && let Some(adviser) = &self.adviser
            && let Some(question) = question()
            && let Some(pins) = adviser.borrow_mut().suggest(evaluator, step, &question)
        {
            match solve(evaluator, Attempt { pins: &pins, ..attempt }, &mut found) {
                Err(Stuck::Late) => return Err(Stuck::Late),
                _ => are_arbitrary |= !found.is_empty(),
            }
            evaluator.guessed = None;
        }
        Ok(Outcomes { found, are_arbitrary })
    }

    fn attempt(&self, coverage: &StepCoverage, step: usize, bound: usize) -> Attempt<'static> {
        if !self.allows_partial_steps {
            return Attempt::whole(&[]);
        }
        let fuel = match self.is_bound_fixed {
            true => Evaluator::FUEL,
            false => Evaluator::FUEL.min(STEP_FUEL * bound.clamp(1, 8).pow(2) as u64),
        };
        let share = if coverage.unlisted.contains_key(&step) { SHARE_AFTER_RUNNING_OUT } else { 1 };
        Attempt { pins: &[], fuel: fuel / share as u64, most_outcomes: MOST_OUTCOMES / share }
    }
}
