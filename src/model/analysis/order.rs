//! Defines the orders in which a value can only move forward. Each is reflexive and transitive.

use crate::lang::resolve::{Binary, Binder, Program, Term, Type, TypeId, Var};
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub enum Order {
    Same,
    /// A number never falls, or a flag stays true once it is true.
    Rises,
    Falls,
    /// A set or a multiset only grows, or a sequence is only appended to.
    Grows,
    Shrinks,
    /// A map keeps its keys, and perhaps the value of each moves one way.
    Keys(Option<Box<Order>>),
    /// A sequence's length moves in the first order, and perhaps each element in the second.
    Slots(Box<Order>, Option<Box<Order>>),
    Fields(Vec<Column>),
    /// Each variant of a datatype limits which ones can follow it, and how its own fields move.
    Variants(TypeId, Vec<Stage>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub name: Arc<str>,
    /// This sibling field must stay the same for `order` to apply.
    pub epoch: Option<Arc<str>>,
    pub order: Order,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Stage {
    pub reaches: Vec<usize>,
    pub fields: Option<Order>,
}

impl Order {
    /// Says that `now` is no earlier than `past`.
    pub fn relate(&self, program: &Program, past: &Term, now: &Term) -> Term {
        let at_most = |low: &Term, high: &Term| match program.base(&low.ty) == Type::BOOL {
            true => program.implies(low, high),
            false => program.relate(low, Binary::Le, high),
        };
        let entries = |order: &Option<Box<Order>>, key: &Term| {
            order.as_ref().map(|order| {
                order.relate(program, &program.index(past, key), &program.index(now, key))
            })
        };
        match self {
            Self::Same => program.equal(now, past),
            Self::Rises | Self::Grows => at_most(past, now),
            Self::Falls | Self::Shrinks => at_most(now, past),
            Self::Keys(values) => {
                let key =
                    Var::declared("key", program.entry_types(&past.ty).0, Default::default(), true);
                let [was_in, is_in] =
                    [past, now].map(|map| program.relate(&key.term(), Binary::In, map));
                let body = program.and([is_in].into_iter().chain(entries(values, &key.term())));
                program.quantify(Binder::Forall, &[key], was_in, body)
            }
            Self::Slots(length, elements) => {
                let slot = Var::declared("slot", Type::INT, Default::default(), true);
                let range = in_range(program, &slot.term(), past);
                let every_slot = entries(elements, &slot.term())
                    .map(|body| program.quantify(Binder::Forall, &[slot], range, body));
                program.and(
                    [length.relate(program, &program.size(past), &program.size(now))]
                        .into_iter()
                        .chain(every_slot),
                )
            }
            Self::Fields(columns) => program.and(columns.iter().map(|column| {
                let both = |order: &Order, name: &str| {
                    order.relate(program, &program.field(past, name), &program.field(now, name))
                };
                let same_epoch = column
                    .epoch
                    .as_ref()
                    .map_or(Term::bool(true), |epoch| both(&Self::Same, epoch));
                program.implies(&same_epoch, &both(&column.order, &column.name))
            })),
            Self::Variants(id, stages) => {
                program.and(stages.iter().enumerate().map(|(variant, stage)| {
                    let [was, is] = [past, now].map(|value| program.is(value, *id, variant));
                    let fields = stage
                        .fields
                        .as_ref()
                        .map_or(Term::bool(true), |order| order.relate(program, past, now));
                    let later =
                        program.or(stage.reaches.iter().map(|&later| program.is(now, *id, later)));
                    match stage.reaches.len() {
                        1 if stage.fields == Some(Self::Same) => program.implies(&was, &fields),
                        1 => program.implies(&was, &program.and([is, fields])),
                        count => {
                            let onward =
                                (count < stages.len()).then(|| program.implies(&was, &later));
                            program.and(
                                onward
                                    .into_iter()
                                    .chain([program.implies(&program.and([was, is]), &fields)]),
                            )
                        }
                    }
                }))
            }
        }
    }

    /// Tells whether a value of this type that moves in this order never returns to where it was.
    pub fn makes_epoch(&self, program: &Program, ty: &Type) -> bool {
        *self != Self::Same && self.is_antisymmetric() && self.covers(program, ty)
    }

    /// Tells whether equal values at two times mean that nothing moved in between, by an argument
    /// that Dafny finds unaided.
    pub fn is_antisymmetric(&self) -> bool {
        match self {
            Self::Same | Self::Rises | Self::Falls => true,
            Self::Fields(columns) => columns.iter().all(|column| column.order.is_antisymmetric()),
            Self::Variants(_, stages) => stages.iter().enumerate().all(|(variant, stage)| {
                let returns =
                    |&later: &usize| later != variant && stages[later].reaches.contains(&variant);
                !stage.reaches.iter().any(returns)
                    && stage.fields.as_ref().is_none_or(Self::is_antisymmetric)
            }),
            _ => false,
        }
    }

    /// Tells whether it orders every part of a value of this type.
    pub fn covers(&self, program: &Program, ty: &Type) -> bool {
        let covers_variant = |order: Option<&Order>, variant| {
            program.fields(ty, variant).iter().all(|field| match order {
                Some(Self::Fields(columns)) => columns.iter().any(|column| {
                    column.name == field.name && column.order.covers(program, &field.ty)
                }),
                other => other.is_some(),
            })
        };
        match self {
            Self::Fields(_) => covers_variant(Some(self), 0),
            Self::Variants(_, stages) => {
                stages.iter().enumerate().all(|(v, stage)| covers_variant(stage.fields.as_ref(), v))
            }
            _ => true,
        }
    }
}

pub fn in_range(program: &Program, index: &Term, sequence: &Term) -> Term {
    program.and([
        program.relate(&Term::int(0), Binary::Le, index),
        program.relate(index, Binary::Lt, &program.size(sequence)),
    ])
}
