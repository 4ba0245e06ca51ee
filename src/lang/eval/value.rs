//! Dafny's values. Each has one representation, so equality and hashing are structural.

use super::Env;
use super::bits::Bits;
use super::infinite::Rest;
use crate::lang::resolve::{Term, TypeId};
use num_bigint::BigInt;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Value {
    Bool(bool),
    Int(i64),
    /// Only for what does not fit an `Int`.
    Big(Rc<BigInt>),
    Bits(Rc<Bits>),
    Char(char),
    /// One of the values of an abstract type.
    Abstract(TypeId, u32),
    Data(Rc<Data>),
    Seq(Rc<Vec<Value>>),
    /// Sorted, as are multisets, and maps by key.
    Set(Rc<Vec<Value>>),
    Multiset(Rc<Vec<Value>>),
    Map(Rc<Vec<(Value, Value)>>),
    Function(Closure),
    /// The last member or key of an infinite set or map, which stands for all that are not listed.
    Rest(Rc<Rest>),
    /// A hole. Only a datatype, a sequence or the values of a map can have one inside.
    Unknown(usize),
}

#[derive(Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Data {
    /// `None` for a tuple.
    pub id: Option<TypeId>,
    pub variant: usize,
    pub fields: Vec<Value>,
}

impl Value {
    pub fn data(id: Option<TypeId>, variant: usize, fields: Vec<Value>) -> Self {
        Self::Data(Rc::new(Data { id, variant, fields }))
    }

    pub fn big(number: BigInt) -> Self {
        i64::try_from(&number).map_or_else(|_| Self::Big(Rc::new(number)), Self::Int)
    }

    pub fn count(number: usize) -> Self {
        Self::Int(number as i64)
    }

    pub fn seq(items: Vec<Value>) -> Self {
        Self::Seq(Rc::new(items))
    }

    pub fn set(mut items: Vec<Value>) -> Self {
        items.sort();
        items.dedup();
        Self::Set(Rc::new(items))
    }

    pub fn multiset(mut items: Vec<Value>) -> Self {
        items.sort();
        Self::Multiset(Rc::new(items))
    }

    /// Of two entries with one key, the later wins.
    pub fn map(mut entries: Vec<(Value, Value)>) -> Self {
        entries.reverse();
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        entries.dedup_by(|a, b| a.0 == b.0);
        Self::Map(Rc::new(entries))
    }

    pub fn as_big(&self) -> Option<BigInt> {
        match self {
            Self::Int(number) => Some((*number).into()),
            Self::Big(number) => Some((**number).clone()),
            _ => None,
        }
    }

    pub fn as_index(&self) -> Option<usize> {
        match self {
            Self::Int(number) => usize::try_from(*number).ok(),
            Self::Bits(bits) => usize::try_from(&bits.number).ok(),
            _ => None,
        }
    }

    /// The fields of a datatype, or the items of a sequence, a set or a multiset.
    pub fn parts(&self) -> &[Value] {
        match self {
            Self::Data(data) => &data.fields,
            Self::Seq(items) | Self::Set(items) | Self::Multiset(items) => items,
            _ => &[],
        }
    }

    pub fn variant(&self) -> usize {
        if let Self::Data(data) = self { data.variant } else { 0 }
    }

    /// What is `in` a collection.
    pub fn members(&self) -> Vec<Value> {
        match self {
            Self::Map(entries) => entries.iter().map(|(key, _)| key.clone()).collect(),
            Self::Set(items) => items.to_vec(),
            _ => Self::set(self.parts().to_vec()).parts().to_vec(),
        }
    }

    pub fn size(&self) -> usize {
        if let Self::Map(entries) = self { entries.len() } else { self.parts().len() }
    }

    /// Whether this, or a value inside it, passes `test`.
    pub fn any(&self, test: &mut impl FnMut(&Value) -> bool) -> bool {
        test(self)
            || match self {
                Self::Map(entries) => entries.iter().any(|(k, v)| k.any(test) || v.any(test)),
                _ => self.parts().iter().any(|part| part.any(test)),
            }
    }

    /// With each value of an abstract type replaced.
    pub fn renamed(&self, rename: &impl Fn(TypeId, u32) -> u32) -> Value {
        let parts = || self.parts().iter().map(|part| part.renamed(rename)).collect();
        match self {
            Self::Abstract(id, which) => Self::Abstract(*id, rename(*id, *which)),
            Self::Data(data) => Self::data(data.id, data.variant, parts()),
            Self::Seq(_) => Self::seq(parts()),
            Self::Set(_) => Self::set(parts()),
            Self::Multiset(_) => Self::multiset(parts()),
            Self::Map(entries) => Self::map(
                entries.iter().map(|(k, v)| (k.renamed(rename), v.renamed(rename))).collect(),
            ),
            _ => self.clone(),
        }
    }

    pub(super) fn has_holes(&self) -> bool {
        match self {
            Self::Unknown(_) => true,
            Self::Data(_) | Self::Seq(_) => self.parts().iter().any(Self::has_holes),
            Self::Map(entries) => entries.iter().any(|(_, value)| value.has_holes()),
            _ => false,
        }
    }
}

/// The keys and values in one sequence. Two maps are equal exactly when these sequences are.
pub(super) fn flatten(entries: &[(Value, Value)]) -> Value {
    Value::seq(entries.iter().flat_map(|(key, value)| [key.clone(), value.clone()]).collect())
}

/// A lambda or a function's name, with the variables that it sees. It equals only itself.
#[derive(Clone)]
pub struct Closure(pub Rc<(Term, Env)>);

impl std::fmt::Debug for Closure {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("<function>")
    }
}

impl PartialEq for Closure {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Closure {}

impl Hash for Closure {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Rc::as_ptr(&self.0).hash(state);
    }
}

impl Ord for Closure {
    fn cmp(&self, other: &Self) -> Ordering {
        Rc::as_ptr(&self.0).cmp(&Rc::as_ptr(&other.0))
    }
}

impl PartialOrd for Closure {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
