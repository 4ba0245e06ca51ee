//! The rows of a state. They are worked out once for each choice of local states and messages.

use super::atoms::{Shape, Test};
use super::clauses::Row;
use super::shapes::Kind;
use crate::eval::{Env, Machine, Value};
use crate::explore::Instance;
use crate::resolve::{Binary, Term};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap as HashMap};
use std::sync::Arc;

/// A message with some leaves left open.
pub type Pattern = (usize, Vec<Option<Value>>);

/// An atom that asks what was sent, and the index of its pattern.
pub type Probe = (u8, u32);

/// A row, less the atoms that ask what was sent.
struct Partial {
    row: Row,
    probes: Vec<Probe>,
}

/// For one instance.
#[derive(Default)]
pub struct Rows {
    /// By shape, world, and the numbers of the local states and messages.
    known: HashMap<Vec<u32>, Box<[Partial]>>,
    patterns: IndexSet<Pattern, FxBuildHasher>,
    /// For each message, the patterns that it matches.
    matches: HashMap<u32, Vec<u32>>,
}

pub struct Language {
    pub shapes: Vec<Shape>,
    /// For each variant of `Message`, the paths of its leaves.
    pub leaves: Vec<Vec<Vec<Arc<str>>>>,
    /// For each variant, the choices of leaves that some atom fixes.
    pub masks: Vec<IndexSet<Vec<bool>>>,
}

/// One state, as its rows are being read.
pub struct Reader<'r, 'a> {
    language: &'r Language,
    rows: &'r mut Rows,
    instance: &'r mut Instance<'a>,
    state: &'r [u32],
    env: Option<Env>,
    matched: Option<Vec<u32>>,
    key: Vec<u32>,
}

impl Rows {
    pub fn len(&self) -> usize {
        self.known.len()
    }

    pub fn pattern(&self, index: u32) -> &Pattern {
        &self.patterns[index as usize]
    }

    pub fn reader<'r, 'a>(
        &'r mut self,
        language: &'r Language,
        instance: &'r mut Instance<'a>,
        state: &'r [u32],
    ) -> Reader<'r, 'a> {
        Reader { language, rows: self, instance, state, env: None, matched: None, key: Vec::new() }
    }
}

impl Reader<'_, '_> {
    /// Whether every row of the shape passes. The test is also given the row's probes.
    pub fn all(&mut self, shape: usize, test: &mut impl FnMut(Row, &[Probe]) -> bool) -> bool {
        self.key.clear();
        self.key.extend([shape as u32, self.instance.world_of(self.state) as u32]);
        self.choose(test)
    }

    fn choose(&mut self, test: &mut impl FnMut(Row, &[Probe]) -> bool) -> bool {
        let (language, state, hosts) = (self.language, self.state, self.instance.hosts.len());
        let subject = language.shapes[self.key[0] as usize].subjects.get(self.key.len() - 2);
        let (positions, wanted) = match subject.map(|subject| &subject.kind) {
            Some(Kind::Host(group)) => (0..hosts, *group),
            Some(Kind::Message(variant)) => (hosts..state.len() - 1, *variant),
            _ => return self.test_rows(test),
        };
        positions.into_iter().all(|at| {
            let kind = self.instance.hosts.get(at).map_or_else(
                || self.instance.messages[state[1 + at] as usize].variant(),
                |host| host.0,
            );
            kind != wanted || {
                self.key.push(state[1 + at]);
                let passes = self.choose(test);
                self.key.pop();
                passes
            }
        })
    }

    fn test_rows(&mut self, test: &mut impl FnMut(Row, &[Probe]) -> bool) -> bool {
        if self.matched.is_none() {
            self.matched = Some(self.matched_patterns());
        }
        let Some(partials) = self.rows.known.get(&self.key) else {
            let partials = self.evaluate();
            self.rows.known.insert(self.key.clone(), partials.into());
            return self.test_rows(test);
        };
        let matched = self.matched.as_deref().unwrap_or_default();
        partials.iter().all(|partial| {
            let found =
                partial.probes.iter().filter(|(_, pattern)| matched.binary_search(pattern).is_ok());
            test(found.fold(partial.row, |row, (atom, _)| row | 1 << atom), &partial.probes)
        })
    }

    fn matched_patterns(&mut self) -> Vec<u32> {
        let (rules, mut matched) = (self.instance.rules, Vec::new());
        for &id in self.instance.tables.network(self.state) {
            let (message, Rows { matches, patterns, .. }) =
                (&self.instance.messages[id as usize], &mut *self.rows);
            let variant = message.variant();
            matched.extend_from_slice(matches.entry(id).or_insert_with(|| {
                let leaf = |path: &Vec<Arc<str>>| {
                    path.iter()
                        .fold(message, |value, name| rules.program.field_value(value, name))
                        .clone()
                };
                let pattern = |mask: &Vec<bool>| {
                    let leaves = self.language.leaves[variant].iter().zip(mask);
                    patterns
                        .insert_full((
                            variant,
                            leaves.map(|(path, is_fixed)| is_fixed.then(|| leaf(path))).collect(),
                        ))
                        .0 as u32
                };
                self.language.masks[variant].iter().map(pattern).collect()
            }));
        }
        matched.sort_unstable();
        matched
    }

    fn evaluate(&mut self) -> Vec<Partial> {
        let (instance, shape) = (&mut *self.instance, &self.language.shapes[self.key[0] as usize]);
        let names = &instance.rules.names;
        let env = self.env.get_or_insert_with(|| {
            let c = instance.worlds[self.key[1] as usize].c.clone();
            let h = instance.hosts_value(instance.tables.locals_of(self.state));
            Env::default().with(&names.c, c).with(&names.h, h)
        });
        let mut envs = vec![env.clone()];
        for (at, subject) in shape.subjects.iter().enumerate() {
            let id = self.key.get(2 + at).map_or(0, |id| *id as usize);
            let with_each = |env: Env| {
                let values = match &subject.kind {
                    Kind::Message(_) => vec![instance.messages[id].clone()],
                    Kind::Host(_) => vec![Value::count(instance.hosts[instance.locals[id].host].1)],
                    Kind::Member { collection, .. } => {
                        match instance.machine.value(collection, &env) {
                            Ok(Value::Seq(items)) => (0..items.len()).map(Value::count).collect(),
                            whole => whole.map(|whole| whole.members()).unwrap_or_default(),
                        }
                    }
                };
                values.into_iter().map(move |value| env.with(&subject.var, value))
            };
            envs = envs.into_iter().flat_map(with_each).collect();
        }
        envs.iter()
            .map(|env| partial(shape, &mut instance.machine, env, &mut self.rows.patterns))
            .collect()
    }
}

fn partial(
    shape: &Shape,
    machine: &mut Machine,
    env: &Env,
    patterns: &mut IndexSet<Pattern, FxBuildHasher>,
) -> Partial {
    // A place is undefined exactly where its guards fail.
    let values: Vec<_> =
        shape.places.iter().map(|place| machine.value(&place.term, env).ok()).collect();
    let mut holds = |term: &Term| matches!(machine.holds(term, env), Ok(true));
    let mut partial = Partial { row: 0, probes: Vec::new() };
    for (at, atom) in shape.atoms.iter().enumerate() {
        let is_true = match &atom.test {
            Test::Compare(Binary::Eq, a, b) => values[*a].is_some() && values[*a] == values[*b],
            Test::Compare(operator, a, b) => {
                values[*a].as_ref().zip(values[*b].as_ref()).is_some_and(|(a, b)| {
                    crate::eval::binary(*operator, a, b) == Ok(Value::Bool(true))
                })
            }
            Test::Is(place, variant) => {
                values[*place].as_ref().is_some_and(|value| value.variant() == *variant)
            }
            Test::IsTrue(place) => values[*place] == Some(Value::Bool(true)),
            Test::IsEmpty(place) => values[*place].as_ref().is_some_and(|value| value.size() == 0),
            Test::Evaluate(term) => holds(term),
            Test::Sent(variant, leaves) => {
                if leaves.iter().flatten().all(|place| values[*place].is_some()) {
                    let leaves = leaves.iter().map(|place| values[(*place)?].clone()).collect();
                    partial
                        .probes
                        .push((at as u8, patterns.insert_full((*variant, leaves)).0 as u32));
                }
                false
            }
        };
        partial.row |= Row::from(is_true) << at;
    }
    partial
}
