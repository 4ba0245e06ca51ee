//! What some formulas can see of a value. States that agree on that need them evaluated only once.

use crate::lang::eval::{Evaluator, Value};
use crate::lang::resolve::{Binary, Binder, Collection, Op, Program, Term, Type, TypeId, Var};
use indexmap::IndexSet;
use rustc_hash::FxHashMap as HashMap;

pub struct Reads {
    /// The names of the fields that are selected.
    pub fields: IndexSet<String>,
    /// The types of what is compared, or else used as a whole.
    pub whole: IndexSet<Type>,
    /// For each datatype met so far, which fields of each variant are read. `None` if it is used
    /// whole.
    masks: HashMap<TypeId, Option<Vec<Vec<bool>>>>,
}

/// The tests `x in xs` that only say over what a variable of `quantifier` ranges.
fn ranges(program: &Program, quantifier: &Term) -> Vec<Term> {
    let Op::Bind(binder @ (Binder::Forall | Binder::Exists), vars) = &quantifier.op else {
        return Vec::new();
    };
    let premise = match binder {
        Binder::Exists => Some(&quantifier.args[1]),
        _ => quantifier.args[1].as_binary(Binary::Implies).map(|(premise, _)| premise),
    };
    let conditions =
        Vec::from_iter([&quantifier.args[0]].into_iter().chain(premise).flat_map(Term::conjuncts));
    let range = |var| {
        conditions
            .iter()
            .find(|test| test.as_binary(Binary::In).is_some_and(|(x, _)| x.is_var(var)))
    };
    // The constraint of a subset type may read any field.
    let is_plain = |var: &&Var| program.unalias(&var.ty) == program.base(&var.ty);
    vars.iter().filter(is_plain).filter_map(range).cloned().collect()
}

impl Reads {
    /// The formulas are written out.
    pub fn of(program: &Program, formulas: &[&Term]) -> Self {
        let mut reads =
            Self { fields: IndexSet::new(), whole: IndexSet::new(), masks: HashMap::default() };
        let called = program.reachable(formulas.iter().copied()).into_iter();
        for root in
            formulas.iter().copied().chain(called.filter_map(|id| program[id].body.as_ref()))
        {
            reads.add(program, root, &mut Vec::new());
        }
        reads
    }

    fn add(&mut self, program: &Program, term: &Term, mere_ranges: &mut Vec<Term>) {
        let used = match &term.op {
            Op::Field(name) => {
                self.fields.insert(name.to_string());
                &[]
            }
            Op::Bind(Binder::Forall | Binder::Exists, _) => {
                mere_ranges.extend(ranges(program, term));
                &[]
            }
            Op::Binary(Binary::Implies) => &[],
            Op::Binary(Binary::In) if mere_ranges.contains(term) => &[],
            Op::Size if program.collection_of(&term.args[0].ty) == Some(Collection::Seq) => &[],
            Op::Index => &term.args[1..],
            Op::Binary(_)
            | Op::Display(_)
            | Op::Bind(..)
            | Op::ToMultiset
            | Op::Store
            | Op::Call(_)
            | Op::Size => &term.args[..],
            _ => &[],
        };
        self.whole.extend(used.iter().map(|arg| arg.ty.clone()));
        term.args.iter().for_each(|arg| self.add(program, arg, mere_ranges));
    }

    /// Whether something that is used whole can hold a value whose type passes `test`.
    pub fn sees_whole(&self, evaluator: &Evaluator, test: impl Fn(&Type) -> bool) -> bool {
        let may_be = |ty: &Type| !ty.is_known() || test(ty);
        self.whole.iter().any(|ty| may_be(ty) || evaluator.type_holds(ty, may_be))
    }

    /// Adds the parts of `value` that can be seen.
    pub fn view(&mut self, evaluator: &Evaluator, value: &Value, seen: &mut Vec<Value>) {
        let program = evaluator.program;
        match value {
            Value::Data(data) => {
                if let Some(id) = data.id.filter(|id| !self.masks.contains_key(id)) {
                    let is_whole =
                        self.sees_whole(evaluator, |ty| program.datatype(ty) == Some(id));
                    let variants = program[id].constructors.iter();
                    let mask = variants.map(|variant| {
                        variant
                            .fields
                            .iter()
                            .map(|field| self.fields.contains(&*field.name))
                            .collect()
                    });
                    self.masks.insert(id, (!is_whole).then(|| mask.collect()));
                }
                if data.id.is_some_and(|id| self.masks[&id].is_none()) {
                    return seen.push(value.clone());
                }
                seen.push(Value::count(data.variant));
                for (at, field) in data.fields.iter().enumerate() {
                    if data
                        .id
                        .and_then(|id| self.masks[&id].as_ref())
                        .is_none_or(|mask| mask[data.variant][at])
                    {
                        self.view(evaluator, field, seen);
                    }
                }
            }
            Value::Seq(items) => {
                seen.push(Value::count(items.len()));
                items.iter().for_each(|item| self.view(evaluator, item, seen));
            }
            Value::Map(entries) => {
                seen.push(Value::count(entries.len()));
                for (key, item) in entries.iter() {
                    seen.push(key.clone());
                    self.view(evaluator, item, seen);
                }
            }
            _ => seen.push(value.clone()),
        }
    }
}
