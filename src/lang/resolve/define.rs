//! Resolves what declared types and functions stand for: fields, base types, signatures and bodies.

use super::declare::duplicate;
use super::definition::Resolver;
use super::program::Constructor;
use super::{Binary, Field, FunctionId, Head, Op, Program, Term, Type, TypeId, TypeKind, Var};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::syntax::ast::{self, DeclKind, Name};
use std::sync::Arc;

impl Program {
    /// After an error the type is still defined, with unknown parts.
    pub(super) fn define_type(&mut self, id: TypeId) -> Result<()> {
        let (decl, mut errors) = (self[id].decl.clone(), Vec::new());
        let mut resolve = |ty| {
            let (def, mut params) = (&self[id], self[id].params.clone());
            let ty = self.resolve_type(def.module, &def.params, ty);
            let ty = ty.map_err(|error| errors.push(error)).unwrap_or(Type::UNKNOWN);
            let whole = self.with_elided_args(&ty, &mut params);
            if params == def.params { whole } else { ty }
        };
        let mut repeated = None;
        match &decl.kind {
            DeclKind::Datatype(declared) => {
                let mut constructors = Vec::new();
                let mut places = rustc_hash::FxHashMap::default();
                for (index, constructor) in declared.iter().enumerate() {
                    let mut fields = Vec::new();
                    for (position, formal) in constructor.fields.iter().enumerate() {
                        let name: Arc<str> = match formal.name.text.starts_with('#') {
                            true => format!("{}{}", formal.name.text, constructor.name.text).into(),
                            false => formal.name.text.clone(),
                        };
                        if places.entry(name.clone()).or_insert((index, position)).0 == index
                            && places[&name].1 != position
                        {
                            repeated = repeated.or(Some(duplicate(&formal.name)));
                        }
                        fields.push(Field {
                            name,
                            ty: resolve(&formal.ty),
                            span: formal.name.span,
                        });
                    }
                    let Name { text: name, span } = constructor.name.clone();
                    constructors.push(Constructor { name, span, fields });
                }
                let def = &mut self.types[id.0];
                (def.kind, def.constructors, def.fields) =
                    (TypeKind::Datatype, constructors, places);
            }
            DeclKind::Alias { base, is_distinct, .. } => {
                let base = base.as_ref().map_or(Type::INT, resolve);
                self.types[id.0].kind = match is_distinct {
                    true => TypeKind::Subset(base),
                    false => TypeKind::Synonym(base),
                };
            }
            _ => {}
        }
        errors.into_iter().next().or(repeated).map_or(Ok(()), Err)
    }

    /// Only evaluation reads a constraint, so one that does not resolve is no error until then.
    pub(super) fn constraint(&self, id: TypeId) -> Option<(Var, Term)> {
        let def = &self[id];
        let (
            DeclKind::Alias { base: written, constraint: Some((name, test)), .. },
            TypeKind::Subset(base),
        ) = (&def.decl.kind, &def.kind)
        else {
            return None;
        };
        let var = Var::declared(&name.text, base.clone(), name.span, false);
        let scope = std::slice::from_ref(&var);
        let resolved = Resolver::new(self, def.module, def.params.clone(), scope).definition(test);
        let refused = |what| Term::new(Op::Unsupported(what), vec![], Type::BOOL, test.span);
        let test = match resolved {
            Ok(test) if written.is_some() || self.is_used_as_int(&var, &test) => test,
            Ok(_) => refused("the base type of this constraint, which is not written out"),
            Err(_) => refused("this constraint"),
        };
        Some((var, test))
    }

    /// We take `int` for the base of `type T = x | test`, which is right only if every use agrees.
    fn is_used_as_int(&self, var: &Var, test: &Term) -> bool {
        let is_int = |ty: &Type| self.widen(ty) == Type::INT;
        !test.any(|part| match part.op {
            _ if !part.args.iter().any(|arg| arg.is_var(var)) => false,
            Op::Binary(Binary::In) => !is_int(&self.base(&part.args[1].ty).arg(0)),
            Op::Binary(_) | Op::Negate => !part.args.iter().all(|arg| is_int(&arg.ty)),
            Op::Call(id) => {
                let mut pairs = self[id].params.iter().zip(&part.args);
                pairs.any(|(param, arg)| arg.is_var(var) && !self.same_type(&param.ty, &Type::INT))
            }
            _ => true,
        })
    }

    /// Seeing through `type A = seq<A>` would never end.
    pub(super) fn reject_cycle(&self, id: TypeId) -> Result<()> {
        let mut seen = Vec::new();
        let mut pending = vec![Type::named(id, Vec::new())];
        while let Some(ty) = pending.pop() {
            pending.extend(ty.args);
            let Head::Named(named) = ty.head else { continue };
            if named == id && !seen.is_empty() {
                return Err(Diagnostic::error(format!(
                    "the type `{}` stands for itself",
                    self[id].name
                ))
                .at(self[id].decl.name.span)
                .help("only a datatype can be recursive"));
            }
            if let TypeKind::Synonym(base) | TypeKind::Subset(base) = &self[named].kind
                && !seen.contains(&named)
            {
                seen.push(named);
                pending.push(base.clone());
            }
        }
        Ok(())
    }

    /// Fills in the type arguments that a signature leaves out, as Dafny does: `F<T>(s: seq)` means
    /// `F<T>(s: seq<T>)`. If the function has too few type parameters, more are added to `params`.
    fn with_elided_args(&self, ty: &Type, params: &mut Vec<Arc<str>>) -> Type {
        let mut ty = ty.map_args(|arg| self.with_elided_args(arg, params));
        if ty.args.is_empty() {
            let arity = self.arity(&ty.head);
            params.extend((params.len()..arity).map(|at| format!("_T{at}").into()));
            let used =
                params[..arity].iter().map(|name| Type::plain(Head::Parameter(name.clone())));
            ty.args.extend(used);
        }
        ty
    }

    pub(super) fn define_signature(&mut self, id: FunctionId) -> Result<()> {
        let function = &self[id];
        let decl = self.lineage(&function.decl).last().unwrap_or(&function.decl);
        let DeclKind::Routine(routine) = &decl.kind else { return Ok(()) };
        let inherited = function.owner.map_or(&[][..], |owner| &self[owner].params);
        let mut declared: Vec<_> =
            decl.type_params.iter().map(|param| param.text.clone()).collect();
        let in_scope = [inherited, &declared].concat();
        let mut errors = Vec::new();
        let mut resolve = |ty| {
            let ty = self.resolve_type(function.module, &in_scope, ty);
            self.with_elided_args(
                &ty.map_err(|error| errors.push(error)).unwrap_or(Type::UNKNOWN),
                &mut declared,
            )
        };
        let receiver = function.owner.filter(|_| function.has_receiver);
        let mut params = Vec::from_iter(receiver.map(|id| Var::new("this", self.generic_type(id))));
        for formal in &routine.params {
            let Name { text, span } = &formal.name;
            params.push(Var::declared(text, resolve(&formal.ty), *span, false));
        }
        let result = routine.result.as_ref().map_or(function.result.clone(), resolve);
        let type_params = [inherited, &declared].concat();
        let function = &mut self.functions[id.0];
        (function.type_params, function.params, function.result) = (type_params, params, result);
        errors.into_iter().next().map_or(Ok(()), Err)
    }

    /// A constant without a type takes that of its value, which may name a constant further on.
    pub(super) fn define_constants(&mut self, mut pending: Vec<FunctionId>) {
        loop {
            let mut waiting = Vec::new();
            for &id in &pending {
                self.try_function(id, Self::define_body);
                let uses =
                    self[id].body.as_ref().map_or(Vec::new(), |body| self.untyped_uses(body));
                waiting.extend((!uses.is_empty()).then_some(id));
                // Dafny's default resolver lets such a use decide the type of a later literal.
                for (constant, ty) in uses {
                    let ty = self.widen_head(&ty);
                    let is_newtype = matches!(ty.head, Head::Named(id) if self[id].is_newtype());
                    if is_newtype || self.bit_width(&ty).is_some() {
                        self.functions[constant.0].result = ty;
                    }
                }
            }
            if waiting.len() == pending.len() {
                return;
            }
            // The next round finds the same patterns again.
            for id in &waiting {
                let span = self[*id].decl.span;
                self.catch_alls.retain(|pattern| !span.contains(pattern.span));
            }
            pending = waiting;
        }
    }

    /// The constants in `term` that have no type yet, each with the type that its context gives it.
    fn untyped_uses(&self, term: &Term) -> Vec<(FunctionId, Type)> {
        let mut uses = Vec::new();
        term.visit(|part| match part.op {
            Op::Call(id) if self[id].result.head == Head::Unknown => {
                uses.push((id, part.ty.clone()))
            }
            _ => {}
        });
        uses
    }

    pub(super) fn define_body(&mut self, id: FunctionId) -> Result<()> {
        let decl = self[id].decl.clone();
        let mut resolver =
            Resolver::new(self, self[id].module, self[id].type_params.clone(), &self[id].params);
        resolver.scope.owner = self[id].owner;
        let clauses = self.routines(&decl).flat_map(|routine| &routine.clauses);
        let requires = clauses.filter(|clause| &*clause.keyword.text == "requires");
        let requires =
            requires.flat_map(|clause| &clause.exprs).map(|expr| resolver.definition(expr));
        let requires = requires.collect::<Result<_>>()?;
        let body = match self.routines(&decl).find_map(|routine| routine.body.as_ref()) {
            Some(ast::Body::Expr(body)) => Some(resolver.definition_of(body, &self[id].result)?),
            _ => None,
        };
        let catch_alls = resolver.catch_alls;
        self.catch_alls.extend(catch_alls);
        let typed =
            body.as_ref().filter(|body| self[id].is_const && self.untyped_uses(body).is_empty());
        let function = &mut self.functions[id.0];
        if let Some(body) = typed {
            function.result = function.result.or(&body.ty);
        }
        (function.requires, function.body) = (requires, body);
        Ok(())
    }
}
