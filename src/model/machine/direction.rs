//! Decides which of the two states of a `Next` is the later one.
//!
//! A prime settles it. Otherwise there are three clues: the order of the parameters, their names,
//! and which state the body defines from the other. Where they contradict each other, we ask.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{FunctionId, Op, Program, Term, Var};
use std::cmp::Ordering;

const EARLIER: [&str; 8] = ["pre", "prev", "previous", "before", "old", "last", "past", "prior"];
const PRESENT: [&str; 5] = ["cur", "curr", "current", "now", "present"];
const LATER: [&str; 5] = ["next", "post", "after", "new", "later"];

/// Gives the earlier state and then the later one. `states` are in the order of declaration.
pub fn earlier_and_later<'v>(
    program: &Program,
    next: FunctionId,
    [first, second]: [&'v Var; 2],
) -> Result<[&'v Var; 2]> {
    use Ordering::{Equal, Greater, Less};
    let primes = |state: &Var| state.name.matches('\'').count();
    let order = match primes(first).cmp(&primes(second)) {
        Equal => match (by_name(first, second), by_definitions(program, next, first, second)?) {
            (Less, _) | (Equal, Less | Equal) => Less,
            (Greater, Greater) => Greater,
            (Greater, Less | Equal) | (Equal, Greater) => {
                let (a, b) = (&first.name, &second.name);
                return Err(Diagnostic::error(format!(
                    "cannot tell whether `{a}` or `{b}` is the state after the step"
                ))
                .label(first.span, "this comes first, but reads like the later state")
                .help("end the name of the later state with a prime, as in `v` and `v'`"));
            }
        },
        primed => primed,
    };
    Ok(if order == Less { [first, second] } else { [second, first] })
}

/// Only whole words count, so `renewed` does not say `new`.
fn by_name(first: &Var, second: &Var) -> Ordering {
    let (first, second) = (words(&first.name), words(&second.name));
    let time = |words: &[String]| {
        let says = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
        [(&EARLIER[..], -1), (&PRESENT, 0), (&LATER, 1)]
            .into_iter()
            .find_map(|(list, time)| says(list).then_some(time))
            .unwrap_or(0)
    };
    let number = |words: &[String]| words.last()?.parse::<u64>().ok();
    let by_number = number(&first).zip(number(&second)).map_or(Ordering::Equal, |(a, b)| a.cmp(&b));
    time(&first).cmp(&time(&second)).then(by_number)
}

/// Whether the names are of one thing at two times, as `net` and `net2` or `oldNet` and `newNet` are.
pub(super) fn are_named_alike(first: &Var, second: &Var) -> bool {
    let is_time = |word: &String| {
        word.parse::<u64>().is_ok()
            || EARLIER.iter().chain(&PRESENT).chain(&LATER).any(|time| time == word)
    };
    let stem =
        |var: &Var| Vec::from_iter(words(&var.name).into_iter().filter(|word| !is_time(word)));
    stem(first) == stem(second)
}

/// `oldState_2` gives `old`, `state` and `2`.
pub(super) fn words(name: &str) -> Vec<String> {
    let (mut words, mut previous) = (Vec::<String>::new(), '_');
    for letter in name.chars() {
        let starts_word = previous == '_'
            || letter.is_uppercase() && !previous.is_uppercase()
            || letter.is_numeric() != previous.is_numeric();
        if letter != '_' {
            words.extend(starts_word.then(String::new));
            words.last_mut().into_iter().for_each(|word| word.push(letter.to_ascii_lowercase()));
        }
        previous = letter;
    }
    words
}

/// The later state is the one that equations define, if they define only one of the two.
pub fn by_definitions(
    program: &Program,
    next: FunctionId,
    first: &Var,
    second: &Var,
) -> Result<Ordering> {
    let Some(body) = &program[next].body else { return Ok(Ordering::Equal) };
    let body = program.unfold(body)?;
    let is_defined = |state: &Var, other: &Var| {
        let is_formula = |value: &Term| {
            value.mentions(other) && !value.mentions(state) && value.path_from(other).is_none()
        };
        // A guard such as `v.phase == 1` looks like `v'.phase == 1`, so constants tell nothing.
        body.any(|term| {
            term.equation_sides().any(|(target, value)| {
                let is_whole = matches!(value.op, Op::Construct(..)) && target.is_var(state);
                target.path_from(state).is_some() && is_formula(value)
                    || is_whole && value.mentions(other)
            })
        })
    };
    Ok(is_defined(first, second).cmp(&is_defined(second, first)))
}
