//! Solves for a set or a map by its members. Enumerating whole collections would seldom find it.
//!
//! A definition such as `m.Keys == s` or `forall k :: k in m <==> P(k)` gives them all at once.
//! Otherwise each possible member gets a boolean hole, which the goals fill one at a time.

use super::finite::{Column, row_count};
use super::{Env, Eval, Evaluator, Flow, Goal, Stuck, Value, infinite};
use crate::lang::resolve::{Binary, Binder, Collection, Op, Term, Type, Var};

/// Hole `first + n` says whether the `n`th candidate is a member.
#[derive(Clone)]
pub(super) struct Candidates {
    values: Column,
    first: usize,
    /// Whether the collection can have no other member.
    is_complete: bool,
}

/// `forall vars :: member in hole <==> test`, where `member` can be any value of the right type.
struct Definition<'g> {
    vars: &'g [Var],
    member: &'g Term,
    hole: usize,
    test: Term,
}

impl Evaluator<'_> {
    /// The hole that `collection` is, if this solver may fill it in parts.
    pub(super) fn open_collection(&mut self, collection: &Term, env: &Env) -> Option<usize> {
        let value = match self.eval(collection, env) {
            Err(Stuck::Waits(hole)) if self.expand_record(hole) => {
                return self.open_collection(collection, env);
            }
            other => other.ok()?,
        };
        let Value::Unknown(hole) = *self.dereference(&value) else { return None };
        (hole >= self.first_local && !self.is_subset_type(hole)).then_some(hole)
    }

    /// Fills the hole of a set with `members`, or that of a map with a new hole for each of them.
    pub(super) fn fill_members(&mut self, hole: usize, members: Vec<Value>) -> Eval<bool> {
        let (ty, span) = (self.program.base(&self.holes[hole].ty), self.holes[hole].span);
        if !self.program.collection_of(&ty).is_some_and(Collection::is_map) {
            return self.fill(hole, Value::set(members));
        }
        let mut entries = Vec::new();
        for key in members {
            if !self.fits(&key, &ty.arg(0))? {
                return Ok(false);
            }
            let target = match &key {
                Value::Rest(rest) if !rest.is_member => infinite::NO_TARGET,
                _ => self.part_of(hole, &ty.arg(1), span),
            };
            if matches!(key, Value::Rest(_)) {
                self.approximated.set(Some(span));
            }
            entries.push((key, target));
        }
        let map = Value::map(entries);
        let agrees = self.agrees_with_candidates(hole, &map);
        self.assign(hole, map);
        Ok(agrees)
    }

    /// The hole that says whether `member` is in a collection that is not known yet.
    pub(super) fn membership(&mut self, hole: usize, member: &Value) -> Eval<Value> {
        self.holes[hole].is_tested = true;
        let candidates = self.holes[hole].candidates.as_ref();
        let found =
            candidates.and_then(|all| Some(all.first + all.values.binary_search(member).ok()?));
        found.map(Value::Unknown).ok_or(Stuck::Waits(hole))
    }

    /// Gives a collection a hole for each candidate, or its value once those are all filled.
    pub(super) fn advance_members(&mut self, hole: usize) -> bool {
        if hole < self.first_local || self.holes[hole].value.is_some() {
            return false;
        }
        let Some(candidates) = self.holes[hole].candidates.clone() else {
            return self.holes[hole].is_tested && self.list_candidates(hole, true);
        };
        let (mut members, mut absent) = (Vec::new(), Vec::new());
        for (at, value) in candidates.values.iter().enumerate() {
            match self.holes[candidates.first + at].value {
                None => return false,
                Some(Value::Bool(true)) => members.push(value.clone()),
                Some(_) => absent.push(value.clone()),
            }
        }
        if !candidates.is_complete {
            self.approximated.set(Some(self.holes[hole].span));
            members.push(infinite::unknown_rest(absent));
        }
        matches!(self.fill_members(hole, members), Ok(true))
    }

    /// With `may_be_bounded`, an infinite collection is worked out on a window of its members.
    pub(super) fn list_candidates(&mut self, hole: usize, may_be_bounded: bool) -> bool {
        let (ty, span) = (self.program.unalias(&self.holes[hole].ty), self.holes[hole].span);
        let is_infinite = match self.program.collection_of(&ty) {
            _ if self.is_subset_type(hole) => return false,
            Some(Collection::Set | Collection::Map) => false,
            Some(Collection::ISet | Collection::IMap) => may_be_bounded,
            _ => return false,
        };
        let all = self.universe(&ty.arg(0)).map(|all| (all, true)).or_else(|| {
            let window = is_infinite.then(|| self.window(&ty.arg(0), span))?.ok()?;
            Some((window, self.domain(&ty.arg(0), self.breadth, span).ok()?.is_complete))
        });
        let Some((values, is_complete)) = all else { return false };
        let first = self.holes.len();
        values.iter().for_each(|_| drop(self.unknown(&Type::BOOL, span)));
        self.holes[hole].candidates = Some(Candidates { values, first, is_complete });
        self.trail.push(hole);
        true
    }

    /// The hole of the first candidate that is neither in nor out.
    pub(super) fn open_candidate(&self, hole: usize) -> Option<usize> {
        let Candidates { values, first, .. } = self.holes[hole].candidates.as_ref()?;
        (*first..first + values.len()).find(|candidate| self.holes[*candidate].value.is_none())
    }

    /// Whether `whole` has the members that were settled one by one. It settles the others.
    pub(super) fn agrees_with_candidates(&mut self, hole: usize, whole: &Value) -> bool {
        let Some(candidates) = self.holes[hole].candidates.clone() else { return true };
        candidates.values.iter().enumerate().all(|(at, value)| {
            let Some(is_member) = infinite::contains(whole, value) else { return true };
            let (candidate, is_member) = (candidates.first + at, Value::Bool(is_member));
            if self.holes[candidate].value.is_none() {
                self.assign(candidate, is_member.clone());
            }
            self.holes[candidate].value == Some(is_member)
        })
    }

    fn definition<'g>(&mut self, goal: &'g Goal) -> Option<Definition<'g>> {
        let (Op::Bind(Binder::Forall, vars), args) = (&goal.term.op, &goal.term.args) else {
            return None;
        };
        args[0].as_bool().filter(|everywhere| *everywhere)?;
        let readings = match &args[1].op {
            Op::Not => vec![(&args[1].args[0], Term::bool(false))],
            Op::Binary(Binary::In) => vec![(&args[1], Term::bool(true))],
            _ => args[1].equation_sides().map(|(side, test)| (side, test.clone())).collect(),
        };
        readings.into_iter().find_map(|(membership, test)| {
            let (member, collection) = membership.as_binary(Binary::In)?;
            let parts = match member.op {
                Op::Tuple => &member.args[..],
                _ => std::slice::from_ref(member),
            };
            let is_part = |var: &Var| parts.iter().any(|part| part.is_var(var));
            let is_plain = parts.len() == vars.len()
                && vars.iter().all(|var| is_part(var) && !collection.mentions(var));
            let hole = is_plain.then(|| self.open_collection(collection, &goal.env))??;
            let (program, ty) = (self.program, &self.holes[hole].ty);
            let element = program.base(ty).arg(0);
            let types = match member.op {
                Op::Tuple => program.base(&element).args,
                _ => vec![element],
            };
            // If a variable has a narrower type, the formula says nothing of the other members.
            let covers = |(part, ty): (&Term, &Type)| {
                part.as_var().is_some_and(|var| program.is_subtype(ty, var.widest_type()))
            };
            let defines_all = parts.iter().zip(&types).all(covers)
                && !matches!(program.collection_of(ty)?, Collection::Seq | Collection::Multiset);
            defines_all.then_some(Definition { vars, member, hole, test })
        })
    }

    /// Fills the collection that the goal defines, if it is a definition whose test can be evaluated.
    pub(super) fn define_members(&mut self, goal: &Goal) -> Option<Eval<bool>> {
        let Definition { vars, member, hole, test } = self.definition(goal)?;
        let mut members = Vec::new();
        let mut add = |evaluator: &mut Self, env: &Env| {
            members.push(evaluator.eval(member, env)?);
            Ok(Flow::Go)
        };
        let listed = match self.columns(vars).filter(|columns| row_count(columns) > 0) {
            Some(columns) => self.each_row(vars, &columns, &goal.env, &mut |evaluator, env| {
                if evaluator.eval_bool(&test, env)? { add(evaluator, env) } else { Ok(Flow::Go) }
            }),
            None => (self.instances(vars, &test, &goal.env, test.span).ok()?.iter())
                .try_fold(Flow::Go, |_, env| add(self, env)),
        };
        match listed {
            Ok(_) => Some(self.fill_members(hole, members)),
            // It is cheaper to choose a step's parameter first than to carry a goal for each member.
            Err(Stuck::Waits(other)) if self.is_element(other) => Some(Err(Stuck::Waits(other))),
            Err(_) => None,
        }
    }

    /// Whether the hole is of an abstract type that has a size.
    pub(super) fn is_element(&self, hole: usize) -> bool {
        let id = || self.program.abstract_type(&self.holes[hole].ty);
        !self.sizes.is_empty() && id().is_some_and(|id| self.sizes.contains_key(&id))
    }
}
