//! Solves one step of one host for its next state and what it sends.

use super::outcomes::Attempt;
use super::{growth, pins};
use crate::lang::eval::{Env, Eval, Evaluator, Flow, Goal, Stuck, Value};
use crate::lang::resolve::Term;
use crate::model::protocol::Wire;
use crate::model::system::{Distributed, HostAction};

#[derive(Clone)]
pub struct Firing {
    pub after: Value,
    pub ops: Value,
    pub sent: Vec<Value>,
    /// One for each of the rule's parameters.
    pub arguments: Vec<Value>,
    /// The largest number, or length, that the step counted up to.
    pub peak: usize,
}

pub struct Situation<'v> {
    pub constants: Option<&'v Value>,
    pub before: &'v Value,
    pub received: Option<&'v Value>,
}

/// The value of `msgOps.recv`.
pub fn recv_value(wire: &Wire, received: Option<&Value>) -> Value {
    let (id, variant) = wire.recv.constructor(received.is_some());
    Value::data(Some(id), variant, received.into_iter().cloned().collect())
}

/// Adds to `firings`, no two of which have the same state and messages. `solved` sees every solution.
pub fn fire(
    system: &Distributed,
    evaluator: &mut Evaluator,
    (action, formula): (&HostAction, &Term),
    (at, attempt): (&Situation, Attempt),
    solved: &mut dyn FnMut(&mut Evaluator, &Env),
    firings: &mut Vec<Firing>,
) -> Eval<()> {
    let (program, wire, host) = (system.program, &system.protocol.wire, &system.group(action).host);
    let mut env = Env::default();
    if let Some((var, value)) = host.constants.as_ref().zip(at.constants) {
        env = env.with(var, value.clone());
    }
    let (recv, mut seen) = (recv_value(wire, at.received), rustc_hash::FxHashSet::default());
    evaluator.fuel = attempt.fuel;
    evaluator.scoped(|evaluator| {
        let span = system.group(action).steps[action.step].span;
        let ops_id = program.datatype(&wire.ops);
        let fields = evaluator.variants(&wire.ops);
        let field = |field: &crate::lang::resolve::Field| match &*field.name {
            "recv" => recv.clone(),
            _ => evaluator.unknown(&field.ty, span),
        };
        let ops = Value::data(ops_id, 0, fields[0].iter().map(field).collect());
        let results = [evaluator.unknown(&host.after.ty, span), ops];
        let env =
            evaluator.with_unknowns(&env, &action.parameters).with(&host.ops, results[1].clone());
        let env = env.with(&host.after, results[0].clone()).with(&host.before, at.before.clone());
        let mut goals = pins::goals(program, attempt.pins, &env);
        goals.push(Goal::new(formula, true, &env));
        evaluator.solve(goals, &mut |evaluator| {
            evaluator.settle(&results, &mut |evaluator, results| {
                let (after, ops) = (results[0].clone(), results[1].clone());
                solved(evaluator, &env);
                if !seen.insert(results) {
                    return Ok(Flow::Go);
                } else if firings.len() >= attempt.most_outcomes {
                    return Err(Stuck::Spent(span));
                }
                let sent = system.program.field_value(&ops, "send").members();
                let inputs = Vec::from_iter(
                    [at.constants, Some(at.before), at.received].into_iter().flatten(),
                );
                let outputs = Vec::from_iter(std::iter::once(&after).chain(&sent));
                let fuel = evaluator.fuel;
                let peak = growth::peak(evaluator, &action.counters, &env, &inputs, &outputs);
                evaluator.fuel = fuel;
                let arguments = evaluator.any_values(&action.parameters, &env)?;
                firings.push(Firing { after, ops, sent, arguments, peak });
                Ok(Flow::Go)
            })
        })
    })?;
    Ok(())
}
