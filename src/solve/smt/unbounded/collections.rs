//! What a collection holds at one key, and its size, by how it was built.

use super::{Axiom, Closure, CollectionId, Function, Lookup, Shape};
use crate::lang::resolve::{Binary, Binder, Collection, Head, Op, Term, Type};
use crate::solve::smt::encoder::{Bindings, Encoder, Encoding, Polarity};
use crate::solve::smt::exprs::Expr;
use crate::solve::smt::values::Symbolic::{self, Scalar, Undefined};

pub(super) fn kind_of(ty: &Type) -> Collection {
    if let Head::Collection(kind) = ty.head { kind } else { Collection::Set }
}

impl Encoder<'_> {
    pub(super) fn look_up(&mut self, collection: &Symbolic, key: &Symbolic) -> Encoding<Lookup> {
        let (Symbolic::Unbounded(id), false) = (collection, *key == Undefined) else {
            return Ok((Expr::FALSE, Undefined));
        };
        let (ty, shape) = self.shape(*id);
        if self.displayed(collection).is_none() {
            self.note_key(&ty, key);
        }
        let (present, item) = match shape {
            Shape::Opaque(handle, declared) => self.row(&ty, &declared, handle, key)?,
            Shape::Choice(test, then, otherwise) => {
                let a = self.look_up(&Symbolic::Unbounded(then), key)?;
                let b = self.look_up(&Symbolic::Unbounded(otherwise), key)?;
                (self.exprs.choose(test, a.0, b.0), self.choose(test, &a.1, &b.1))
            }
            Shape::Built(closure) => match self.by_definition(*id, &closure, key)? {
                Some(lookup) => lookup,
                None => {
                    let handle = self.identity(*id);
                    self.row(&ty, &ty, handle, key)?
                }
            },
        };
        let zero = self.exprs.int(0);
        let present = match kind_of(&ty) {
            Collection::Seq => {
                let (index, length) = (self.number(key), self.size_of(collection)?);
                let bounds = [self.exprs.at_most(zero, index), self.exprs.less(index, length)];
                self.exprs.and(bounds)
            }
            Collection::Multiset => {
                let count = self.number(&item);
                self.exprs.less(zero, count)
            }
            _ => present,
        };
        Ok((present, item))
    }

    /// Looks `key` up in an opaque collection. For a sequence or a multiset, callers use only the item.
    pub(super) fn row(
        &mut self,
        ty: &Type,
        declared: &Type,
        handle: Expr,
        key: &Symbolic,
    ) -> Encoding<Lookup> {
        let place = (ty.clone(), handle, key.clone());
        if let Some(known) = self.unbounded.rows.get(&place) {
            return Ok(known.clone());
        }
        let (kind, declared) = (kind_of(ty), self.program.base(declared));
        let arguments = vec![Scalar(handle), key.clone()];
        let item_type = match kind {
            Collection::Seq => Some(declared.arg(0)),
            Collection::Multiset => Some(Type::NAT),
            _ => declared.args.get(1).cloned(),
        };
        let item = match item_type {
            Some(item_type) => {
                self.apply(Function::Item(ty.clone()), arguments.clone(), &item_type)?
            }
            None => Undefined,
        };
        let present = match kind {
            Collection::Seq => Expr::TRUE,
            Collection::Multiset => {
                let (zero, count) = (self.exprs.int(0), self.number(&item));
                self.exprs.less(zero, count)
            }
            _ => self.apply(Function::Has(ty.clone()), arguments, &Type::BOOL)?.truth(),
        };
        if kind != Collection::Seq {
            let mut follows = vec![self.fits(key, &declared.arg(0))?];
            if matches!(kind, Collection::Map | Collection::Multiset) {
                let (zero, size) = (self.exprs.int(0), self.opaque_size(kind, handle)?);
                follows.push(self.exprs.less(zero, size));
            }
            let follows = self.exprs.and(follows);
            self.typing.push(self.exprs.implies(present, follows));
        }
        self.unbounded.rows.insert(place, (present, item.clone()));
        Ok((present, item))
    }

    /// The items of a display, such as `{a, b}` or `[a, b]`.
    pub(super) fn displayed(&self, collection: &Symbolic) -> Option<Vec<Symbolic>> {
        let Symbolic::Unbounded(id) = collection else { return None };
        let Shape::Built(closure) = &self.unbounded.collections[id.0].1 else { return None };
        matches!(closure.term.op, Op::Display(_)).then(|| closure.arguments.clone())
    }

    /// Looks `key` up by the collection's definition. `None` if that would need a quantifier.
    fn by_definition(
        &mut self,
        id: CollectionId,
        Closure { term, arguments, bindings }: &Closure,
        key: &Symbolic,
    ) -> Encoding<Option<Lookup>> {
        let (kind, whole) = (kind_of(&self.shape(id).0), arguments.first().unwrap_or(&Undefined));
        Ok(Some(match &term.op {
            Op::Display(_) => {
                let finite = self.display(kind, arguments.clone());
                let is_set = matches!(kind, Collection::Set | Collection::ISet);
                let present =
                    if kind == Collection::Seq { Expr::TRUE } else { self.contains(&finite, key) };
                (present, if is_set { Undefined } else { self.index(&finite, key) })
            }
            Op::Store => {
                let (is_it, (present, old)) =
                    (self.equal(key, &arguments[1]), self.look_up(whole, key)?);
                (self.exprs.or([is_it, present]), self.choose(is_it, &arguments[2], &old))
            }
            Op::Slice { from, .. } => {
                let index = self.number(key);
                let start = if *from { self.number(&arguments[1]) } else { self.exprs.int(0) };
                let inner = Scalar(self.exprs.arithmetic("+", start, index));
                self.look_up(whole, &inner)?
            }
            Op::Binary(_) if kind == Collection::Seq => {
                let (index, first) = (self.number(key), self.size_of(whole)?);
                let rest = Scalar(self.exprs.arithmetic("-", index, first));
                let (early, late) =
                    (self.look_up(whole, key)?, self.look_up(&arguments[1], &rest)?);
                let is_early = self.exprs.less(index, first);
                (Expr::TRUE, self.choose(is_early, &early.1, &late.1))
            }
            Op::Binary(operator) => {
                let (a, b) = (self.look_up(whole, key)?, self.look_up(&arguments[1], key)?);
                self.combined(kind, *operator, a, b)
            }
            Op::Field(name) if &**name == "Keys" => (self.look_up(whole, key)?.0, Undefined),
            Op::Field(name) if &**name == "Values" => (self.occurs(whole, key)?, Undefined),
            Op::Field(_) => {
                let (present, value) = self.look_up(whole, &key.part(0, 0))?;
                let is_same = self.equal(&value, &key.part(0, 1));
                (self.exprs.and([present, is_same]), Undefined)
            }
            Op::ToMultiset if kind_of(&term.args[0].ty) == Collection::Set => {
                let (present, _) = self.look_up(whole, key)?;
                (present, Scalar(self.exprs.count([present])))
            }
            _ => {
                self.binders += 1;
                let lookup = self.by_binder(term, bindings, key);
                self.binders -= 1;
                return lookup;
            }
        }))
    }

    fn combined(&mut self, kind: Collection, operator: Binary, a: Lookup, b: Lookup) -> Lookup {
        if kind == Collection::Multiset {
            let (a, b) = (self.number(&a.1), self.number(&b.1));
            let is_fewer = self.exprs.less(a, b);
            let least = self.exprs.choose(is_fewer, a, b);
            let count = match operator {
                Binary::Add => self.exprs.arithmetic("+", a, b),
                Binary::Sub => self.exprs.arithmetic("-", a, least),
                _ => least,
            };
            return (Expr::TRUE, Scalar(count));
        }
        if operator == Binary::Add {
            return (self.exprs.or([a.0, b.0]), self.choose(b.0, &b.1, &a.1));
        }
        let is_kept = self.exprs.equal(b.0, Expr::of(operator == Binary::Mul));
        (self.exprs.and([a.0, is_kept]), a.1)
    }

    fn by_binder(
        &mut self,
        term: &Term,
        bindings: &Bindings,
        key: &Symbolic,
    ) -> Encoding<Option<Lookup>> {
        let binder = if term.op == Op::SeqOf { &term.args[1] } else { term };
        let Op::Bind(kind, vars) = &binder.op else { return Ok(None) };
        let ([var], args) = (&vars[..], &binder.args) else { return Ok(None) };
        let bindings = bindings.clone().with(var, key.clone());
        if *kind == Binder::Lambda {
            return Ok(Some((Expr::TRUE, self.value(&args[1], &bindings)?)));
        }
        if !args[1].is_var(var) {
            return Ok(None);
        }
        let parts = [self.fits(key, &var.ty)?, self.formula(&args[0], &bindings, Polarity::Both)?];
        let item = args.get(2).map_or(Ok(Undefined), |value| self.value(value, &bindings))?;
        Ok(Some((self.exprs.and(parts), item)))
    }

    /// Whether a sequence or a map has this item at any key.
    pub(super) fn occurs(&mut self, collection: &Symbolic, item: &Symbolic) -> Encoding<Expr> {
        let Symbolic::Unbounded(id) = collection else { return Ok(Expr::FALSE) };
        if let (ty, Shape::Built(closure)) = self.shape(*id)
            && kind_of(&ty) == Collection::Seq
        {
            let parts = closure.arguments.iter();
            let ways: Option<Encoding<Vec<_>>> = match closure.term.op {
                Op::Display(_) => {
                    Some(parts.map(|element| Ok(self.equal(element, item))).collect())
                }
                Op::Binary(_) => Some(parts.map(|operand| self.occurs(operand, item)).collect()),
                _ => None,
            };
            if let Some(ways) = ways {
                return Ok(self.exprs.or(ways?));
            }
        }
        let arguments = vec![collection.clone(), item.clone()];
        let occurs = self.apply(Function::Operator(Binary::In), arguments, &Type::BOOL)?.truth();
        self.state(Axiom::Occurs(occurs, *id, item.clone()));
        Ok(occurs)
    }

    pub(super) fn size_of(&mut self, collection: &Symbolic) -> Encoding<Expr> {
        let Symbolic::Unbounded(id) = collection else { return Ok(self.exprs.int(0)) };
        let (ty, shape) = self.shape(*id);
        let known = match shape {
            Shape::Opaque(..) => None,
            Shape::Choice(test, then, otherwise) => {
                let then = self.size_of(&Symbolic::Unbounded(then))?;
                let otherwise = self.size_of(&Symbolic::Unbounded(otherwise))?;
                Some(self.exprs.choose(test, then, otherwise))
            }
            Shape::Built(closure) => self.size_by_definition(*id, &closure)?,
        };
        if let Some(size) = known {
            return Ok(size);
        }
        let handle = self.identity(*id);
        self.opaque_size(kind_of(&ty), handle)
    }

    fn size_by_definition(
        &mut self,
        id: CollectionId,
        Closure { term, arguments, bindings }: &Closure,
    ) -> Encoding<Option<Expr>> {
        let (whole, other) = (arguments.first().unwrap_or(&Undefined), arguments.get(1));
        let kind = kind_of(&self.shape(id).0);
        let changed_at = |encoder: &mut Self, operator: Binary, keys: &[Symbolic]| {
            let (before, Some(key)) = (encoder.size_of(whole)?, keys.first()) else {
                return encoder.size_of(whole).map(Some);
            };
            let (present, _) = encoder.look_up(whole, key)?;
            let changes = encoder.exprs.equal(present, Expr::of(operator == Binary::Sub));
            let change = encoder.exprs.count([changes]);
            let size = encoder.exprs.arithmetic(operator.symbol(), before, change);
            if (kind, operator) != (Collection::Set, Binary::Add) {
                return Ok(Some(size));
            }
            // Dafny does not see that a set stays as large when a member is added again.
            let handle = encoder.identity(id);
            let unknown = encoder.opaque_size(kind, handle)?;
            Ok(Some(encoder.exprs.choose(present, unknown, size)))
        };
        match (&term.op, kind) {
            (Op::Display(_), _) => {
                let finite = self.display(kind, arguments.clone());
                Ok(Some(self.size(&finite)))
            }
            (Op::SeqOf, _) => self.integer(&term.args[0], bindings).map(Some),
            (Op::Slice { from, to }, _) => {
                let start = if *from { self.number(&arguments[1]) } else { self.exprs.int(0) };
                let end = match to {
                    true => self.number(&arguments[arguments.len() - 1]),
                    false => self.size_of(whole)?,
                };
                Ok(Some(self.exprs.arithmetic("-", end, start)))
            }
            (Op::Binary(Binary::Add), Collection::Seq | Collection::Multiset) => {
                let (a, b) = (self.size_of(whole)?, self.size_of(&arguments[1])?);
                Ok(Some(self.exprs.arithmetic("+", a, b)))
            }
            (Op::Store, Collection::Seq) | (Op::ToMultiset, _) => self.size_of(whole).map(Some),
            (Op::Field(name), _) if &**name != "Values" => self.size_of(whole).map(Some),
            (Op::Store, Collection::Map) => changed_at(self, Binary::Add, &arguments[1..2]),
            (Op::Binary(operator @ (Binary::Add | Binary::Sub)), _) => {
                let keys =
                    other.and_then(|operand| self.displayed(operand)).filter(|all| all.len() <= 1);
                keys.map_or(Ok(None), |keys| changed_at(self, *operator, &keys))
            }
            _ => Ok(None),
        }
    }

    pub(super) fn opaque_size(&mut self, kind: Collection, handle: Expr) -> Encoding<Expr> {
        let size = self.apply(Function::Size, vec![Scalar(handle)], &Type::NAT)?;
        let size = self.number(&size);
        if kind == Collection::Seq && self.unbounded.lengths.insert(handle, size).is_none() {
            self.typing.extend(self.unbounded.longest.map(|most| self.exprs.at_most(size, most)));
        }
        Ok(size)
    }
}
