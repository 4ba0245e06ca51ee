//! What the types of bound variables still ask of a solution, once every goal holds.

use super::solve::Found;
use super::{Eval, Evaluator, Flow, Stuck, Value};
use crate::resolve::{Head, Var};

const DISPUTED: &str = "the result depends on which type Dafny infers for it; write its type";

pub(super) enum Obligation {
    /// The hole's value must be a value of this variable under each of Dafny's resolvers.
    Undisputed(Var),
    /// The hole must be filled even if no goal needs it, because a subset type can be empty.
    Inhabited,
}

impl<'a> Evaluator<'a> {
    /// Notes which of the holes from `first` on are of a subset type.
    pub(super) fn require_inhabited(&mut self, first: usize) {
        for hole in first..self.holes.len() {
            if matches!(self.holes[hole].ty.head, Head::Named(_)) && self.is_subset_type(hole) {
                self.obligations.push((hole, Obligation::Inhabited));
            }
        }
    }

    /// Calls `found` if the obligations can be met.
    pub(super) fn report(&mut self, found: Found<'_, 'a>) -> Eval<Flow> {
        let is_open = |&&(hole, ref obligation): &&(usize, Obligation)| {
            matches!(obligation, Obligation::Inhabited)
                && hole >= self.first_local
                && self.holes[hole].value.is_none()
        };
        if let Some(&(hole, _)) = self.obligations.iter().find(is_open) {
            return self.enumerate(hole, &[], &mut |evaluator| evaluator.report(found));
        }
        self.check_disputes()?;
        found(self)
    }

    /// Fails if the solution exists under only some of the types that Dafny may infer.
    pub(super) fn check_disputes(&mut self) -> Eval<()> {
        for at in 0..self.obligations.len() {
            let (hole, Obligation::Undisputed(var)) = &self.obligations[at] else { continue };
            // An enclosing search checks its own variables, and an open one can take any value.
            let (true, Ok(value)) =
                (*hole >= self.first_local, self.ground(&Value::Unknown(*hole)))
            else {
                continue;
            };
            let var = var.clone();
            for ty in var.disputed_types() {
                if !self.fits(&value, ty)? {
                    return Err(Stuck::Unable(var.span, DISPUTED));
                }
            }
        }
        Ok(())
    }
}
