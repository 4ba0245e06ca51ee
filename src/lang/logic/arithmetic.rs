//! Linear arithmetic over the integers, by Fourier-Motzkin elimination.

use crate::lang::resolve::{Binary, Head, Op, Program, Term};
use num_traits::ToPrimitive;

const MAX_ROWS: usize = 400;
/// Comparisons that would need more unknowns are left out, which only loses proofs.
const MAX_UNKNOWNS: usize = 23;
const CONSTANT: usize = MAX_UNKNOWNS;

/// The coefficients of a sum that is at most zero, with its constant last.
type Row = [i32; MAX_UNKNOWNS + 1];

pub fn is_natural(program: &Program, term: &Term) -> bool {
    let has_declared_type = match &term.op {
        Op::Var(var) => !var.is_inferred,
        // Only a declared type is trusted, because Dafny has checked that one.
        Op::Field(_) | Op::Index => super::is_place(&term.args[0]),
        op => matches!(op, Op::Size),
    };
    has_declared_type && program.base(&term.ty).head == Head::Nat
}

/// Whether the comparisons among the literals have no solution.
pub fn is_infeasible(program: &Program, literals: &[Term]) -> bool {
    let (mut unknowns, mut rows) = (Vec::new(), Vec::new());
    for literal in literals {
        if let Op::Binary(operator @ (Binary::Lt | Binary::Le | Binary::Eq)) = literal.op
            && literal.args.iter().all(|side| program.is_integer(&side.ty))
        {
            let strictness = i32::from(operator == Binary::Lt);
            let signs: &[i32] = if operator == Binary::Eq { &[1, -1] } else { &[1] };
            rows.extend(signs.iter().filter_map(|&sign| {
                let mut row = Row::default();
                row[CONSTANT] = strictness;
                add(&mut row, &literal.args[0], sign, &mut unknowns)?;
                add(&mut row, &literal.args[1], -sign, &mut unknowns).map(|()| row)
            }));
        }
    }
    for (unknown, term) in unknowns.iter().enumerate() {
        if rows.iter().any(|row| row[unknown] > 0) && is_natural(program, term) {
            rows.push(std::array::from_fn(|column| -i32::from(column == unknown)));
        }
        eliminate(&mut rows, unknown);
    }
    rows.iter().any(|row| row[CONSTANT] > 0)
}

fn eliminate(rows: &mut Vec<Row>, unknown: usize) {
    let bounds: Vec<Row> = rows.extract_if(.., |row| row[unknown] != 0).collect();
    for upper in bounds.iter().filter(|row| row[unknown] > 0) {
        let lower_bounds = bounds.iter().filter(|row| row[unknown] < 0);
        for lower in lower_bounds.take(MAX_ROWS.saturating_sub(rows.len())) {
            let sum = |column: usize| {
                i64::from(lower[column]) * i64::from(upper[unknown])
                    - i64::from(upper[column]) * i64::from(lower[unknown])
            };
            if (0..=CONSTANT).all(|column| sum(column).abs() < 1 << 30) {
                rows.push(std::array::from_fn(|column| sum(column) as i32));
            }
        }
    }
}

/// Adds `factor * term` to the row. `None` on overflow.
fn add<'a>(row: &mut Row, term: &'a Term, factor: i32, unknowns: &mut Vec<&'a Term>) -> Option<()> {
    let scaled = |term: &Term| term.as_int()?.to_i32()?.checked_mul(factor);
    let (column, amount) = match (&term.op, &term.args[..]) {
        (Op::Literal(_), _) => (CONSTANT, scaled(term)?),
        (Op::Negate, [operand]) => return add(row, operand, factor.checked_neg()?, unknowns),
        (Op::Binary(operator @ (Binary::Add | Binary::Sub)), [a, b]) => {
            add(row, a, factor, unknowns)?;
            return add(
                row,
                b,
                if *operator == Binary::Add { factor } else { factor.checked_neg()? },
                unknowns,
            );
        }
        (Op::Binary(Binary::Mul), [a, b]) if a.as_int().is_some() => {
            return add(row, b, scaled(a)?, unknowns);
        }
        (Op::Binary(Binary::Mul), [a, b]) if b.as_int().is_some() => {
            return add(row, a, scaled(b)?, unknowns);
        }
        _ => {
            let column = unknowns.iter().position(|known| *known == term).unwrap_or(unknowns.len());
            unknowns.extend((column == unknowns.len() && column < MAX_UNKNOWNS).then_some(term));
            (Some(column).filter(|column| *column < MAX_UNKNOWNS)?, factor)
        }
    };
    row[column] = row[column].checked_add(amount).filter(|sum| sum.unsigned_abs() < 1 << 30)?;
    Some(())
}
