//! The bounds that linear comparisons put on a number that is not known yet.

use super::{Env, Evaluator, Goal, Value};
use crate::lang::resolve::{Binary, Head, Op, Term};

/// A range of numbers that is wider, such as that of a 64-bit type, counts as endless.
pub const WIDEST_RANGE: i64 = 4096;
/// The most unknowns that a bound is followed through, as in `0 <= i < j < k < n`.
const LONGEST_CHAIN: usize = 5;

#[derive(Clone, Copy, Default)]
pub struct Interval {
    pub least: Option<i64>,
    pub most: Option<i64>,
}

impl Interval {
    pub fn finite(self) -> Option<std::ops::RangeInclusive<i64>> {
        let (least, most) = self.least.zip(self.most)?;
        (most.checked_sub(least)? < WIDEST_RANGE).then_some(least..=most)
    }

    /// Takes in `factor * x + offset <= 0`.
    fn narrow(&mut self, factor: i64, offset: i64) {
        let quotient = offset.saturating_neg().div_euclid(factor.saturating_abs().max(1));
        if factor > 0 {
            self.most = Some(self.most.map_or(quotient, |most| most.min(quotient)));
        } else if factor < 0 {
            self.least = self.least.max(Some(quotient.saturating_neg()));
        }
    }
}

/// A sum of a constant and of at most two holes, each with a factor. A factor of 0 marks a free place.
#[derive(Clone, Copy, Default)]
struct Sum {
    holes: [(usize, i64); 2],
    constant: i64,
}

impl Sum {
    fn constant(constant: i64) -> Self {
        Self { constant, ..Self::default() }
    }

    fn as_constant(&self) -> Option<i64> {
        self.holes.iter().all(|(_, factor)| *factor == 0).then_some(self.constant)
    }

    /// `self + scale * other`, unless that overflows or has too many holes.
    fn plus(mut self, scale: i64, other: Sum) -> Option<Sum> {
        self.constant = self.constant.checked_add(other.constant.checked_mul(scale)?)?;
        for (hole, factor) in other.holes {
            if factor == 0 {
                continue;
            }
            let existing = self.holes.iter().position(|slot| slot.0 == hole && slot.1 != 0);
            let at = existing.or_else(|| self.holes.iter().position(|slot| slot.1 == 0))?;
            let factor = self.holes[at].1.checked_add(factor.checked_mul(scale)?)?;
            self.holes[at] = (hole, is_small(factor).then_some(factor)?);
        }
        is_small(self.constant).then_some(self)
    }
}

/// Such a number can be negated without overflow.
fn is_small(number: i64) -> bool {
    number.unsigned_abs() < 1 << 62
}

impl Evaluator<'_> {
    /// What its type and the linear comparisons among `goals` say of a number.
    pub(super) fn interval(&mut self, hole: usize, goals: &[Goal]) -> Interval {
        if !self.may_be_integer(hole) {
            return Interval::default();
        }
        let mut bounds = Vec::new();
        goals.iter().for_each(|goal| self.add_bounds(goal, &mut bounds));
        self.interval_within(hole, &bounds, &[])
    }

    fn may_be_integer(&self, hole: usize) -> bool {
        let ty = &self.holes[hole].ty;
        self.program.is_integer(ty) || ty.head == Head::Unknown
    }

    /// Each of `bounds` is at most zero. The holes in `chain` wait for this answer.
    fn interval_within(&mut self, hole: usize, bounds: &[Sum], chain: &[usize]) -> Interval {
        let (mut interval, mut linked) = (Interval::default(), Vec::new());
        for sum in self.bounds_of_type(hole).iter().chain(bounds) {
            let [a, b] = sum.holes;
            let mut orders = [(a, b), (b, a)].into_iter();
            match orders.find(|(summand, _)| summand.0 == hole && summand.1 != 0) {
                Some(((_, factor), (_, 0))) => interval.narrow(factor, sum.constant),
                Some(((_, factor), other)) => linked.push((factor, other, sum.constant)),
                None => {}
            }
        }
        for (factor, (other, scale), constant) in linked {
            let is_missing = if factor > 0 { interval.most } else { interval.least }.is_none();
            let is_needed = is_missing && chain.len() < LONGEST_CHAIN && !chain.contains(&other);
            if !is_needed || !self.may_be_integer(other) {
                continue;
            }
            let range = self.interval_within(other, bounds, &[chain, &[hole]].concat());
            let end = if scale > 0 { range.least } else { range.most };
            if let Some(offset) = end.and_then(|end| end.checked_mul(scale)?.checked_add(constant))
            {
                interval.narrow(factor, offset);
            }
        }
        interval
    }

    fn bounds_of_type(&mut self, hole: usize) -> Vec<Sum> {
        let (program, mut bounds) = (self.program, Vec::new());
        let mut ty = program.unalias(&self.holes[hole].ty);
        while let Head::Named(id) = ty.head {
            if let Some((var, test)) = &program[id].constraint {
                let env = Env::default().with(var, Value::Unknown(hole));
                for part in test.conjuncts() {
                    self.add_bounds(&Goal::new(&part, true, &env), &mut bounds);
                }
            }
            ty = program.unalias(&program.one_base(&ty));
        }
        if ty.head == Head::Nat {
            bounds.push(Sum { holes: [(hole, -1), (0, 0)], constant: 0 });
        }
        bounds
    }

    /// Adds the sums that are at most zero if the goal holds.
    fn add_bounds(&mut self, goal: &Goal, bounds: &mut Vec<Sum>) {
        // Each is a sign for the difference of the two sides, and a constant to add.
        let forms: &[(i64, i64)] = match (&goal.term.op, goal.holds) {
            (Op::Binary(Binary::Le), true) => &[(1, 0)],
            (Op::Binary(Binary::Lt), true) => &[(1, 1)],
            (Op::Binary(Binary::Le), false) => &[(-1, 1)],
            (Op::Binary(Binary::Lt), false) => &[(-1, 0)],
            (Op::Binary(Binary::Eq), true) => &[(1, 0), (-1, 0)],
            _ => return,
        };
        if let Some(difference) = self.combined(&goal.term, -1, &goal.env) {
            let form = |&(sign, slack): &(i64, i64)| Sum::constant(slack).plus(sign, difference);
            bounds.extend(forms.iter().filter_map(form));
        }
    }

    /// The first operand of `term` plus `sign` times the second.
    fn combined(&mut self, term: &Term, sign: i64, env: &Env) -> Option<Sum> {
        self.linear(&term.args[0], env)?.plus(sign, self.linear(&term.args[1], env)?)
    }

    fn linear(&mut self, term: &Term, env: &Env) -> Option<Sum> {
        match term.op {
            Op::Binary(Binary::Add) => self.combined(term, 1, env),
            Op::Binary(Binary::Sub) => self.combined(term, -1, env),
            Op::Binary(Binary::Mul) => {
                let (a, b) = (self.linear(&term.args[0], env)?, self.linear(&term.args[1], env)?);
                let (scale, sum) = a.as_constant().zip(Some(b)).or(b.as_constant().zip(Some(a)))?;
                Sum::default().plus(scale, sum)
            }
            Op::Negate => Sum::default().plus(-1, self.linear(&term.args[0], env)?),
            // Arithmetic on bit-vectors wraps, so only a cast between integers can be seen through.
            Op::Cast
                if [&term.ty, &term.args[0].ty].iter().all(|ty| self.program.is_integer(ty)) =>
            {
                self.linear(&term.args[0], env)
            }
            _ => match self.eval(term, env).ok().map(|value| self.dereference(&value).clone())? {
                Value::Int(number) => Some(Sum::constant(number)),
                Value::Unknown(hole) if self.may_be_integer(hole) => {
                    Some(Sum { holes: [(hole, 1), (0, 0)], constant: 0 })
                }
                _ => None,
            },
        }
    }
}
