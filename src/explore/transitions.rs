//! Solves one action of any system for its next states.

use super::outcomes::Attempt;
use super::{growth, pins};
use crate::lang::eval::{Env, Eval, Evaluator, Flow, Goal, Stuck, Value};
use crate::model::system::TransitionSystem;
use rustc_hash::FxHashSet;

pub struct Transition {
    pub state: Value,
    /// The next state without the parts that nothing can see.
    pub reduced: Value,
    pub arguments: Vec<Value>,
    pub peak: usize,
    /// Whether it meets the claims about each step, such as a refinement.
    pub refines: bool,
}

/// Gives more goals about the parameters that an environment binds.
pub type Restriction<'r> = &'r dyn Fn(&Env) -> Vec<Goal>;

pub struct Transitions<'a> {
    system: &'a TransitionSystem<'a>,
    relevant: Option<Vec<Vec<usize>>>,
}

impl<'a> Transitions<'a> {
    pub fn of(system: &'a TransitionSystem<'a>) -> Self {
        Self { system, relevant: system.relevant_parts() }
    }

    /// Adds outcomes to `found`, skipping any that differs from an earlier one only in its
    /// arguments. With `only`, it stops at the first that changes something. `solved` sees every
    /// solution.
    pub fn solve(
        &self,
        evaluator: &mut Evaluator,
        index: usize,
        [constants, state]: [&Value; 2],
        (only, attempt): (Option<Restriction>, Attempt),
        solved: &mut dyn FnMut(&mut Evaluator, &Env),
        found: &mut Vec<Transition>,
    ) -> Eval<()> {
        let (system, action) = (self.system, &self.system.actions[index]);
        let env = Env::default()
            .with(&system.constants, constants.clone())
            .with(&system.state, state.clone());
        let mut seen = FxHashSet::default();
        evaluator.fuel = attempt.fuel;
        evaluator.scoped(|evaluator| {
            let next = [evaluator.unknown(&system.next_state.ty, system.next.span)];
            let env = evaluator
                .with_unknowns(&env, &action.parameters)
                .with(&system.next_state, next[0].clone());
            let mut keep = |evaluator: &mut Evaluator, mut next: Vec<Value>| {
                solved(evaluator, &env);
                let (next, unrefined) = (next.remove(0), self.unrefined(evaluator, index, &env)?);
                let refines = unrefined.is_none();
                if !seen.insert((next.clone(), refines)) {
                    return Ok(Flow::Go);
                } else if found.len() >= attempt.most_outcomes {
                    return Err(Stuck::Spent(action.span));
                }
                let fuel = evaluator.fuel;
                let reduced = match &system.reduced_state {
                    Some(term) => evaluator.value(term, &env.with(&system.state, next.clone()))?,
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
                let arguments =
                    unrefined.map_or_else(|| evaluator.any_values(&action.parameters, &env), Ok)?;
                let is_last = only.is_some() && (reduced != *state || !refines);
                found.push(Transition { state: next, reduced, arguments, peak, refines });
                Ok(if is_last { Flow::Stop } else { Flow::Go })
            };
            let mut goals = pins::goals(system.program, attempt.pins, &env);
            goals.extend(
                only.filter(|_| attempt.pins.is_empty()).into_iter().flat_map(|goals| goals(&env)),
            );
            goals.push(Goal::new(&action.formula, true, &env));
            evaluator.solve(goals, &mut |evaluator| {
                evaluator.settle_relevant(
                    &next,
                    self.relevant.as_deref(),
                    &mut |evaluator, next| keep(evaluator, next),
                )
            })
        })?;
        Ok(())
    }

    /// Arguments under which the solution in `env` breaks a claim about each step.
    fn unrefined(
        &self,
        evaluator: &mut Evaluator,
        action: usize,
        env: &Env,
    ) -> Eval<Option<Vec<Value>>> {
        let (Some(check), mut found) = (&self.system.checks.steps, None) else { return Ok(None) };
        evaluator.scoped(|evaluator| {
            evaluator.solve(vec![Goal::new(&check.step, false, env)], &mut |evaluator| {
                found = Some(evaluator.any_values(&self.system.actions[action].parameters, env)?);
                Ok(Flow::Stop)
            })
        })?;
        Ok(found)
    }
}
