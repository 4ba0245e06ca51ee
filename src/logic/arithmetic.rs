//! Linear arithmetic over the integers, by Fourier-Motzkin elimination.

use crate::resolve::{Binary, Head, Op, Program, Term};
use indexmap::IndexSet;
use num_traits::ToPrimitive;
use std::collections::BTreeMap;

const MAX_ROWS: usize = 400;

/// `constant + sum of coefficient * unknown <= 0`
#[derive(Clone, Default)]
struct Row {
    coefficients: BTreeMap<usize, i64>,
    constant: i64,
}

impl Row {
    /// `None` on overflow. Dropping a row only loses proofs.
    fn plus(mut self, other: &Row, factor: i64) -> Option<Row> {
        self.constant = self.constant.checked_add(other.constant.checked_mul(factor)?)?;
        for (&unknown, coefficient) in &other.coefficients {
            let sum = self.coefficients.entry(unknown).or_default();
            *sum = sum.checked_add(coefficient.checked_mul(factor)?)?;
        }
        self.coefficients.retain(|_, coefficient| *coefficient != 0);
        Some(self)
    }

    fn times(&self, factor: i64) -> Option<Row> {
        Row::default().plus(self, factor)
    }

    fn coefficient(&self, unknown: usize) -> i64 {
        self.coefficients.get(&unknown).copied().unwrap_or(0)
    }
}

pub fn is_natural(program: &Program, term: &Term) -> bool {
    let has_declared_type = match &term.op {
        Op::Var(var) => !var.is_inferred,
        // The type of a display or an `if` is a guess from its first part.
        Op::Field(_) | Op::Index => super::places(&term.args[0]) == [term.args[0].clone()],
        op => matches!(op, Op::Size),
    };
    has_declared_type && program.base(&term.ty).head == Head::Nat
}

/// Whether the comparisons among the literals have no solution.
pub fn is_infeasible<'a>(program: &Program, literals: impl Iterator<Item = &'a Term>) -> bool {
    let mut unknowns = IndexSet::new();
    let mut rows = Vec::new();
    for literal in literals {
        let Op::Binary(operator @ (Binary::Lt | Binary::Le | Binary::Eq)) = literal.op else {
            continue;
        };
        if !literal.args.iter().all(|side| program.is_integer(&side.ty)) {
            continue;
        }
        let sides =
            linear(&literal.args[0], &mut unknowns).zip(linear(&literal.args[1], &mut unknowns));
        let Some(difference) = sides.and_then(|(left, right)| left.plus(&right, -1)) else {
            continue;
        };
        if operator == Binary::Eq {
            rows.extend(difference.times(-1));
        }
        let strictness = Row { constant: i64::from(operator == Binary::Lt), ..Row::default() };
        rows.extend(difference.plus(&strictness, 1));
    }
    let naturals = unknowns.iter().enumerate().filter(|(_, term)| is_natural(program, term));
    rows.extend(
        naturals.map(|(unknown, _)| Row { coefficients: [(unknown, -1)].into(), constant: 0 }),
    );
    for unknown in 0..unknowns.len() {
        rows = eliminate(rows, unknown);
    }
    rows.iter().any(|row| row.constant > 0)
}

fn eliminate(rows: Vec<Row>, unknown: usize) -> Vec<Row> {
    let (mut kept, bounds): (Vec<_>, Vec<_>) =
        rows.into_iter().partition(|row| row.coefficient(unknown) == 0);
    let (upper, lower): (Vec<_>, Vec<_>) =
        bounds.iter().partition(|row| row.coefficient(unknown) > 0);
    let pairs = upper.iter().flat_map(|upper| lower.iter().map(move |lower| (upper, lower)));
    kept.extend(pairs.take(MAX_ROWS.saturating_sub(kept.len())).filter_map(|(upper, lower)| {
        upper
            .times(lower.coefficient(unknown).checked_neg()?)?
            .plus(lower, upper.coefficient(unknown))
    }));
    kept
}

fn linear(term: &Term, unknowns: &mut IndexSet<Term>) -> Option<Row> {
    let literal = |term: &Term| term.as_int().and_then(ToPrimitive::to_i64);
    match (&term.op, &term.args[..]) {
        (Op::Literal(_), _) => Some(Row { constant: literal(term)?, ..Row::default() }),
        (Op::Negate, [operand]) => linear(operand, unknowns)?.times(-1),
        (Op::Binary(Binary::Add), [a, b]) => linear(a, unknowns)?.plus(&linear(b, unknowns)?, 1),
        (Op::Binary(Binary::Sub), [a, b]) => linear(a, unknowns)?.plus(&linear(b, unknowns)?, -1),
        (Op::Binary(Binary::Mul), [a, b]) if literal(a).is_some() => {
            linear(b, unknowns)?.times(literal(a)?)
        }
        (Op::Binary(Binary::Mul), [a, b]) if literal(b).is_some() => {
            linear(a, unknowns)?.times(literal(b)?)
        }
        _ => Some(Row {
            coefficients: [(unknowns.insert_full(term.clone()).0, 1)].into(),
            constant: 0,
        }),
    }
}
