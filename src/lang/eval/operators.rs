//! Dafny's operators on values without holes.

use super::Value::{self, Bool, Char, Int, Map, Multiset, Seq, Set};
use super::{Stuck, bits, infinite};
use crate::lang::resolve::Binary;
use crate::lang::source::Span;
use num_traits::{Euclid, Signed, Zero};

pub type Outcome = Result<Value, Failure>;

/// Why an operator has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    Undefined(&'static str),
    TooLarge(&'static str),
    /// It reads an infinite collection where that was not worked out.
    Beyond,
}

impl From<&'static str> for Failure {
    fn from(why: &'static str) -> Self {
        Self::Undefined(why)
    }
}

impl Failure {
    pub fn at(self, span: Span) -> Stuck {
        match self {
            Self::Undefined(why) => Stuck::Undefined(span, why),
            Self::TooLarge(why) => Stuck::Unable(span, why),
            Self::Beyond => Stuck::Beyond(span),
        }
    }
}

pub const ZERO_DIVISOR: &str = "the divisor is zero";
pub const ILL_TYPED: &str = "the operands do not fit the operator";
pub const NO_CHARACTER: &str = "it is no character";
const LARGEST_BITS: u64 = 1 << 20;
const LONGEST: usize = 1 << 20;
const TOO_LONG: Failure = Failure::TooLarge("it has over a million items");

/// The number of items that a value asks for.
pub fn length(count: &Value) -> Result<usize, Failure> {
    match count.as_big() {
        Some(number) if number.is_negative() => Err("the count is negative".into()),
        _ => count.as_index().filter(|count| *count <= LONGEST).ok_or(TOO_LONG),
    }
}

pub fn binary(operator: Binary, left: &Value, right: &Value) -> Outcome {
    use Binary::*;
    Ok(match (operator, left, right) {
        (Lt, Int(a), Int(b)) => Bool(a < b),
        (Le, Int(a), Int(b)) => Bool(a <= b),
        (Add, Int(a), Int(b)) if a.checked_add(*b).is_some() => Int(a + b),
        (Sub, Int(a), Int(b)) if a.checked_sub(*b).is_some() => Int(a - b),
        (Lt, Char(a), Char(b)) => Bool(a < b),
        (Le, Char(a), Char(b)) => Bool(a <= b),
        (Add, Char(a), Char(b)) => character((*a as u32).checked_add(*b as u32))?,
        (Sub, Char(a), Char(b)) => character((*a as u32).checked_sub(*b as u32))?,
        (In, _, Seq(items)) => Bool(items.contains(left)),
        _ if right.rest().is_some() || operator != In && left.rest().is_some() => {
            infinite::binary(operator, left, right)?
        }
        (In, _, Set(items) | Multiset(items)) => Bool(items.binary_search(left).is_ok()),
        (In, _, Map(entries)) => Bool(lookup(entries, left).is_some()),
        (_, Value::Bits(bits), _) => bits::binary(operator, bits, right)?,
        (Add, Seq(a) | Multiset(a), _) if a.len() + right.size() > LONGEST => return Err(TOO_LONG),
        (Add, Seq(a), Seq(b)) => Value::seq([&a[..], b].concat()),
        (Le, Seq(a), Seq(b)) => Bool(b.starts_with(a)),
        (Lt, Seq(a), Seq(b)) => Bool(a.len() < b.len() && b.starts_with(a)),
        (_, Set(a), Set(b)) => multiset_operator(operator, a, b, Value::set)?,
        (_, Multiset(a), Multiset(b)) => multiset_operator(operator, a, b, Value::multiset)?,
        (Add, Map(a), Map(b)) => Value::map([&a[..], b].concat()),
        (Sub, Map(entries), Set(keys)) => {
            Value::map(entries.iter().filter(|(key, _)| !keys.contains(key)).cloned().collect())
        }
        _ => integers(operator, left, right)?,
    })
}

fn character(code: Option<u32>) -> Outcome {
    code.and_then(char::from_u32).map(Char).ok_or(NO_CHARACTER.into())
}

fn integers(operator: Binary, left: &Value, right: &Value) -> Outcome {
    let (a, b) = left.as_big().zip(right.as_big()).ok_or(ILL_TYPED)?;
    Ok(match operator {
        Binary::Lt => Bool(a < b),
        Binary::Le => Bool(a <= b),
        Binary::Add => Value::big(a + b),
        Binary::Sub => Value::big(a - b),
        Binary::Mul if a.bits() + b.bits() > LARGEST_BITS => {
            return Err(Failure::TooLarge("the product has over a million bits"));
        }
        Binary::Mul => Value::big(a * b),
        Binary::Div | Binary::Mod if b.is_zero() => return Err(ZERO_DIVISOR.into()),
        Binary::Div => Value::big(a.div_euclid(&b)),
        Binary::Mod => Value::big(a.rem_euclid(&b)),
        _ => return Err(ILL_TYPED.into()),
    })
}

/// Treats a set as a multiset. For sets, `build` removes the duplicates again.
fn multiset_operator(
    operator: Binary,
    a: &[Value],
    b: &[Value],
    build: fn(Vec<Value>) -> Value,
) -> Outcome {
    if operator == Binary::Add {
        return Ok(build([a, b].concat()));
    }
    let mut others = b.iter().peekable();
    let (shared, only_in_a): (Vec<_>, Vec<_>) = a.iter().cloned().partition(|item| {
        while others.next_if(|other| *other < item).is_some() {}
        others.next_if_eq(&item).is_some()
    });
    Ok(match operator {
        Binary::Sub => build(only_in_a),
        Binary::Mul => build(shared),
        Binary::Le => Bool(only_in_a.is_empty()),
        Binary::Lt => Bool(only_in_a.is_empty() && a.len() < b.len()),
        Binary::Disjoint => Bool(shared.is_empty()),
        _ => return Err(ILL_TYPED.into()),
    })
}

pub fn lookup<'v>(entries: &'v [(Value, Value)], key: &Value) -> Option<&'v Value> {
    entries.binary_search_by(|entry| entry.0.cmp(key)).ok().map(|at| &entries[at].1)
}

pub fn index(collection: &Value, key: &Value) -> Outcome {
    match collection {
        Seq(items) => key
            .as_index()
            .and_then(|at| items.get(at))
            .cloned()
            .ok_or("the index is out of range".into()),
        Map(_) if collection.rest().is_some() => infinite::index(collection, key),
        Map(entries) => lookup(entries, key).cloned().ok_or("the key is not in the map".into()),
        Multiset(items) => Ok(Value::count(items.iter().filter(|item| *item == key).count())),
        _ => Err(ILL_TYPED.into()),
    }
}

pub fn store(collection: &Value, key: Value, value: Value) -> Outcome {
    match collection {
        Seq(items) => {
            let mut items = items.to_vec();
            *key.as_index()
                .and_then(|at| items.get_mut(at))
                .ok_or("the index is out of range")? = value;
            Ok(Value::seq(items))
        }
        Map(_) if collection.rest().is_some() => {
            infinite::binary(Binary::Add, collection, &Value::map(vec![(key, value)]))
        }
        Map(entries) => Ok(Value::map(entries.iter().cloned().chain([(key, value)]).collect())),
        Multiset(items) => {
            let copies = std::iter::repeat_n(&key, length(&value)?);
            Ok(Value::multiset(
                items.iter().filter(|i| **i != key).chain(copies).cloned().collect(),
            ))
        }
        _ => Err(ILL_TYPED.into()),
    }
}

/// `Values` and `Items`.
pub fn map_part(map: &Value, name: &str) -> Outcome {
    let Map(entries) = map else { return Err(ILL_TYPED.into()) };
    if map.rest().is_some() {
        return Err(Failure::Beyond);
    }
    let part = |(key, value): &(Value, Value)| match name {
        "Values" => Ok(value.clone()),
        "Items" => Ok(Value::data(None, 0, vec![key.clone(), value.clone()])),
        _ => Err(ILL_TYPED),
    };
    Ok(Value::set(entries.iter().map(part).collect::<Result<_, _>>()?))
}
