//! What a program leaves open, and what it assumes of that: abstract types, the `ensures` of functions
//! without a body, and lemmas without one.

use super::definition::Resolver;
use super::program::TypeDef;
use super::{Binder, FunctionId, Head, ModuleId, Op, Program, Term, Type, TypeId, TypeKind, Var};
use crate::lang::source::Span;
use crate::lang::syntax::ast::{Decl, DeclKind, Formal, Routine};
use std::sync::Arc;

impl Program {
    /// The abstract type that `ty` is. A type parameter that no call fixes counts as one.
    pub fn abstract_type(&self, ty: &Type) -> Option<TypeId> {
        match &ty.head {
            Head::Parameter(name) => self.parameter_types.get(name).copied(),
            Head::Named(id) => match self[*id].kind {
                TypeKind::Opaque => Some(*id),
                TypeKind::Synonym(_) => self.abstract_type(&self.unalias(ty)),
                _ => None,
            },
            _ => None,
        }
    }

    /// Whether `id` only stands for the type parameters of its name.
    pub fn is_type_parameter(&self, id: TypeId) -> bool {
        self.parameter_types.get(&self[id].name) == Some(&id)
    }

    /// Makes an abstract type, which no name leads to, for each new name of a type parameter.
    pub(super) fn declare_parameter_types(&mut self, function: FunctionId) {
        for name in self[function].type_params.clone() {
            if self.parameter_types.contains_key(&name) {
                continue;
            }
            self.parameter_types.insert(name.clone(), TypeId(self.types.len()));
            self.types.push(TypeDef {
                name,
                module: Self::ROOT,
                params: Vec::new(),
                kind: TypeKind::Opaque,
                constructors: Vec::new(),
                fields: Default::default(),
                members: Default::default(),
                constraint: None,
                error: None,
                decl: self[function].decl.clone(),
            });
        }
    }

    /// The result of a function that has no body, and what its `ensures` say of that.
    pub(super) fn promise(&self, id: FunctionId) -> (Var, Term) {
        let function = &self[id];
        let name = self.routines(&function.decl).find_map(|routine| routine.result_name.as_ref());
        let name = name.map_or("#result", |name| &name.text);
        let result = Var::declared(name, function.result.clone(), function.span(), false);
        let scope = [&function.params[..], std::slice::from_ref(&result)].concat();
        let resolver = || {
            let mut resolver =
                Resolver::new(self, function.module, function.type_params.clone(), &scope);
            resolver.scope.owner = function.owner;
            resolver
        };
        let routines: Vec<_> = self.routines(&function.decl).collect();
        let promise = self.and(clauses(&routines, "ensures", resolver));
        let is_itself = |part: &Term| {
            part.op == Op::Call(id)
                && part.args.iter().zip(&function.params).all(|(arg, param)| arg.is_var(param))
        };
        let promise = self.rewrite(&promise, &mut |part| is_itself(part).then(|| result.term()));
        (result, promise)
    }

    /// Each lemma without a body, as a closed formula. A generic one gives one for each instance of a function.
    pub fn axioms(&self) -> Vec<Term> {
        let modules = std::iter::once(Self::ROOT).chain(self.modules());
        let decls = modules.flat_map(|module| self[module].decls.iter().map(move |d| (module, d)));
        let formulas = |(module, decl): (ModuleId, &Arc<Decl>)| {
            let type_params =
                Vec::from_iter(decl.type_params.iter().map(|param| param.text.clone()));
            match self.axiom(module, decl, &type_params) {
                Some(generic) if !type_params.is_empty() => {
                    self.at_each_instance(&generic, &type_params)
                }
                plain => Vec::from_iter(plain),
            }
        };
        decls.flat_map(formulas).collect()
    }

    fn axiom(&self, module: ModuleId, decl: &Arc<Decl>, type_params: &[Arc<str>]) -> Option<Term> {
        let DeclKind::Routine(_) = decl.kind else { return None };
        let routines: Vec<_> = self.routines(decl).collect();
        let first = routines.last().filter(|routine| routine.is_lemma)?;
        if decl.unreadable.is_some() || routines.iter().any(|routine| routine.body.is_some()) {
            return None;
        }
        let declare = |formals: &[Formal]| {
            let var = |formal: &Formal| {
                let ty = self.resolve_type(module, type_params, &formal.ty).ok()?;
                Some(Var::declared(&formal.name.text, ty, formal.name.span, false))
            };
            formals.iter().map(var).collect::<Option<Vec<_>>>()
        };
        let (params, results) = (declare(&first.params)?, declare(&first.returns)?);
        let scope = [&params[..], &results].concat();
        let [requires, ensures] = ["requires", "ensures"].map(|keyword| {
            self.and(clauses(&routines, keyword, || {
                Resolver::new(self, module, type_params.to_vec(), &scope)
            }))
        });
        let claim = self.exists(&results, ensures);
        Some(match params.is_empty() {
            true => self.implies(&requires, &claim),
            false => {
                let op = Op::Bind(Binder::Forall, params.into());
                self.make(op, vec![requires, claim], Type::BOOL, decl.name.span)
            }
        })
    }
}

/// A clause that does not resolve is an error only if it is ever evaluated.
fn clauses<'p>(
    routines: &[&Routine],
    keyword: &str,
    resolver: impl Fn() -> Resolver<'p>,
) -> Vec<Term> {
    let all = routines.iter().flat_map(|routine| &routine.clauses);
    let exprs =
        all.filter(|clause| &*clause.keyword.text == keyword).flat_map(|clause| &clause.exprs);
    let refused = |span: Span| Term::new(Op::Unsupported("this clause"), vec![], Type::BOOL, span);
    exprs.map(|expr| resolver().definition(expr).unwrap_or_else(|_| refused(expr.span))).collect()
}
