//! Solves for a set or a map that is defined by its members, as in `m.Keys == s` or
//! `forall k :: k in m <==> P(k)`. Enumerating whole collections would seldom find it.

use super::{Env, Eval, Evaluator, Goal, Value};
use crate::resolve::{Binary, Binder, Collection, Op, Term};

impl Evaluator<'_> {
    /// The hole that `collection` is, if this solver may fill it in parts.
    pub(super) fn open_collection(&mut self, collection: &Term, env: &Env) -> Option<usize> {
        let value = self.eval(collection, env).ok()?;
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
            entries.push((key, self.unknown(&ty.arg(1), span)));
            let target = self.holes.len() - 1;
            self.holes[target].depth = self.holes[hole].depth;
        }
        self.assign(hole, Value::map(entries));
        Ok(true)
    }

    /// For `forall k :: k in HOLE <==> P(k)`: the hole, and all that pass `P`.
    pub(super) fn defined_members(&mut self, goal: &Goal) -> Option<(usize, Vec<Value>)> {
        let (Op::Bind(Binder::Forall, vars), args) = (&goal.term.op, &goal.term.args) else {
            return None;
        };
        let ([var], Some(true)) = (&vars[..], args[0].as_bool()) else { return None };
        let (left, right) = args[1].as_binary(Binary::Eq)?;
        [(left, right), (right, left)].into_iter().find_map(|(membership, test)| {
            let (member, collection) = membership.as_binary(Binary::In)?;
            let hole = self.open_collection(collection, &goal.env)?;
            let (program, ty) = (self.program, &self.holes[hole].ty);
            // If the variable has a narrower type, the formula says nothing of the other members.
            let defines_all = member.as_var() == Some(var)
                && program.is_subtype(&program.base(ty).arg(0), var.widest_type())
                && !matches!(program.collection_of(ty)?, Collection::Seq | Collection::Multiset);
            let passing =
                defines_all.then(|| self.instances(vars, test, &goal.env, test.span))?.ok()?;
            Some((hole, passing.iter().filter_map(|env| env.get(var).cloned()).collect()))
        })
    }
}
