//! How far a step counts, which the bound of an instance limits.

use crate::explore::tuning::{MOST_BITS, MOST_PARTS};
use crate::lang::eval::{Env, Evaluator, Value};
use crate::lang::resolve::{Binary, Op, Term};

/// The peak of a step that not even a walk takes: its result is too large, or past a bound of its own.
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
        let of_field = names_of(counter)
            .find_map(|name| evaluator.bounds.iter().find(|(field, _)| field == name));
        let of_type = || counter.args.iter().find_map(|operand| evaluator.bound_of(&operand.ty));
        let height = match of_field.map(|(_, bound)| *bound).or_else(of_type) {
            Some(bound) if height > bound => TOO_LARGE,
            Some(_) => 0,
            None => height.min(TOO_LARGE - 1),
        };
        yields(&mut |part| *part == value).then_some(height)
    };
    let mut peak = counters.iter().filter_map(&mut counted).max().unwrap_or(0);
    // `v'.n > v.n` counts too, though it has no sum.
    if evaluator.guessed.is_some() {
        let numbers = evaluator
            .bounds
            .iter()
            .fold(evaluator.breadth.numbers, |most, (_, bound)| most.max(bound + 1));
        yields(&mut |part| {
            let is_new = |_: &usize| {
                !evaluator.literals.contains(part)
                    && !inputs.iter().any(|input| input.any(&mut |old| old == part))
            };
            let beyond = part.as_index().filter(|number| *number >= numbers);
            peak = peak.max(beyond.filter(is_new).unwrap_or(0).min(TOO_LARGE - 1));
            false
        });
    }
    peak
}

/// The names of the fields that a counter starts from, such as `term` in `v.term + 1`.
pub fn names_of(counter: &Term) -> impl Iterator<Item = &str> {
    counter.args.iter().filter_map(|operand| {
        let mut inner = std::iter::successors(Some(operand), |term| {
            term.args.first().filter(|_| matches!(term.op, Op::Index | Op::Slice { .. }))
        });
        inner.find_map(|term| if let Op::Field(name) = &term.op { Some(&**name) } else { None })
    })
}
