//! Tests whether a value is of a type, and enumerates the smallest values of a type.

use super::{Breadth, Env, Eval, Evaluator, Stuck, UNSUPPORTED_TYPES, Value, bits};
use crate::lang::resolve::{Collection, Field, Head, Type, TypeKind};
use crate::lang::source::Span;
use itertools::Itertools;
use num_traits::Signed;
use std::rc::Rc;

const MOST_VALUES: usize = 256;

pub struct Domain {
    pub values: Vec<Value>,
    /// Whether the type has no other value.
    pub is_complete: bool,
}

impl Evaluator<'_> {
    /// The types of what a value of `ty` holds directly.
    fn inner_types(&self, ty: &Type) -> Vec<Type> {
        let program = self.program;
        match program.datatype(ty) {
            Some(id) => (0..program[id].constructors.len())
                .flat_map(|variant| program.fields(ty, variant))
                .map(|field| field.ty)
                .collect(),
            None => program.base(ty).args,
        }
    }

    /// Whether a value of `ty` can hold, at any depth, one whose type passes `test`.
    pub fn type_holds(&self, ty: &Type, test: impl Fn(&Type) -> bool) -> bool {
        let mut seen: indexmap::IndexSet<Type> = self.inner_types(ty).into_iter().collect();
        let mut next = 0;
        // A datatype that recurs at ever larger type arguments has infinitely many inner types.
        while let Some(inner) = seen.get_index(next).filter(|_| next < 1000).cloned() {
            if test(&inner) {
                return true;
            }
            seen.extend(self.inner_types(&inner));
            next += 1;
        }
        false
    }

    /// The fields of each variant of a datatype.
    pub fn variants(&mut self, ty: &Type) -> Rc<[Vec<Field>]> {
        if let Some(known) = self.instantiated.get(ty) {
            return known.clone();
        }
        let count = self.program.datatype(ty).map_or(0, |id| self.program[id].constructors.len());
        let variants = (0..count).map(|variant| self.program.fields(ty, variant)).collect();
        self.instantiated.entry(ty.clone()).or_insert(variants).clone()
    }

    pub(super) fn is_recursive(&mut self, ty: &Type) -> bool {
        if let Some(known) = self.recursive.get(ty) {
            return *known;
        }
        let found = self.type_holds(ty, |inner| self.program.same_type(inner, ty));
        *self.recursive.entry(ty.clone()).or_insert(found)
    }

    /// Whether a value, without holes, meets the constraints of `ty` and of the types inside it.
    pub fn fits(&mut self, value: &Value, ty: &Type) -> Eval<bool> {
        let program = self.program;
        match (&ty.head, value) {
            (_, Value::Abstract(..)) if !matches!(ty.head, Head::Named(id) if program[id].is_alias()) => {
                Ok(true)
            }
            (_, Value::Rest(_)) => Ok(true),
            (Head::Nat, Value::Int(number)) => Ok(*number >= 0),
            (Head::Nat, Value::Big(number)) => Ok(number.is_positive()),
            (Head::Named(id), _) => match &program[*id].kind {
                TypeKind::Opaque => Ok(true),
                TypeKind::Datatype if ty.args.is_empty() => {
                    let fields = &program[*id].constructors[value.variant()].fields;
                    self.all_fit(value.parts().iter().zip(fields.iter().map(|field| &field.ty)))
                }
                TypeKind::Datatype => {
                    let fields = &self.variants(ty)[value.variant()];
                    self.all_fit(value.parts().iter().zip(fields.iter().map(|field| &field.ty)))
                }
                _ if !self.fits(value, &program.one_base(ty))? => Ok(false),
                _ => program[*id].constraint.as_ref().map_or(Ok(true), |(var, test)| {
                    self.eval_bool(test, &Env::default().with(var, value.clone()))
                }),
            },
            (_, Value::Map(entries)) => {
                let is_known = |(key, _): &&(Value, Value)| !matches!(key, Value::Rest(rest) if !rest.is_member);
                self.all_fit(
                    entries
                        .iter()
                        .filter(is_known)
                        .flat_map(|(k, v)| [k, v].into_iter().zip(&ty.args)),
                )
            }
            _ => self.all_fit(value.parts().iter().zip(ty.args.iter().cycle())),
        }
    }

    fn all_fit<'v>(&mut self, pairs: impl Iterator<Item = (&'v Value, &'v Type)>) -> Eval<bool> {
        for (value, ty) in pairs {
            if !self.fits(value, ty)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The bound that the user gave to `ty`, or to a type that it is declared as.
    pub fn bound_of(&self, ty: &Type) -> Option<usize> {
        let Head::Named(id) = ty.head else { return None };
        let named = self.bounds.iter().find(|(name, _)| **name == *self.program[id].name);
        named.map(|(_, bound)| *bound).or_else(|| {
            let base = self.program.one_base(ty);
            (base != *ty).then(|| self.bound_of(&base))?
        })
    }

    pub(super) fn breadth_of(&self, ty: &Type, usual: Breadth) -> Breadth {
        if self.bounds.is_empty() || self.in_quantifier {
            return usual;
        }
        match self.bound_of(ty) {
            None => usual,
            Some(bound) if self.program.is_integer(ty) => Breadth { numbers: bound + 1, ..usual },
            Some(bound) if self.program.seq_element(ty).is_some() => {
                Breadth { others: bound + 1, ..usual }
            }
            Some(bound) => Breadth { others: bound, ..usual },
        }
    }

    /// Those of the literals that may be of type `ty`.
    pub(super) fn literals_of(&self, ty: &Type) -> Vec<Value> {
        if self.literals.is_empty() || self.in_quantifier || self.bound_of(ty).is_some() {
            return Vec::new();
        }
        let program = self.program;
        let is_char =
            |ty: &Type| matches!(&program.base(ty).head, Head::Builtin(name) if &**name == "char");
        let fits = |literal: &&Value| match literal {
            Value::Int(_) => program.is_integer(ty),
            Value::Char(_) => is_char(ty),
            _ => program.seq_element(ty).is_some_and(|item| is_char(&item)),
        };
        self.literals.iter().filter(fits).cloned().collect()
    }

    pub fn domain(&mut self, ty: &Type, breadth: Breadth, span: Span) -> Eval<Rc<Domain>> {
        let breadth = self.breadth_of(ty, breadth);
        let key = (ty.clone(), breadth);
        if let Some(known) = self.domains.get(&key) {
            return Ok(known.clone());
        }
        let mut domain = self.candidates(&self.program.base(ty), breadth, span)?;
        domain.is_complete &= domain.values.len() <= MOST_VALUES;
        let mut values = Vec::new();
        for value in domain.values.into_iter().take(MOST_VALUES) {
            if self.fits(&value, ty)? {
                values.push(value);
            }
        }
        let domain = Rc::new(Domain { values, ..domain });
        if self.is_interpreting {
            return Ok(domain);
        }
        Ok(self.domains.entry(key).or_insert(domain).clone())
    }

    fn candidates(&mut self, ty: &Type, breadth: Breadth, span: Span) -> Eval<Domain> {
        let some = |values| Domain { values, is_complete: false };
        let numbers = (0..breadth.numbers).map(Value::count);
        let others = 0..breadth.others as u32;
        if let Some(id) = self.program.abstract_type(ty) {
            let size = self.sizes.get(&id).copied();
            let values = (0..size.unwrap_or(others.end)).map(|which| Value::Abstract(id, which));
            return Ok(Domain { values: values.collect(), is_complete: size.is_some() });
        }
        Ok(match &ty.head {
            Head::Bool => {
                Domain { values: [false, true].map(Value::Bool).into(), is_complete: true }
            }
            Head::Nat => some(numbers.collect()),
            Head::Int => {
                some(numbers.chain((breadth.others > 2).then_some(Value::Int(-1))).collect())
            }
            Head::Builtin(name) if &**name == "char" => {
                some(('a'..='z').zip(others).map(|(character, _)| Value::Char(character)).collect())
            }
            Head::Named(_) | Head::Tuple => self.constructed(ty, breadth, span)?,
            Head::Collection(collection) => self.collections(*collection, ty, breadth, span)?,
            Head::Builtin(_) => match self.program.bit_width(ty) {
                Some(width) if width <= bits::WIDEST => bit_vectors(width, breadth),
                Some(_) => return Err(Stuck::Unable(span, bits::TOO_WIDE)),
                None => return Err(Stuck::Unable(span, UNSUPPORTED_TYPES)),
            },
            Head::Arrow => return Err(Stuck::Unable(span, "it could be any function")),
            Head::Parameter(_) | Head::Variable(_) | Head::Unknown => {
                return Err(Stuck::Unable(span, "its type is not known; write it out"));
            }
        })
    }

    fn constructed(&mut self, ty: &Type, mut breadth: Breadth, span: Span) -> Eval<Domain> {
        let mut domain = Domain { values: Vec::new(), is_complete: !self.is_recursive(ty) };
        if !domain.is_complete {
            let Some(fewer) = breadth.others.checked_sub(1) else { return Ok(domain) };
            breadth.others = fewer;
        }
        let id = self.program.datatype(ty);
        for variant in 0..id.map_or(1, |id| self.program[id].constructors.len()) {
            let types = match id {
                Some(_) => self.program.fields(ty, variant).into_iter().map(|f| f.ty).collect(),
                None => ty.args.clone(),
            };
            let fields = types.iter().map(|ty| self.domain(ty, breadth, span));
            let fields = fields.collect::<Eval<Vec<_>>>()?;
            domain.is_complete &= fields.iter().all(|field| field.is_complete);
            let rows = product(fields.iter().map(|field| &field.values[..]));
            domain.values.extend(rows.into_iter().map(|row| Value::data(id, variant, row)));
        }
        Ok(domain)
    }

    fn collections(
        &mut self,
        kind: Collection,
        ty: &Type,
        breadth: Breadth,
        span: Span,
    ) -> Eval<Domain> {
        let items = self.domain(&ty.arg(0), breadth, span)?;
        let rows = |length| product(std::iter::repeat_n(&items.values[..], length));
        let lists = (0..breadth.others).flat_map(rows);
        let largest = if items.is_complete { items.values.len() } else { breadth.others };
        let sets = subsets(&items.values, largest, MOST_VALUES + 1);
        let (values, is_complete) = match kind {
            Collection::Seq => (lists.take(MOST_VALUES).map(Value::seq).collect(), false),
            Collection::Multiset => {
                let sorted = lists.filter(|list| list.is_sorted()).take(MOST_VALUES);
                (sorted.map(Value::multiset).collect(), false)
            }
            Collection::Set | Collection::ISet => {
                (sets.into_iter().map(Value::set).collect(), items.is_complete)
            }
            Collection::Map | Collection::IMap => {
                let targets = self.domain(&ty.arg(1), breadth, span)?;
                let maps = sets.iter().flat_map(|keys| {
                    let rows = product(keys.iter().map(|_| &targets.values[..]));
                    rows.into_iter().map(|row| Value::map(keys.iter().cloned().zip(row).collect()))
                });
                (maps.take(MOST_VALUES + 1).collect(), items.is_complete && targets.is_complete)
            }
        };
        Ok(Domain { values, is_complete })
    }
}

/// A narrow type gives all its values. A wide one gives the smallest, and the largest, where sums wrap.
fn bit_vectors(width: u64, breadth: Breadth) -> Domain {
    let is_complete = width <= u64::from(MOST_VALUES.ilog2());
    let count = if is_complete { 1 << width } else { breadth.numbers as i64 };
    let numbers = (0..count).chain((!is_complete).then_some(-1));
    Domain { values: numbers.map(|n| Value::wrapped(width, n.into())).collect(), is_complete }
}

/// The Cartesian product of the columns, cut off once it is larger than a domain can be.
fn product<'v>(columns: impl DoubleEndedIterator<Item = &'v [Value]>) -> Vec<Vec<Value>> {
    all_rows(columns).take(MOST_VALUES + 1).collect()
}

/// The Cartesian product of the columns. The first column varies fastest: `[a, b]` and `[x, y]` give
/// `ax`, `bx`, `ay`, `by`. No columns give one empty row.
pub(super) fn all_rows<'v>(
    columns: impl DoubleEndedIterator<Item = &'v [Value]>,
) -> impl Iterator<Item = Vec<Value>> {
    // `multi_cartesian_product` varies the last column fastest.
    columns.rev().multi_cartesian_product().map(|row| row.into_iter().rev().cloned().collect())
}

/// The first `most` subsets of at most `largest` items, smallest first.
pub fn subsets(items: &[Value], largest: usize, most: usize) -> Vec<Vec<Value>> {
    items.iter().cloned().powerset().take_while(|set| set.len() <= largest).take(most).collect()
}
