//! Calls, constructors and updates: their arguments, and the type arguments that follow from those.

use super::definition::{Resolver, Scope};
use super::names::Meaning;
use super::types::TypeBindings;
use super::{FunctionId, Head, Op, Term, Type, TypeId};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::Span;
use crate::lang::syntax::ast::{Argument, DeclKind, Expr, ExprKind, Formal, Name};
use std::sync::Arc;

/// A default argument may call a function that has one, but Dafny allows no cycle of them.
const DEEPEST_DEFAULT: usize = 8;

impl Resolver<'_> {
    /// The value of `callee`, which has this meaning, with `args` applied if there are any.
    pub fn value(
        &mut self,
        meaning: Meaning,
        callee: &Expr,
        args: Option<&[Argument]>,
        span: Span,
    ) -> Result<Term> {
        let program = self.program;
        match (meaning, args) {
            (Meaning::Module(_) | Meaning::Type(_), _) => {
                Err(Diagnostic::error("this names a type or a module, where a value is needed")
                    .at(span)
                    .help("name one of its constructors or functions"))
            }
            (Meaning::Value(term), None) => Ok(term),
            (Meaning::Value(function), Some(args)) => self.apply(function, args, span),
            (Meaning::Constructor(id, index), args) => {
                self.construct(id, index, callee, args.unwrap_or(&[]), span)
            }
            (Meaning::Function(id, receiver), Some(args)) if program[id].is_const => {
                let constant = self.call(id, receiver, callee, &[], span)?;
                self.apply(constant, args, span)
            }
            (Meaning::Function(id, receiver), None) if !program[id].is_const => {
                let (function, bindings) = (&program[id], self.instance(id, &receiver, callee)?);
                let params = function.params.iter().skip(usize::from(function.has_receiver));
                let types = params.map(|param| &param.ty).chain([&function.result]);
                let args = types.map(|ty| ty.instantiate(&bindings)).collect();
                let (ty, args) = (Type { head: Head::Arrow, args }, Vec::from_iter(receiver));
                Ok(program.typed(Op::FunctionValue(id), args, ty, type_args(bindings), span))
            }
            (Meaning::Function(id, receiver), args) => {
                self.call(id, receiver, callee, args.unwrap_or(&[]), span)
            }
        }
    }

    fn apply(&mut self, function: Term, args: &[Argument], span: Span) -> Result<Term> {
        let mut terms = self.exprs(args.iter().map(|arg| &arg.value))?;
        let result = self.types.fresh();
        let types = terms.iter().map(|term| term.ty.clone()).chain([result.clone()]);
        self.expect(&function, &Type { head: Head::Arrow, args: types.collect() });
        terms.insert(0, function);
        Ok(Term::new(Op::Apply, terms, result, span))
    }

    /// Binds each of `params` to the type argument written after `name`, or else to a fresh variable.
    fn type_arguments(&mut self, params: &[Arc<str>], name: Option<&Expr>) -> Result<TypeBindings> {
        let bind = |(position, param): (usize, &Arc<str>)| {
            let ty = match name.and_then(|name| name.type_args.get(position)) {
                Some(written) => self.ty(written)?,
                None => self.types.fresh(),
            };
            Ok((param.clone(), ty))
        };
        params.iter().enumerate().map(bind).collect()
    }

    /// The type arguments of a function, after those of its owner.
    fn instance(
        &mut self,
        id: FunctionId,
        receiver: &Option<Term>,
        callee: &Expr,
    ) -> Result<TypeBindings> {
        let function = &self.program[id];
        let inherited = function.owner.map_or(0, |owner| self.program[owner].params.len());
        let (of_owner, of_function) = function.type_params.split_at(inherited);
        let mut bindings = match qualifier(callee) {
            None if function.owner == self.scope.owner && inherited > 0 => {
                self.scope.type_params[..inherited].to_vec()
            }
            owner => self.type_arguments(of_owner, owner.filter(|_| receiver.is_none()))?,
        };
        bindings.extend(self.type_arguments(of_function, Some(callee))?);
        if let Some(receiver) = receiver {
            self.expect(receiver, &function.params[0].ty.instantiate(&bindings));
        }
        Ok(bindings)
    }

    fn call(
        &mut self,
        id: FunctionId,
        receiver: Option<Term>,
        callee: &Expr,
        args: &[Argument],
        span: Span,
    ) -> Result<Term> {
        let function = &self.program[id];
        let Some(routine) = self.program.routines(&function.decl).last() else {
            return Ok(Term::bool(true));
        };
        if let Some(part) = function.decl.unreadable.as_ref().filter(|part| !part.is_body) {
            return Err(part.error.clone());
        }
        if function.has_receiver && receiver.is_none() {
            let message = format!("`{}` is called without a value to call it on", function.name);
            return Err(Diagnostic::error(message).at(span).help("write `value.` before it"));
        }
        let bindings = self.instance(id, &receiver, callee)?;
        let home = |caller: &Scope| Scope {
            module: function.module,
            owner: function.owner,
            type_params: bindings.clone(),
            locals: receiver.iter().map(|this| ("this".into(), this.clone())).collect(),
            calls: [&caller.calls[..], &[span]].concat(),
        };
        let mut terms = self.arguments(&routine.params, args, home, &function.decl.name, span)?;
        let params = function.params.iter().skip(usize::from(function.has_receiver));
        self.pass(params.map(|param| &param.ty), &terms, &bindings);
        terms.splice(0..0, receiver);
        let ty = match function.result.head {
            Head::Unknown => self.types.fresh(),
            _ => function.result.instantiate(&bindings),
        };
        Ok(self.program.typed(Op::Call(id), terms, ty, type_args(bindings), span))
    }

    fn construct(
        &mut self,
        id: TypeId,
        index: usize,
        callee: &Expr,
        args: &[Argument],
        span: Span,
    ) -> Result<Term> {
        let def = &self.program[id];
        let DeclKind::Datatype(declared) = &def.decl.kind else { return Ok(Term::bool(true)) };
        let (declared, bindings) =
            (&declared[index], self.type_arguments(&def.params, qualifier(callee))?);
        let home = |caller: &Scope| Scope {
            module: def.module,
            owner: None,
            type_params: bindings.clone(),
            locals: Vec::new(),
            calls: [&caller.calls[..], &[span]].concat(),
        };
        let terms = self.arguments(&declared.fields, args, home, &declared.name, span)?;
        self.pass(def.constructors[index].fields.iter().map(|field| &field.ty), &terms, &bindings);
        let ty = Type::named(id, type_args(bindings));
        Ok(self.program.typed(Op::Construct(id, index), terms, ty, Vec::new(), span))
    }

    fn pass<'t>(
        &mut self,
        formals: impl Iterator<Item = &'t Type>,
        args: &[Term],
        bindings: &TypeBindings,
    ) {
        for (formal, arg) in formals.zip(args) {
            match bindings.is_empty() {
                true => self.expect(arg, formal),
                false => self.expect(arg, &formal.instantiate(bindings)),
            }
        }
    }

    /// One term per formal, from positional arguments, named ones and defaults. A default is resolved
    /// in the scope that `home` gives.
    fn arguments(
        &mut self,
        formals: &[Formal],
        args: &[Argument],
        home: impl Fn(&Scope) -> Scope,
        callee: &Name,
        span: Span,
    ) -> Result<Vec<Term>> {
        let mismatch = || {
            let (name, wanted) = (&callee.text, formals.len());
            Diagnostic::error(format!(
                "the arguments do not fit the {wanted} parameters of `{name}`"
            ))
            .at(span)
            .label(callee.span, "declared here")
            .help("pass one value for each parameter")
        };
        let mut given = vec![None; formals.len()];
        for (position, arg) in args.iter().enumerate() {
            let named =
                |name: &Name| formals.iter().position(|formal| formal.name.text == name.text);
            let slot =
                arg.name.as_ref().map_or(Some(position), named).and_then(|at| given.get_mut(at));
            *slot.ok_or_else(mismatch)? = Some(self.expr(&arg.value)?);
        }
        let mut terms: Vec<Term> = Vec::new();
        for (formal, term) in formals.iter().zip(&given) {
            terms.push(match (term, &formal.default) {
                (Some(term), _) => term.clone(),
                (None, Some(default)) if self.scope.calls.len() < DEEPEST_DEFAULT => {
                    let mut scope = home(&self.scope);
                    let known = formals.iter().enumerate().filter_map(|(position, formal)| {
                        Some((
                            formal.name.text.clone(),
                            terms.get(position).or(given[position].as_ref())?.clone(),
                        ))
                    });
                    scope.locals.extend(known);
                    let caller = std::mem::replace(&mut self.scope, scope);
                    let term = self.expr(default);
                    self.scope = caller;
                    term?
                }
                _ => return Err(mismatch()),
            });
        }
        Ok(terms)
    }

    pub fn update(&mut self, record: &Expr, fields: &[(Name, Expr)], span: Span) -> Result<Term> {
        let mut args = vec![self.expr(record)?];
        let ty = self.base_for(&args[0], span);
        for (name, value) in fields {
            let value = self.expr(value)?;
            match (self.program.field_type(&ty, &name.text), self.program.datatype(&ty)) {
                (Some(field), _) => self.expect(&value, &field),
                (None, Some(id)) => return Err(self.unknown_member(id, name)),
                (None, None) => {}
            }
            args.push(value);
        }
        let names: Arc<[_]> = fields.iter().map(|(name, _)| name.text.clone()).collect();
        Ok(Term::new(Op::Update(names), args, ty, span))
    }
}

/// The `T<A>` of `T<A>.name`.
fn qualifier(callee: &Expr) -> Option<&Expr> {
    match &callee.kind {
        ExprKind::Member(qualifier, _) => Some(qualifier),
        _ => None,
    }
}

fn type_args(bindings: TypeBindings) -> Vec<Type> {
    bindings.into_iter().map(|(_, ty)| ty).collect()
}
