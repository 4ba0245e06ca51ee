//! A run as values. Each step is checked against the model's own `NextStep`, not against the tables.

use super::tables::{Move, NOTHING};
use super::{Instance, Run, Size};
use crate::diagnostic::{Diagnostic, Result};
use crate::eval::{Env, Flow, Goal, Value};
use crate::resolve::{Term, Var};
use crate::source::Span;

pub struct Trace {
    pub size: Size,
    pub c: Value,
    /// The first state, as the model's `Variables`.
    pub first: Value,
    pub steps: Vec<TraceStep>,
    /// `c` and `v` at the end.
    pub end: Env,
    pub is_shortest: bool,
    /// The part of the property that is false at the end, and the values that make it so.
    pub failing: Span,
    pub witnesses: Vec<(Var, Value)>,
}

pub struct TraceStep {
    pub rule: usize,
    pub index: usize,
    pub arguments: Vec<Value>,
    pub received: Option<Value>,
    pub sent: Vec<Value>,
    pub before: Value,
    pub after: Value,
    /// The model's `Step`, and its `Hosts` and network afterwards.
    pub step: Value,
    pub hosts: Value,
    pub network: Value,
}

impl Trace {
    pub fn new(instance: &mut Instance, run: &Run, is_shortest: bool) -> Result<Self> {
        let (rules, world) = (instance.rules, instance.world_of(&run.start));
        let (mut state, mut end) = (run.start.clone(), instance.env_at(&run.start));
        let value = |env: &Env, var| env.get(var).cloned().unwrap_or(Value::Bool(false));
        let (first, mut history) = (value(&end, &rules.names.v), vec![value(&end, &rules.names.h)]);
        let mut steps = Vec::new();
        for (host, taken) in &run.moves {
            let local = state[1 + host];
            instance.tables.apply(&mut state, *host, taken, 0);
            history.push(instance.hosts_value(instance.tables.locals_of(&state)));
            let sent = instance.network_value(instance.tables.network(&state));
            let next = instance.env(world, history.clone(), sent);
            steps.push(TraceStep::new(instance, local, taken, &end, &next)?);
            end = next;
        }
        let (failing, witnesses) = blame(instance, &rules.property, &end)?;
        let (size, c) = (instance.size.clone(), instance.worlds[world].c.clone());
        Ok(Self { size, c, first, steps, end, is_shortest, failing, witnesses })
    }
}

/// Follows a false formula down through calls, conjunctions and `forall`s.
fn blame(instance: &mut Instance, formula: &Term, env: &Env) -> Result<(Span, Vec<(Var, Value)>)> {
    use crate::resolve::{Binder, Op};
    let (program, machine) = (instance.rules.program, &mut instance.machine);
    let (mut formula, mut env, mut witnesses) = (formula.clone(), env.clone(), Vec::new());
    let mut failing = formula.span;
    if machine.holds(&program.unfold(&formula)?, &env)? {
        return Err(Diagnostic::error("this depends on steps that change nothing that it reads")
            .at(failing)
            .help("say it of the entries of the history, not of their number"));
    }
    loop {
        let inner = match &formula.op {
            Op::Call(_) => program.body_of(&formula),
            Op::And => {
                let mut is_false = |part: &&Term| {
                    program
                        .unfold(part)
                        .is_ok_and(|part| matches!(machine.holds(&part, &env), Ok(false)))
                };
                formula.args.iter().find(&mut is_false).cloned()
            }
            Op::Bind(Binder::Forall, vars) => {
                env = machine.witness(&program.unfold(&formula)?, &env)?.unwrap_or(env);
                witnesses.extend(
                    vars.iter().filter_map(|var| Some((var.clone(), env.get(var)?.clone()))),
                );
                Some(formula.args[1].clone())
            }
            _ => None,
        };
        let Some(inner) = inner else { return Ok((failing, witnesses)) };
        if inner.span != Span::default() {
            failing = inner.span;
        }
        formula = inner;
    }
}

impl TraceStep {
    fn new(
        instance: &mut Instance,
        local: u32,
        taken: &Move,
        from: &Env,
        to: &Env,
    ) -> Result<Self> {
        let (rules, rule) = (instance.rules, taken.rule as usize);
        let (program, names, model) = (rules.program, &rules.names, &rules.protocol.model);
        let (before, after) = (
            instance.locals[local as usize].clone(),
            instance.locals[taken.to as usize].value.clone(),
        );
        let (group, index) = instance.hosts[before.host];
        let sent: Vec<_> =
            taken.sends.iter().map(|id| instance.messages[*id as usize].clone()).collect();
        let refused = || {
            Diagnostic::error(format!("the model does not let `{}` be taken as its host would", rules.step_name(rule)))
                .at(program[model.module].span)
                .help("exploring needs a model in which any host can act, over a network that keeps every message")
        };
        let firings = instance.firings(local, rule, taken.receives)?;
        let firing =
            firings.into_iter().find(|f| f.after == after && f.sent == sent).ok_or_else(refused)?;
        let (next_h, next_v, ops) = (
            names.h.fresh_copy(),
            names.v.fresh_copy(),
            Var::new("ops", rules.protocol.wire.ops.clone()),
        );
        let (hosts, v) = to.get(&names.h).zip(to.get(&names.v)).ok_or_else(refused)?;
        let env = from.with(&next_h, hosts.clone()).with(&next_v, v.clone()).with(&ops, firing.ops);
        let network = |v: &Var| program.field(&v.term(), "network");
        let args = [
            names.c.term(),
            names.h.term(),
            next_h.term(),
            network(&names.v),
            network(&next_v),
            model.step.term(),
        ];
        let is_this_one = |turn: &crate::protocol::Turn| {
            let (acts, uses) = (
                program.equal(&turn.actor, &Term::int(index)),
                program.equal(&turn.ops, &ops.term()),
            );
            program.and([turn.when.clone(), acts, uses])
        };
        let turns =
            program.or(model.turns.iter().filter(|turn| turn.group == group).map(is_this_one));
        let well_formed = rules.call("WF", &[next_h.term(), names.c.term()])?;
        let allowed =
            program.unfold(&program.and([well_formed, turns, rules.call("NextStep", &args)?]))?;
        let mut step = None;
        instance.machine.fuel = crate::eval::Machine::FUEL;
        instance.machine.scoped(|machine| {
            let unknown = machine.unknown(&model.step.ty, model.step.span);
            let goal = Goal::new(&allowed, true, &env.with(&model.step, unknown.clone()));
            machine.solve(vec![goal], &mut |machine| {
                machine.settle(std::slice::from_ref(&unknown), &mut |_, mut found| {
                    step = found.pop();
                    Ok(Flow::Stop)
                })
            })
        })?;
        Ok(Self {
            rule,
            index,
            arguments: firing.arguments,
            received: (taken.receives != NOTHING)
                .then(|| instance.messages[taken.receives as usize].clone()),
            sent,
            before: before.value,
            after,
            step: step.ok_or_else(refused)?,
            hosts: hosts.clone(),
            network: rules.field(v, "network").clone(),
        })
    }
}
