//! What a proof tells Dafny, and the choice of those hints that matter.

use super::Instantiator;
use super::counting::Pigeonhole;
use super::folds::Call;
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Term, Var};
use crate::solve::smt::Answer;

pub enum Reason {
    Quantifier,
    /// Two collections are equal, which Dafny sees only when it is asked.
    Extensionality,
    Counting(Pigeonhole),
    Induction(Call),
}

pub struct Hint {
    /// It applies only where this holds.
    pub condition: Term,
    /// What it says of `witnesses`, which are chosen to meet it.
    pub formula: Term,
    pub witnesses: Vec<Var>,
    pub reason: Reason,
    /// The hint whose formula holds the quantifier that this one is about.
    pub(super) parent: Option<usize>,
    /// The lemma that it is an instance of.
    pub(super) lemma: Option<usize>,
}

/// A proof by contradiction, from values of `goal_vars` that break the lemma.
pub struct Instantiation {
    pub goal_vars: Vec<Var>,
    pub hints: Vec<Hint>,
    /// The lemmas that it may rest on.
    pub lemmas: Vec<usize>,
}

impl Instantiator<'_> {
    /// The hints of a minimal core, with those that they build on, in the order in which they were made.
    pub(super) fn core(&mut self) -> Result<Vec<Hint>> {
        let exprs = &self.encoder.exprs;
        let mut core = self.solver.unsat_core(exprs, &self.switches)?;
        for doubted in core.clone().into_iter().rev() {
            let rest: Vec<_> = core.iter().copied().filter(|hint| *hint != doubted).collect();
            let switches: Vec<_> = rest.iter().map(|at| self.switches[*at]).collect();
            if rest.len() < core.len()
                && self.solver.check(exprs, &switches)? == Answer::Unsatisfiable
            {
                core = self
                    .solver
                    .unsat_core(exprs, &switches)?
                    .into_iter()
                    .map(|at| rest[at])
                    .collect();
            }
        }
        for at in (0..self.hints.len()).rev() {
            let is_used = |user: &usize| {
                let Hint { parent, condition, formula, .. } = &self.hints[*user];
                *parent == Some(at)
                    || self.hints[at]
                        .witnesses
                        .iter()
                        .any(|var| condition.mentions(var) || formula.mentions(var))
            };
            core.extend(core.iter().any(is_used).then_some(at));
        }
        Ok(std::mem::take(&mut self.hints)
            .into_iter()
            .enumerate()
            .filter(|(at, _)| core.contains(at))
            .map(|(_, hint)| hint)
            .collect())
    }
}
