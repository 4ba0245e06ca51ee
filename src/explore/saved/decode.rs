//! Reads values back from a saved trace.

use super::itf::{field_name, is_text};
use crate::lang::eval::{Value, abstract_name};
use crate::lang::resolve::{Collection, Head, Program, Term, Type};
use serde_json::Value as Json;

/// `None` if it is no value of `ty`.
pub fn decode(program: &Program, json: &Json, ty: &Type) -> Option<Value> {
    let ty = program.base(ty);
    let elements = |all: &Json, ty: Type| {
        all.as_array()?
            .iter()
            .map(|element| decode(program, element, &ty))
            .collect::<Option<Vec<_>>>()
    };
    let entries = |target: Type| {
        let entry = |pair: &Json| {
            Some((decode(program, &pair[0], &ty.arg(0))?, decode(program, &pair[1], &target)?))
        };
        json["#map"].as_array()?.iter().map(entry).collect::<Option<Vec<_>>>()
    };
    let number = || json["#bigint"].as_str()?.parse().ok();
    if let Some(id) = program.abstract_type(&ty) {
        let which = json.as_str()?.rsplit('_').next()?.parse().ok()?;
        return (json.as_str()? == abstract_name(program, id, which))
            .then_some(Value::Abstract(id, which));
    } else if let Some(width) = program.bit_width(&ty) {
        return Some(Value::wrapped(width, number()?));
    }
    Some(match &ty.head {
        Head::Bool => Value::Bool(json.as_bool()?),
        Head::Int | Head::Nat => Value::big(number()?),
        Head::Builtin(_) => Value::Char(json.as_str()?.parse().ok()?),
        Head::Collection(Collection::Seq) if is_text(program, &ty) && json.is_string() => {
            Value::seq(json.as_str()?.chars().map(Value::Char).collect())
        }
        Head::Collection(Collection::Seq) => Value::seq(elements(json, ty.arg(0))?),
        Head::Collection(Collection::Set | Collection::ISet) => {
            Value::set(elements(&json["#set"], ty.arg(0))?)
        }
        Head::Collection(Collection::Multiset) => {
            let copies = |(item, count): (Value, Value)| {
                Some(vec![item; count.as_index().filter(|count| *count < 1 << 20)?])
            };
            Value::multiset(
                entries(Type::NAT)?.into_iter().map(copies).collect::<Option<Vec<_>>>()?.concat(),
            )
        }
        Head::Collection(_) => Value::map(entries(ty.arg(1))?),
        Head::Tuple => {
            let parts =
                ty.args.iter().enumerate().map(|(at, arg)| decode(program, &json["#tup"][at], arg));
            Value::data(None, 0, parts.collect::<Option<_>>()?)
        }
        _ => {
            let id = program.datatype(&ty)?;
            let (variant, record) = match &program[id].constructors[..] {
                [_] => (0, json),
                all => {
                    (all.iter().position(|variant| json["tag"] == *variant.name)?, &json["value"])
                }
            };
            let fields = program.fields(&ty, variant).into_iter();
            let fields =
                fields.map(|field| decode(program, &record[field_name(&field.name)], &field.ty));
            Value::data(Some(id), variant, fields.collect::<Option<_>>()?)
        }
    })
}

/// The parts of `term` to which `json` gives a value. That is all of it, unless an edit has changed its type.
pub fn known_parts(program: &Program, term: &Term, json: &Json) -> Vec<(Term, Value)> {
    if let Some(value) = decode(program, json, &term.ty) {
        return vec![(term.clone(), value)];
    }
    match json {
        Json::Object(record) if program.record(&term.ty).is_some() => {
            let fields = program.fields(&term.ty, 0).into_iter();
            let known = fields.filter_map(|field| {
                Some((program.field(term, &field.name), record.get(&field_name(&field.name))?))
            });
            known.flat_map(|(field, json)| known_parts(program, &field, json)).collect()
        }
        Json::Array(items) if program.seq_element(&term.ty).is_some() => {
            let known = items.iter().enumerate();
            let known = known.flat_map(|(at, element)| {
                known_parts(program, &program.index(term, &Term::int(at)), element)
            });
            [(program.size(term), Value::count(items.len()))].into_iter().chain(known).collect()
        }
        _ => Vec::new(),
    }
}

/// In how many places the two differ. A field that only one of them has is not counted.
pub fn distance(a: &Json, b: &Json) -> usize {
    match (a, b) {
        (Json::Object(a), Json::Object(b)) => {
            a.iter().filter_map(|(name, field)| Some(distance(field, b.get(name)?))).sum()
        }
        (Json::Array(a), Json::Array(b)) => {
            a.iter().zip(b).map(|(a, b)| distance(a, b)).sum::<usize>() + a.len().abs_diff(b.len())
        }
        _ => usize::from(a != b),
    }
}
