//! Asks Z3 for what enumeration cannot find: an initial state, the outcome of a step, or a whole run to a
//! violation. Z3 only suggests. The evaluator takes each step again, so a trace needs no trust in it.

mod adviser;
mod runs;
pub mod tuning;

use crate::explore::symbolic::tuning::{LARGEST_CAPACITY, SEARCH_CAPACITY, SEARCH_EXPRESSIONS};
use crate::lang::resolve::{Op, Program, Term};
use crate::solve::smt::Encoder;
pub use adviser::{Adviser, StepQuestion};
pub use runs::{Finding, SymbolicRun, SymbolicSearch};

/// How many members the solver's collections have, in one try after another. The second has room for
/// the numbers that `formulas` name, such as the 16 of `|shifts| == 16`.
fn capacities(formulas: &[&Term], least: usize) -> Vec<usize> {
    let (least, mut named) = (least.max(SEARCH_CAPACITY), 0);
    for formula in formulas.iter().filter(|formula| formula.any(|part| part.op == Op::Size)) {
        formula.visit(|part| {
            let number = part.as_int().and_then(|number| usize::try_from(number).ok());
            named = named.max(number.filter(|number| *number < LARGEST_CAPACITY).unwrap_or(0));
        });
    }
    [least].into_iter().chain((named >= least).then_some(named + 1)).collect()
}

fn encoder(program: &Program, capacity: usize) -> Encoder<'_> {
    let mut encoder = Encoder::new(program, capacity);
    encoder.most_expressions = SEARCH_EXPRESSIONS;
    encoder
}
