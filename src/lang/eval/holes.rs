//! Fills holes: with a whole value, by unification, or with a constructor of new holes.

use super::value::flatten;
use super::{Eval, Evaluator, Stuck, Value};
use crate::lang::resolve::Type;
use crate::lang::source::Span;

impl Evaluator<'_> {
    /// Fills holes so that the two are equal. It suspends where both sides are holes.
    pub(super) fn unify(&mut self, left: &Value, right: &Value) -> Eval<bool> {
        let (left, right) = (self.dereference(left).clone(), self.dereference(right).clone());
        match (&left, &right) {
            (Value::Unknown(a), Value::Unknown(b)) if a == b => Ok(true),
            (Value::Unknown(a), Value::Unknown(b)) => Err(Stuck::Waits(*a.min(b))),
            (Value::Unknown(hole), other) | (other, Value::Unknown(hole)) => {
                let opened = match (self.ground(other), other) {
                    _ if *hole < self.first_local => return Err(Stuck::Waits(*hole)),
                    (Ok(value), _) => return self.fill(*hole, value),
                    (Err(stuck), _) if self.is_subset_type(*hole) => return Err(stuck),
                    (_, Value::Data(data)) => self.expand_variant(*hole, data.variant)?,
                    (_, Value::Map(_)) => self.fill_members(*hole, other.members())?,
                    _ => self.expand_sequence(*hole, other.size())?,
                };
                Ok(opened && self.unify(&left, &right)?)
            }
            (Value::Data(_) | Value::Seq(_), _) if left != right => {
                if left.variant() != right.variant() || left.size() != right.size() {
                    return Ok(false);
                }
                let mut outcome = Ok(true);
                for (a, b) in left.parts().iter().zip(right.parts()) {
                    match self.unify(a, b) {
                        Ok(false) => return Ok(false),
                        other => outcome = outcome.and(other),
                    }
                }
                outcome
            }
            _ if left.rest().or(right.rest()).is_some() => match self.aligned(&left, &right) {
                Some([left, right]) => self.unify(&left, &right),
                None => Ok(false),
            },
            (Value::Map(a), Value::Map(b)) if a != b => self.unify(&flatten(a), &flatten(b)),
            (Value::Function(closure), _) if left != right => {
                Err(Stuck::Unable(closure.0.0.span, "it is compared with another function"))
            }
            _ => Ok(left == right),
        }
    }

    /// Gives false if the value is not of the hole's type, such as -1 for a `nat`.
    pub(super) fn fill(&mut self, hole: usize, value: Value) -> Eval<bool> {
        let fits = self.fits(&value, &self.holes[hole].ty.clone())?
            && self.agrees_with_candidates(hole, &value);
        if fits {
            self.assign(hole, value);
        }
        Ok(fits)
    }

    pub(super) fn assign(&mut self, hole: usize, value: Value) {
        self.holes[hole].value = Some(value);
        self.trail.push(hole);
    }

    /// A constraint can be checked only on a whole value, so such a hole is never filled in parts.
    pub(super) fn is_subset_type(&self, hole: usize) -> bool {
        let ty = &self.holes[hole].ty;
        self.program.unalias(ty) != self.program.base(ty)
    }

    /// A new hole inside the value of `whole`.
    pub(super) fn part_of(&mut self, whole: usize, ty: &Type, span: Span) -> Value {
        let part = self.unknown(ty, span);
        let last = self.holes.len() - 1;
        self.holes[last].depth = self.holes[whole].depth;
        self.holes[last].is_one_of_many = true;
        part
    }

    pub(super) fn expand_record(&mut self, hole: usize) -> bool {
        hole >= self.first_local
            && self.holes[hole].value.is_none()
            && self.holes[hole].depth <= self.breadth.others
            && self.variant_count(hole) == Some(1)
            && matches!(self.expand_variant(hole, 0), Ok(true))
    }

    /// Fills a hole with a constructor of new holes.
    pub(super) fn expand_variant(&mut self, hole: usize, variant: usize) -> Eval<bool> {
        if self.is_subset_type(hole) {
            return Err(Stuck::Waits(hole));
        }
        let (ty, span) = (self.program.base(&self.holes[hole].ty), self.holes[hole].span);
        let id = self.program.datatype(&ty);
        let (depth, first) =
            (self.holes[hole].depth + usize::from(self.is_recursive(&ty)), self.holes.len());
        let fields = match id {
            None => ty.args.iter().map(|ty| self.unknown(ty, span)).collect(),
            Some(_) => {
                // Inside a quantifier, an error should point at the bound variable and not at a field.
                let (variants, is_inner) = (self.variants(&ty), self.in_quantifier);
                let fields = variants[variant].iter();
                fields
                    .map(|field| self.unknown(&field.ty, if is_inner { span } else { field.span }))
                    .collect()
            }
        };
        let is_one_of_many = self.holes[hole].is_one_of_many;
        for field in &mut self.holes[first..] {
            (field.depth, field.is_one_of_many) = (depth, is_one_of_many);
        }
        self.assign(hole, Value::data(id, variant, fields));
        Ok(true)
    }

    pub(super) fn expand_sequence(&mut self, hole: usize, length: usize) -> Eval<bool> {
        let (ty, span) = (self.program.base(&self.holes[hole].ty), self.holes[hole].span);
        if self.is_subset_type(hole) {
            return Err(Stuck::Waits(hole));
        }
        self.fuel = self.fuel.checked_sub(length as u64).ok_or(Stuck::Spent(span))?;
        let items = (0..length).map(|_| self.part_of(hole, &ty.arg(0), span)).collect();
        self.assign(hole, Value::seq(items));
        Ok(true)
    }
}
