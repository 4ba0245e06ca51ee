//! Infinite sets and maps. Such a value lists some keys, and ends in a [`Rest`] that stands for all
//! the others. Either those are all members with one target, or nothing is known of them.

use super::operators::{Failure, ILL_TYPED, Outcome};
use super::{Env, Eval, Evaluator, Flow, Stuck, Value};
use crate::lang::resolve::{Binary, Op, Term, Type, Var};
use std::collections::BTreeSet;
use std::rc::Rc;

/// Stands in for the target of a set's member, or of keys of which nothing is known.
pub const NO_TARGET: Value = Value::Bool(false);

#[derive(Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Rest {
    /// The keys that are known to be no members, sorted.
    pub absent: Vec<Value>,
    /// Whether all the other keys are known to be members.
    pub is_member: bool,
    /// Whether no negative number is a key.
    is_natural: bool,
}

#[derive(Clone, PartialEq)]
enum Entry {
    Absent,
    Present(Value),
    Unknown,
}

pub fn unknown_rest(absent: Vec<Value>) -> Value {
    Value::Rest(Rc::new(Rest { absent, is_member: false, is_natural: false }))
}

impl Value {
    /// The end of an infinite set or map, with its target.
    #[inline]
    pub fn rest(&self) -> Option<(&Rest, &Value)> {
        match self {
            Self::Set(items) => match items.last()? {
                Self::Rest(rest) => Some((rest, &NO_TARGET)),
                _ => None,
            },
            Self::Map(entries) => match entries.last()? {
                (Self::Rest(rest), target) => Some((rest, target)),
                _ => None,
            },
            _ => None,
        }
    }
}

fn elsewhere(collection: &Value) -> Entry {
    match collection.rest() {
        None => Entry::Absent,
        Some((rest, target)) if rest.is_member => Entry::Present(target.clone()),
        Some(_) => Entry::Unknown,
    }
}

fn entry(collection: &Value, key: &Value) -> Entry {
    let listed = match collection {
        Value::Map(entries) => super::operators::lookup(entries, key),
        _ => collection.parts().binary_search(key).ok().map(|_| &NO_TARGET),
    };
    let is_negative = || key.as_big().is_some_and(|number| number < 0.into());
    match (listed, collection.rest()) {
        (Some(target), _) => Entry::Present(target.clone()),
        (_, Some((rest, _))) if rest.absent.contains(key) || rest.is_natural && is_negative() => {
            Entry::Absent
        }
        _ => elsewhere(collection),
    }
}

/// `None` if the key lies beyond what was worked out.
pub fn contains(collection: &Value, key: &Value) -> Option<bool> {
    Some(entry(collection, key))
        .filter(|entry| *entry != Entry::Unknown)
        .map(|entry| entry != Entry::Absent)
}

pub fn index(map: &Value, key: &Value) -> Outcome {
    match entry(map, key) {
        Entry::Present(target) => Ok(target),
        Entry::Absent => Err("the key is not in the map".into()),
        Entry::Unknown => Err(Failure::Beyond),
    }
}

fn is_natural(collection: &Value) -> Option<bool> {
    collection.rest().filter(|(rest, _)| rest.is_member).map(|(rest, _)| rest.is_natural)
}

/// The keys that either collection lists, as members or as absent.
fn listed_keys(left: &Value, right: &Value) -> BTreeSet<Value> {
    let absent = [left, right].into_iter().filter_map(Value::rest).flat_map(|(r, _)| &r.absent);
    let keys = left.members().into_iter().chain(right.members()).chain(absent.cloned());
    keys.filter(|key| !matches!(key, Value::Rest(_))).collect()
}

fn build(is_map: bool, entries: Vec<(Value, Entry)>, other: Entry, is_natural: bool) -> Value {
    let (mut listed, mut absent) = (Vec::new(), Vec::new());
    for (key, entry) in entries {
        let is_negative = is_natural && key.as_big().is_some_and(|number| number < 0.into());
        match entry {
            _ if entry == if is_negative { Entry::Absent } else { other.clone() } => {}
            Entry::Present(target) => listed.push((key, target)),
            Entry::Absent => absent.push(key),
            Entry::Unknown => {}
        }
    }
    absent.sort();
    listed.extend(match other {
        Entry::Absent => None,
        Entry::Unknown => Some((unknown_rest(absent), NO_TARGET)),
        Entry::Present(target) => {
            Some((Value::Rest(Rc::new(Rest { absent, is_member: true, is_natural })), target))
        }
    });
    if is_map { Value::map(listed) } else { Value::set(listed.into_iter().map(|e| e.0).collect()) }
}

/// An operator of which an operand is infinite.
pub fn binary(operator: Binary, left: &Value, right: &Value) -> Outcome {
    use Entry::*;
    let combine: fn(Entry, Entry) -> Entry = match operator {
        Binary::In => return contains(right, left).map(Value::Bool).ok_or(Failure::Beyond),
        Binary::Add => |a, b| if b == Absent { a } else { b },
        Binary::Sub | Binary::Le => |a, b| match (a, b) {
            (Absent, _) | (_, Present(_)) => Absent,
            (a, Absent) => a,
            _ => Unknown,
        },
        Binary::Mul | Binary::Disjoint => |a, b| match (a, b) {
            (Absent, _) | (_, Absent) => Absent,
            (a, Present(_)) => a,
            _ => Unknown,
        },
        Binary::Lt => return Err(Failure::Beyond),
        _ => return Err(ILL_TYPED.into()),
    };
    let at = |key: Value| {
        let combined = combine(entry(left, &key), entry(right, &key));
        (key, combined)
    };
    let entries: Vec<_> = listed_keys(left, right).into_iter().map(at).collect();
    let (a, b) = (is_natural(left), is_natural(right));
    let is_lost = a.zip(b).is_some_and(|(a, b)| a != b) || entries.iter().any(|e| e.1 == Unknown);
    let other = if is_lost { Unknown } else { combine(elsewhere(left), elsewhere(right)) };
    let result = build(matches!(left, Value::Map(_)), entries, other, a.or(b) == Some(true));
    match operator {
        Binary::Le | Binary::Disjoint if result.size() == 1 && elsewhere(&result) == Unknown => {
            Err(Failure::Beyond)
        }
        Binary::Le | Binary::Disjoint => Ok(Value::Bool(result.size() == 0)),
        _ => Ok(result),
    }
}

impl Evaluator<'_> {
    /// Two sequences that are equal exactly if the collections are, as far as those are known.
    /// `None` if their keys differ.
    pub(super) fn aligned(&self, left: &Value, right: &Value) -> Option<[Value; 2]> {
        let mut keys = listed_keys(left, right);
        if is_natural(left).zip(is_natural(right)).is_some_and(|(a, b)| a != b) {
            keys.insert(Value::Int(i64::MIN));
        }
        let pairs = keys.iter().map(|key| (entry(left, key), entry(right, key)));
        let mut targets = [Vec::new(), Vec::new()];
        for pair in pairs.chain([(elsewhere(left), elsewhere(right))]) {
            match pair {
                (Entry::Present(a), Entry::Present(b)) => {
                    targets[0].push(a);
                    targets[1].push(b);
                }
                (Entry::Unknown, _) | (_, Entry::Unknown) | (Entry::Absent, Entry::Absent) => {}
                _ => return None,
            }
        }
        Some(targets.map(Value::seq))
    }

    /// An `iset` or an `imap` whose range is not finite. `None` if its keys are not its variables.
    pub(super) fn infinite_comprehension(
        &mut self,
        vars: &[Var],
        term: &Term,
        env: &Env,
    ) -> Option<Eval<Value>> {
        let (range, key, target) = (&term.args[0], &term.args[1], term.args.get(2));
        let parts = if key.op == Op::Tuple { &key.args[..] } else { std::slice::from_ref(key) };
        let is_key = |var: &Var| parts.iter().any(|part| part.is_var(var));
        if parts.len() != vars.len() || !vars.iter().all(is_key) {
            return None;
        }
        let at = |evaluator: &mut Self, env: &Env| match (evaluator.eval_bool(range, env)?, target)
        {
            (false, _) => Ok(Entry::Absent),
            (true, None) => Ok(Entry::Present(NO_TARGET)),
            (true, Some(target)) => evaluator.ground_eval(target, env).map(Entry::Present),
        };
        let program = self.program;
        let is_natural = program.unalias(&key.ty) == Type::NAT;
        let is_uniform = |var: &Var| {
            let ty = program.unalias(&var.ty);
            !range.mentions(var)
                && target.is_none_or(|target| !target.mentions(var))
                && (is_natural || ty == Type::INT || program.abstract_type(&ty).is_some())
        };
        if vars.iter().all(is_uniform) {
            return Some(at(self, env).map(|all| build(target.is_some(), vec![], all, is_natural)));
        }
        let mut entries = Vec::new();
        let listed = self.bounded_columns(vars, term, env).and_then(|columns| {
            self.each_row(vars, &columns, env, &mut |evaluator, env| {
                match at(evaluator, env) {
                    Err(Stuck::Beyond(_)) => {}
                    entry => entries.push((evaluator.eval(key, env)?, entry?)),
                }
                Ok(Flow::Go)
            })
        });
        Some(listed.map(|_| build(target.is_some(), entries, Entry::Unknown, false)))
    }
}
