//! Values for the constants and functions that a system leaves open.

use super::reduction::abstract_values;
use super::starts::Initial;
use super::{Size, pins};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::explore::tuning::{FUEL, MOST_INTERPRETATIONS, MOST_STARTS};
use crate::lang::eval::{Env, Eval, Evaluator, Flow, Goal, Interpretation, Stuck, Value, show};
use crate::lang::resolve::{Head, Op, Program, Term, Type};
use crate::lang::source::Span;
use indexmap::{IndexMap, IndexSet};
use std::time::Instant;

#[derive(Default)]
pub struct Interpretations {
    pub found: Vec<Interpretation>,
    /// Whether these are only some of those within the bound.
    pub is_sample: bool,
    pub guessed: Option<Span>,
    /// Where an axiom was checked only within the bound.
    pub approximated: Option<Span>,
    pub refuted: Option<Span>,
}

/// Fails if what the user has given breaks an axiom whatever the rest may be.
pub fn check_given(initial: &Initial, size: &Size) -> Result<()> {
    let mut evaluator = initial.evaluator(size)?;
    let is_given = |part: &Term| initial.given.iter().any(|(id, _)| part.op == Op::Call(*id));
    for part in initial.theory.axioms.iter().flat_map(Term::conjuncts) {
        if part.any(is_given) && matches!(evaluator.holds(&part, &Env::default()), Ok(false)) {
            return Err(Diagnostic::error("a value given by --const breaks this axiom")
                .at(part.span)
                .help("give one that meets it, or leave the flag out to have small values tried"));
        }
    }
    Ok(())
}

/// The interpretations that meet the axioms, and what `Init` asks of them at this size.
pub fn interpretations(
    initial: &Initial,
    size: &Size,
    seed: u64,
    deadline: Option<Instant>,
) -> Eval<Interpretations> {
    let theory = initial.theory;
    if theory.open.is_empty() && theory.axioms.is_empty() {
        return Ok(Interpretations { found: vec![Vec::new()], ..Interpretations::default() });
    }
    let (program, mut evaluator) = (initial.program, initial.evaluator(size)?);
    evaluator.deadline = deadline;
    evaluator.literals.clear();
    let sized = program.rewrite(initial.formula, &mut |part| {
        let at = initial.dimensions.iter().position(|group| group.sizes.contains(part))?;
        Some(Term::int(size.groups[at]))
    });
    let closed = sized.conjuncts().into_iter().filter(|part| part.free_vars().is_empty());
    let (mut goals, mut wanted) = (Vec::new(), Vec::new());
    for id in &theory.open {
        goals.extend(evaluator.leave_open(*id)?);
        wanted.push(evaluator.given[id].clone());
    }
    let mut pinned = initial.pinned.clone();
    pinned.retain(|(term, _)| term.free_vars().is_empty());
    goals.splice(0..0, pins::goals(program, &pinned, &Env::default()));
    let conditions = theory.axioms.iter().cloned().chain(closed);
    goals.extend(conditions.map(|term| Goal::new(&term, true, &Env::default())));
    let collect = |evaluator: &mut Evaluator, found: &mut IndexSet<Value>, mut most: usize| {
        evaluator.fuel = FUEL;
        let flow = evaluator.scoped(|evaluator| {
            evaluator.solve(goals.clone(), &mut |evaluator| {
                evaluator.settle(&wanted, &mut |_, values| {
                    found.insert(Value::seq(values));
                    most -= 1;
                    Ok(if most == 0 { Flow::Stop } else { Flow::Go })
                })
            })
        });
        match flow {
            Err(Stuck::Spent(_)) => Ok(false),
            other => other.map(|flow| flow == Flow::Go),
        }
    };
    let mut found = IndexSet::new();
    let is_all = collect(&mut evaluator, &mut found, MOST_STARTS)?;
    let mut found = abstract_values::representatives(&evaluator, found);
    let is_sample = !is_all || found.len() > MOST_INTERPRETATIONS;
    if is_sample && !found.is_empty() {
        found.truncate(2);
        evaluator.shuffle = Some(fastrand::Rng::with_seed(seed));
        for _ in found.len()..MOST_INTERPRETATIONS {
            collect(&mut evaluator, &mut found, 1)?;
        }
    }
    let named = |values: Value| theory.open.iter().copied().zip(values.parts().to_vec()).collect();
    Ok(Interpretations {
        found: found.into_iter().map(named).collect(),
        is_sample,
        guessed: evaluator.guessed,
        approximated: evaluator.approximated.get(),
        refuted: evaluator.refuted.map(|(_, span)| span),
    })
}

/// Each constant with its value, and each function with its table.
pub fn described(program: &Program, given: &Interpretation) -> IndexMap<String, String> {
    let line = |(id, value): &(_, Value)| {
        let function: &crate::lang::resolve::Function = &program[*id];
        let (Value::Map(table), false) = (value, function.params.is_empty()) else {
            return (function.name.to_string(), show(program, value, &function.result));
        };
        let args = function.params.iter().map(|param| param.ty.clone()).collect();
        let key = Type { head: Head::Tuple, args };
        let row = |(args, result): &(Value, Value)| {
            let args = match args.parts() {
                [only] => show(program, only, &key.args[0]),
                _ => show(program, args, &key),
            };
            format!("{args} := {}", show(program, result, &function.result))
        };
        (
            function.name.to_string(),
            format!("[{}]", Vec::from_iter(table.iter().map(row)).join(", ")),
        )
    };
    given.iter().map(line).collect()
}
