//! Why a run is shown, if that is not a false property: it reaches a goal, it is stuck, or its last step
//! is none of the specification's.

use super::view::{Level, Shown, describe, differences};
use super::{Trace, trace::blame};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::eval::{Env, Eval, Evaluator, Flow, Goal, Value};
use crate::lang::resolve::{Term, Var};
use crate::lang::source::Span;
use crate::model::system::{Refinement, TransitionSystem};

/// Values of `vars` that meet `goals`.
fn solution(
    evaluator: &mut Evaluator,
    env: &Env,
    vars: &[Var],
    goals: &[(&Term, bool)],
) -> Eval<Option<Vec<Value>>> {
    let mut found = None;
    evaluator.fuel = Evaluator::FUEL;
    evaluator.scoped(|evaluator| {
        let env = evaluator.with_unknowns(env, vars);
        let goals = goals.iter().map(|(term, holds)| Goal::new(term, *holds, &env)).collect();
        evaluator.solve(goals, &mut |evaluator| {
            found = Some(evaluator.any_values(vars, &env)?);
            Ok(Flow::Stop)
        })
    })?;
    Ok(found)
}

impl Trace {
    pub(super) fn explain_ending(
        &mut self,
        system: &TransitionSystem,
        evaluator: &mut Evaluator,
    ) -> Result<()> {
        let (checks, is_blamed) = (&system.checks, self.failing != Span::default());
        let last = self.env_at(system, self.states.len() - 1);
        if let Some(refinement) = &checks.refinement {
            self.add_levels(system, refinement, evaluator)?;
        }
        if self.condition.is_some() {
            return Ok(());
        } else if checks
            .goal
            .as_ref()
            .is_some_and(|goal| matches!(evaluator.holds(goal, &last), Ok(true)))
        {
            self.view.kind = "reached";
        } else if let Some(refinement) = checks.refinement.as_ref().filter(|_| !is_blamed)
            && self.blame_refinement(system, refinement, evaluator)?
        {
            self.view.kind = "refinement";
        } else if checks.go_beyond_property() && !is_blamed {
            if checks.deadlock.is_none() {
                return Err(Diagnostic::error("the trace ends in no violation")
                    .help("this is a bug in basilisk; please report it"));
            }
            // A generated `Next` would tell the user less than that of a host.
            let of_host =
                system.standard_model().map(|hosts| hosts.protocol.groups[0].host.next.span);
            (self.view.kind, self.failing) =
                ("deadlock", of_host.unwrap_or(system.next_state.span));
        }
        Ok(())
    }

    fn env_at(&self, system: &TransitionSystem, at: usize) -> Env {
        Env::default()
            .with(&system.constants, self.constants.clone())
            .with(&system.state, self.states[at].clone())
    }

    /// Shows the specification's state, and the step that it takes at each of the system's.
    fn add_levels(
        &mut self,
        system: &TransitionSystem,
        refinement: &Refinement,
        evaluator: &mut Evaluator,
    ) -> Result<()> {
        let (program, ty) = (system.program, &refinement.abstraction.ty);
        // A state that breaks a condition may have no image.
        let image = |at| evaluator.value(&refinement.abstraction, &self.env_at(system, at)).ok();
        let images = Vec::from_iter((0..self.states.len()).map_while(image));
        self.view.specification =
            images.first().map(|first| describe(program, "state", first, ty, &[]));
        for (at, pair) in images.windows(2).enumerate() {
            let env = self.env_at(system, at).with_all(&refinement.levels, pair.to_vec());
            let (env, mut step) = (env.with(&system.next_state, self.states[at + 1].clone()), None);
            let taken = program.unfold(&refinement.taken)?;
            for action in refinement.actions.iter().filter(|_| pair[0] != pair[1]) {
                let known = [&system.constants, &system.state, &system.next_state]
                    .into_iter()
                    .chain(&refinement.levels);
                let mut vars = action.formula.free_vars();
                vars.extend(refinement.choices.iter().cloned());
                vars.retain(|var| !known.clone().any(|known_var| known_var == var));
                let goals = [(&taken, true), (&action.formula, true)];
                let goals = &goals[usize::from(refinement.choices.is_empty())..];
                if step.is_none()
                    && matches!(
                        solution(evaluator, &env, &Vec::from_iter(vars), goals),
                        Ok(Some(_))
                    )
                {
                    step = Some(action.name.clone());
                }
            }
            let mut changes = Vec::new();
            differences(program, "", ty, [&pair[0], &pair[1]], true, &mut changes);
            self.view.steps[at].specification = Some(Level { step, changes, is_allowed: true });
        }
        Ok(())
    }

    /// The certificate then shows that the run up to the last step can be taken, and that step after it.
    fn blame_refinement(
        &mut self,
        system: &TransitionSystem,
        refinement: &Refinement,
        evaluator: &mut Evaluator,
    ) -> Result<bool> {
        let (program, [initial, step]) = (system.program, &refinement.stated);
        let Some(before) = self.states.len().checked_sub(2) else {
            if evaluator.holds(&refinement.initial, &self.end)? {
                return Ok(false);
            }
            (self.failing, self.property) =
                (blame(evaluator, initial, &self.end)?.0, initial.clone());
            self.host_steps = None;
            return Ok(true);
        };
        let env =
            self.env_at(system, before).with(&system.next_state, self.states[before + 1].clone());
        let taken = program.unfold(&refinement.taken)?;
        let goals = [(&taken, true), (&refinement.step, false)];
        let Some(choices) = solution(
            evaluator,
            &env,
            &refinement.choices,
            &goals[usize::from(refinement.choices.is_empty())..],
        )?
        else {
            return Ok(false);
        };
        let named = refinement.choices.iter().zip(&choices);
        self.view.witnesses = named
            .map(|(var, value)| (var.name.to_string(), Shown::new(program, value, &var.ty)))
            .collect();
        if let Some(level) = &mut self.view.steps[before].specification {
            (level.step, level.is_allowed) = (None, false);
        }
        self.end = env.with_all(&refinement.choices, choices);
        self.chosen = [std::slice::from_ref(&system.next_state), &refinement.choices].concat();
        self.property = program.implies(&refinement.taken, step);
        (self.failing, self.host_steps) = (program[refinement.specification].span(), None);
        self.is_about_last_step = true;
        Ok(true)
    }
}
