//! Fills the tables of hosts with the moves from one local state.

use super::firing::{Firing, Situation, fire};
use super::hosts::{HostInstance, LocalState};
use super::tables::{Move, NOTHING};
use crate::eval::{Env, Eval, Evaluator, Stuck};
use std::rc::Rc;

impl HostInstance<'_> {
    /// With `is_outside_precondition`, the ways to take the step that break a `requires` of `Next`.
    pub fn firings(
        &mut self,
        local: u32,
        step: usize,
        message: u32,
        is_outside_precondition: bool,
    ) -> Eval<Vec<Firing>> {
        let (system, LocalState { configuration, host, value, .. }) =
            (self.system, &self.locals[local as usize]);
        let (group, index) = self.hosts[*host];
        let (action, received) =
            (&system.steps[step], (message != NOTHING).then(|| &self.messages[message as usize]));
        let applies =
            received.map_or(action.is_spontaneous, |m| action.receives.contains(&m.variant()));
        let formula = match is_outside_precondition {
            true => action.outside_precondition.as_ref(),
            false => applies.then_some(&action.formula),
        };
        let Some(formula) = formula.filter(|_| action.group == group) else {
            return Ok(Vec::new());
        };
        self.evaluations += 1;
        let constants = system.program.field_value(
            &self.configurations[*configuration].c,
            &system.group(action).constants_field,
        );
        let situation =
            Situation { constants: constants.parts().get(index), before: value, received };
        let mut solved = |evaluator: &mut Evaluator, env: &Env| {
            if let Some(probes) = self.probes.as_ref().filter(|_| !is_outside_precondition) {
                probes.branches.note(evaluator, step, env, &mut self.coverage.branches);
            }
        };
        let firings = fire(system, &mut self.evaluator, action, formula, &situation, &mut solved);
        self.coverage.guessed.extend(self.evaluator.guessed.take());
        firings
    }

    /// Those that change the host's state, or send something.
    fn solve_moves(&mut self, local: u32, action: usize, message: u32) -> Eval<Vec<Move>> {
        let inside = self.firings(local, action, message, false)?;
        // A body need not be defined where its precondition is false.
        let outside =
            self.tables.checks_conditions.then(|| self.firings(local, action, message, true));
        if let Some(Err(Stuck::Late)) = outside {
            return Err(Stuck::Late);
        }
        self.coverage.unchecked.extend(matches!(outside, Some(Err(_))).then_some(action));
        let outside = outside.and_then(Eval::ok).into_iter().flatten().map(|firing| (firing, true));
        let mut moves = Vec::new();
        for (firing, is_outside_precondition) in
            inside.into_iter().map(|firing| (firing, false)).chain(outside)
        {
            let (value, before) = (firing.after, self.locals[local as usize].clone());
            let after = LocalState { value, is_outside_precondition, ..before };
            let Some(to) = self.local(after)? else { continue };
            self.coverage.fire(action, firing.peak, self.size.bound);
            let sends: Box<_> = firing.sent.into_iter().map(|sent| self.message(sent)).collect();
            let (action, peak) = (action as u32, firing.peak as u32);
            if to != local || !sends.is_empty() {
                moves.push(Move { action, receives: message, to, peak, arguments: 0, sends });
            }
        }
        Ok(moves)
    }

    /// Adds the moves of all actions to the tables.
    pub(super) fn list_moves(&mut self, local: u32, message: u32) -> Eval<()> {
        for action in 0..self.system.steps.len() {
            let (moves, bound) = (self.solve_moves(local, action, message)?, self.tables.bound);
            let own = &mut self.tables.locals[local as usize];
            own.only_sending.extend(
                moves.iter().filter(|step| step.to == local && step.peak <= bound).cloned(),
            );
            own.moves.extend(moves);
        }
        self.tables.locals[local as usize].known.grow_and_insert(message as usize);
        Ok(())
    }

    /// The moves of one action, if there are any. Each is solved once.
    pub(super) fn moves_on(
        &mut self,
        local: u32,
        action: usize,
        message: u32,
    ) -> Eval<Option<Rc<[Move]>>> {
        let key = [local, action as u32, message];
        if let Some(known) = self.tried.get(&key) {
            return Ok(known.clone());
        }
        let moves = self.solve_moves(local, action, message)?;
        Ok(self.tried.entry(key).or_insert((!moves.is_empty()).then(|| moves.into())).clone())
    }
}
