//! Reads the solver's model back as values.

use super::encoder::Encoder;
use super::exprs::{Expr, Exprs, Sort};
use super::solver::Solver;
use super::values::Symbolic;
use crate::diagnostic::Result;
use crate::eval::Value;
use crate::resolve::{FunctionId, Head, Type, TypeId};
use indexmap::{IndexMap, IndexSet};

pub struct Model {
    pub values: Vec<Value>,
    /// How many values each abstract type has.
    pub sizes: Vec<(TypeId, usize)>,
    /// The values of the open constants, and the rows of the open functions that were asked for.
    pub given: Vec<(FunctionId, Value)>,
}

type Numbers = IndexMap<Expr, i128>;

impl Encoder<'_> {
    /// After a satisfiable query. `None` if the time ran out.
    pub fn model(
        &mut self,
        solver: &mut Solver,
        wanted: &[(&Symbolic, &Type)],
    ) -> Result<Option<Model>> {
        let mut leaves: IndexSet<_> = self.universes.values().flatten().copied().collect();
        // Most rows of a relation are about values that the model does not have.
        let flags = Vec::from_iter(leaves.iter().copied());
        let Some(truths) = solver.values(&self.exprs, &flags)? else { return Ok(None) };
        let absent = Vec::from_iter(
            flags.iter().zip(truths).filter(|(_, truth)| *truth == 0).map(|(flag, _)| *flag),
        );
        let rows =
            self.calls.values().flatten().flat_map(|(args, result)| args.iter().chain([result]));
        for value in wanted.iter().map(|(value, _)| *value).chain(rows) {
            collect_leaves(&self.exprs, value, &absent, &mut leaves);
        }
        let numbered: Vec<_> = leaves.iter().map(|leaf| self.numbered(*leaf)).collect();
        let open = numbered.iter().copied().filter(|expr| self.exprs.as_int(*expr).is_none());
        let open = Vec::from_iter(open.collect::<IndexSet<_>>());
        let Some(answers) = solver.values(&self.exprs, &open)? else { return Ok(None) };
        let answers: Numbers = open.into_iter().zip(answers).collect();
        let number = |expr: &Expr| self.exprs.as_int(*expr).unwrap_or_else(|| answers[expr]);
        let numbers: Numbers = leaves.into_iter().zip(numbered.iter().map(number)).collect();
        let size = |present: &[Expr]| present.iter().filter(|own| numbers[*own] == 1).count();
        let table = |(id, calls): (&FunctionId, &Vec<(Vec<Symbolic>, Symbolic)>)| {
            let function = &self.program[*id];
            let row = |(args, result): &(Vec<Symbolic>, Symbolic)| {
                let args = args
                    .iter()
                    .zip(&function.params)
                    .map(|(arg, param)| self.read(arg, &param.ty, &numbers));
                (
                    Value::data(None, 0, args.collect()),
                    self.read(result, &function.result, &numbers),
                )
            };
            let is_constant = function.params.is_empty();
            (
                *id,
                if is_constant {
                    row(&calls[0]).1
                } else {
                    Value::map(calls.iter().map(row).collect())
                },
            )
        };
        Ok(Some(Model {
            values: wanted.iter().map(|(value, ty)| self.read(value, ty, &numbers)).collect(),
            sizes: self.universes.iter().map(|(id, present)| (*id, size(present))).collect(),
            given: self.calls.iter().map(table).collect(),
        }))
    }

    /// An element is asked for by its number, since solvers have their own names for those.
    fn numbered(&mut self, leaf: Expr) -> Expr {
        if self.exprs.sort(leaf) != Sort::Element {
            return leaf;
        }
        (1..self.elements).fold(self.exprs.int(0), |earlier, at| {
            let (element, number) = (self.exprs.element(at), self.exprs.int(at as i128));
            let is_it = self.exprs.equal(leaf, element);
            self.exprs.choose(is_it, number, earlier)
        })
    }

    fn read(&self, value: &Symbolic, ty: &Type, numbers: &Numbers) -> Value {
        let base = self.program.base(ty);
        match value {
            Symbolic::Scalar(expr) => match (&base.head, numbers[expr]) {
                (Head::Bool, number) => Value::Bool(number == 1),
                (Head::Named(id), number) => Value::Abstract(*id, number as u32),
                (Head::Builtin(_), number) => {
                    Value::Char(char::from_u32(number as u32).unwrap_or_default())
                }
                (_, number) => Value::big(number.into()),
            },
            Symbolic::Data(variants) => {
                let variant =
                    variants.iter().position(|(is_it, _)| numbers[is_it] == 1).unwrap_or(0);
                let types = self.variants(&base).swap_remove(variant);
                let field = |(at, ty)| self.read(&value.part(variant, at), ty, numbers);
                Value::data(
                    self.program.datatype(&base),
                    variant,
                    types.iter().enumerate().map(field).collect(),
                )
            }
            Symbolic::Seq(sequence) => {
                let items = sequence.items.iter().take(numbers[&sequence.length].max(0) as usize);
                Value::seq(items.map(|item| self.read(item, &base.arg(0), numbers)).collect())
            }
            Symbolic::Table(table) => {
                let entries = table
                    .entries
                    .iter()
                    .rev()
                    .filter(|entry| numbers.get(&entry.present) == Some(&1));
                let keys =
                    entries.clone().map(|entry| self.read(&entry.key, &base.arg(0), numbers));
                match (base.args.get(1), table.is_multiset) {
                    (Some(ty), _) => Value::map(
                        keys.zip(entries.map(|entry| self.read(&entry.value, ty, numbers)))
                            .collect(),
                    ),
                    (None, true) => Value::multiset(keys.collect()),
                    (None, false) => Value::set(keys.collect()),
                }
            }
            Symbolic::Undefined => Value::data(None, 0, Vec::new()),
        }
    }
}

fn collect_leaves(exprs: &Exprs, value: &Symbolic, absent: &[Expr], leaves: &mut IndexSet<Expr>) {
    let (own, parts): (Vec<_>, Vec<_>) = match value {
        Symbolic::Scalar(expr) => (vec![*expr], Vec::new()),
        Symbolic::Data(variants) => (
            variants.iter().map(|(is_it, _)| *is_it).collect(),
            variants.iter().flat_map(|(_, fields)| fields).collect(),
        ),
        Symbolic::Seq(sequence) => (vec![sequence.length], sequence.items.iter().collect()),
        Symbolic::Table(table) => {
            let entries = Vec::from_iter(
                table.entries.iter().filter(|entry| !exprs.is_refuted(entry.present, absent)),
            );
            (
                entries.iter().map(|entry| entry.present).collect(),
                entries.iter().flat_map(|entry| [&entry.key, &entry.value]).collect(),
            )
        }
        Symbolic::Undefined => return,
    };
    leaves.extend(own);
    parts.into_iter().for_each(|part| collect_leaves(exprs, part, absent, leaves));
}
