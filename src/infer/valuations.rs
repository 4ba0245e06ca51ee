//! Computes the valuations of a state. Each is worked out once for each choice of local states and
//! messages.

use crate::explore::HostInstance;
use crate::infer::atoms::{QuantifierPrefix, Test};
use crate::infer::clauses::Valuation;
use crate::infer::prefixes::Domain;
use crate::lang::eval::{Env, Evaluator, Value};
use crate::lang::resolve::{Binary, Term};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap as HashMap};
use std::sync::Arc;

/// A message with some leaves left open.
pub type Pattern = (usize, Vec<Option<Value>>);

/// An atom that asks what was sent, and the index of its pattern.
pub type SentAtom = (u8, u32);

/// A valuation without the atoms that ask what was sent, since those depend on the whole network.
struct Partial {
    valuation: Valuation,
    sent_atoms: Vec<SentAtom>,
}

/// The valuations that are known for one instance.
#[derive(Default)]
pub struct Valuations {
    /// The key is the prefix, the configuration, and the numbers of the local states and messages.
    known: HashMap<Vec<u32>, Box<[Partial]>>,
    patterns: IndexSet<Pattern, FxBuildHasher>,
    /// For each message, the patterns that it matches.
    matches: HashMap<u32, Vec<u32>>,
}

pub struct Language {
    pub prefixes: Vec<QuantifierPrefix>,
    /// For each variant of `Message`, the paths of its leaves.
    pub leaves: Vec<Vec<Vec<Arc<str>>>>,
    /// For each variant, the choices of leaves that some atom fixes.
    pub masks: Vec<IndexSet<Vec<bool>>>,
}

/// Reads the valuations of one state.
pub struct Reader<'r, 'a> {
    language: &'r Language,
    valuations: &'r mut Valuations,
    instance: &'r mut HostInstance<'a>,
    state: &'r [u32],
    env: Option<Env>,
    matched: Option<Vec<u32>>,
    key: Vec<u32>,
}

impl Valuations {
    pub fn len(&self) -> usize {
        self.known.len()
    }

    pub fn pattern(&self, index: u32) -> &Pattern {
        &self.patterns[index as usize]
    }

    pub fn reader<'r, 'a>(
        &'r mut self,
        language: &'r Language,
        instance: &'r mut HostInstance<'a>,
        state: &'r [u32],
    ) -> Reader<'r, 'a> {
        Reader {
            language,
            valuations: self,
            instance,
            state,
            env: None,
            matched: None,
            key: Vec::new(),
        }
    }
}

impl Reader<'_, '_> {
    /// Whether every valuation of the prefix passes. The test is also given the valuation's sent atoms.
    pub fn all(
        &mut self,
        prefix: usize,
        test: &mut impl FnMut(Valuation, &[SentAtom]) -> bool,
    ) -> bool {
        self.key.clear();
        self.key.extend([prefix as u32, self.instance.configuration_of(self.state) as u32]);
        self.choose(test)
    }

    fn choose(&mut self, test: &mut impl FnMut(Valuation, &[SentAtom]) -> bool) -> bool {
        let (language, state, hosts) = (self.language, self.state, self.instance.hosts.len());
        let variable = language.prefixes[self.key[0] as usize].variables.get(self.key.len() - 2);
        let (positions, wanted) = match variable.map(|variable| &variable.kind) {
            Some(Domain::Host(group)) => (0..hosts, *group),
            Some(Domain::Message(variant)) => (hosts..state.len() - 1, *variant),
            _ => return self.test_valuations(test),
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

    fn test_valuations(&mut self, test: &mut impl FnMut(Valuation, &[SentAtom]) -> bool) -> bool {
        if self.matched.is_none() {
            self.matched = Some(self.matched_patterns());
        }
        let Some(partials) = self.valuations.known.get(&self.key) else {
            let partials = self.evaluate();
            self.valuations.known.insert(self.key.clone(), partials.into());
            return self.test_valuations(test);
        };
        let matched = self.matched.as_deref().unwrap_or_default();
        partials.iter().all(|partial| {
            let found = partial
                .sent_atoms
                .iter()
                .filter(|(_, pattern)| matched.binary_search(pattern).is_ok());
            test(
                found.fold(partial.valuation, |valuation, (atom, _)| valuation | 1 << atom),
                &partial.sent_atoms,
            )
        })
    }

    fn matched_patterns(&mut self) -> Vec<u32> {
        let (system, mut matched) = (self.instance.system, Vec::new());
        for &id in self.instance.tables.network(self.state) {
            let (message, Valuations { matches, patterns, .. }) =
                (&self.instance.messages[id as usize], &mut *self.valuations);
            let variant = message.variant();
            matched.extend_from_slice(matches.entry(id).or_insert_with(|| {
                let leaf = |path: &Vec<Arc<str>>| {
                    path.iter()
                        .fold(message, |value, name| system.program.field_value(value, name))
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
        let (instance, prefix) =
            (&mut *self.instance, &self.language.prefixes[self.key[0] as usize]);
        let names = &instance.system.names;
        let env = self.env.get_or_insert_with(|| {
            let c = instance.configurations[self.key[1] as usize].c.clone();
            let h = instance.hosts_value(instance.tables.locals_of(self.state));
            Env::default().with(&names.c, c).with(&names.h, h)
        });
        let mut envs = vec![env.clone()];
        for (at, variable) in prefix.variables.iter().enumerate() {
            let id = self.key.get(2 + at).map_or(0, |id| *id as usize);
            let with_each = |env: Env| {
                let values = match &variable.kind {
                    Domain::Message(_) => vec![instance.messages[id].clone()],
                    Domain::Host(_) => {
                        vec![Value::count(instance.hosts[instance.locals[id].host].1)]
                    }
                    Domain::Member { collection, .. } => {
                        match instance.evaluator.value(collection, &env) {
                            Ok(Value::Seq(items)) => (0..items.len()).map(Value::count).collect(),
                            whole => whole.map(|whole| whole.members()).unwrap_or_default(),
                        }
                    }
                };
                values.into_iter().map(move |value| env.with(&variable.var, value))
            };
            envs = envs.into_iter().flat_map(with_each).collect();
        }
        envs.iter()
            .map(|env| partial(prefix, &mut instance.evaluator, env, &mut self.valuations.patterns))
            .collect()
    }
}

fn partial(
    prefix: &QuantifierPrefix,
    evaluator: &mut Evaluator,
    env: &Env,
    patterns: &mut IndexSet<Pattern, FxBuildHasher>,
) -> Partial {
    // An operand is undefined exactly where its guards fail.
    let values: Vec<_> =
        prefix.operands.iter().map(|operand| evaluator.value(&operand.term, env).ok()).collect();
    let mut holds = |term: &Term| matches!(evaluator.holds(term, env), Ok(true));
    let mut partial = Partial { valuation: 0, sent_atoms: Vec::new() };
    for (at, atom) in prefix.atoms.iter().enumerate() {
        let is_true = match &atom.test {
            Test::Compare(Binary::Eq, a, b) => values[*a].is_some() && values[*a] == values[*b],
            Test::Compare(operator, a, b) => {
                values[*a].as_ref().zip(values[*b].as_ref()).is_some_and(|(a, b)| {
                    crate::lang::eval::binary(*operator, a, b) == Ok(Value::Bool(true))
                })
            }
            Test::Is(operand, variant) => {
                values[*operand].as_ref().is_some_and(|value| value.variant() == *variant)
            }
            Test::IsTrue(operand) => values[*operand] == Some(Value::Bool(true)),
            Test::IsEmpty(operand) => {
                values[*operand].as_ref().is_some_and(|value| value.size() == 0)
            }
            Test::Evaluate(term) => holds(term),
            Test::Sent(variant, leaves) => {
                if leaves.iter().flatten().all(|operand| values[*operand].is_some()) {
                    let leaves = leaves.iter().map(|operand| values[(*operand)?].clone()).collect();
                    partial
                        .sent_atoms
                        .push((at as u8, patterns.insert_full((*variant, leaves)).0 as u32));
                }
                false
            }
        };
        partial.valuation |= Valuation::from(is_true) << at;
    }
    partial
}
