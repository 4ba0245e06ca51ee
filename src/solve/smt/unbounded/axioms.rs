//! What holds at every key of a collection. Like Dafny's triggers, each lookup in a collection of the
//! same type calls for an instance.

use super::collections::kind_of;
use super::{CollectionId, Shape};
use crate::lang::resolve::{Collection, Op, Type};
use crate::solve::smt::encoder::{Encoder, Encoding};
use crate::solve::smt::exprs::Expr;
use crate::solve::smt::tuning::LAST_GENERATION;
use crate::solve::smt::values::Symbolic::{self, Scalar, Unbounded};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Axiom {
    /// The collection's handle has the contents that its definition gives.
    Defines(CollectionId),
    /// If the expression is true, the first collection is a prefix or a sub-multiset of the second.
    Includes(Expr, CollectionId, CollectionId),
    Disjoint(Expr, CollectionId, CollectionId),
    /// The expression is true if the collection has the item.
    Occurs(Expr, CollectionId, Symbolic),
}

impl Encoder<'_> {
    pub(super) fn state(&mut self, axiom: Axiom) {
        self.unbounded.axioms.entry(axiom).or_default();
    }

    pub(super) fn note_key(&mut self, ty: &Type, key: &Symbolic) {
        let generation = self.unbounded.generation;
        if generation <= LAST_GENERATION {
            self.unbounded.keys.entry((ty.clone(), key.clone())).or_insert(generation);
        }
    }

    /// Adds the instances that are due. One that has no encoding is left out, which only loses proofs.
    pub(in crate::solve::smt) fn instantiate_axioms(&mut self) {
        let count = |encoder: &Self| (encoder.unbounded.axioms.len(), encoder.unbounded.keys.len());
        let mut before = (0, 0);
        while before != count(self) {
            before = count(self);
            for at in 0..before.0 {
                let Some((axiom, seen)) = self.unbounded.axioms.get_index(at) else { continue };
                let (axiom, seen) = (axiom.clone(), *seen);
                let (Axiom::Defines(id)
                | Axiom::Includes(_, id, _)
                | Axiom::Disjoint(_, id, _)
                | Axiom::Occurs(_, id, _)) = axiom;
                if seen.is_none() && axiom == Axiom::Defines(id) {
                    self.unbounded.generation = 1;
                    let fact = self.define_size(id);
                    self.typing.extend(fact);
                }
                let (ty, keys) = (self.shape(id).0, self.unbounded.keys.iter());
                let due = keys
                    .skip(seen.unwrap_or(0))
                    .filter(|((collection_type, _), _)| *collection_type == ty);
                let due =
                    Vec::from_iter(due.map(|((_, key), generation)| (key.clone(), *generation)));
                self.unbounded.axioms[at] = Some(self.unbounded.keys.len());
                for (key, generation) in due {
                    self.unbounded.generation = generation + 1;
                    let fact = self.instance(&axiom, id, &key);
                    self.typing.extend(fact);
                }
            }
        }
        self.unbounded.generation = 0;
    }

    /// Gives the collection's handle its size, unless that is negative, as it can be for a slice out of bounds.
    fn define_size(&mut self, id: CollectionId) -> Encoding<Expr> {
        let ty = self.shape(id).0;
        self.note_defining_keys(&ty, &Unbounded(id))?;
        if matches!(kind_of(&ty), Collection::ISet | Collection::IMap) {
            return Ok(Expr::TRUE);
        }
        let (size, handle) = (self.size_of(&Unbounded(id))?, self.identity(id));
        let (named, zero) = (self.opaque_size(kind_of(&ty), handle)?, self.exprs.int(0));
        let ways = [self.exprs.less(size, zero), self.exprs.equal(named, size)];
        Ok(self.exprs.or(ways))
    }

    /// Notes the keys that went into building a collection.
    fn note_defining_keys(&mut self, ty: &Type, collection: &Symbolic) -> Encoding<()> {
        let Unbounded(id) = collection else { return Ok(()) };
        let Shape::Built(closure) = self.shape(*id).1 else { return Ok(()) };
        let (kind, arguments) = (kind_of(ty), &closure.arguments);
        let keys = match (&closure.term.op, kind) {
            (Op::Store, _) => vec![arguments[1].clone()],
            (Op::Display(_), Collection::Seq) => {
                (0..arguments.len()).map(|at| Scalar(self.exprs.int(at as i128))).collect()
            }
            (Op::Display(display), _) => {
                arguments.iter().step_by(1 + usize::from(display.is_map())).cloned().collect()
            }
            (Op::Binary(_), Collection::Seq) => vec![Scalar(self.size_of(&arguments[0])?)],
            (Op::Binary(_), _) => {
                return arguments
                    .iter()
                    .try_for_each(|operand| self.note_defining_keys(ty, operand));
            }
            _ => Vec::new(),
        };
        keys.iter().for_each(|key| self.note_key(ty, key));
        Ok(())
    }

    fn instance(&mut self, axiom: &Axiom, id: CollectionId, key: &Symbolic) -> Encoding<Expr> {
        let (ty, (present, item)) = (self.shape(id).0, self.look_up(&Unbounded(id), key)?);
        let (premises, conclusion) = match (axiom, kind_of(&ty)) {
            (Axiom::Defines(_), kind) => {
                let handle = self.identity(id);
                let (has, named) = self.row(&ty, &ty, handle, key)?;
                let is_same = self.equal(&item, &named);
                let is_same = self.exprs.implies(present, is_same);
                let agrees =
                    if kind == Collection::Seq { has } else { self.exprs.equal(has, present) };
                (Vec::new(), self.exprs.and([agrees, is_same]))
            }
            (Axiom::Includes(holds, _, other), kind) => {
                let (_, its) = self.look_up(&Unbounded(*other), key)?;
                let conclusion = if kind == Collection::Seq {
                    self.equal(&item, &its)
                } else {
                    let (count, most) = (self.number(&item), self.number(&its));
                    self.exprs.at_most(count, most)
                };
                (vec![*holds, present], conclusion)
            }
            (Axiom::Disjoint(holds, _, other), _) => {
                (vec![*holds, present, self.look_up(&Unbounded(*other), key)?.0], Expr::FALSE)
            }
            (Axiom::Occurs(holds, _, wanted), _) => {
                (vec![present, self.equal(&item, wanted)], *holds)
            }
        };
        let premise = self.exprs.and(premises);
        Ok(self.exprs.implies(premise, conclusion))
    }

    /// Extensionality: two collections inside these values are equal unless they differ at some new unknown key.
    pub(super) fn distinguish(&mut self, left: &Symbolic, right: &Symbolic) -> Encoding<()> {
        match (left, right) {
            (Symbolic::Data(a), Symbolic::Data(b)) => {
                let mut fields =
                    a.iter().zip(b.iter()).flat_map(|((_, a), (_, b))| a.iter().zip(b));
                fields.try_for_each(|(a, b)| self.distinguish(a, b))
            }
            (Unbounded(a), Unbounded(b))
                if a != b && self.unbounded.distinguished.insert((*a, *b)) =>
            {
                let ty = self.shape(*a).0;
                let is_seq = kind_of(&ty) == Collection::Seq;
                let key = self
                    .unknown_of(&if is_seq { Type::INT } else { ty.arg(0) }, Default::default())?;
                let (a, b) = (self.look_up(left, &key)?, self.look_up(right, &key)?);
                self.distinguish(&a.1, &b.1)?;
                let is_same = self.equal(&a.1, &b.1);
                let agree = [self.exprs.equal(a.0, b.0), self.exprs.implies(a.0, is_same)];
                let (agree, are_equal) = (self.exprs.and(agree), self.equal(left, right));
                self.typing.push(self.exprs.implies(agree, are_equal));
                Ok(())
            }
            _ => Ok(()),
        }
    }
}
