//! The steps of a synchronous `module System`, each taken apart into what its hosts do.

use super::model::open_up_to;
use super::split::split;
use super::{Protocol, Use, Wire};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Op, Program, Term, TypeId, Var};

pub struct Synchronous {
    /// The datatype `Step`.
    pub step: TypeId,
    pub halves: Vec<Half>,
}

/// One host's part in one variant of `Step`. Asynchronously, it is a step of its own.
pub struct Half {
    pub variant: usize,
    pub group: usize,
    pub role: Role,
    /// The variant of `Message`, if the step asks for one.
    pub message: Option<usize>,
    /// What each field of the variant is, seen from this host.
    pub fields: Vec<Meaning>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Sends,
    Receives,
    Local,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    Actor,
    /// The host at the other end of the message.
    Peer,
    /// The message, perhaps inside a wrapper such as `Transmit(m)`.
    Message,
    Unknown,
}

struct Action {
    group: usize,
    role: Role,
    actor: Option<Term>,
    message: Option<Term>,
}

impl Synchronous {
    /// A variant without fields in which no host acts.
    pub fn stutter(&self, program: &Program) -> Option<usize> {
        let variants = &program[self.step].constructors;
        (0..variants.len()).find(|&variant| {
            variants[variant].fields.is_empty()
                && self.halves.iter().all(|half| half.variant != variant)
        })
    }

    /// Whether a host can change its state only by playing one of the halves.
    pub fn covers_every_write(&self, protocol: &Protocol) -> bool {
        protocol.groups.iter().enumerate().all(|(index, group)| {
            let halves =
                |role| self.halves.iter().filter(move |h| h.group == index && h.role == role);
            let carries = |role, variants: &[usize]| {
                variants.iter().all(|&v| halves(role).any(|h| h.message.is_none_or(|m| m == v)))
            };
            group.branches.iter().filter(|branch| !branch.writes.is_empty()).all(|branch| {
                let when_receiving =
                    branch.recv == Use::Never || carries(Role::Receives, &branch.received);
                let when_sending = branch.send == Use::Never || carries(Role::Sends, &branch.sent);
                let when_alone = branch.send == Use::Always || halves(Role::Local).next().is_some();
                when_receiving && (branch.recv == Use::Always || when_sending && when_alone)
            })
        })
    }

    /// `None` if there is no `System.NextStep` that takes a datatype last.
    pub fn read(program: &Program, protocol: &Protocol) -> Result<Option<Self>> {
        let next_step =
            program.top_module("System").and_then(|system| program.function_in(system, "NextStep"));
        let Some((next_step, (last, others))) =
            next_step.and_then(|f| Some((f, program[f].params.split_last()?)))
        else {
            return Ok(None);
        };
        let Some(step) = program.datatype(&last.ty) else { return Ok(None) };
        let nexts: Vec<_> =
            protocol.groups.iter().map(|group| group.host.next.op.clone()).collect();
        let mut halves = Vec::new();
        for variant in 0..program[step].constructors.len() {
            let fields = program.fields(&last.ty, variant).into_iter();
            let fields: Vec<_> =
                fields.map(|field| Var::new(&field.name, field.ty).term()).collect();
            let value =
                Term::new(Op::Construct(step, variant), fields.clone(), last.ty.clone(), last.span);
            let call =
                program.call(next_step, others.iter().map(Var::term).chain([value]).collect());
            let body = open_up_to(program, &call, &nexts);
            for path in split(program, &body, &|term| term.any(|part| nexts.contains(&part.op)))? {
                let actions = actions(program, protocol, &path.conjuncts)?;
                let half = |action| {
                    half(&protocol.wire, &path.conjuncts, &actions, action, variant, &fields)
                };
                halves.extend(actions.iter().map(half));
            }
        }
        Ok(Some(Self { step, halves }))
    }
}

fn actions(program: &Program, protocol: &Protocol, conjuncts: &[Term]) -> Result<Vec<Action>> {
    let mut actions = Vec::new();
    for (index, group) in protocol.groups.iter().enumerate() {
        let (host, wire) = (&group.host, &protocol.wire);
        let mut calls = Vec::new();
        conjuncts.iter().for_each(|term| {
            term.visit(|part| calls.extend((part.op == host.next.op).then(|| part.clone())))
        });
        for call in calls {
            let arg = |var: &Var| {
                program.unfold(&program.substitute(
                    &var.term(),
                    &host.next.free_vars().into_iter().collect::<Vec<_>>(),
                    &call.args,
                ))
            };
            let (state, ops) = (arg(&host.before)?, arg(&host.ops)?);
            let holds = |test: Term| test.as_bool() == Some(true);
            let send = program.field(&ops, "send");
            let (role, message) = match &wire.send {
                _ if holds(wire.receives(program, &ops)) => {
                    (Role::Receives, Some(wire.received(program, &ops)))
                }
                Some(one) if holds(one.is_some(program, &send)) => {
                    (Role::Sends, Some(one.value(program, &send)))
                }
                _ => (Role::Local, None),
            };
            let actor = (state.op == Op::Index).then(|| state.args[1].clone());
            actions.push(Action { group: index, role, actor, message });
        }
    }
    Ok(actions)
}

fn half(
    wire: &Wire,
    conjuncts: &[Term],
    all: &[Action],
    action: &Action,
    variant: usize,
    fields: &[Term],
) -> Half {
    let message = conjuncts.iter().find_map(|test| match test.op {
        Op::Is(id, message)
            if id == wire.message_id && action.message.as_ref() == Some(&test.args[0]) =>
        {
            Some(message)
        }
        _ => None,
    });
    let meaning = |field: &Term| {
        let acts = |other: &Action| other.actor.as_ref() == Some(field);
        let is_whole = |message: &Term| message == field || message.args == [field.clone()];
        if acts(action) {
            Meaning::Actor
        } else if action.role != Role::Local && all.iter().any(acts) {
            Meaning::Peer
        } else if action.message.as_ref().is_some_and(is_whole) {
            Meaning::Message
        } else {
            Meaning::Unknown
        }
    };
    Half {
        variant,
        group: action.group,
        role: action.role,
        message,
        fields: fields.iter().map(meaning).collect(),
    }
}
