//! A state as numbers: the variants, sizes and counters of each host, and the truth of the atoms in
//! its guards. Each such *feature* has three readings: whether it is zero, how it compares with
//! features of its kind in the whole state, and its value.

use super::atoms::Atoms;
use crate::explore::FiniteInstance;
use crate::explore::guided::tuning::DEEPEST_FEATURE;
use crate::lang::eval::{Evaluator, Value};
use crate::lang::resolve::{Op, Program};
use crate::model::system::TransitionSystem;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap as HashMap};
use std::hash::{BuildHasher, Hash};
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq)]
enum Scale {
    /// One of a few alternatives, with no order.
    Variant,
    /// It is ranked among the numbers in fields of one name, such as every `term`.
    Number(usize),
    /// It is a hash, so it only equals that of another host or does not.
    Identity,
}

pub struct Feature {
    scale: Scale,
    /// Whether it is in a field that the property reads.
    pub is_checked: bool,
}

/// One host, or the rest of a state.
type Part = Vec<(usize, i64)>;

#[derive(Default)]
pub struct Description {
    /// Which combinations of the property's atoms hold.
    pub property: u64,
    readings: Vec<(usize, [u64; 3])>,
    /// Where the readings of each part end.
    ends: Vec<usize>,
}

/// Where a value lies in a part.
#[derive(Clone, Copy)]
struct Place<'p> {
    path: u64,
    field: &'p str,
    depth: usize,
    is_checked: bool,
}

pub struct Describer<'a> {
    program: &'a Program,
    atoms: Atoms<'a>,
    checked_fields: IndexSet<String>,
    paths: IndexSet<u64, FxBuildHasher>,
    features: Vec<Feature>,
    fields: IndexSet<u64, FxBuildHasher>,
    /// The parts of each local state, by its number.
    locals: HashMap<u32, Rc<Vec<Part>>>,
    /// The value of [`Description::property`] for each observation.
    properties: HashMap<u32, u64>,
    has_hosts: bool,
    description: Description,
}

pub fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x243F_6A88_85A3_08D3) * u128::from(b ^ 0x9E37_79B9_7F4A_7C15);
    product as u64 ^ (product >> 64) as u64
}

pub fn hash(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

impl Description {
    pub fn parts(&self) -> impl Iterator<Item = &[(usize, [u64; 3])]> {
        let starts = [&0].into_iter().chain(&self.ends);
        starts.zip(&self.ends).map(|(start, end)| &self.readings[*start..*end])
    }
}

impl Place<'_> {
    fn inside(self, step: &str) -> Self {
        Self { path: mix(self.path, hash(step)), depth: self.depth + 1, ..self }
    }
}

impl<'a> Describer<'a> {
    pub fn new(system: &'a TransitionSystem<'a>, evaluator: Evaluator<'a>) -> Self {
        let (atoms, mut checked_fields) = (Atoms::new(system, evaluator), IndexSet::new());
        for formula in [&atoms.property].into_iter().chain(system.checks.formulas()) {
            formula.visit(|part| {
                if let Op::Field(name) = &part.op {
                    checked_fields.insert(name.to_string());
                }
            });
        }
        Self {
            program: system.program,
            atoms,
            checked_fields,
            paths: IndexSet::default(),
            features: Vec::new(),
            fields: IndexSet::default(),
            locals: HashMap::default(),
            properties: HashMap::default(),
            has_hosts: system.standard_model().is_some(),
            description: Description::default(),
        }
    }

    pub fn features(&self) -> &[Feature] {
        &self.features
    }

    pub fn describe(&mut self, instance: &dyn FiniteInstance, state: &[u32]) -> &Description {
        // Without hosts, few states come twice.
        if !self.has_hosts {
            self.locals.clear();
        }
        let locals = Vec::from_iter(
            instance.shared().locals_of(state).iter().map(|local| self.local(instance, *local)),
        );
        let property = self
            .properties
            .entry(instance.observation(state))
            .or_insert_with(|| self.atoms.of_property(&instance.env_of(state)));
        let parts = || locals.iter().flat_map(|parts| parts.iter());
        let (mut present, mut identities) = (vec![0u64; self.fields.len()], Vec::new());
        for &(feature, value) in parts().flatten() {
            match self.features[feature].scale {
                Scale::Number(field) => present[field] |= 1 << value.clamp(0, 63),
                Scale::Identity => identities.push((feature, value)),
                Scale::Variant => {}
            }
        }
        let description = &mut self.description;
        description.property = *property;
        description.readings.clear();
        description.ends.clear();
        for part in parts() {
            for entry @ &(feature, value) in part {
                let readings = match self.features[feature].scale {
                    Scale::Variant => [value; 3],
                    Scale::Number(field) => [
                        value.signum(),
                        (present[field] >> value.clamp(0, 63)).count_ones().into(),
                        value,
                    ],
                    Scale::Identity => {
                        [identities.iter().filter(|other| *other == entry).count() as i64; 3]
                    }
                };
                description
                    .readings
                    .push((feature, readings.map(|reading| mix(feature as u64, reading as u64))));
            }
            description.ends.push(description.readings.len());
        }
        description
    }

    fn local(&mut self, instance: &dyn FiniteInstance, local: u32) -> Rc<Vec<Part>> {
        if let Some(known) = self.locals.get(&local) {
            return known.clone();
        }
        let (group, value, env) = instance.local_state(local);
        let (place, mut parts) = (
            Place { path: group as u64, field: "", depth: 0, is_checked: false },
            vec![Part::new()],
        );
        for (atom, truth) in self.atoms.of_guards(group, &env).into_iter().enumerate() {
            self.add(
                Place { path: mix(place.path, atom as u64), ..place },
                Scale::Variant,
                truth.into(),
                &mut parts[0],
            );
        }
        match self.has_hosts {
            true => self.read(&value, place, &mut parts[0]),
            false => self.split(&value, place, &mut parts),
        }
        let parts = Rc::new(parts);
        self.locals.entry(local).or_insert(parts).clone()
    }

    fn fields_of<'v>(&self, value: &'v Value, place: Place<'a>) -> Vec<(&'v Value, Place<'a>)> {
        let Value::Data(data) = value else { return Vec::new() };
        let declared = data.id.map(|id| &self.program[id].constructors[data.variant].fields);
        let placed = |(at, part)| {
            let field = declared.map_or("", |all| &*all[at as usize].name);
            let is_checked = self.checked_fields.contains(field);
            let path = mix(place.path, hash((field, at)));
            (
                part,
                Place {
                    path,
                    field,
                    depth: place.depth + 1,
                    is_checked: is_checked || place.is_checked && place.depth > 1,
                },
            )
        };
        (0u32..).zip(&data.fields).map(placed).collect()
    }

    /// Makes a part of each item of what looks like a group of hosts.
    fn split(&mut self, value: &Value, place: Place<'a>, parts: &mut Vec<Part>) {
        let items = match value {
            Value::Data(data)
                if data.id.is_none_or(|id| self.program[id].constructors.len() == 1) =>
            {
                let fields = self.fields_of(value, Place { depth: 0, ..place });
                return fields
                    .into_iter()
                    .for_each(|(field, place)| self.split(field, place, parts));
            }
            Value::Seq(entries) if place.field == "history" && !entries.is_empty() => {
                return self.split(&entries[entries.len() - 1], place, parts);
            }
            Value::Seq(items) => Vec::from_iter(items.iter()),
            Value::Map(entries) => entries.iter().map(|(_, item)| item).collect(),
            _ => Vec::new(),
        };
        if items.first().is_none_or(|item| item.size() == 0) {
            return self.read(value, place, &mut parts[0]);
        }
        for item in items {
            let mut part = Part::new();
            self.read(item, Place { depth: 0, is_checked: false, ..place }, &mut part);
            parts.push(part);
        }
    }

    fn read(&mut self, value: &Value, place: Place<'a>, part: &mut Part) {
        match value {
            _ if place.depth > DEEPEST_FEATURE => {}
            Value::Bool(truth) => self.add(place, Scale::Variant, (*truth).into(), part),
            Value::Int(number) => self.add_number(place, hash(place.field), *number, part),
            Value::Data(data) => {
                if data.id.is_some_and(|id| self.program[id].constructors.len() > 1) {
                    self.add(place, Scale::Variant, data.variant as i64, part);
                }
                self.fields_of(value, place)
                    .into_iter()
                    .for_each(|(field, place)| self.read(field, place, part));
            }
            Value::Seq(_) | Value::Set(_) | Value::Multiset(_) | Value::Map(_) => {
                self.add_number(place.inside("size"), place.path, value.size() as i64, part);
                self.add(place, Scale::Identity, hash(value) as i64, part);
                let mut last = value.parts().last();
                if let Value::Map(entries) = value {
                    let mut items = Vec::from_iter(entries.iter().map(|(_, item)| item));
                    items.sort_by_key(|item| (item.size(), *item));
                    last = items.pop();
                    // Two tallies that are both high are what breaks an agreement.
                    items
                        .pop()
                        .into_iter()
                        .for_each(|second| self.read(second, place.inside("second"), part));
                }
                // The members of a set of numbers are mostly the names of hosts.
                if let Some(last) =
                    last.filter(|last| !matches!((value, last), (Value::Set(_), Value::Int(_))))
                {
                    self.read(last, place.inside("last"), part);
                }
            }
            _ => self.add(place, Scale::Identity, hash(value) as i64, part),
        }
    }

    fn add_number(&mut self, place: Place, field: u64, number: i64, part: &mut Part) {
        let scale = Scale::Number(self.fields.insert_full(field).0);
        self.add(place, scale, number, part);
    }

    fn add(&mut self, place: Place, scale: Scale, value: i64, part: &mut Part) {
        let (feature, is_new) = self.paths.insert_full(place.path);
        self.features.extend(is_new.then_some(Feature { scale, is_checked: place.is_checked }));
        part.push((feature, value));
    }
}
