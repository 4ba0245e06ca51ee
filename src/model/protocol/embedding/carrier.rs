//! The arguments through which a host's step receives and sends, whatever their types.

use super::UserTurn;
use super::state::{State, holds, parts};
use crate::lang::resolve::{Binary, Collection, Op, Program, Term, Type};
use crate::model::protocol::Optional;

#[derive(Clone)]
pub struct Carrier {
    pub value: Term,
    pub shape: Shape,
}

#[derive(Clone)]
pub enum Shape {
    Plain,
    Optional(Optional),
    Collection(Collection),
}

impl Shape {
    pub fn of(program: &Program, ty: &Type, message: &Type) -> Option<Self> {
        let is_message = |ty: &Type| program.same_type(&program.base(ty), &program.base(message));
        match program.collection_of(ty) {
            _ if is_message(ty) => Some(Self::Plain),
            Some(kind @ (Collection::Set | Collection::Seq | Collection::Multiset)) => {
                is_message(&program.base(ty).arg(0)).then_some(Self::Collection(kind))
            }
            _ => Optional::read(program, ty)
                .filter(|(_, content)| is_message(content))
                .map(|(optional, _)| Self::Optional(optional)),
        }
    }

    /// The value of type `ty` that carries just `message`, or nothing.
    pub fn build(&self, ty: &Type, message: Option<&Term>) -> Option<Term> {
        match self {
            Self::Plain => message.cloned(),
            Self::Optional(optional) => Some(optional.build(message)),
            Self::Collection(kind) => {
                let items = message.into_iter().cloned().collect();
                Some(Term::new(Op::Display(*kind), items, ty.clone(), Default::default()))
            }
        }
    }
}

impl Carrier {
    pub fn new(program: &Program, value: &Term, message: &Type) -> Option<Self> {
        Some(Self { value: value.clone(), shape: Shape::of(program, &value.ty, message)? })
    }

    pub fn carries(&self, program: &Program, message: &Term) -> Term {
        match &self.shape {
            Shape::Plain => program.equal(&self.value, message),
            Shape::Optional(optional) => program.equal(&self.value, &optional.build(Some(message))),
            Shape::Collection(_) => program.relate(message, Binary::In, &self.value),
        }
    }

    /// Whether it carries a message, and one that it carries then.
    pub fn first(&self, program: &Program) -> (Term, Term) {
        let value = &self.value;
        let is_filled = || program.relate(&Term::int(0), Binary::Lt, &program.size(value));
        match &self.shape {
            Shape::Plain => (Term::bool(true), value.clone()),
            Shape::Optional(optional) => {
                (optional.is_some(program, value), optional.value(program, value))
            }
            Shape::Collection(Collection::Seq) => {
                (is_filled(), program.index(value, &Term::int(0)))
            }
            Shape::Collection(_) => {
                let one = crate::lang::resolve::Var::new("one", program.base(&value.ty).arg(0));
                let args = vec![self.carries(program, &one.term()), one.term()];
                let op = Op::Bind(crate::lang::resolve::Binder::SuchThat, [one.clone()].into());
                (is_filled(), Term::new(op, args, one.ty.clone(), value.span))
            }
        }
    }
}

/// What `from` carries, or nothing, as a value of type `ty`. Unless the types agree, it is one message.
pub fn convert(
    program: &Program,
    from: Option<&Carrier>,
    ty: &Type,
    message: &Type,
) -> Option<Term> {
    let shape = Shape::of(program, ty, message)?;
    let Some(from) = from else { return shape.build(ty, None) };
    if program.same_type(&from.value.ty, ty) {
        return Some(from.value.clone());
    }
    let (is_there, first) = from.first(program);
    let carried = shape.build(ty, Some(&first))?;
    Some(
        shape
            .build(ty, None)
            .map_or(carried.clone(), |none| program.if_else(is_there, carried, none)),
    )
}

/// An argument, or its fields if it is a record of carriers such as `MessageOps`.
pub fn slots(program: &Program, argument: &Term, message: &Type) -> Vec<Term> {
    let is_bundle = |fields: &Vec<Term>| {
        Shape::of(program, &argument.ty, message).is_none()
            && program.record(&argument.ty).is_some()
            && fields.iter().any(|field| Shape::of(program, &field.ty, message).is_some())
    };
    parts(program, argument).filter(is_bundle).unwrap_or(vec![argument.clone()])
}

/// The datatypes that an argument of this type could carry as messages, outermost first.
pub fn carried(program: &Program, ty: &Type) -> Vec<Type> {
    let unwrap = |ty: &Type| {
        let option = Optional::read(program, ty).filter(|_| {
            let name = program.datatype(ty).map(|id| program[id].name.to_lowercase());
            !program.base(ty).args.is_empty()
                || name.is_some_and(|name| name.contains("opt") || name.contains("maybe"))
        });
        match program.collection_of(ty) {
            Some(_) => program.base(ty).arg(0),
            None => option.map_or(ty.clone(), |(_, inner)| inner),
        }
    };
    let fields = program.record(ty).into_iter().flat_map(|_| program.fields(ty, 0));
    let all = [ty.clone()].into_iter().chain(fields.map(|field| field.ty)).map(|ty| unwrap(&ty));
    all.filter(|ty| program.datatype(ty).is_some()).collect()
}

/// The datatype that the state stores outside the hosts, and that most of their steps are handed.
pub fn message_type(program: &Program, state: &State, turns: &[UserTurn]) -> Option<Type> {
    let calls = || turns.iter().filter_map(|turn| Some(&turn.actor.as_ref()?.call));
    let hosts = calls().filter_map(|call| call.host(program));
    if let Some(wire) = hosts
        .into_iter()
        .find_map(|host| crate::model::protocol::Wire::shared_by(program, [&host]).ok())
    {
        return Some(wire.message);
    }
    let arguments = || calls().flat_map(|call| call.other_arguments());
    let is_stored =
        |ty: &Type| state.stores(program, ty).iter().any(|store| !program.same_type(&store.ty, ty));
    let found: Vec<_> =
        arguments().flat_map(|arg| carried(program, &arg.ty)).filter(is_stored).collect();
    let is_inner = |ty: &Type| found.iter().any(|outer| outer != ty && holds(program, outer, ty));
    let uses = |ty: &Type| found.iter().filter(|other| *other == ty).count();
    found.iter().rev().max_by_key(|ty| (!is_inner(ty), uses(ty))).cloned()
}
