//! What a branch's equations make of each part of `v'`.

use super::Host;
use crate::lang::resolve::{Op, Program, Term, Type, Var};
use indexmap::IndexMap;
use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

pub type FieldPath = Vec<Arc<str>>;

/// A part of the state that no step takes apart: a field, or a subfield of one.
pub struct Leaf {
    pub path: FieldPath,
    pub ty: Type,
    /// For a field inside variants, the test on `v` that the state has it.
    pub within: Option<Term>,
}

impl Leaf {
    /// That the state `v` has this part.
    pub fn exists(&self) -> Term {
        self.within.clone().unwrap_or(Term::bool(true))
    }
}

/// A leaf without an effect is unchanged. Whatever cannot be shown unchanged has one.
pub enum Effect {
    Set(Term),
    /// Any value that the guards allow.
    Constrained,
    /// Any value at all, and probably by mistake.
    Unmentioned,
}

#[derive(Clone)]
struct Assignment {
    /// `None` for `x := v'.x`, which leaves the choice open on purpose.
    value: Option<Term>,
    /// Listed in a `v.(...)`. That counts as a write even if the value is the old one.
    is_listed: bool,
}

/// The assignments of one branch. The longest path that covers a leaf decides it.
#[derive(Default)]
pub struct Outcome(IndexMap<FieldPath, Assignment>);

impl Outcome {
    /// Takes the equations that define `v'` out of `conjuncts`, and gives back the rest as guards.
    pub fn solve(program: &Program, host: &Host, conjuncts: &[Term]) -> (Self, Vec<Term>) {
        let mut guards = Vec::new();
        let mut equations = Vec::new();
        for conjunct in conjuncts {
            match equation(program, host, conjunct, &mut guards) {
                Some((path, value)) => equations.push((path, value, conjunct)),
                None => guards.push(conjunct.clone()),
            }
        }
        equations.sort_by_key(|(path, ..)| path.len());
        let mut outcome = Self::default();
        for (path, value, conjunct) in equations {
            let is_refined =
                |known: &FieldPath| known.len() > path.len() && known.starts_with(&path);
            match outcome.covering(&path) {
                Some((_, known)) if known.value.is_some() || outcome.0.keys().any(is_refined) => {
                    guards.push(conjunct.clone());
                }
                _ => outcome.assign(program, host, path, &value, false, &mut guards),
            }
        }
        let known =
            |part: &Term| Some(outcome.value(program, &host.after, &part.path_from(&host.after)?));
        let resolve = |guard: &Term| match guard.mentions(&host.after) {
            true => program.rewrite(guard, &mut { known }).conjuncts(),
            false => vec![guard.clone()],
        };
        let guards = guards.iter().flat_map(resolve).collect();
        (outcome, guards)
    }

    fn assign(
        &mut self,
        program: &Program,
        host: &Host,
        path: FieldPath,
        value: &Term,
        is_listed: bool,
        guards: &mut Vec<Term>,
    ) {
        let below = |name: &Arc<str>| [&path[..], std::slice::from_ref(name)].concat();
        let is_open = value.mentions(&host.after);
        match (&value.op, program.record(&value.ty)) {
            (Op::Update(names), Some(_)) if !value.args[0].mentions(&host.after) => {
                self.assign(program, host, path.clone(), &value.args[0], false, guards);
                for (name, value) in names.iter().zip(&value.args[1..]) {
                    let path = below(name);
                    self.0.retain(|known, _| !known.starts_with(&path));
                    self.assign(program, host, path, value, true, guards);
                }
            }
            (Op::Construct(..), Some(id)) if path.is_empty() || is_open => {
                for (field, value) in program[id].constructors[0].fields.iter().zip(&value.args) {
                    self.assign(program, host, below(&field.name), value, is_listed, guards);
                }
            }
            _ => {
                if is_open {
                    guards.push(program.equal(&program.project(&host.after.term(), &path), value));
                }
                self.0.insert(
                    path,
                    Assignment { value: (!is_open).then(|| value.clone()), is_listed },
                );
            }
        }
    }

    fn covering(&self, path: &[Arc<str>]) -> Option<(usize, &Assignment)> {
        (0..=path.len()).rev().find_map(|length| Some((length, self.0.get(&path[..length])?)))
    }

    /// The new value at `path`, in terms of `v'` only where the equations leave it open.
    pub fn value(&self, program: &Program, after: &Var, path: &[Arc<str>]) -> Term {
        let mut value = match self.covering(path) {
            Some((length, Assignment { value: Some(value), .. })) => {
                program.project(value, &path[length..])
            }
            _ => program.project(&after.term(), path),
        };
        if program.record(&value.ty).is_some() {
            let below =
                self.0.keys().filter(|known| known.len() > path.len() && known.starts_with(path));
            let names: indexmap::IndexSet<_> =
                below.map(|known| known[path.len()].clone()).collect();
            if !names.is_empty() {
                let part = |name: &Arc<str>| {
                    self.value(program, after, &[path, std::slice::from_ref(name)].concat())
                };
                let args = std::iter::once(value.clone()).chain(names.iter().map(part)).collect();
                value = Term::new(
                    Op::Update(names.into_iter().collect()),
                    args,
                    value.ty.clone(),
                    value.span,
                );
            }
        }
        value
    }

    /// The leaves that may change, in the order in which the branch writes them.
    pub fn writes(
        &self,
        program: &Program,
        host: &Host,
        layout: &Layout,
        guards: &[Term],
    ) -> IndexMap<usize, Effect> {
        let old = |path: &[Arc<str>]| program.project(&host.before.term(), path);
        let keeps = |path: &[Arc<str>], a: &Assignment| !a.is_listed && a.value == Some(old(path));
        let written = self.0.iter().filter(|(path, assignment)| !keeps(path, assignment));
        let everything = self.covering(&[]).is_none().then(|| layout.below(&[]));
        let candidates = written
            .flat_map(|(path, _)| layout.below(path))
            .chain(everything.into_iter().flatten());
        let mentioned: Vec<_> = guards
            .iter()
            .flat_map(crate::lang::logic::places)
            .filter_map(|place| place.path_from(&host.after))
            .collect();
        let effect = |leaf: usize| {
            let path = &layout.leaves[leaf].path;
            let effect = match self.covering(path) {
                Some((length, Assignment { value: Some(value), is_listed })) => {
                    let value = program.project(value, &path[length..]);
                    (*is_listed || value != old(path)).then_some(Effect::Set(value))?
                }
                None if !mentioned.iter().any(|m| m.starts_with(path) || path.starts_with(m)) => {
                    Effect::Unmentioned
                }
                _ => Effect::Constrained,
            };
            Some((leaf, effect))
        };
        candidates.filter_map(effect).collect()
    }
}

/// Reads a conjunct as `v'.path == value`, in any of its spellings.
pub(super) fn equation(
    program: &Program,
    host: &Host,
    conjunct: &Term,
    guards: &mut Vec<Term>,
) -> Option<(FieldPath, Term)> {
    let target = |term: &Term| {
        let path = term.path_from(&host.after)?;
        let owner = |length| program.project(&host.after.term(), &path[..length]).ty.clone();
        (0..path.len()).all(|length| program.record(&owner(length)).is_some()).then_some(path)
    };
    match conjunct.op {
        Op::Field(_) => return Some((target(conjunct)?, Term::bool(true))),
        Op::Not => return Some((target(&conjunct.args[0])?, Term::bool(false))),
        Op::Is(id, variant) if program[id].constructors[variant].fields.is_empty() => {
            let value = &conjunct.args[0];
            let constant =
                Term::new(Op::Construct(id, variant), Vec::new(), value.ty.clone(), conjunct.span);
            return Some((target(value)?, constant));
        }
        _ => {}
    }
    conjunct
        .equation_sides()
        .find_map(|(left, right)| Some((target(left)?, right.clone())))
        .or_else(|| {
            // `v == v'.(x := e)` keeps all but `x`, and asks that `x` was `e`.
            let (update, old, names) =
                conjunct.equation_sides().find_map(|(left, right)| match &left.op {
                    Op::Update(names) if !right.mentions(&host.after) => Some((left, right, names)),
                    _ => None,
                })?;
            let path = target(&update.args[0])?;
            guards.extend(
                names
                    .iter()
                    .zip(&update.args[1..])
                    .map(|(name, e)| program.equal(&program.field(old, name), e)),
            );
            let open = names.iter().map(|name| program.field(&update.args[0], name));
            let args = std::iter::once(old.clone()).chain(open).collect();
            Some((path, Term::new(update.op.clone(), args, update.ty.clone(), update.span)))
        })
}

/// The leaves of a host's state, in the order of declaration.
pub struct Layout {
    pub leaves: Vec<Leaf>,
    ranges: BTreeMap<FieldPath, std::ops::Range<usize>>,
}

impl Layout {
    pub fn new<'a>(
        program: &Program,
        host: &Host,
        outcomes: impl Iterator<Item = &'a Outcome>,
    ) -> Self {
        let paths = outcomes.flat_map(|outcome| outcome.0.keys());
        let opened = paths.flat_map(|path| (1..path.len()).map(|length| &path[..length])).collect();
        let mut layout = Self { leaves: Vec::new(), ranges: BTreeMap::new() };
        let state = Leaf { path: Vec::new(), ty: host.before.ty.clone(), within: None };
        layout.add(program, state, &opened);
        layout
    }

    fn add(&mut self, program: &Program, part: Leaf, opened: &HashSet<&[Arc<str>]>) {
        let first = self.leaves.len();
        let path = part.path.clone();
        // A wrapper such as `MonotonicSet` is opened into its fields, because proofs written for
        // the prototypes rely on that.
        let is_wrapper = |id| {
            let def = &program[id as crate::lang::resolve::TypeId];
            def.name.starts_with("Monotonic") && def.params.is_empty() && path.len() == 1
        };
        if program
            .record(&part.ty)
            .is_some_and(|id| path.is_empty() || opened.contains(&path[..]) || is_wrapper(id))
        {
            for field in program.fields(&part.ty, 0) {
                let path = [&path[..], &[field.name]].concat();
                self.add(program, Leaf { path, ty: field.ty, within: None }, opened);
            }
        } else {
            self.leaves.push(part);
        }
        self.ranges.insert(path, first..self.leaves.len());
    }

    fn below(&self, path: &[Arc<str>]) -> std::ops::Range<usize> {
        (0..=path.len())
            .rev()
            .find_map(|length| self.ranges.get(&path[..length]))
            .cloned()
            .unwrap_or_default()
    }
}
