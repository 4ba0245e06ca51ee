//! The values that a model names. A free choice tries them too, since the smallest values would never
//! meet a test such as `n == 1000`.

use super::growth::TOO_LARGE;
use crate::explore::tuning::MOST_LITERALS;
use crate::lang::eval::{Breadth, Env, Evaluator, Value};
use crate::lang::resolve::{Binary, Literal, Op, Term};
use crate::model::system::TransitionSystem;
use indexmap::IndexSet;

/// The values that the model names, with those of the property first.
pub fn literals(system: &TransitionSystem) -> Vec<Value> {
    let mut evaluator = Evaluator::new(system.program, Breadth { numbers: 1, others: 1 });
    let (property, mut found) = (system.program.unfold(&system.property).ok(), IndexSet::new());
    let mut distant = Vec::new();
    let steps = system.step_formulas().into_iter().map(|(formula, _)| formula);
    for formula in property.iter().chain(system.checks.formulas()).chain(steps) {
        formula.visit(|test| {
            let Op::Binary(operator @ (Binary::Eq | Binary::In | Binary::Lt | Binary::Le)) =
                test.op
            else {
                return;
            };
            let mut offset = 0;
            for (side, operand) in test.args.iter().enumerate() {
                // For a test such as `n < 10`, try the values on both sides of the border.
                let beyond = match operator {
                    Binary::Lt => [1, -1][side],
                    Binary::Le => [-1, 1][side],
                    _ => 0,
                };
                for value in summands(operand)
                    .filter_map(|constant| evaluator.value(constant, &Env::default()).ok())
                {
                    if let Value::Int(number) = value {
                        offset = number.saturating_abs().saturating_add(offset);
                    }
                }
                for value in named(operand)
                    .filter_map(|constant| evaluator.value(constant, &Env::default()).ok())
                {
                    match value {
                        Value::Int(number) => {
                            found.extend([number, number.saturating_add(beyond)].map(Value::Int))
                        }
                        Value::Char(_) | Value::Seq(_) => drop(found.insert(value)),
                        _ => {}
                    }
                }
            }
            // The border of `a <= b + 20` moves with `b`, and twice the offset is likely beyond it.
            if offset > 2 {
                distant.extend([offset, offset.saturating_mul(2)].map(Value::Int));
            }
        });
    }
    found.extend(distant);
    // Every instance with a majority tries these anyway.
    found.retain(|value| !matches!(value, Value::Int(-1..=2)));
    found.into_iter().take(MOST_LITERALS).collect()
}

/// The constant numbers and texts in `term` that are not inside a computation.
fn named(term: &Term) -> Box<dyn Iterator<Item = &Term> + '_> {
    match &term.op {
        Op::Literal(Literal::Bool(_)) => Box::new(std::iter::empty()),
        Op::Construct(..) | Op::Tuple | Op::Display(_) => {
            Box::new(term.args.iter().flat_map(named))
        }
        Op::Literal(_) | Op::Negate | Op::Cast | Op::Binary(_) if term.free_vars().is_empty() => {
            Box::new(std::iter::once(term))
        }
        _ => Box::new(std::iter::empty()),
    }
}

/// The constants that `term` adds to something else, or takes from it.
fn summands(term: &Term) -> Box<dyn Iterator<Item = &Term> + '_> {
    let is_sum = matches!(term.op, Op::Binary(Binary::Add | Binary::Sub));
    let parts = term.args.iter().filter(move |_| is_sum && !term.free_vars().is_empty());
    Box::new(parts.flat_map(|part| named(part).chain(summands(part))))
}

/// The sizes of the numbers among `literals`, in order. A counter may have to get that far.
pub fn milestones(literals: &[Value]) -> Vec<usize> {
    let size = |literal: &Value| match literal {
        Value::Int(number) => usize::try_from(number.unsigned_abs()).ok(),
        _ => None,
    };
    let sizes = literals.iter().filter_map(size).filter(|size| *size < TOO_LARGE - 1);
    Vec::from_iter(std::collections::BTreeSet::from_iter(sizes))
}

/// The numbers, characters and texts inside `values`, as literals.
pub fn numbers_in(values: &[Value]) -> Vec<Value> {
    let mut found = IndexSet::new();
    for value in values {
        value.any(&mut |part| {
            let is_text =
                matches!(part, Value::Seq(items) if matches!(items[..], [Value::Char(_), ..]));
            if is_text || matches!(part, Value::Int(_) | Value::Char(_)) {
                found.insert(part.clone());
            }
            false
        });
    }
    Vec::from_iter(found)
}
