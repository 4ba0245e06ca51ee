//! Reads the solver's model back as values.

use super::encoder::Encoder;
use super::exprs::{Expr, Sort};
use super::solver::Solver;
use super::unbounded::CollectionId;
use super::values::Symbolic;
use crate::base::diagnostic::Result;
use crate::lang::eval::{Breadth, Evaluator, Value};
use crate::lang::resolve::{FunctionId, Head, Type, TypeId};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

pub struct Model {
    pub values: Vec<Value>,
    /// How many values each abstract type has.
    pub sizes: Vec<(TypeId, usize)>,
    /// The values of the open constants, and the rows of the open functions that were asked for.
    pub given: Vec<(FunctionId, Value)>,
}

pub(super) type Numbers = IndexMap<Expr, i128, FxBuildHasher>;

/// The expressions whose values a model is read from.
#[derive(Default)]
pub(super) struct Leaves {
    pub exprs: IndexSet<Expr, FxBuildHasher>,
    collections: FxHashSet<CollectionId>,
    /// The presence flags that are false in this model. Most rows of a relation depend on one, and are skipped.
    absent: Vec<Expr>,
}

pub(super) struct Reader<'r, 'a> {
    pub encoder: &'r Encoder<'a>,
    pub numbers: &'r Numbers,
    pub evaluator: Evaluator<'a>,
    pub collections: FxHashMap<CollectionId, Value>,
    elements: IndexMap<TypeId, IndexSet<i128>>,
}

impl Encoder<'_> {
    /// After a satisfiable query. `None` if the time ran out.
    pub fn model(
        &mut self,
        solver: &mut Solver,
        wanted: &[(&Symbolic, &Type)],
    ) -> Result<Option<Model>> {
        let Some(numbers) = self.numbers(solver, wanted)? else { return Ok(None) };
        let (elements, size) = (self.elements_in(&numbers), |present: &[Expr]| {
            present.iter().filter(|flag| numbers[*flag] == 1).count()
        });
        let sizes = self.universes.iter().map(|(id, present)| (*id, size(present)));
        let sizes = Vec::from_iter(sizes.chain(elements.iter().map(|(id, all)| (*id, all.len()))));
        let mut evaluator = Evaluator::new(self.program, Breadth { numbers: self.size, others: 1 });
        evaluator.sizes.extend(sizes.iter().map(|(id, size)| (*id, *size as u32)));
        let collections = FxHashMap::default();
        let mut reader =
            Reader { encoder: self, numbers: &numbers, evaluator, collections, elements };
        let given =
            Vec::from_iter(self.calls.iter().map(|(id, calls)| (*id, reader.table(*id, calls))));
        reader.evaluator.given.extend(given.iter().cloned());
        let values = wanted.iter().map(|(value, ty)| reader.read(value, ty)).collect();
        Ok(Some(Model { values, sizes, given }))
    }

    fn numbers(
        &mut self,
        solver: &mut Solver,
        wanted: &[(&Symbolic, &Type)],
    ) -> Result<Option<Numbers>> {
        let flags = Vec::from_iter(self.universes.values().flatten().copied());
        let Some(truths) = solver.values(&self.exprs, &flags)? else { return Ok(None) };
        let absent = flags
            .iter()
            .zip(truths)
            .filter(|(_, truth)| *truth == 0)
            .map(|(flag, _)| *flag)
            .collect();
        let mut leaves = Leaves { exprs: flags.into_iter().collect(), absent, ..Leaves::default() };
        let rows =
            self.calls.values().flatten().flat_map(|(args, result)| args.iter().chain([result]));
        wanted
            .iter()
            .map(|(value, _)| *value)
            .chain(rows)
            .for_each(|value| leaves.add(self, value));
        self.add_rows(&mut leaves);
        let numbered: Vec<_> = leaves.exprs.iter().map(|leaf| self.numbered(*leaf)).collect();
        let open = numbered.iter().copied().filter(|expr| self.exprs.as_int(*expr).is_none());
        let open = Vec::from_iter(open.collect::<IndexSet<_, FxBuildHasher>>());
        let Some(answers) = solver.values(&self.exprs, &open)? else { return Ok(None) };
        let answers: Numbers = open.into_iter().zip(answers).collect();
        let number = |expr: &Expr| self.exprs.as_int(*expr).unwrap_or_else(|| answers[expr]);
        Ok(Some(leaves.exprs.into_iter().zip(numbered.iter().map(number)).collect()))
    }

    /// Turns an element of a finite instance into its index, since Z3 numbers the elements differently.
    fn numbered(&mut self, leaf: Expr) -> Expr {
        if self.exprs.sort(leaf) != Sort::Element || self.is_unbounded() {
            return leaf;
        }
        (1..self.size).fold(self.exprs.int(0), |earlier, at| {
            let (element, number) = (self.exprs.element(at), self.exprs.int(at as i128));
            let is_it = self.exprs.equal(leaf, element);
            self.exprs.choose(is_it, number, earlier)
        })
    }
}

impl Reader<'_, '_> {
    /// The value of an open constant, or the rows of an open function.
    fn table(&mut self, id: FunctionId, calls: &[(Vec<Symbolic>, Symbolic)]) -> Value {
        let function = &self.encoder.program[id];
        let mut row = |(args, result): &(Vec<Symbolic>, Symbolic)| {
            let args =
                args.iter().zip(&function.params).map(|(arg, param)| self.read(arg, &param.ty));
            (Value::data(None, 0, args.collect()), self.read(result, &function.result))
        };
        match function.params.is_empty() {
            true => row(&calls[0]).1,
            false => Value::map(calls.iter().map(row).collect()),
        }
    }

    pub(super) fn read(&mut self, value: &Symbolic, ty: &Type) -> Value {
        let (program, numbers) = (self.encoder.program, self.numbers);
        let base = program.base(ty);
        match value {
            Symbolic::Scalar(expr) => match (&base.head, numbers[expr]) {
                (Head::Bool, number) => Value::Bool(number == 1),
                (Head::Named(id), number) => {
                    let place = self.elements.get(id).and_then(|all| all.get_index_of(&number));
                    Value::Abstract(*id, place.map_or(number as u32, |at| at as u32))
                }
                (Head::Builtin(_), number) => {
                    Value::Char(char::from_u32(number as u32).unwrap_or_default())
                }
                (_, number) => Value::big(number.into()),
            },
            Symbolic::Data(variants) => {
                let variant =
                    variants.iter().position(|(is_it, _)| numbers[is_it] == 1).unwrap_or(0);
                let types = self.encoder.variants(&base).swap_remove(variant);
                let field = |(at, ty)| self.read(&value.part(variant, at), ty);
                Value::data(
                    program.datatype(&base),
                    variant,
                    types.iter().enumerate().map(field).collect(),
                )
            }
            Symbolic::Seq(sequence) => {
                let items = sequence.items.iter().take(numbers[&sequence.length].max(0) as usize);
                Value::seq(items.map(|item| self.read(item, &base.arg(0))).collect())
            }
            Symbolic::Table(table) => {
                let entries = table
                    .entries
                    .iter()
                    .rev()
                    .filter(|entry| numbers.get(&entry.present) == Some(&1));
                let keys = Vec::from_iter(
                    entries.clone().map(|entry| self.read(&entry.key, &base.arg(0))),
                )
                .into_iter();
                match (base.args.get(1), table.is_multiset) {
                    (Some(ty), _) => Value::map(
                        keys.zip(entries.map(|entry| self.read(&entry.value, ty))).collect(),
                    ),
                    (None, true) => Value::multiset(keys.collect()),
                    (None, false) => Value::set(keys.collect()),
                }
            }
            Symbolic::Unbounded(id) => self.collection(*id),
            Symbolic::Undefined => Value::data(None, 0, Vec::new()),
        }
    }
}

impl Leaves {
    pub fn add(&mut self, encoder: &Encoder, value: &Symbolic) {
        let (exprs, parts): (Vec<_>, Vec<_>) =
            match value {
                Symbolic::Scalar(expr) => (vec![*expr], Vec::new()),
                Symbolic::Data(variants) => (
                    variants.iter().map(|(is_it, _)| *is_it).collect(),
                    variants.iter().flat_map(|(_, fields)| fields).collect(),
                ),
                Symbolic::Seq(sequence) => (vec![sequence.length], sequence.items.iter().collect()),
                Symbolic::Table(table) => {
                    let entries =
                        Vec::from_iter(table.entries.iter().filter(|entry| {
                            !encoder.exprs.is_refuted(entry.present, &self.absent)
                        }));
                    (
                        entries.iter().map(|entry| entry.present).collect(),
                        entries.iter().flat_map(|entry| [&entry.key, &entry.value]).collect(),
                    )
                }
                Symbolic::Unbounded(id) if self.collections.insert(*id) => {
                    return encoder.add_collection(*id, self);
                }
                Symbolic::Unbounded(_) | Symbolic::Undefined => return,
            };
        self.exprs.extend(exprs);
        parts.into_iter().for_each(|part| self.add(encoder, part));
    }
}
