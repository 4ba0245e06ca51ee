//! Expressions to terms, whose types may still hold variables.

use super::definition::Resolver;
use super::unify::Overload;
use super::{Binary, Binder, Collection, Head, Literal, Op, Term, Type, Var};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::{Span, limits};
use crate::lang::syntax::ast::{Binding, Expr, ExprKind, Unary};

impl Resolver<'_> {
    pub fn expect(&mut self, term: &Term, ty: &Type) {
        if term.ty != *ty {
            self.types.unify(&term.ty, ty);
        }
    }

    /// The type that all of `terms` share.
    pub fn common_type<'t>(&mut self, mut terms: impl Iterator<Item = &'t Term>) -> Type {
        let Some(first) = terms.next() else { return self.types.fresh() };
        terms.fold(first.ty.clone(), |ty, term| self.types.unify(&ty, &term.ty))
    }

    fn formulas<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Result<Vec<Term>> {
        let terms = self.exprs(exprs)?;
        terms.iter().for_each(|term| self.expect(term, &Type::BOOL));
        Ok(terms)
    }

    pub fn exprs<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Result<Vec<Term>> {
        exprs.into_iter().map(|expr| self.expr(expr)).collect()
    }

    pub fn expr(&mut self, expr: &Expr) -> Result<Term> {
        let outer_locals = self.scope.locals.len();
        let term = self.unchecked(expr);
        self.scope.locals.truncate(outer_locals);
        term.and_then(|term| check_size(term, expr.span))
    }

    fn unchecked(&mut self, expr: &Expr) -> Result<Term> {
        let span = expr.span;
        let (op, args, ty) = match &expr.kind {
            ExprKind::Name(_) | ExprKind::Member(..) => return self.reference(expr, None, span),
            ExprKind::Call(callee, args) => return self.reference(callee, Some(args), span),
            ExprKind::Update(record, fields) => return self.update(record, fields, span),
            ExprKind::Match(subject, cases) => return self.match_cases(subject, cases, span),
            ExprKind::Let(patterns, values, body) => return self.let_in(patterns, values, body),
            ExprKind::LetOrFail(pattern, parts) => {
                return self.let_or_fail(pattern.as_deref(), parts, span);
            }
            ExprKind::Binding(binding) => return self.binding(binding, span),
            ExprKind::Hinted(_, value) => return self.expr(value),
            ExprKind::Binary(operator, operands) => {
                let (left, right) = (self.expr(&operands[0])?, self.expr(&operands[1])?);
                return Ok(self.binary(*operator, left, right, span));
            }
            ExprKind::Chain(operators, operands) => return self.chain(operators, operands, span),
            ExprKind::Literal(literal) => {
                (Op::Literal(literal.clone()), vec![], self.literal_type(literal))
            }
            ExprKind::And(operands) => (Op::And, self.formulas(operands)?, Type::BOOL),
            ExprKind::Or(operands) => (Op::Or, self.formulas(operands)?, Type::BOOL),
            ExprKind::Unary(operator, operand) => self.unary(*operator, operand)?,
            ExprKind::Cast(value, ty) => {
                let value = self.expr(value)?;
                self.types.expect_numeric(&value.ty);
                (Op::Cast, vec![value], self.ty(ty)?)
            }
            ExprKind::If(parts) => {
                let mut args = self.exprs(parts.iter())?;
                self.expect(&args[0], &Type::BOOL);
                let ty = self.common_type(args[1..].iter());
                args.insert(2, Term::bool(true));
                (Op::Cases, args, ty)
            }
            ExprKind::Index(collection, key) => {
                let (args, value) = (self.exprs([&**collection, key])?, self.types.fresh());
                self.types
                    .overload(&args[0].ty, Overload::Entry(args[1].ty.clone(), value.clone()));
                (Op::Index, args, self.types.shallow(&value))
            }
            ExprKind::Store(parts) => {
                let args = self.exprs(parts.iter())?;
                let entry = Overload::Entry(args[1].ty.clone(), args[2].ty.clone());
                self.types.overload(&args[0].ty, entry);
                let ty = self.program.base(&args[0].ty);
                (Op::Store, args, ty)
            }
            ExprKind::Slice(sequence, from, to) => {
                let args = self.exprs(
                    [Some(&**sequence), from.as_deref(), to.as_deref()].into_iter().flatten(),
                )?;
                args[1..].iter().for_each(|bound| self.types.expect_numeric(&bound.ty));
                let ty = self.program.base(&args[0].ty);
                (Op::Slice { from: from.is_some(), to: to.is_some() }, args, ty)
            }
            ExprKind::Display(collection, items) => {
                let args = self.exprs(items)?;
                let stride = 1 + usize::from(collection.is_map());
                let column = |first| self.common_type(args.iter().skip(first).step_by(stride));
                let ty = Type::collection(*collection, (0..stride).map(column).collect());
                (Op::Display(*collection), args, ty)
            }
            ExprKind::Tuple(parts) => {
                let args = self.exprs(parts)?;
                let ty = self.program.type_of(&Op::Tuple, &args, Type::UNKNOWN);
                (Op::Tuple, args, ty)
            }
            ExprKind::SeqOf(parts) => {
                let args = self.exprs(parts.iter())?;
                let item = match expr.type_args.first() {
                    Some(written) => self.ty(written)?,
                    None => self.types.fresh(),
                };
                self.expect(&args[0], &Type::INT);
                let element = Type { head: Head::Arrow, args: vec![Type::INT, item.clone()] };
                self.expect(&args[1], &element);
                (Op::SeqOf, args, Type::collection(Collection::Seq, vec![item]))
            }
            ExprKind::Unsupported(what) => (Op::Unsupported(what), vec![], self.types.fresh()),
        };
        Ok(self.program.typed(op, args, ty, Vec::new(), span))
    }

    fn literal_type(&mut self, literal: &Literal) -> Type {
        let char = || Type::plain(Head::Builtin("char".into()));
        match literal {
            Literal::Bool(_) => Type::BOOL,
            Literal::Int(_) => self.types.fresh_numeric(),
            Literal::Real(_) => Type::plain(Head::Builtin("real".into())),
            Literal::Char(_) => char(),
            Literal::String(_) => Type::collection(Collection::Seq, vec![char()]),
        }
    }

    fn unary(&mut self, operator: Unary, operand: &Expr) -> Result<(Op, Vec<Term>, Type)> {
        let operand = self.expr(operand)?;
        let (op, ty) = match operator {
            Unary::Not if operand.ty == Type::BOOL => (Op::Not, Type::BOOL),
            // The operand may be a bit-vector. The variable has the term rebuilt once that is known.
            Unary::Not => {
                let ty = self.types.fresh();
                (Op::Not, self.types.unify(&ty, &operand.ty))
            }
            Unary::Negate => {
                self.types.expect_numeric(&operand.ty);
                (Op::Negate, self.program.widen_head(&operand.ty))
            }
            Unary::Size => (Op::Size, Type::NAT),
            Unary::ToMultiset => {
                let item = self.types.fresh();
                self.types.overload(&operand.ty, Overload::Member(item.clone()));
                (Op::ToMultiset, Type::collection(Collection::Multiset, vec![item]))
            }
        };
        Ok((op, vec![operand], ty))
    }

    fn chain(&mut self, operators: &[Binary], operands: &[Expr], span: Span) -> Result<Term> {
        let terms = self.exprs(operands)?;
        let mut links = Vec::new();
        for (position, &operator) in operators.iter().enumerate() {
            let span = operands[position].span.to(operands[position + 1].span);
            // `a !! b !! c` says that every pair is disjoint.
            let first = if operator == Binary::Disjoint { 0 } else { position };
            for left in &terms[first..=position] {
                links.push(self.binary(operator, left.clone(), terms[position + 1].clone(), span));
            }
        }
        Ok(if links.len() == 1 {
            links.remove(0)
        } else {
            Term::new(Op::And, links, Type::BOOL, span)
        })
    }

    fn binary(&mut self, operator: Binary, left: Term, right: Term, span: Span) -> Term {
        use Binary::*;
        let mut negated = |operator| {
            let positive = self.binary(operator, left.clone(), right.clone(), span);
            Term::new(Op::Not, vec![positive], Type::BOOL, span)
        };
        match operator {
            Ne => return negated(Eq),
            NotIn => return negated(In),
            Gt => return self.binary(Lt, right, left, span),
            Ge => return self.binary(Le, right, left, span),
            Iff | Implies => {
                [&left, &right].into_iter().for_each(|side| self.expect(side, &Type::BOOL))
            }
            In => self.types.overload(&right.ty, Overload::Member(left.ty.clone())),
            Sub => self.types.overload(&left.ty, Overload::Subtrahend(right.ty.clone())),
            ShiftLeft | ShiftRight => self.types.expect_numeric(&right.ty),
            _ => self.expect(&left, &right.ty),
        }
        let op = Op::Binary(if operator == Iff { Eq } else { operator });
        let args = vec![left, right];
        let ty = match args[0].ty.head {
            _ if !operator.is_arithmetic() => Type::BOOL,
            Head::Variable(_) => args[0].ty.clone(),
            _ => self.program.type_of(&op, &args, Type::UNKNOWN),
        };
        Term::new(op, args, ty, span)
    }

    fn binding(&mut self, binding: &Binding, span: Span) -> Result<Term> {
        let (mut vars, mut ranges) = (Vec::new(), Vec::new());
        for variable in &binding.variables {
            let domain = variable.domain.as_ref().map(|domain| self.expr(domain)).transpose()?;
            let ty = match &variable.ty {
                Some(ty) => self.ty(ty)?,
                None => self.untyped(variable.name.span),
            };
            let var =
                Var::declared(&variable.name.text, ty, variable.name.span, variable.ty.is_none());
            ranges.extend(domain.map(|domain| self.binary(Binary::In, var.term(), domain, span)));
            self.scope.locals.push((var.name.clone(), var.term()));
            vars.push(var);
        }
        ranges.extend(self.formulas(&binding.ranges)?);
        let mut args = match binding.binder {
            Binder::Forall | Binder::Exists => self.formulas(&binding.bodies)?,
            _ => self.exprs(&binding.bodies)?,
        };
        if let Binder::Comprehension(collection) = binding.binder
            && args.len() <= usize::from(collection.is_map())
        {
            args.insert(0, vars[0].term());
        }
        let range = match ranges.len() {
            0 => Term::bool(true),
            1 => ranges.remove(0),
            _ => Term::formula(Op::And, ranges),
        };
        args.insert(0, range);
        let op = Op::Bind(binding.binder, vars.into());
        let ty = match binding.binder {
            Binder::Forall | Binder::Exists => Type::BOOL,
            _ => self.program.type_of(&op, &args, Type::UNKNOWN),
        };
        Ok(Term::new(op, args, ty, span))
    }
}

pub(super) fn check_size(term: Term, span: Span) -> Result<Term> {
    if term.size <= limits::TERM_NODES {
        return Ok(term);
    }
    let limit = limits::TERM_NODES;
    Err(Diagnostic::error(format!("written out in full, this has more than {limit} parts"))
        .at(span)
        .help("it repeats a `var` or a helper that repeats another; break that chain"))
}
