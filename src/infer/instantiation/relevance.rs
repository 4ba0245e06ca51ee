//! Ranks the instances of quantifiers by relevance, for an obligation that rests on many lemmas with several variables each.
//!
//! To add every instance that a model breaks would never end there, since each brings terms that call for more. So an instance is
//! ranked by how far it leads from the obligation. `Sorted(i, j)` is near if `log[i]` and `log[j]` are looked up already, and
//! further away for each lookup or counted set that it adds. Only the nearest are added in a round.

use super::term_pool::Restriction;
use super::tuning::{
    DISTANCE_OF_A_FOREIGN_QUORUM, DISTANCE_OF_A_MEMBER, DISTANCE_OF_A_STRAY_MEMBER,
    INSTANCES_IN_A_ROUND,
};
use super::{Source, counting::CountedSet};
use crate::lang::eval::{Env, Value};
use crate::lang::resolve::{Binary, Collection, Op, Program, Term, Type, Var};
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

/// A set without its arguments. Two terms for a set agree in a model if their shapes do, and the values of their `holes`.
struct Shape {
    operators: Vec<std::mem::Discriminant<Op>>,
    holes: Vec<Term>,
}

type SetKey = (Vec<std::mem::Discriminant<Op>>, Vec<Option<Value>>);

/// What a quantifier's matrix reads.
pub struct Reading {
    /// The matrix, with a variable for each size of a set.
    matrix: Term,
    sizes: Vec<(Var, Shape)>,
    lookups: Vec<Term>,
    /// Each variable over sets, with a set that is to include it.
    electorates: Vec<(Var, Term)>,
}

/// What the obligation and its instances have read so far, by the values in one model.
pub struct Known {
    lookups: FxHashSet<Place>,
    sizes: FxHashMap<SetKey, i128>,
    /// Each picked set, with a set that it is compared with.
    electorates: FxHashSet<(Term, Option<Value>)>,
}

/// A source with the terms for its variables, and how far that instance leads.
pub struct Ranked {
    pub distance: usize,
    /// The generation of the terms that this instance adds.
    pub generation: usize,
    pub source: usize,
    pub terms: Vec<Term>,
}

impl Shape {
    fn of(set: &Term) -> Self {
        fn walk(term: &Term, free: &IndexSet<Var>, shape: &mut Shape) {
            if !term.any(|part| matches!(part.op, Op::Bind(..))) && term.free_vars().is_subset(free)
            {
                return shape.holes.push(term.clone());
            }
            shape.operators.push(std::mem::discriminant(&term.op));
            term.args.iter().for_each(|arg| walk(arg, free, shape));
        }
        let mut shape = Self { operators: Vec::new(), holes: Vec::new() };
        walk(set, &set.free_vars(), &mut shape);
        shape
    }

    fn key(&self, model: &mut Restriction, env: &Env) -> SetKey {
        (self.operators.clone(), self.holes.iter().map(|hole| model.value_in(hole, env)).collect())
    }
}

impl Reading {
    /// `matrix` has its calls written out.
    pub fn of(program: &Program, matrix: &Term) -> Self {
        let (free, mut sizes) = (matrix.free_vars(), Vec::new());
        let abstracted = program.rewrite(matrix, &mut |part| {
            let set = part.args.first().filter(|_| part.op == Op::Size)?;
            (program.collection_of(&set.ty) == Some(Collection::Set)
                && set.free_vars().is_subset(&free))
            .then_some(())?;
            let size = Var::new("size", Type::NAT);
            sizes.push((size.clone(), Shape::of(set)));
            Some(size.term())
        });
        let mut electorates = Vec::new();
        matrix.visit(|part| {
            let inclusion = part
                .as_binary(Binary::Le)
                .filter(|(set, _)| program.collection_of(&set.ty).is_some());
            electorates.extend(
                inclusion.and_then(|(set, whole)| Some((set.as_var()?.clone(), whole.clone()))),
            );
        });
        Self {
            electorates,
            matrix: abstracted,
            sizes,
            lookups: lookups(&direct(program, matrix)).into_iter().collect(),
        }
    }

    /// How much the instance at `env` adds to what is `known`. `None` if it holds in the model.
    fn novelty(&self, model: &mut Restriction, env: &Env, known: &Known) -> Option<usize> {
        let keys = Vec::from_iter(self.sizes.iter().map(|(_, shape)| shape.key(model, env)));
        let holds_if_new_sets_have = |members: i128| {
            let size = |key| {
                Value::count(known.sizes.get(key).copied().unwrap_or(members).max(0) as usize)
            };
            let env = self
                .sizes
                .iter()
                .zip(&keys)
                .fold(env.clone(), |env, ((var, _), key)| env.with(var, size(key)));
            model.truth(&self.matrix, &env) == Some(true)
        };
        (![0, u32::MAX.into()].into_iter().all(holds_if_new_sets_have)).then_some(())?;
        let sets = FxHashSet::from_iter(keys.iter().filter(|key| !known.sizes.contains_key(*key)));
        let lookups =
            FxHashSet::from_iter(self.lookups.iter().map(|lookup| looked_up(model, lookup, env)));
        Some(sets.len() + lookups.difference(&known.lookups).count())
    }
}

/// What a lookup reads in a model. An entry is known by its key and its item, so that `log'[i]` and `log[i]` agree where a step
/// leaves that entry. A row is known by the field that holds its relation.
#[derive(PartialEq, Eq, Hash)]
enum Place {
    Entry([Option<Value>; 2]),
    Row(Op, Option<Value>),
}

fn looked_up(model: &mut Restriction, lookup: &Term, env: &Env) -> Place {
    match lookup.as_binary(Binary::In) {
        Some((row, relation)) => Place::Row(relation.op.clone(), model.value_in(row, env)),
        None => Place::Entry([&lookup.args[1], lookup].map(|term| model.value_in(term, env))),
    }
}

pub fn lookups(formula: &Term) -> IndexSet<Term> {
    let (free, mut found) = (formula.free_vars(), IndexSet::new());
    formula.visit(|part| {
        let is_lookup = part.op == Op::Index
            || part.as_binary(Binary::In).is_some_and(|(row, _)| row.op == Op::Tuple);
        found.extend((is_lookup && part.free_vars().is_subset(&free)).then(|| part.clone()));
    });
    found
}

/// `term` without detours that hide which entry it reads: `log[..n][|log[..n]| - 1]` becomes `log[n - 1]`.
pub fn direct(program: &Program, term: &Term) -> Term {
    let term = program.map_args(term, |arg| direct(program, arg));
    let inner = term.args.first();
    let prefix = inner.filter(|inner| inner.op == Op::Slice { from: false, to: true });
    match (&term.op, prefix) {
        (Op::Size, Some(prefix)) => prefix.args[1].clone(),
        (Op::Index, Some(prefix)) => program.index(&prefix.args[0], &term.args[1]),
        (Op::Field(name), _) if let Some(cases) = inner.filter(|inner| inner.op == Op::Cases) => {
            let fields =
                IndexSet::<_>::from_iter(cases.arms().map(|(_, value)| program.field(value, name)));
            if fields.len() == 1 { fields[0].clone() } else { term }
        }
        _ => term,
    }
}

impl Known {
    pub fn new(program: &Program, model: &mut Restriction, sets: &[CountedSet]) -> Self {
        let env = model.env;
        let lookups = Vec::from_iter(
            model.pool.lookups.iter().filter(|lookup| !model.pool.is_dormant(lookup)).cloned(),
        )
        .iter()
        .map(|lookup| looked_up(model, lookup, env))
        .collect();
        let size = |set: &CountedSet| {
            Some((Shape::of(&program.unfold(&set.term).ok()?).key(model, env), set.size))
        };
        let sizes = sets.iter().filter_map(size).collect();
        let electorates = model.pool.electorates.clone().into_iter();
        let electorates = electorates.map(|(set, whole)| (set, model.value(&whole))).collect();
        Self { lookups, sizes, electorates }
    }

    /// How much further away an instance is for what it does with quorums. A lemma is seldom needed at a member of one, nor
    /// is a quorum of one set often a quorum of another.
    fn detour(&self, model: &mut Restriction, source: &Source, env: &Env, terms: &[Term]) -> usize {
        let is_member =
            |term: &Term| term.as_var().is_some_and(|var| model.pool.members.contains(var));
        let is_at_a_member = source.lemma.is_some() && terms.iter().any(is_member);
        let electorates = source.reading.iter().flat_map(|reading| &reading.electorates);
        let is_foreign = |(set, whole): &&(Var, Term)| {
            let at = source.occurrence.vars.iter().position(|var| var == set);
            at.is_some_and(|at| {
                !self.electorates.contains(&(terms[at].clone(), model.value_in(whole, env)))
            })
        };
        usize::from(is_at_a_member) * DISTANCE_OF_A_MEMBER
            + electorates.filter(is_foreign).count() * DISTANCE_OF_A_FOREIGN_QUORUM
    }

    /// The nearest few of the instances of `source` that the model may break. `at` is its place.
    pub(super) fn instances(
        &self,
        model: &mut Restriction,
        at: usize,
        source: &Source,
    ) -> Vec<Ranked> {
        let Source { occurrence, matrix, used, reading, distance, generation, .. } = source;
        let mut found = Vec::new();
        let Some(reading) = reading.as_ref().filter(|_| occurrence.is_universal) else {
            let is_wanted = used.is_empty() && !model.has_witness(&occurrence.vars, matrix);
            let (formula, _) = &occurrence.origin;
            let is_stray =
                formula.as_binary(Binary::Le).is_some_and(|(set, _)| set.as_var().is_some());
            let witness = Ranked {
                distance: generation + usize::from(is_stray) * DISTANCE_OF_A_STRAY_MEMBER,
                generation: *generation,
                source: at,
                terms: Vec::new(),
            };
            return Vec::from_iter(is_wanted.then_some(witness));
        };
        model.any_choice(&occurrence.vars, model.env, &mut Vec::new(), &mut |model, env, terms| {
            if model.truth(matrix, env) != Some(true)
                && !used.contains(terms)
                && let Some(novelty) = reading.novelty(model, env, self)
            {
                let oldest = terms
                    .iter()
                    .map(|term| model.pool.generation_of(term))
                    .max()
                    .unwrap_or(0)
                    .max(generation.saturating_sub(1));
                let distance = distance + self.detour(model, source, env, terms);
                let (distance, generation) = (oldest + novelty + distance, oldest + 1);
                found.push(Ranked { distance, generation, source: at, terms: terms.clone() });
            }
            false
        });
        found.sort_by_key(|ranked| ranked.distance);
        found.truncate(INSTANCES_IN_A_ROUND);
        found
    }
}
