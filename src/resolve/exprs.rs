//! Expressions to terms, with types worked out from the leaves up.

use super::{
    Binary, Binder, CatchAll, Collection, Head, Literal, ModuleId, Op, Program, Term, Type, TypeId,
    Var,
};
use crate::diagnostic::{Diagnostic, Result};
use crate::source::{Span, limits};
use crate::syntax::ast::{self, Binding, Expr, ExprKind, Unary};
use std::collections::HashMap;
use std::sync::Arc;

pub(super) struct Resolver<'a> {
    pub program: &'a Program,
    pub module: ModuleId,
    /// The type whose member this is.
    pub owner: Option<TypeId>,
    pub type_params: Vec<Arc<str>>,
    pub locals: Vec<(Arc<str>, Term)>,
    pub catch_alls: Vec<CatchAll>,
    /// How many default values are being filled in, one inside the other.
    pub default_depth: usize,
    /// The types that their uses gave to bound variables declared without one.
    inferred: HashMap<Span, Type>,
}

impl<'a> Resolver<'a> {
    pub fn new(
        program: &'a Program,
        module: ModuleId,
        type_params: Vec<Arc<str>>,
        params: &[Var],
    ) -> Self {
        Self {
            program,
            module,
            owner: None,
            type_params,
            locals: params.iter().map(|param| (param.name.clone(), param.term())).collect(),
            catch_alls: Vec::new(),
            default_depth: 0,
            inferred: HashMap::new(),
        }
    }

    /// Resolves again for as long as that reveals the type of another bound variable.
    pub fn definition(&mut self, expr: &Expr) -> Result<Term> {
        let earlier_catch_alls = self.catch_alls.len();
        loop {
            let known = self.inferred.len();
            let term = self.expr(expr)?;
            if self.inferred.len() == known {
                return Ok(term);
            }
            self.catch_alls.truncate(earlier_catch_alls);
        }
    }

    pub fn expect(&mut self, term: &Term, ty: &Type) {
        if let Some(var) =
            term.as_var().filter(|var| var.is_inferred && var.ty.head == Head::Unknown)
            && ty.head != Head::Unknown
        {
            self.inferred.entry(var.span).or_insert_with(|| ty.clone());
        } else if matches!(term.op, Op::Display(kind) if !kind.is_map()) {
            let item = self.program.base(ty).arg(0);
            term.args.iter().for_each(|part| self.expect(part, &item));
        }
    }

    pub fn ty(&self, ty: &ast::Type) -> Result<Type> {
        self.program.resolve_type(self.module, &self.type_params, ty)
    }

    pub fn exprs<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Result<Vec<Term>> {
        exprs.into_iter().map(|expr| self.expr(expr)).collect()
    }

    pub fn expr(&mut self, expr: &Expr) -> Result<Term> {
        let outer_locals = self.locals.len();
        let term = self.unchecked(expr);
        self.locals.truncate(outer_locals);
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
            ExprKind::Binding(binding) => return self.binding(binding, &[], span),
            ExprKind::Hinted(_, value) => return self.expr(value),
            ExprKind::Binary(operator, operands) => {
                let (left, right) = (self.expr(&operands[0])?, self.expr(&operands[1])?);
                return Ok(self.binary(*operator, left, right, span));
            }
            ExprKind::Chain(operators, operands) => return self.chain(operators, operands, span),
            ExprKind::Literal(literal) => {
                (Op::Literal(literal.clone()), vec![], literal_type(literal))
            }
            ExprKind::And(operands) => (Op::And, self.exprs(operands)?, Type::BOOL),
            ExprKind::Or(operands) => (Op::Or, self.exprs(operands)?, Type::BOOL),
            ExprKind::Unary(operator, operand) => self.unary(*operator, operand)?,
            ExprKind::Cast(value, ty) => (Op::Cast, vec![self.expr(value)?], self.ty(ty)?),
            ExprKind::If(parts) => {
                let mut args = self.exprs(parts.iter())?;
                let ty = args[1].ty.or(&args[2].ty);
                args.insert(2, Term::bool(true));
                (Op::Cases, args, ty)
            }
            ExprKind::Index(collection, key) => {
                let args = self.exprs([&**collection, key])?;
                let (key, value) = self.program.entry_types(&args[0].ty);
                self.expect(&args[1], &key);
                (Op::Index, args, value)
            }
            ExprKind::Store(parts) => {
                let args = self.exprs(parts.iter())?;
                let (key, value) = self.program.entry_types(&args[0].ty);
                self.expect(&args[1], &key);
                self.expect(&args[2], &value);
                let ty = self.program.base(&args[0].ty);
                (Op::Store, args, ty)
            }
            ExprKind::Slice(sequence, from, to) => {
                let args = self.exprs(
                    [Some(&**sequence), from.as_deref(), to.as_deref()].into_iter().flatten(),
                )?;
                let ty = self.program.base(&args[0].ty);
                (Op::Slice { from: from.is_some(), to: to.is_some() }, args, ty)
            }
            ExprKind::Display(collection, items) => {
                let args = self.exprs(items)?;
                let stride = 1 + usize::from(collection.is_map());
                let column = |first| {
                    args.iter()
                        .skip(first)
                        .step_by(stride)
                        .fold(Type::UNKNOWN, |ty, item| ty.or(&item.ty))
                };
                let ty = Type::collection(*collection, (0..stride).map(column).collect());
                (Op::Display(*collection), args, ty)
            }
            ExprKind::Tuple(parts) => {
                let args = self.exprs(parts)?;
                let ty =
                    Type { head: Head::Tuple, args: args.iter().map(|a| a.ty.clone()).collect() };
                (Op::Tuple, args, ty)
            }
            ExprKind::SeqOf(parts) => {
                let length = self.expr(&parts[0])?;
                let element = match &parts[1].kind {
                    ExprKind::Binding(lambda) => {
                        self.binding(lambda, &[Type::INT], parts[1].span)?
                    }
                    _ => self.expr(&parts[1])?,
                };
                let ty = Type::collection(Collection::Seq, vec![element.ty.arg(1)]);
                (Op::SeqOf, vec![length, element], ty)
            }
            ExprKind::Unsupported(what) => (Op::Unsupported(what), vec![], Type::UNKNOWN),
        };
        Ok(Term::new(op, args, ty, span))
    }

    fn unary(&mut self, operator: Unary, operand: &Expr) -> Result<(Op, Vec<Term>, Type)> {
        let operand = self.expr(operand)?;
        let (op, ty) = match operator {
            Unary::Not => (Op::Not, Type::BOOL),
            Unary::Negate => (Op::Negate, operand.ty.or(&Type::INT)),
            Unary::Size => (Op::Size, Type::NAT),
            Unary::ToMultiset => {
                let element = self.program.base(&operand.ty).arg(0);
                (Op::ToMultiset, Type::collection(Collection::Multiset, vec![element]))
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
            Iff => return self.binary(Eq, left, right, span),
            Gt => return self.binary(Lt, right, left, span),
            Ge => return self.binary(Le, right, left, span),
            In => self.expect(&left, &self.program.base(&right.ty).arg(0)),
            _ => {
                self.expect(&left, &right.ty);
                self.expect(&right, &left.ty);
            }
        }
        let ty = match operator {
            Add | Sub | Mul | Div | Mod => self.program.arithmetic_type(&left.ty, &right.ty),
            _ => Type::BOOL,
        };
        Term::new(Op::Binary(operator), vec![left, right], ty, span)
    }

    fn binding(&mut self, binding: &Binding, given: &[Type], span: Span) -> Result<Term> {
        let (mut vars, mut ranges) = (Vec::new(), Vec::new());
        for (position, variable) in binding.variables.iter().enumerate() {
            let domain = variable.domain.as_ref().map(|domain| self.expr(domain)).transpose()?;
            let ty = match (&variable.ty, &domain) {
                (Some(ty), _) => self.ty(ty)?,
                (None, Some(domain)) => self.program.base(&domain.ty).arg(0),
                (None, None) => given
                    .get(position)
                    .or(self.inferred.get(&variable.name.span))
                    .cloned()
                    .unwrap_or_default(),
            };
            let var =
                Var::declared(&variable.name.text, ty, variable.name.span, variable.ty.is_none());
            ranges.extend(domain.map(|domain| self.binary(Binary::In, var.term(), domain, span)));
            self.locals.push((var.name.clone(), var.term()));
            vars.push(var);
        }
        ranges.extend(self.exprs(&binding.ranges)?);
        let mut bodies = self.exprs(&binding.bodies)?;
        let ty = match binding.binder {
            Binder::Forall | Binder::Exists => Type::BOOL,
            Binder::SuchThat => bodies[0].ty.clone(),
            Binder::Lambda => {
                let args = vars.iter().map(|var| var.ty.clone()).chain([bodies[0].ty.clone()]);
                Type { head: Head::Arrow, args: args.collect() }
            }
            Binder::Comprehension(collection) => {
                if bodies.len() <= usize::from(collection.is_map()) {
                    bodies.insert(0, vars[0].term());
                }
                Type::collection(collection, bodies.iter().map(|body| body.ty.clone()).collect())
            }
        };
        let range = match ranges.len() {
            0 => Term::bool(true),
            1 => ranges.remove(0),
            _ => Term::formula(Op::And, ranges),
        };
        bodies.insert(0, range);
        Ok(Term::new(Op::Bind(binding.binder, vars.into()), bodies, ty, span))
    }
}

impl Program {
    /// What indexes a collection, and what that gives.
    pub fn entry_types(&self, collection: &Type) -> (Type, Type) {
        let base = self.base(collection);
        match base.head {
            Head::Collection(Collection::Seq) => (Type::INT, base.arg(0)),
            Head::Collection(Collection::Multiset) => (base.arg(0), Type::NAT),
            _ => (base.arg(0), base.arg(1)),
        }
    }

    /// Arithmetic leaves `nat` and every other subset type.
    pub(super) fn arithmetic_type(&self, left: &Type, right: &Type) -> Type {
        let ty = self.base(left).or(&self.base(right));
        if ty.head == Head::Nat { Type::INT } else { ty }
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

fn literal_type(literal: &Literal) -> Type {
    let char = || Type::plain(Head::Builtin("char".into()));
    match literal {
        Literal::Bool(_) => Type::BOOL,
        Literal::Int(_) => Type::INT,
        Literal::Real(_) => Type::plain(Head::Builtin("real".into())),
        Literal::Char(_) => char(),
        Literal::String(_) => Type::collection(Collection::Seq, vec![char()]),
    }
}
