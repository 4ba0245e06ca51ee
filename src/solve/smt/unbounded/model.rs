//! Reads collections back from a model. Each holds only the keys that were looked up in it. The gaps in a
//! sequence are filled with default values.

use super::collections::kind_of;
use super::{CollectionId, Shape};
use crate::lang::eval::{Env, Value};
use crate::lang::resolve::{Collection, Head, Program, Type, TypeId};
use crate::solve::smt::encoder::Encoder;
use crate::solve::smt::exprs::Expr;
use crate::solve::smt::model::{Leaves, Numbers, Reader};
use crate::solve::smt::values::Symbolic;
use indexmap::{IndexMap, IndexSet};

impl Encoder<'_> {
    /// Adds the expressions that are needed to read back the opaque collections.
    pub(in crate::solve::smt) fn add_rows(&self, leaves: &mut Leaves) {
        let unbounded = &self.unbounded;
        for ((_, handle, key), (present, item)) in &unbounded.rows {
            leaves.exprs.extend([handle, present]);
            [key, item].into_iter().for_each(|value| leaves.add(self, value));
        }
        leaves.exprs.extend(unbounded.lengths.iter().flat_map(|(handle, length)| [handle, length]));
        leaves.exprs.extend(unbounded.elements.iter().map(|(_, value)| value));
    }

    pub(in crate::solve::smt) fn add_collection(&self, id: CollectionId, leaves: &mut Leaves) {
        match &self.unbounded.collections[id.0].1 {
            Shape::Opaque(handle, _) => _ = leaves.exprs.insert(*handle),
            Shape::Choice(test, then, otherwise) => {
                leaves.exprs.insert(*test);
                [then, otherwise]
                    .into_iter()
                    .for_each(|branch| leaves.add(self, &Symbolic::Unbounded(*branch)));
            }
            Shape::Built(closure) => {
                closure.bindings.iter().for_each(|(_, value)| leaves.add(self, value))
            }
        }
    }

    /// For each abstract type, the solver's numbers for its values.
    pub(in crate::solve::smt) fn elements_in(
        &self,
        numbers: &Numbers,
    ) -> IndexMap<TypeId, IndexSet<i128>> {
        let mut all = IndexMap::<_, IndexSet<_>>::new();
        for (id, value) in &self.unbounded.elements {
            all.entry(*id).or_default().insert(numbers[value]);
        }
        all
    }
}

impl Reader<'_, '_> {
    pub(in crate::solve::smt) fn collection(&mut self, id: CollectionId) -> Value {
        if let Some(known) = self.collections.get(&id) {
            return known.clone();
        }
        let (ty, shape) = &self.encoder.unbounded.collections[id.0];
        let value = match shape {
            Shape::Opaque(handle, _) => self.opaque(ty, self.numbers[handle]),
            Shape::Choice(test, then, _) if self.numbers[test] == 1 => self.collection(*then),
            Shape::Choice(_, _, otherwise) => self.collection(*otherwise),
            Shape::Built(closure) => {
                let bindings = closure.bindings.iter();
                let env = bindings.fold(Env::default(), |env, (var, bound)| {
                    env.with(var, self.read(bound, &var.ty))
                });
                let value = self.evaluator.value(&closure.term, &env);
                value.unwrap_or_else(|_| plainest(self.encoder.program, ty))
            }
        };
        self.collections.insert(id, value.clone());
        value
    }

    fn opaque(&mut self, ty: &Type, handle: i128) -> Value {
        let (encoder, numbers, kind) = (self.encoder, self.numbers, kind_of(ty));
        let is_it = |other: &Expr| numbers[other] == handle;
        let rows = encoder.unbounded.rows.iter();
        let rows = rows.filter(|((row_type, of, _), (has, _))| {
            is_it(of) && numbers[has] == 1 && row_type == ty
        });
        let rows = rows.map(|((.., key), (_, item))| (key, item));
        match kind {
            Collection::Seq => {
                let length = encoder.unbounded.lengths.iter().find(|(of, _)| is_it(of));
                let length = length.map_or(0, |(_, length)| numbers[length].max(0));
                let mut items = vec![plainest(encoder.program, &ty.arg(0)); length as usize];
                for (key, item) in rows {
                    let index = self.read(key, &Type::INT).as_index();
                    if let Some(place) = index.and_then(|at| items.get_mut(at)) {
                        *place = self.read(item, &ty.arg(0));
                    }
                }
                Value::seq(items)
            }
            Collection::Multiset => {
                let count =
                    |(key, count)| (self.read(key, &ty.arg(0)), self.read(count, &Type::INT));
                let copies = |(key, count): (Value, Value)| {
                    vec![key; count.as_index().unwrap_or(0).min(1 << 16)]
                };
                Value::multiset(
                    IndexMap::<_, _>::from_iter(rows.map(count))
                        .into_iter()
                        .flat_map(copies)
                        .collect(),
                )
            }
            _ if kind.is_map() => {
                let entry =
                    |(key, value)| (self.read(key, &ty.arg(0)), self.read(value, &ty.arg(1)));
                Value::map(rows.map(entry).collect())
            }
            _ => Value::set(rows.map(|(key, _)| self.read(key, &ty.arg(0))).collect()),
        }
    }
}

fn plainest(program: &Program, ty: &Type) -> Value {
    let base = program.base(ty);
    match (&base.head, program.datatype(&base)) {
        (_, Some(id)) => {
            let variants =
                (0..program[id].constructors.len()).map(|at| (at, program.fields(&base, at)));
            let cost = |fields: &[crate::lang::resolve::Field]| {
                (fields.iter().any(|field| field.ty.head == base.head), fields.len())
            };
            let (variant, fields) =
                variants.min_by_key(|(_, fields)| cost(fields)).unwrap_or_default();
            Value::data(
                Some(id),
                variant,
                fields.iter().map(|field| plainest(program, &field.ty)).collect(),
            )
        }
        (Head::Tuple, _) => Value::data(
            None,
            0,
            base.args.iter().map(|component| plainest(program, component)).collect(),
        ),
        (Head::Bool, _) => Value::Bool(false),
        (Head::Named(id), _) => Value::Abstract(*id, 0),
        (Head::Builtin(_), _) => Value::Char('a'),
        (Head::Collection(Collection::Seq), _) => Value::seq(Vec::new()),
        (Head::Collection(Collection::Multiset), _) => Value::multiset(Vec::new()),
        (Head::Collection(kind), _) if kind.is_map() => Value::map(Vec::new()),
        (Head::Collection(_), _) => Value::set(Vec::new()),
        _ => Value::Int(0),
    }
}
