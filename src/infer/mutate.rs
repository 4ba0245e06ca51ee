//! Makes small random changes to a state, which usually make it unreachable.

use crate::explore::{HostInstance, LocalState};
use crate::lang::eval::Value;
use crate::lang::resolve::{Collection, Head, Program, Type};
use crate::model::system::Distributed;
use fastrand::Rng;
use std::sync::Arc;

struct Mutator<'m> {
    program: &'m Program,
    random: &'m mut Rng,
    /// One past the last host of any group, so that an id can be out of range.
    largest: i64,
}

/// Gives `None` if the chosen change yields no well-formed state.
pub fn mutate(
    instance: &mut HostInstance,
    state: &[u32],
    other_state: &[u32],
    random: &mut Rng,
) -> Option<Vec<u32>> {
    let (system, hosts, mut state) = (instance.system, instance.hosts.len(), state.to_vec());
    let (kind, host) = (random.usize(..10), random.usize(..hosts));
    let mut mutator = Mutator::new(instance, random);
    let (network, other_network) =
        (instance.tables.network(&state).to_vec(), instance.tables.network(other_state).to_vec());
    match kind {
        0 if instance.configuration_of(other_state) == instance.configuration_of(&state) => {
            state[1 + host] = other_state[1 + host]
        }
        0..=3 => {
            let local = instance.locals[state[1 + host] as usize].clone();
            let ty = &system.protocol.groups[instance.hosts[host].0].host.before.ty;
            let mut value = mutator.change(&local.value, ty, 0)?;
            if mutator.random.usize(..4) == 0 {
                value = mutator.change(&value, ty, 0)?;
            }
            instance.evaluator.fits(&value, ty).ok().filter(|fits| *fits)?;
            state[1 + host] = instance.local(LocalState { value, ..local }).ok()??;
        }
        4 => drop(state.remove(1 + hosts + mutator.random.choice(0..network.len())?)),
        5 | 6 => instance.tables.send(&mut state, *mutator.random.choice(&other_network)?),
        _ => {
            let ty = &system.protocol.wire.message;
            let value = match mutator.random.choice(&network).filter(|_| kind > 7) {
                Some(like) => mutator.change(&instance.messages[*like as usize], ty, 0)?,
                None => mutator.any(ty, 0)?,
            };
            instance.evaluator.fits(&value, ty).ok().filter(|fits| *fits)?;
            let message = instance.message(value);
            instance.tables.send(&mut state, message);
        }
    }
    state[0] =
        instance.observe(&state, None).ok().filter(|observation| *observation != u32::MAX)?;
    Some(state)
}

/// Gives `state` with one more message, whose fields are random except for those in `leaves`.
pub fn with_message<'l>(
    instance: &mut HostInstance,
    state: &[u32],
    variant: usize,
    leaves: impl Iterator<Item = (&'l Vec<Arc<str>>, &'l Option<Value>)>,
    random: &mut Rng,
) -> Option<Vec<u32>> {
    fn put(system: &Distributed, whole: &Value, path: &[Arc<str>], leaf: &Value) -> Value {
        let Some((name, rest)) = path.split_first() else { return leaf.clone() };
        system.program.with_field_value(
            whole,
            name,
            put(system, system.program.field_value(whole, name), rest, leaf),
        )
    }
    let (system, ty) = (instance.system, &instance.system.protocol.wire.message);
    let mut message = Mutator::new(instance, random).built(ty, variant, 0)?;
    for (path, leaf) in leaves {
        message = leaf.as_ref().map_or(message.clone(), |leaf| put(system, &message, path, leaf));
    }
    instance.evaluator.fits(&message, ty).ok().filter(|fits| *fits)?;
    let (message, mut state) = (instance.message(message), state.to_vec());
    instance.tables.send(&mut state, message);
    Some(state)
}

impl<'m> Mutator<'m> {
    fn new<'a: 'm>(instance: &HostInstance<'a>, random: &'m mut Rng) -> Self {
        let largest =
            instance.size.groups.iter().fold(instance.size.bound, |most, count| most.max(*count));
        Self { program: instance.system.program, random, largest: largest as i64 }
    }

    fn built(&mut self, ty: &Type, variant: usize, depth: usize) -> Option<Value> {
        let (id, types) = (self.program.datatype(ty), self.field_types(ty, variant));
        let fields = types.iter().map(|ty| self.any(ty, depth + 1));
        Some(Value::data(id, variant, fields.collect::<Option<_>>()?))
    }

    fn field_types(&self, ty: &Type, variant: usize) -> Vec<Type> {
        match self.program.datatype(ty) {
            Some(_) => self.program.fields(ty, variant).into_iter().map(|field| field.ty).collect(),
            None => ty.args.clone(),
        }
    }

    fn any(&mut self, ty: &Type, depth: usize) -> Option<Value> {
        let ty = self.program.base(Some(ty).filter(|_| depth < 8)?);
        Some(match &ty.head {
            Head::Bool => Value::Bool(self.random.bool()),
            Head::Nat => Value::Int(self.random.i64(0..=self.largest)),
            Head::Int => Value::Int(self.random.i64(-1..=self.largest)),
            Head::Builtin(name) if &**name == "char" => Value::Char(self.random.char('a'..='b')),
            Head::Named(id) if self.program.datatype(&ty).is_none() => {
                Value::Abstract(*id, self.random.u32(..2))
            }
            Head::Named(_) | Head::Tuple => {
                let id = self.program.datatype(&ty);
                let variant =
                    self.random.usize(..id.map_or(1, |id| self.program[id].constructors.len()));
                self.built(&ty, variant, depth)?
            }
            Head::Collection(kind) => {
                let empty = match kind {
                    Collection::Seq => Value::seq(Vec::new()),
                    Collection::Multiset => Value::multiset(Vec::new()),
                    Collection::Set | Collection::ISet => Value::set(Vec::new()),
                    Collection::Map | Collection::IMap => Value::map(Vec::new()),
                };
                (0..self.random.usize(..3))
                    .try_fold(empty, |whole, _| self.change(&whole, &ty, depth + 1))?
            }
            _ => return None,
        })
    }

    fn change(&mut self, value: &Value, ty: &Type, depth: usize) -> Option<Value> {
        let ty = self.program.base(ty);
        let at = self.random.choice(0..value.size());
        let action = at.map_or(0, |_| self.random.usize(..4));
        let mut parts = value.parts().to_vec();
        match (value, at) {
            (Value::Bool(flag), _) => Some(Value::Bool(!flag)),
            (Value::Int(number), _) if self.random.bool() => {
                Some(Value::Int(number.checked_add([-1, 1][self.random.usize(..2)])?))
            }
            (Value::Data(data), Some(at))
                if action > 0 || depth == 0 || self.program.record(&ty).is_some() =>
            {
                parts[at] =
                    self.change(&parts[at], &self.field_types(&ty, data.variant)[at], depth + 1)?;
                Some(Value::data(data.id, data.variant, parts))
            }
            (Value::Map(entries), _) => {
                let mut entries = entries.to_vec();
                match (action, at) {
                    (1, Some(at)) => drop(entries.remove(at)),
                    (2.., Some(at)) => {
                        entries[at].1 = self.change(&entries[at].1, &ty.arg(1), depth + 1)?
                    }
                    _ => entries
                        .push((self.any(&ty.arg(0), depth + 1)?, self.any(&ty.arg(1), depth + 1)?)),
                }
                Some(Value::map(entries))
            }
            (Value::Seq(_) | Value::Set(_) | Value::Multiset(_), _) => {
                match (action, at) {
                    (1, Some(at)) => drop(parts.remove(at)),
                    (2, Some(at)) => parts[at] = self.change(&parts[at], &ty.arg(0), depth + 1)?,
                    _ => parts.push(self.any(&ty.arg(0), depth + 1)?),
                }
                Some(match value {
                    Value::Seq(_) => Value::seq(parts),
                    Value::Set(_) => Value::set(parts),
                    _ => Value::multiset(parts),
                })
            }
            _ => self.any(&ty, depth),
        }
    }
}
