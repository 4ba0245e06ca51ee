//! What the model takes for granted of the hosts' steps.
//!
//! The model's `Next` asks for `WF` of the new state and for the precondition of the host's `Next`.
//! A step that breaks either is therefore missing from its runs, unless there is no such step.

use super::distributed::WellFormedness;
use super::{Names, model_call};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Op, Program, Term, Type, Var};
use crate::lang::source::Span;
use crate::model::machine::StateMachine;
use crate::model::protocol::{Group, Protocol};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ConditionKind {
    /// The `requires` of `Next` that speak only of the host's constants and its present state.
    StatePrecondition,
    /// Those that also speak of the next state, the messages or another parameter.
    StepPrecondition,
    WellFormed,
}

/// `forall actor, step | premises :: conclusion`, which is to hold of every reachable `c` and `v`.
#[derive(Clone)]
pub struct Condition {
    pub kind: ConditionKind,
    pub group: usize,
    /// Where the user asks for it.
    pub span: Span,
    pub actor: Var,
    /// The host's next state, its `MessageOps` and its extra parameters, if they matter.
    pub step: Vec<Var>,
    pub premises: Vec<Term>,
    pub conclusion: Term,
}

/// What a lemma is to show of every reachable state: `forall vars | premises :: conclusion`.
pub struct Implication {
    pub vars: Vec<Var>,
    pub premises: Vec<Term>,
    pub conclusion: Term,
}

impl Implication {
    /// That the body of the user's `Next` meets what it requires of the later state, if it requires anything.
    pub fn of_machine(program: &Program, machine: &StateMachine) -> Option<Self> {
        let obligations = Some(machine.obligations(program)).filter(|all| !all.is_empty())?;
        let (mut premises, of_step) = machine.preconditions(program);
        premises.extend(of_step.into_iter().filter(|part| !part.mentions(&machine.next_state)));
        premises.extend(without_preconditions(program, &machine.next).conjuncts());
        let vars = [std::slice::from_ref(&machine.next_state), &machine.choices].concat();
        Some(Self { vars, premises, conclusion: program.and(obligations) })
    }
}

impl Condition {
    pub fn implication(&self) -> Implication {
        Implication {
            vars: self.vars(),
            premises: self.premises.clone(),
            conclusion: self.conclusion.clone(),
        }
    }

    pub fn vars(&self) -> Vec<Var> {
        std::iter::once(&self.actor).chain(&self.step).cloned().collect()
    }

    /// With its variables free.
    pub fn formula(&self, program: &Program) -> Term {
        program.implies(&program.and(self.premises.clone()), &self.conclusion)
    }

    /// What is broken if this is false, as a noun.
    pub fn subject(&self, protocol: &Protocol) -> String {
        match self.kind {
            ConditionKind::WellFormed => "WF".into(),
            _ => format!("the precondition of {}.Next", protocol.groups[self.group].host.name),
        }
    }
}

impl Group {
    /// The conjuncts of the precondition of `Next`: those about the present state, then the rest.
    pub fn preconditions(&self, program: &Program) -> (Vec<Term>, Vec<Term>) {
        let state = self.host.state();
        let is_about_state =
            |part: &Term| part.free_vars().iter().all(|var| state.contains(&var.term()));
        program.preconditions(&self.host.next).into_iter().partition(is_about_state)
    }
}

pub fn conditions(program: &Program, protocol: &Protocol, names: &Names) -> Result<Vec<Condition>> {
    let (c, v) = (names.c.term(), names.v.term());
    let last = model_call(program, protocol, "Last", std::slice::from_ref(&v))?;
    let well_formedness = WellFormedness::read(program, protocol, names)?;
    let (wire, mut found) = (&protocol.wire, Vec::new());
    for (index, group) in protocol.groups.iter().enumerate() {
        let (host, actor) = (&group.host, Var::new("actor", Type::NAT));
        let states = program.field(&last, &group.field);
        let next_and_ops =
            [Var::new("next", host.after.ty.clone()), Var::new("msgOps", wire.ops.clone())];
        let extras =
            host.extras.iter().map(|extra| Var::new(&format!("{}_", extra.name), extra.ty.clone()));
        let step: Vec<_> = next_and_ops.into_iter().chain(extras).collect();
        let constants = host.constants.iter().map(|_| program.field(&c, &group.constants_field));
        let values: Vec<_> = (constants.chain([states.clone()]))
            .map(|all| program.index(&all, &actor.term()))
            .chain(step.iter().map(Var::term))
            .collect();
        let params =
            host.constants.iter().chain([&host.before, &host.after, &host.ops]).chain(&host.extras);
        let params: Vec<_> = params.cloned().collect();
        let of_actor =
            |terms: &[Term]| program.substitute(&program.and(terms.to_vec()), &params, &values);

        let (of_state, of_step) = group.preconditions(program);
        let is_host = program.relate(&actor.term(), Binary::Lt, &program.size(&states));
        let mut premises = vec![is_host];
        let mut add = |kind, span, step: &[Var], premises: &[Term], conclusion| {
            let (actor, step) = (actor.clone(), step.to_vec());
            let premises = premises.iter().flat_map(Term::conjuncts).collect();
            found.push(Condition { kind, group: index, span, actor, step, premises, conclusion });
        };
        if let Some(first) = of_state.first() {
            add(ConditionKind::StatePrecondition, first.span, &[], &premises, of_actor(&of_state));
        }
        // Another network may deliver anything.
        if protocol.difference.is_none() {
            let (ops, sent) = (step[1].term(), program.project(&v, &["network", "sentMsgs"]));
            let was_sent = program.relate(&wire.received(program, &ops), Binary::In, &sent);
            premises.push(program.implies(&wire.receives(program, &ops), &was_sent));
        }
        premises.push(of_actor(&of_state));
        if let Some(first) = of_step.first() {
            let body = of_actor(&[without_preconditions(program, &host.next)]);
            let premises = [&premises[..], &[body]].concat();
            add(ConditionKind::StepPrecondition, first.span, &step, &premises, of_actor(&of_step));
        }
        if well_formedness.reads_states_of(index) {
            premises.push(of_actor(&[of_step, vec![host.next.clone()]].concat()));
            let make = |op, args: Vec<Term>| {
                let (ty, span) = (args[0].ty.clone(), args[0].span);
                Term::new(op, args, ty, span)
            };
            let states = make(Op::Store, vec![states.clone(), actor.term(), step[0].term()]);
            let hosts = make(Op::Update([group.field.clone()].into()), vec![last.clone(), states]);
            let holds = model_call(program, protocol, "WF", &[hosts, c.clone()])?;
            let is_asked = |id: &_| protocol.model.well_formedness().any(|asked| asked == *id);
            let predicates = [
                program.member(&host.before.ty, "WF"),
                program.function_in(host.module, "GroupWF"),
            ];
            let span = predicates
                .into_iter()
                .flatten()
                .find(is_asked)
                .map_or(holds.span, |id| program[id].span());
            add(ConditionKind::WellFormed, span, &step, &premises, holds);
        }
    }
    Ok(found)
}

/// Writes out each call that has a precondition, so that the result can be stated without it.
fn without_preconditions(program: &Program, term: &Term) -> Term {
    program.rewrite(term, &mut |part| {
        let body = program.body_of(part).filter(|_| !program.preconditions(part).is_empty())?;
        Some(without_preconditions(program, &body))
    })
}
