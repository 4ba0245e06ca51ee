//! A Dafny value whose parts are expressions, and the operations that all such values have.

use super::encoder::Encoder;
use super::exprs::{Expr, Symbol};
use super::unbounded::CollectionId;
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Symbolic {
    Scalar(Expr),
    /// For each constructor, whether the value is of it, and then its fields.
    Data(Rc<[(Expr, Vec<Symbolic>)]>),
    Seq(Rc<Sequence>),
    Table(Rc<Table>),
    Unbounded(CollectionId),
    /// The value of a term that is not well defined, such as an item past the end. A guard keeps it from use.
    Undefined,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sequence {
    pub length: Expr,
    pub items: Vec<Symbolic>,
}

/// A set, a multiset or a map. A key may come twice: a multiset counts both, and a map takes the first.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Table {
    pub entries: Vec<Entry>,
    pub is_multiset: bool,
    /// Tells whether a key is present without a search through the entries.
    pub relation: Option<Symbol>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Entry {
    pub present: Expr,
    pub key: Symbolic,
    pub value: Symbolic,
}

impl Entry {
    pub fn member(present: Expr, key: Symbolic) -> Self {
        Self { present, key, value: Symbolic::Undefined }
    }
}

impl Symbolic {
    /// Adds the expressions in this value to `found`, except those of unbounded collections.
    pub(super) fn add_exprs(&self, found: &mut Vec<Expr>) {
        match self {
            Self::Scalar(expr) => found.push(*expr),
            Self::Data(variants) => {
                for (is_it, fields) in variants.iter() {
                    found.push(*is_it);
                    fields.iter().for_each(|field| field.add_exprs(found));
                }
            }
            Self::Seq(sequence) => {
                found.push(sequence.length);
                sequence.items.iter().for_each(|item| item.add_exprs(found));
            }
            Self::Table(table) => {
                for Entry { present, key, value } in &table.entries {
                    found.push(*present);
                    [key, value].iter().for_each(|part| part.add_exprs(found));
                }
            }
            Self::Unbounded(_) | Self::Undefined => {}
        }
    }

    pub fn construct(variants: usize, variant: usize, fields: Vec<Symbolic>) -> Self {
        let mut all = vec![(Expr::FALSE, Vec::new()); variants];
        all[variant] = (Expr::TRUE, fields);
        Self::Data(all.into())
    }

    pub fn seq(length: Expr, items: Vec<Symbolic>) -> Self {
        Self::Seq(Rc::new(Sequence { length, items }))
    }

    pub fn table(mut entries: Vec<Entry>, is_multiset: bool) -> Self {
        entries.retain(|entry| entry.present != Expr::FALSE);
        Self::Table(Rc::new(Table { entries, is_multiset, relation: None }))
    }

    pub fn truth(&self) -> Expr {
        if let Self::Scalar(expr) = self { *expr } else { Expr::FALSE }
    }

    pub fn is(&self, variant: usize) -> Expr {
        if let Self::Data(variants) = self { variants[variant].0 } else { Expr::FALSE }
    }

    pub fn part(&self, variant: usize, position: usize) -> Symbolic {
        let Self::Data(variants) = self else { return Self::Undefined };
        variants[variant].1.get(position).cloned().unwrap_or(Self::Undefined)
    }

    pub fn entries(&self) -> &[Entry] {
        if let Self::Table(table) = self { &table.entries } else { &[] }
    }

    pub fn items(&self) -> &[Symbolic] {
        if let Self::Seq(sequence) = self { &sequence.items } else { &[] }
    }

    pub fn is_multiset(&self) -> bool {
        matches!(self, Self::Table(table) if table.is_multiset)
    }

    /// The scalars of a tuple of scalars, in order. `None` if it has another shape.
    pub fn scalars(&self) -> Option<Vec<Expr>> {
        match self {
            Self::Scalar(expr) => Some(vec![*expr]),
            Self::Data(variants) if variants.len() == 1 => {
                Some(variants[0].1.iter().map(Self::scalars).collect::<Option<Vec<_>>>()?.concat())
            }
            _ => None,
        }
    }
}

impl Encoder<'_> {
    /// That each number in `values` lies between the two.
    pub fn numbers_within<'v>(
        &mut self,
        values: impl Iterator<Item = &'v Symbolic>,
        (least, most): (i128, i128),
    ) -> Expr {
        let (mut all, [least, most]) =
            (Vec::new(), [least, most].map(|bound| self.exprs.int(bound)));
        values.for_each(|value| value.add_exprs(&mut all));
        all.retain(|expr| self.exprs.sort(*expr) == super::exprs::Sort::Int);
        let bounds = Vec::from_iter(all.into_iter().flat_map(|number| {
            [self.exprs.at_most(least, number), self.exprs.at_most(number, most)]
        }));
        self.exprs.and(bounds)
    }

    pub(super) fn number(&mut self, value: &Symbolic) -> Expr {
        if let Symbolic::Scalar(expr) = value { *expr } else { self.exprs.int(0) }
    }

    pub(super) fn choose(&mut self, test: Expr, then: &Symbolic, otherwise: &Symbolic) -> Symbolic {
        use Symbolic::*;
        match (then, otherwise) {
            _ if test == Expr::TRUE => then.clone(),
            _ if test == Expr::FALSE || then == otherwise => otherwise.clone(),
            (Scalar(a), Scalar(b)) => Scalar(self.exprs.choose(test, *a, *b)),
            (Data(a), Data(b)) => {
                let variant = |((is_a, a), (is_b, b)): (&(Expr, Vec<_>), &(Expr, Vec<_>))| {
                    (self.exprs.choose(test, *is_a, *is_b), self.choose_each(test, a, b))
                };
                Data(a.iter().zip(b.iter()).map(variant).collect())
            }
            (Seq(a), Seq(b)) => Symbolic::seq(
                self.exprs.choose(test, a.length, b.length),
                self.choose_each(test, &a.items, &b.items),
            ),
            (Table(a), Table(b)) => {
                let absent = Entry::member(Expr::FALSE, Undefined);
                let entry = |at: usize| {
                    let [a, b] = [a, b].map(|table| table.entries.get(at).unwrap_or(&absent));
                    Entry {
                        present: self.exprs.choose(test, a.present, b.present),
                        key: self.choose(test, &a.key, &b.key),
                        value: self.choose(test, &a.value, &b.value),
                    }
                };
                Symbolic::table(
                    (0..a.entries.len().max(b.entries.len())).map(entry).collect(),
                    a.is_multiset,
                )
            }
            (Unbounded(a), Unbounded(b)) => self.choose_collection(test, *a, *b),
            (Undefined, only) | (only, _) => only.clone(),
        }
    }

    fn choose_each(&mut self, test: Expr, a: &[Symbolic], b: &[Symbolic]) -> Vec<Symbolic> {
        let either = |at| {
            let [a, b] = [a, b].map(|items| items.get(at).unwrap_or(&Symbolic::Undefined));
            self.choose(test, a, b)
        };
        (0..a.len().max(b.len())).map(either).collect()
    }

    /// The value of the first case whose test holds.
    pub(super) fn first_of(&mut self, cases: Vec<(Expr, Symbolic)>) -> Symbolic {
        let last_first = cases.into_iter().rev();
        last_first.fold(Symbolic::Undefined, |rest, (test, value)| self.choose(test, &value, &rest))
    }

    pub(super) fn equal(&mut self, left: &Symbolic, right: &Symbolic) -> Expr {
        use Symbolic::*;
        match (left, right) {
            (Scalar(a), Scalar(b)) => self.exprs.equal(*a, *b),
            _ if left == right => Expr::TRUE,
            (Data(a), Data(b)) => {
                let mut ways = Vec::new();
                for ((is_a, a), (is_b, b)) in a.iter().zip(b.iter()) {
                    let mut parts = vec![*is_a, *is_b];
                    for (a, b) in a.iter().zip(b) {
                        if !parts.contains(&Expr::FALSE) {
                            parts.push(self.equal(a, b));
                        }
                    }
                    ways.push(self.exprs.and(parts));
                }
                self.exprs.or(ways)
            }
            (Seq(a), Seq(b)) => {
                let parts = [self.exprs.equal(a.length, b.length), self.agree_on_items(a, b)];
                self.exprs.and(parts)
            }
            (Unbounded(a), Unbounded(b)) => {
                let (a, b) = (self.handle(*a), self.handle(*b));
                self.exprs.equal(a, b)
            }
            (Table(_), Table(_)) => {
                let parts = [self.is_within(left, right), self.is_within(right, left)];
                self.exprs.and(parts)
            }
            _ => Expr::FALSE,
        }
    }

    /// That `b` has the same item wherever `a` has one, given that it is long enough.
    pub(super) fn agree_on_items(&mut self, a: &Sequence, b: &Sequence) -> Expr {
        let mut parts = Vec::new();
        for (at, (item, other)) in a.items.iter().zip(&b.items).enumerate() {
            let at = self.exprs.int(at as i128);
            let (is_there, is_same) = (self.exprs.less(at, a.length), self.equal(item, other));
            parts.push(self.exprs.implies(is_there, is_same));
        }
        self.exprs.and(parts)
    }
}
