//! Solves one step of one host for its next state and what it sends.

use super::growth;
use crate::eval::{Env, Eval, Evaluator, Flow, Goal, Value};
use crate::resolve::Term;
use crate::system::{Distributed, HostAction};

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

/// No two of the results have the same state and messages. `solved` sees every solution.
pub fn fire(
    system: &Distributed,
    evaluator: &mut Evaluator,
    action: &HostAction,
    formula: &Term,
    at: &Situation,
    solved: &mut dyn FnMut(&mut Evaluator, &Env),
) -> Eval<Vec<Firing>> {
    let (program, wire, host) = (system.program, &system.protocol.wire, &system.group(action).host);
    let mut env = Env::default();
    if let Some((var, value)) = host.constants.as_ref().zip(at.constants) {
        env = env.with(var, value.clone());
    }
    let (id, variant) = wire.recv.constructor(at.received.is_some());
    let recv = Value::data(Some(id), variant, at.received.into_iter().cloned().collect());
    let mut firings: Vec<Firing> = Vec::new();
    evaluator.fuel = Evaluator::FUEL;
    evaluator.scoped(|evaluator| {
        let span = system.group(action).steps[action.step].span;
        let ops_id = program.datatype(&wire.ops);
        let fields = evaluator.variants(&wire.ops);
        let field = |field: &crate::resolve::Field| match &*field.name {
            "recv" => recv.clone(),
            _ => evaluator.unknown(&field.ty, span),
        };
        let ops = Value::data(ops_id, 0, fields[0].iter().map(field).collect());
        let results = [evaluator.unknown(&host.after.ty, span), ops];
        let env =
            evaluator.with_unknowns(&env, &action.parameters).with(&host.ops, results[1].clone());
        let env = env.with(&host.after, results[0].clone()).with(&host.before, at.before.clone());
        evaluator.solve(vec![Goal::new(formula, true, &env)], &mut |evaluator| {
            evaluator.settle(&results, &mut |evaluator, results| {
                let (after, ops) = (results[0].clone(), results[1].clone());
                solved(evaluator, &env);
                if firings.iter().any(|known| known.after == after && known.ops == ops) {
                    return Ok(Flow::Go);
                }
                let sent = system.program.field_value(&ops, "send").members();
                let inputs = Vec::from_iter(
                    [at.constants, Some(at.before), at.received].into_iter().flatten(),
                );
                let outputs = Vec::from_iter(std::iter::once(&after).chain(&sent));
                let peak = growth::peak(evaluator, &action.counters, &env, &inputs, &outputs);
                let arguments = evaluator.any_values(&action.parameters, &env)?;
                firings.push(Firing { after, ops, sent, arguments, peak });
                Ok(Flow::Go)
            })
        })
    })?;
    Ok(firings)
}
