//! The terms that are encoded differently here than in a finite instance.

use super::collections::kind_of;
use super::{Axiom, Closure, Function, Shape, erased};
use crate::lang::resolve::{Binary, Binder, Collection, FunctionId, Op, Term, Type, Var};
use crate::solve::smt::encoder::{Bindings, Encoder, Encoding, Polarity};
use crate::solve::smt::exprs::{Expr, Sort};
use crate::solve::smt::tuning::FUEL;
use crate::solve::smt::values::Symbolic::{self, Scalar};
use indexmap::IndexSet;

impl Encoder<'_> {
    /// `None` for a term that has the same encoding as in a finite instance.
    pub(in crate::solve::smt) fn unbounded_value(
        &mut self,
        term: &Term,
        bindings: &Bindings,
    ) -> Encoding<Option<Symbolic>> {
        let (program, args) = (self.program, &term.args);
        let of_collection = |at: usize| program.collection_of(&args[at].ty);
        Ok(Some(match &term.op {
            Op::Binary(Binary::Eq) => Scalar(self.equation(term, bindings, Polarity::Both)?),
            Op::Size => {
                let collection = self.value(&args[0], bindings)?;
                Scalar(self.size_of(&collection)?)
            }
            Op::Index => {
                let values = self.each(args, bindings)?;
                self.look_up(&values[0], &values[1])?.1
            }
            Op::Binary(Binary::In) => {
                let values = self.each(args, bindings)?;
                Scalar(match of_collection(1) {
                    Some(Collection::Seq) => self.occurs(&values[1], &values[0])?,
                    _ => self.look_up(&values[1], &values[0])?.0,
                })
            }
            Op::Binary(Binary::Lt) if of_collection(0).is_some() => {
                let within = program.relate(&args[0], Binary::Le, &args[1]);
                let proper = program.and([within, program.not(&program.equal(&args[0], &args[1]))]);
                self.value(&proper, bindings)?
            }
            Op::Binary(operator @ (Binary::Le | Binary::Disjoint))
                if of_collection(0).is_some() =>
            {
                let values = self.each(args, bindings)?;
                Scalar(self.relation(*operator, values)?)
            }
            Op::Binary(operator @ (Binary::Div | Binary::Mod)) if args[1].as_int().is_none() => {
                let values = self.each(args, bindings)?;
                Scalar(self.division(*operator, values)?)
            }
            Op::Bind(Binder::SuchThat, _) => {
                let Closure { term, arguments, .. } = self.closure(term, bindings)?;
                self.apply(Function::Closure(term.clone()), arguments, &term.ty)?
            }
            Op::Field(_) if of_collection(0).is_none() => return Ok(None),
            Op::Binary(_) | Op::Literal(_) if program.collection_of(&term.ty).is_none() => {
                return Ok(None);
            }
            Op::Literal(literal) => {
                let items = self.literal(literal, term)?.items().to_vec();
                let holes =
                    (0..items.len()).map(|at| self.placeholder(at, &program.base(&term.ty).arg(0)));
                let holes = Vec::from_iter(holes);
                let bindings = holes
                    .iter()
                    .zip(items)
                    .fold(Bindings::default(), |all, (var, item)| all.with(var, item));
                let items = holes.iter().map(Var::term).collect();
                let display =
                    Term::new(Op::Display(Collection::Seq), items, term.ty.clone(), term.span);
                self.value(&display, &bindings)?
            }
            Op::Field(_)
            | Op::Binary(_)
            | Op::Display(_)
            | Op::Store
            | Op::Slice { .. }
            | Op::SeqOf
            | Op::ToMultiset
            | Op::Bind(Binder::Comprehension(_), _) => {
                let closure = self.closure(term, bindings)?;
                self.collection(&term.ty, Shape::Built(closure.into()))
            }
            _ => return Ok(None),
        }))
    }

    pub(in crate::solve::smt) fn equation(
        &mut self,
        term: &Term,
        bindings: &Bindings,
        polarity: Polarity,
    ) -> Encoding<Expr> {
        let values = self.each(&term.args, bindings)?;
        if polarity != Polarity::Positive && self.has_extensionality {
            self.distinguish(&values[0], &values[1])?;
        }
        Ok(self.equal(&values[0], &values[1]))
    }

    pub(in crate::solve::smt) fn name_of_quantifier(
        &mut self,
        term: &Term,
        bindings: &Bindings,
    ) -> Expr {
        // Outside any binder, a variable has the same value throughout.
        let around = if self.binders == 0 { IndexSet::new() } else { term.free_vars() };
        let values = around.iter().filter_map(|var| bindings.get(var).cloned()).collect();
        let name = self.unbounded.quantifiers.entry((term.clone(), values));
        *name.or_insert_with(|| self.exprs.unknown(Sort::Bool))
    }

    fn placeholder(&mut self, at: usize, ty: &Type) -> Var {
        let ty = erased(self.program, ty);
        let known = self.unbounded.placeholders.entry((at, ty.clone()));
        known.or_insert_with(|| Var::new("part", ty)).clone()
    }

    /// Splits `term` into a template and its arguments. A binder keeps its state variables in the template. So
    /// a comprehension over `v` differs from the same over `v'`, since Dafny may not see that they are equal.
    fn closure(&mut self, term: &Term, bindings: &Bindings) -> Encoding<Closure> {
        let (program, mut parts) = (self.program, Vec::new());
        let is_binder = matches!(term.op, Op::Bind(..) | Op::SeqOf);
        let (states, mut free) = (self.unbounded.states.clone(), IndexSet::new());
        if is_binder {
            free = term.free_vars();
        }
        let mut hole = |part: &Term| {
            let var = self.placeholder(parts.len(), &part.ty);
            parts.push((var.clone(), part.clone()));
            var.term()
        };
        let general = if is_binder {
            let is_argument = |part: &Term| {
                let vars = part.free_vars();
                !matches!(part.op, Op::Bind(Binder::Lambda, _))
                    && !vars.is_empty()
                    && vars.iter().all(|var| free.contains(var) && !states.contains(var))
            };
            program.map_args(term, |arg| {
                program.rewrite(arg, &mut |part| is_argument(part).then(|| hole(part)))
            })
        } else {
            let holes = term.args.iter().map(hole).collect();
            Term::new(term.op.clone(), holes, erased(program, &term.ty), term.span)
        };
        let (mut arguments, mut captured) = (Vec::new(), Bindings::default());
        for var in free.iter().filter(|var| states.contains(var)) {
            captured = captured.with(var, self.value(&var.term(), bindings)?);
        }
        for (var, part) in parts {
            let value = self.value(&part, bindings)?;
            arguments.push(value.clone());
            captured = captured.with(&var, value);
        }
        Ok(Closure { term: general, arguments, bindings: captured })
    }

    /// Encodes `<=` or `!!` on collections. For sets `<=` stays uninterpreted, and the caller adds its instances.
    fn relation(&mut self, operator: Binary, values: Vec<Symbolic>) -> Encoding<Expr> {
        let [Symbolic::Unbounded(a), Symbolic::Unbounded(b)] = values[..] else {
            return Ok(Expr::FALSE);
        };
        let mut holds =
            self.apply(Function::Operator(operator), values.clone(), &Type::BOOL)?.truth();
        match (operator, kind_of(&self.shape(a).0)) {
            (Binary::Disjoint, _) => self.state(Axiom::Disjoint(holds, a, b)),
            (_, Collection::Multiset) => self.state(Axiom::Includes(holds, a, b)),
            (_, Collection::Seq) => {
                self.state(Axiom::Includes(holds, a, b));
                let (shorter, longer) = (self.size_of(&values[0])?, self.size_of(&values[1])?);
                let fits = self.exprs.at_most(shorter, longer);
                holds = self.exprs.and([holds, fits]);
            }
            _ => {}
        }
        Ok(holds)
    }

    /// Division by an unknown. The result is exact only for a quotient of -1, 0 or 1, which keeps it linear.
    fn division(&mut self, operator: Binary, values: Vec<Symbolic>) -> Encoding<Expr> {
        let (dividend, divisor) = (self.number(&values[0]), self.number(&values[1]));
        let result = self.apply(Function::Operator(operator), values, &Type::INT)?;
        let (exprs, zero, result) = {
            let result = self.number(&result);
            let zero = self.exprs.int(0);
            (&mut self.exprs, zero, result)
        };
        let is_remainder = |exprs: &mut crate::solve::smt::exprs::Exprs, number: Expr| {
            let bounds = [exprs.at_most(zero, number), exprs.less(number, divisor)];
            exprs.and(bounds)
        };
        for quotient in -1..=1 {
            let quotient = exprs.int(quotient);
            let whole = exprs.arithmetic("*", quotient, divisor);
            let rest = exprs.arithmetic("-", dividend, whole);
            let applies = is_remainder(exprs, rest);
            let is_it = exprs.equal(result, if operator == Binary::Mod { rest } else { quotient });
            self.typing.push(exprs.implies(applies, is_it));
        }
        if operator == Binary::Mod {
            let (is_positive, fits) = (exprs.less(zero, divisor), is_remainder(exprs, result));
            self.typing.push(exprs.implies(is_positive, fits));
        }
        Ok(result)
    }

    pub(in crate::solve::smt) fn result_of_call(
        &mut self,
        id: FunctionId,
        call: &Term,
        arguments: &[Symbolic],
    ) -> Encoding<Symbolic> {
        let function = match self.program.fold(id).is_some() && self.program.is_integer(&call.ty) {
            true => Function::Sum(id),
            false => Function::Call(id, erased(self.program, &call.ty)),
        };
        self.apply(function, arguments.to_vec(), &call.ty)
    }

    /// A recursion is written out about as deep as Dafny does.
    pub(in crate::solve::smt) fn recursive_call(
        &mut self,
        id: FunctionId,
        call: &Term,
        arguments: &[Symbolic],
        body: impl FnOnce(&mut Self) -> Encoding<Symbolic>,
    ) -> Encoding<Symbolic> {
        let result = self.result_of_call(id, call, arguments)?;
        if self.depth < FUEL {
            let value = body(self)?;
            let is_it = self.equal(&result, &value);
            self.typing.extend((value != Symbolic::Undefined).then_some(is_it));
        }
        Ok(result)
    }
}
