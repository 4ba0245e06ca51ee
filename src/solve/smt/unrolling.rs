//! The runs of a system with a given number of steps, as one formula. This is bounded model checking.

use super::encoder::{Bindings, Encoder, Encoding};
use super::exprs::{Expr, Sort};
use super::{Answer, Model, Solver, Symbolic};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Term};
use crate::model::system::{Action, TransitionSystem};

pub struct Unrolling<'a> {
    pub system: TransitionSystem<'a>,
    pub solver: Solver,
    /// Whether an action was left out, since it has no encoding.
    pub is_partial: bool,
    encoder: Encoder<'a>,
    constants: Symbolic,
    /// The first state, and the one after each step.
    states: Vec<Symbolic>,
}

impl<'a> Unrolling<'a> {
    /// The runs with no step. `groups` has the size of each dimension, where that is fixed.
    pub fn new(
        system: TransitionSystem<'a>,
        groups: &[Option<usize>],
        mut encoder: Encoder<'a>,
        solver: Solver,
    ) -> Encoding<Self> {
        let (program, mut conditions) = (system.program, system.theory.axioms.clone());
        for (dimension, fixed) in system.dimensions.iter().zip(groups) {
            if let Some((id, count)) = dimension.abstract_type.zip(*fixed) {
                encoder.fix_size(id, count);
            }
            conditions.extend(dimension.sizes.iter().map(|size| match fixed {
                Some(count) => program.equal(size, &Term::int(*count)),
                None => program.relate(&Term::int(dimension.least), Binary::Le, size),
            }));
        }
        let given = system.given.iter();
        conditions
            .extend(given.map(|(id, value)| program.equal(&program.call(*id, vec![]), value)));
        conditions.push(system.initial.clone());
        let (constants, first) =
            (encoder.unknown(&system.constants)?, encoder.unknown(&system.state)?);
        let mut unrolling =
            Self { system, solver, is_partial: false, encoder, constants, states: vec![first] };
        let is_initial = unrolling.claim(&program.and(conditions), true)?;
        unrolling.assert(is_initial);
        Ok(unrolling)
    }

    pub fn steps(&self) -> usize {
        self.states.len() - 1
    }

    pub fn capacity(&self) -> usize {
        self.encoder.size
    }

    /// Binds the constants and the last state.
    fn bindings(&self) -> Bindings {
        Bindings::default()
            .with(&self.system.constants, self.constants.clone())
            .with(&self.system.state, self.states[self.steps()].clone())
    }

    /// That `term` has this truth value in the last state.
    pub fn claim(&mut self, term: &Term, holds: bool) -> Encoding<Expr> {
        self.encoder.claim(term, holds, &self.bindings())
    }

    fn assert(&mut self, formula: Expr) {
        self.encoder.flush(&mut self.solver);
        self.solver.assert(&self.encoder.exprs, formula);
    }

    /// Adds one step, which changes the state. It fails once the encoding is too large.
    pub fn extend(&mut self) -> Encoding<()> {
        let (before, mut ways, mut outcomes) = (self.bindings(), Vec::new(), Vec::new());
        let mut is_undecided = Expr::TRUE;
        for action in &self.system.actions {
            let (is_allowed, next) = match take(&mut self.encoder, &self.system, action, &before) {
                Ok(taken) => taken,
                Err(refused) if self.encoder.exprs.len() > self.encoder.most_expressions => {
                    return Err(refused);
                }
                Err(_) => {
                    self.encoder.limits.clear();
                    self.is_partial = true;
                    continue;
                }
            };
            let exprs = &mut self.encoder.exprs;
            let is_wanted = exprs.unknown(Sort::Bool);
            let (is_chosen, is_passed) =
                (exprs.and([is_undecided, is_wanted]), exprs.not(is_wanted));
            is_undecided = exprs.and([is_undecided, is_passed]);
            ways.push(exprs.and([is_chosen, is_allowed]));
            outcomes.push((is_chosen, next));
        }
        let next = self.encoder.first_of(outcomes);
        let is_same = self.encoder.equal(&self.states[self.states.len() - 1], &next);
        let parts = [self.encoder.exprs.or(ways), self.encoder.exprs.not(is_same)];
        let is_step = self.encoder.exprs.and(parts);
        self.assert(is_step);
        self.states.push(next);
        Ok(())
    }

    /// Whether there is a run that meets `goal` too.
    pub fn check(&mut self, goal: Expr) -> Result<Answer> {
        let switch = self.encoder.switch(&mut self.solver, goal);
        self.solver.check(&self.encoder.exprs, &[switch])
    }

    /// The run that was just found. Its values are the constants, and then each state.
    pub fn model(&mut self) -> Result<Option<Model>> {
        let states = self.states.iter().map(|state| (state, &self.system.state.ty));
        let constants = [(&self.constants, &self.system.constants.ty)];
        self.encoder.model(&mut self.solver, &Vec::from_iter(constants.into_iter().chain(states)))
    }
}

/// That `action` is taken from the state in `before`, and the state after it.
fn take(
    encoder: &mut Encoder,
    system: &TransitionSystem,
    action: &Action,
    before: &Bindings,
) -> Encoding<(Expr, Symbolic)> {
    let Action { formula, parameters, .. } = action;
    let (is_allowed, bindings) = encoder.step(formula, parameters, &system.next_state, before)?;
    Ok((is_allowed, encoder.value(&system.next_state.term(), &bindings)?))
}
