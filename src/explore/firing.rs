//! Solves one step of one host for its next state and what it sends.

use crate::eval::{Env, Eval, Flow, Goal, Machine, Value};
use crate::resolve::{Binary, Op, Term};
use crate::system::{Rule, Rules};

/// The peak of a step whose result is too large for even a walk to go on from.
pub const OVERGROWN: usize = u32::MAX as usize;
const MOST_PARTS: usize = 1 << 14;
const MOST_BITS: u64 = 256;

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

/// No two of the results have the same state and messages.
pub fn fire(
    rules: &Rules,
    machine: &mut Machine,
    rule: &Rule,
    formula: &Term,
    at: &Situation,
) -> Eval<Vec<Firing>> {
    let (program, wire, host) = (rules.program, &rules.protocol.wire, &rules.group(rule).host);
    let mut env = Env::default();
    if let Some((var, value)) = host.constants.as_ref().zip(at.constants) {
        env = env.with(var, value.clone());
    }
    let (id, variant) = wire.recv.constructor(at.received.is_some());
    let recv = Value::data(Some(id), variant, at.received.into_iter().cloned().collect());
    let mut firings: Vec<Firing> = Vec::new();
    machine.fuel = Machine::FUEL;
    machine.scoped(|machine| {
        let span = rules.group(rule).steps[rule.step].span;
        let ops_id = program.datatype(&wire.ops);
        let field = |field: crate::resolve::Field| match &*field.name {
            "recv" => recv.clone(),
            _ => machine.unknown(&field.ty, span),
        };
        let ops =
            Value::data(ops_id, 0, program.fields(&wire.ops, 0).into_iter().map(field).collect());
        let results = [machine.unknown(&host.after.ty, span), ops];
        let env = machine.with_unknowns(&env, &rule.parameters).with(&host.ops, results[1].clone());
        let env = env.with(&host.after, results[0].clone()).with(&host.before, at.before.clone());
        machine.solve(vec![Goal::new(formula, true, &env)], &mut |machine| {
            machine.settle(&results, &mut |machine, results| {
                let (after, ops) = (results[0].clone(), results[1].clone());
                if firings.iter().any(|known| known.after == after && known.ops == ops) {
                    return Ok(Flow::Go);
                }
                let sent = rules.field(&ops, "send").members();
                let mut firing = Firing { after, ops, sent, arguments: Vec::new(), peak: 0 };
                firing.peak = firing.peak(machine, rule, &env, at);
                // A parameter that is still open has no effect, so any one value will do.
                let open: Vec<_> =
                    rule.parameters.iter().filter_map(|p| env.get(p).cloned()).collect();
                let guessed = machine.guessed;
                machine.settle(&open, &mut |_, arguments| {
                    firing.arguments = arguments;
                    Ok(Flow::Stop)
                })?;
                machine.guessed = guessed;
                firings.push(firing);
                Ok(Flow::Go)
            })
        })
    })?;
    Ok(firings)
}

impl Firing {
    fn yields(&self, test: &mut impl FnMut(&Value) -> bool) -> bool {
        self.after.any(test) || self.sent.iter().any(|message| message.any(test))
    }

    fn peak(&self, machine: &mut Machine, rule: &Rule, env: &Env, at: &Situation) -> usize {
        let mut parts = 0;
        let mut is_too_much = |part: &Value| {
            parts += 1;
            parts > MOST_PARTS || matches!(part, Value::Big(number) if number.bits() > MOST_BITS)
        };
        if self.yields(&mut is_too_much) {
            return OVERGROWN;
        }
        let mut counted = |counter: &Term| {
            let value = machine.value(counter, env).ok()?;
            let height = match (&value, counter.op == Op::Binary(Binary::Sub)) {
                (Value::Int(number), is_difference) if *number < 0 || !is_difference => {
                    number.unsigned_abs() as usize
                }
                (Value::Big(_), _) => usize::MAX,
                (Value::Seq(items) | Value::Multiset(items), false) => items.len(),
                _ => return None,
            };
            self.yields(&mut |part| *part == value).then_some(height)
        };
        let mut peak = rule.counters.iter().filter_map(&mut counted).max().unwrap_or(0);
        // `v'.n > v.n` counts too, though it has no sum.
        if machine.guessed.is_some() {
            let inputs = [at.constants, Some(at.before), at.received];
            self.yields(&mut |part| {
                let is_new =
                    |_: &usize| !inputs.iter().flatten().any(|i| i.any(&mut |old| old == part));
                let beyond = part.as_index().filter(|number| *number >= machine.breadth.numbers);
                peak = peak.max(beyond.filter(is_new).unwrap_or(0));
                false
            });
        }
        peak.min(OVERGROWN - 1)
    }
}
