//! Resolves one whole expression, such as a function's body, and solves for the types in it.

use super::retype::TypeMap;
use super::types::TypeBindings;
use super::unify::Unifier;
use super::{Binder, CatchAll, Head, ModuleId, Program, Term, Type, TypeId, Var, bound};
use crate::base::diagnostic::Result;
use crate::lang::source::Span;
use crate::lang::syntax::ast::{self, Expr};
use rustc_hash::FxHashMap as HashMap;
use std::sync::Arc;

/// What the names in an expression can mean.
pub(super) struct Scope {
    pub module: ModuleId,
    /// The type whose member this is.
    pub owner: Option<TypeId>,
    pub type_params: TypeBindings,
    pub locals: Vec<(Arc<str>, Term)>,
    /// The calls whose default arguments are being filled in, outermost first.
    pub calls: Vec<Span>,
}

pub(super) struct Resolver<'a> {
    pub program: &'a Program,
    pub scope: Scope,
    pub types: Unifier<'a>,
    pub catch_alls: Vec<CatchAll>,
    /// The values of the `var`s that have a type annotation.
    pub annotated: Vec<Term>,
    /// The names whose meaning depends on a type that was not solved when they were met.
    pub blocked: Vec<(Span, Type)>,
    /// The type variables of untyped bound variables, which last from one pass to the next.
    untyped: HashMap<(Span, Vec<Span>), Type>,
}

impl<'a> Resolver<'a> {
    pub fn new(
        program: &'a Program,
        module: ModuleId,
        type_params: Vec<Arc<str>>,
        params: &[Var],
    ) -> Self {
        let itself = |name: Arc<str>| (name.clone(), Type::plain(Head::Parameter(name)));
        let scope = Scope {
            module,
            owner: None,
            type_params: type_params.into_iter().map(itself).collect(),
            locals: params.iter().map(|param| (param.name.clone(), param.term())).collect(),
            calls: Vec::new(),
        };
        let (catch_alls, annotated, blocked, untyped) = Default::default();
        Self {
            program,
            scope,
            types: Unifier::new(program),
            catch_alls,
            annotated,
            blocked,
            untyped,
        }
    }

    /// Resolves a formula, such as a precondition.
    pub fn definition(&mut self, expr: &Expr) -> Result<Term> {
        self.definition_of(expr, &Type::BOOL)
    }

    /// Resolves an expression that is declared to be of the type `ty`, which may be unknown.
    pub fn definition_of(&mut self, expr: &Expr, ty: &Type) -> Result<Term> {
        self.types = Unifier::new(self.program);
        self.untyped.clear();
        let mut term = self.passes(expr, ty)?;
        let mut annotated = std::mem::take(&mut self.annotated);
        if !self.types.is_empty() {
            for term in [&mut term].into_iter().chain(&mut annotated) {
                *term = self.program.retype(term, Solving(self.program, &mut self.types));
            }
        }
        if self.untyped.is_empty() && annotated.is_empty() {
            return Ok(term);
        }
        Ok(self.program.retype(&term, bound::choose(self.program, &term, ty, &annotated)))
    }

    /// In `x.f > 0 && x in s`, only a second pass can tell what `f` is.
    fn passes(&mut self, expr: &Expr, ty: &Type) -> Result<Term> {
        let (earlier_catch_alls, mut seen) = (self.catch_alls.len(), Vec::new());
        loop {
            self.annotated.clear();
            let term = self.expr(expr)?;
            self.types.unify(&term.ty, ty);
            self.types.apply_deferred();
            let (names, types): (Vec<_>, Vec<_>) = self.blocked.drain(..).unzip();
            let is_solved = |ty: &Type| !matches!(self.types.base(ty).head, Head::Variable(_));
            if !types.iter().any(is_solved) || seen.contains(&names) {
                return Ok(term);
            }
            seen.push(names);
            self.catch_alls.truncate(earlier_catch_alls);
        }
    }

    /// The type variable of the untyped bound variable that is declared at `span`.
    pub fn untyped(&mut self, span: Span) -> Type {
        let key = (span, self.scope.calls.clone());
        self.untyped.entry(key).or_insert_with(|| self.types.fresh()).clone()
    }

    /// The base type of `term` as far as it is solved. The meaning of the name at `span` depends on it.
    pub fn base_for(&mut self, term: &Term, span: Span) -> Type {
        let base = self.types.base(&term.ty);
        if let Head::Variable(_) = base.head {
            self.blocked.push((span, base.clone()));
        }
        base
    }

    /// A type as it is written inside an expression, where its arguments may be left out.
    pub fn ty(&mut self, ty: &ast::Type) -> Result<Type> {
        let names: Vec<_> = self.scope.type_params.iter().map(|(name, _)| name.clone()).collect();
        let written = self.program.resolve_type(self.scope.module, &names, ty)?;
        Ok(self.complete(&written.instantiate(&self.scope.type_params)))
    }

    /// `ty` with a fresh variable for each argument that it lacks.
    pub fn complete(&mut self, ty: &Type) -> Type {
        let mut ty = ty.map_args(|arg| self.complete(arg));
        let arity = self.program.arity(&ty.head);
        ty.args.extend((ty.args.len()..arity).map(|_| self.types.fresh()));
        ty
    }
}

/// Replaces type variables by their solutions.
struct Solving<'u, 'a>(&'a Program, &'u mut Unifier<'a>);

impl TypeMap for Solving<'_, '_> {
    fn ty(&mut self, ty: &Type) -> Option<Type> {
        ty.any(&|part| matches!(part.head, Head::Variable(_))).then(|| self.1.solve(ty))
    }

    /// An untyped integer is an `int` until [`bound::choose`] finds a use that narrows it.
    fn var(&mut self, _: Binder, var: &Var) -> Option<Var> {
        let ty = self.ty(&var.ty)?;
        let is_widened = var.is_inferred && self.0.is_integer(&ty);
        Some(var.retyped(if is_widened { self.0.widen(&ty) } else { ty }, None))
    }
}
