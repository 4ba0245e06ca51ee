//! The bounded symbolic search: asks Z3 for a run of no step, then of one, and so on. Numbers have no
//! bound in it, and collections a small capacity.

use super::{capacities, encoder};
use crate::base::deadline::Deadline;
use crate::explore::pins::Pin;
use crate::explore::symbolic::tuning::{BYTES_OF_AN_EXPRESSION, DEEPEST_UNROLLING};
use crate::explore::{Size, variables};
use crate::lang::eval::{Env, Evaluator, Value, memory_in_use};
use crate::model::system::{Projection, TransitionSystem};
use crate::solve::smt::tuning::RESOURCE_LIMIT;
use crate::solve::smt::{Answer, Expr, Model, Solver, Unrolling, Z3};
use std::collections::BTreeMap;

/// A run that Z3 has found, and that nothing has checked yet.
pub struct SymbolicRun {
    pub groups: Vec<usize>,
    /// The open constants, the system's constants, and the variables of the first state.
    pub start: Vec<Pin>,
    /// The values of the variables after each step.
    pub later: Vec<Vec<Value>>,
}

pub enum Finding {
    Run(SymbolicRun),
    /// There is none within the capacities.
    NoRun,
    Unknown,
}

pub struct SymbolicSearch<'a> {
    system: &'a TransitionSystem<'a>,
    /// One for each capacity, for as long as it can be made longer.
    unrollings: Vec<Unrolling<'a>>,
    /// Whether no capacity and no action has been left out.
    is_whole: bool,
    /// For each capacity, the most steps for which Z3 has said that no run of all the actions ends in a violation.
    depths: BTreeMap<usize, Option<usize>>,
}

impl<'a> SymbolicSearch<'a> {
    /// `groups` has the size of each dimension, where that is fixed. Each Z3 may take half of `memory`.
    pub fn new(
        system: &'a TransitionSystem<'a>,
        groups: &[Option<usize>],
        z3: &Z3,
        (deadline, memory): (&Deadline, usize),
    ) -> Self {
        let formulas = system.step_formulas().into_iter().map(|(formula, _)| formula);
        let property = system.program.unfold(&system.property).ok();
        let formulas = Vec::from_iter(formulas.chain([&system.initial]).chain(&property));
        let capacities = capacities(&formulas, groups.iter().flatten().copied().max().unwrap_or(0));
        let room = memory.saturating_sub(memory_in_use()) / (2 * capacities.len());
        let unroll = |capacity: &usize| {
            // A history would grow at every step, so only the present state of hosts is kept.
            let present = Projection::of_model(system, &mut Vec::new()).map(|(present, _)| present);
            let present = present.unwrap_or_else(|| system.over(system.program));
            let mut solver = Solver::start(z3, 0, deadline).ok()?;
            solver.limit_memory(memory / 2);
            let mut encoder = encoder(system.program, *capacity);
            encoder.most_expressions = encoder.most_expressions.min(room / BYTES_OF_AN_EXPRESSION);
            Unrolling::new(present, groups, encoder, solver).ok()
        };
        let depths = capacities.iter().map(|capacity| (*capacity, None)).collect();
        let unrollings = Vec::from_iter(capacities.iter().filter_map(unroll));
        Self { system, is_whole: unrollings.len() == capacities.len(), unrollings, depths }
    }

    /// How deep the search for a violation has come with every capacity.
    pub fn depth(&self) -> Option<usize> {
        self.depths.values().copied().min()?
    }

    /// Any run of so many steps, each of which changes the state.
    pub fn any_run(&mut self, steps: usize) -> Finding {
        let mut is_sure = self.is_whole;
        for unrolling in &mut self.unrollings {
            unrolling.solver.limit = RESOURCE_LIMIT;
            let is_built = (unrolling.steps()..steps).all(|_| unrolling.extend().is_ok());
            match is_built.then(|| unrolling.check(Expr::TRUE)) {
                Some(Ok(Answer::Satisfiable)) => match read(self.system, unrolling) {
                    Some(run) => return Finding::Run(run),
                    None => is_sure = false,
                },
                Some(Ok(Answer::Unsatisfiable)) => is_sure &= !unrolling.is_partial,
                _ => is_sure = false,
            }
        }
        if is_sure { Finding::NoRun } else { Finding::Unknown }
    }

    /// Goes deeper for about `resources`, until `confirm` accepts a run that ends where the property is false.
    pub fn find_violation<T>(
        &mut self,
        resources: u64,
        confirm: &mut dyn FnMut(SymbolicRun) -> Option<T>,
    ) -> Option<T> {
        let (share, mut found) = (resources / self.unrollings.len().max(1) as u64, None);
        let mut deepen = |unrolling: &mut Unrolling| {
            let property = unrolling.system.program.unfold(&unrolling.system.property).ok()?;
            let end = unrolling.solver.resources_used().ok()?? + share;
            while found.is_none()
                && let Some(left @ 1..) = end.checked_sub(unrolling.solver.resources_used().ok()??)
            {
                unrolling.solver.limit = left;
                let is_violated = unrolling.claim(&property, false).ok()?;
                match unrolling.check(is_violated).ok()? {
                    Answer::Satisfiable => {
                        found = read(self.system, unrolling).and_then(&mut *confirm)
                    }
                    Answer::Unsatisfiable if unrolling.is_partial => {}
                    Answer::Unsatisfiable => {
                        _ = self.depths.insert(unrolling.capacity(), Some(unrolling.steps()))
                    }
                    Answer::Unknown => break,
                }
                (unrolling.steps() < DEEPEST_UNROLLING).then_some(())?;
                unrolling.extend().ok()?;
            }
            Some(())
        };
        self.unrollings.retain_mut(|unrolling| deepen(unrolling).is_some());
        found
    }
}

/// The run of the last answer, in the terms of `system`. `None` if its first state is not initial after all,
/// as can be where a quantifier has no finite range.
fn read(system: &TransitionSystem, unrolling: &mut Unrolling) -> Option<SymbolicRun> {
    let Model { values, sizes, given } = unrolling.model().ok()??;
    let (program, present) = (system.program, &unrolling.system);
    let (constants, states) = values.split_first()?;
    let mut evaluator = Evaluator::new(program, Size::NONE.breadth());
    evaluator.sizes.extend(sizes.iter().map(|(id, size)| (*id, *size as u32)));
    let given = given.into_iter().filter(|(id, _)| program[*id].params.is_empty());
    evaluator.given.extend(given.clone());
    let first = Env::default()
        .with(&present.constants, constants.clone())
        .with(&present.state, states[0].clone());
    if matches!(evaluator.holds(&present.initial, &first), Ok(false)) {
        return None;
    }
    let groups = present.dimensions.iter().map(|dimension| match dimension.abstract_type {
        Some(id) => Some(evaluator.sizes.get(&id).map_or(1, |size| *size as usize)),
        None => evaluator.value(&dimension.sizes[0], &first).ok()?.as_index(),
    });
    let groups = groups.collect::<Option<_>>()?;
    let shown = states.iter().map(|state| variables(present, &mut evaluator, state).ok());
    let mut later = shown.collect::<Option<Vec<_>>>()?;
    let mut start = Vec::from_iter(given.map(|(id, value)| (program.call(id, Vec::new()), value)));
    start.push((system.constants.term(), constants.clone()));
    start.extend(system.variables.iter().map(|(_, term)| term.clone()).zip(later.remove(0)));
    Some(SymbolicRun { groups, start, later })
}
