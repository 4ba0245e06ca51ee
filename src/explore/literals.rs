//! The values that a model names. A free choice tries them too, since the smallest values would never
//! meet a test such as `n == 1000`.

use crate::eval::{Breadth, Env, Evaluator, Value};
use crate::resolve::{Binary, Literal, Op, Term};
use crate::system::TransitionSystem;
use crate::tuning::explore::MOST_LITERALS;
use indexmap::IndexSet;

/// Those of the property come first.
pub fn literals(system: &TransitionSystem) -> Vec<Value> {
    let mut evaluator = Evaluator::new(system.program, Breadth { numbers: 1, others: 1 });
    let (property, mut found) = (system.program.unfold(&system.property).ok(), IndexSet::new());
    let steps = system.step_formulas().into_iter().map(|(formula, _)| formula);
    for formula in property.iter().chain(system.checks.formulas()).chain(steps) {
        formula.visit(|test| {
            let Op::Binary(operator @ (Binary::Eq | Binary::In | Binary::Lt | Binary::Le)) =
                test.op
            else {
                return;
            };
            for (side, operand) in test.args.iter().enumerate() {
                // Of an order, the values on both sides of the border are wanted.
                let beyond = match operator {
                    Binary::Lt => [1, -1][side],
                    Binary::Le => [-1, 1][side],
                    _ => 0,
                };
                for value in
                    named(operand).filter_map(|own| evaluator.value(own, &Env::default()).ok())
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
        });
    }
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
