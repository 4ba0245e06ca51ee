//! How far a step counts, which the bound of an instance limits.

use crate::eval::{Env, Evaluator, Value};
use crate::resolve::{Binary, Op, Term};
use crate::tuning::explore::{MOST_BITS, MOST_PARTS};

/// The peak of a step whose result is too large for even a walk to go on from.
pub const TOO_LARGE: usize = u32::MAX as usize;

/// The largest number, or length, that one of `counters` has put into `outputs`.
pub fn peak(
    evaluator: &mut Evaluator,
    counters: &[Term],
    env: &Env,
    inputs: &[&Value],
    outputs: &[&Value],
) -> usize {
    let yields = |test: &mut dyn FnMut(&Value) -> bool| {
        outputs.iter().any(|output| output.any(&mut |part| test(part)))
    };
    let mut parts = 0;
    let mut is_too_much = |part: &Value| {
        parts += 1;
        parts > MOST_PARTS || matches!(part, Value::Big(number) if number.bits() > MOST_BITS)
    };
    if yields(&mut is_too_much) {
        return TOO_LARGE;
    }
    let mut counted = |counter: &Term| {
        let value = evaluator.value(counter, env).ok()?;
        let height = match (&value, counter.op == Op::Binary(Binary::Sub)) {
            (Value::Int(number), is_difference) if *number < 0 || !is_difference => {
                number.unsigned_abs() as usize
            }
            (Value::Big(_), _) => usize::MAX,
            (Value::Seq(items) | Value::Multiset(items), false) => items.len(),
            _ => return None,
        };
        yields(&mut |part| *part == value).then_some(height)
    };
    let mut peak = counters.iter().filter_map(&mut counted).max().unwrap_or(0);
    // `v'.n > v.n` counts too, though it has no sum.
    if evaluator.guessed.is_some() {
        yields(&mut |part| {
            let is_new = |_: &usize| !inputs.iter().any(|input| input.any(&mut |old| old == part));
            let beyond = part.as_index().filter(|number| *number >= evaluator.breadth.numbers);
            peak = peak.max(beyond.filter(is_new).unwrap_or(0));
            false
        });
    }
    peak.min(TOO_LARGE - 1)
}
