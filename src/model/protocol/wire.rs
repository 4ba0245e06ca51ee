//! The message type, and the `MessageOps` through which a step receives and sends.

use super::Host;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{
    Binary, Collection, Field, FunctionId, Op, Program, Term, Type, TypeId,
};
use std::sync::Arc;

pub struct Wire {
    pub ops: Type,
    pub message: Type,
    pub message_id: TypeId,
    pub recv: Optional,
    /// `None` where `send` is a set or a sequence.
    pub send: Option<Optional>,
}

/// A datatype shaped like `Option`, whatever its names.
#[derive(Clone)]
pub struct Optional {
    ty: Type,
    id: TypeId,
    some: usize,
    field: Arc<str>,
}

impl Optional {
    pub(super) fn read(program: &Program, ty: &Type) -> Option<(Self, Type)> {
        let id = program.datatype(ty)?;
        let arities: Vec<_> = program[id].constructors.iter().map(|c| c.fields.len()).collect();
        let some = [[1, 0], [0, 1]].iter().position(|shape| *shape == arities[..])?;
        let field = program.fields(ty, some).remove(0);
        Some((Self { ty: ty.clone(), id, some, field: field.name }, field.ty))
    }

    pub fn is_some(&self, program: &Program, optional: &Term) -> Term {
        program.is(optional, self.id, self.some)
    }

    pub fn value(&self, program: &Program, optional: &Term) -> Term {
        program.field(optional, &self.field)
    }

    pub fn constructor(&self, is_some: bool) -> (TypeId, usize) {
        (self.id, if is_some { self.some } else { 1 - self.some })
    }

    pub fn build(&self, value: Option<&Term>) -> Term {
        let (_, variant) = self.constructor(value.is_some());
        let args = value.into_iter().cloned().collect();
        Term::new(Op::Construct(self.id, variant), args, self.ty.clone(), Default::default())
    }
}

impl Wire {
    pub fn shared_by<'a>(
        program: &Program,
        hosts: impl IntoIterator<Item = &'a Host>,
    ) -> Result<Self> {
        let mut params = hosts.into_iter().map(|host| &host.ops);
        let first = params.next().ok_or_else(|| Diagnostic::error("there are no hosts"))?;
        if let Some(other) = params.find(|other| !program.same_type(&other.ty, &first.ty)) {
            return Err(Diagnostic::error("two hosts use different types of `MessageOps`")
                .at(other.span)
                .label(first.span, "the other one")
                .help("declare one `MessageOps` and one `Message` that all hosts import"));
        }
        let ops = first.ty.clone();
        let misfit = |problem: &str| {
            let declared =
                program.datatype(&ops).map_or(first.span, |id| program[id].decl.name.span);
            Diagnostic::error(format!("this `MessageOps` cannot be handled: {problem}"))
                .at(declared)
                .help(
                    "write `MessageOps(recv: Option<Message>, send: Option<Message>)`; \
                 `send` may also be a set or a sequence",
                )
        };
        let field = |name| program.field_type(&ops, name).unwrap_or(Type::UNKNOWN);
        let (recv, message) = Optional::read(program, &field("recv"))
            .ok_or_else(|| misfit("`recv` is not an option"))?;
        let message_id =
            program.datatype(&message).ok_or_else(|| misfit("messages are not a datatype"))?;
        let (send, sent) = match program.collection_of(&field("send")) {
            Some(Collection::Set | Collection::Seq | Collection::Multiset) => {
                (None, program.base(&field("send")).arg(0))
            }
            _ => Optional::read(program, &field("send"))
                .map(|(send, sent)| (Some(send), sent))
                .ok_or_else(|| misfit("`send` is not an option, a set or a sequence"))?,
        };
        if program.record(&ops).is_none() || !program.same_type(&sent, &message) {
            return Err(misfit("it must have one constructor, and send what it receives"));
        }
        let is_message = |ty: &Type| program.same_type(ty, &message);
        let is_lost = |field: &Field| {
            !["recv", "send"].contains(&&*field.name)
                && (is_message(&field.ty) || program.base(&field.ty).args.iter().any(is_message))
        };
        if let Some(field) = program.fields(&ops, 0).into_iter().find(is_lost) {
            return Err(misfit(&format!(
                "the network would not see the messages in `{}`",
                field.name
            )));
        }
        Ok(Self { ops, message, message_id, recv, send })
    }

    pub fn variants(&self, program: &Program) -> std::ops::Range<usize> {
        0..program[self.message_id].constructors.len()
    }

    pub fn variant_name<'a>(&self, program: &'a Program, variant: usize) -> &'a str {
        &program[self.message_id].constructors[variant].name
    }

    /// `Src` or `Dst`.
    pub fn address(&self, program: &Program, name: &str) -> Option<FunctionId> {
        program.member(&self.message, name).filter(|&function| program[function].params.len() == 1)
    }

    pub fn receives(&self, program: &Program, ops: &Term) -> Term {
        self.recv.is_some(program, &program.field(ops, "recv"))
    }

    pub fn received(&self, program: &Program, ops: &Term) -> Term {
        self.recv.value(program, &program.field(ops, "recv"))
    }

    /// That `ops` sends `message`, among others or alone.
    pub fn sends(&self, program: &Program, ops: &Term, message: &Term) -> Term {
        let send = program.field(ops, "send");
        match &self.send {
            Some(optional) => program.equal(&send, &optional.build(Some(message))),
            None => program.relate(message, Binary::In, &send),
        }
    }

    /// The `MessageOps` with exactly these messages, if they settle all of it.
    pub fn build(
        &self,
        program: &Program,
        recv: Option<&Term>,
        send: Option<&Term>,
    ) -> Option<Term> {
        let id = program.record(&self.ops)?;
        let value = |name: &str| match name {
            "recv" => Some(self.recv.build(recv)),
            "send" => Some(self.send.as_ref()?.build(send)),
            _ => None,
        };
        let args = program[id].constructors[0].fields.iter().map(|field| value(&field.name));
        Some(Term::new(
            Op::Construct(id, 0),
            args.collect::<Option<_>>()?,
            self.ops.clone(),
            Default::default(),
        ))
    }
}
