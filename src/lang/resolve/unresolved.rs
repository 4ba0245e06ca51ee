//! Declarations that do not parse or resolve. Each keeps its error, which counts only if something needs it.

use super::{FunctionId, Head, Item, ModuleId, Op, Program, Term, Type, TypeId, TypeKind};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::syntax::ast::{Decl, File};
use indexmap::IndexSet;
use std::sync::Arc;

/// A declaration, or a part of one, that we could not read.
type Error = Box<Diagnostic>;

impl Program {
    /// Fails if one of `functions` cannot be read, or something that it uses.
    pub fn check_readable(&self, functions: impl IntoIterator<Item = FunctionId>) -> Result<()> {
        functions.into_iter().find_map(|id| self[id].error.clone()).map_or(Ok(()), Err)
    }

    /// Fails unless all in `file` parses and resolves, whether or not anything needs it.
    pub fn check_whole(&self, file: &File) -> Result<()> {
        file.decls.iter().find_map(|decl| self.first_error_in(decl)).map_or(Ok(()), Err)
    }

    /// Fails if any type or function cannot be read. It may be the one that a search did not find.
    pub fn check_all_readable(&self) -> Result<()> {
        let errors = self
            .types
            .iter()
            .map(|def| &def.error)
            .chain(self.functions.iter().map(|function| &function.error));
        errors.flatten().next().cloned().map_or(Ok(()), Err)
    }

    fn first_error_in(&self, decl: &Arc<Decl>) -> Option<Error> {
        let functions = self.functions.iter().map(|function| (&function.decl, &function.error));
        let all = self.types.iter().map(|def| (&def.decl, &def.error)).chain(functions);
        let unresolved = all.filter_map(|(inner, error)| Some((inner.span, error.as_ref()?)));
        let imports = self.failed_imports.iter().map(|(span, error)| (*span, error));
        let first = unresolved
            .chain(imports)
            .filter(|(span, _)| decl.span.contains(*span))
            .min_by_key(|(span, _)| *span);
        decl.first_syntax_error().or(first.map(|(_, error)| error.clone()))
    }

    /// Without one of its imports, or the module that it refines, any name in a module could mean something else.
    pub(super) fn refuse_module(&mut self, module: ModuleId, import: &Decl, error: Error) {
        for item in self[module].items.clone().into_values() {
            match item {
                Item::Function(id) => self.refuse_function(id, error.clone()),
                Item::Type(id) => _ = self.types[id.0].error.get_or_insert(error.clone()),
                Item::Module(_) | Item::Procedure => {}
            }
        }
        self.failed_imports.insert(import.span, error);
    }

    pub(super) fn try_type(&mut self, id: TypeId) {
        let error = self.syntax_error(&self[id].decl).or_else(|| self.define_type(id).err());
        self.types[id.0].error = self.types[id.0].error.take().or(error);
    }

    pub(super) fn try_function(
        &mut self,
        id: FunctionId,
        define: fn(&mut Self, FunctionId) -> Result<()>,
    ) {
        let defined = define(self, id);
        if let Some(error) =
            self.syntax_error(&self[id].decl).or(defined.err()).or(self[id].error.clone())
        {
            self.refuse_function(id, error);
        }
    }

    /// It gets a body that cannot be evaluated. With none, it would stand for any function.
    fn refuse_function(&mut self, id: FunctionId, error: Error) {
        let function = &mut self.functions[id.0];
        let what = Op::Unsupported("a definition that basilisk cannot read");
        function.body = Some(Term::new(what, Vec::new(), function.result.clone(), function.span()));
        function.error.get_or_insert(error);
    }

    fn syntax_error(&self, decl: &Arc<Decl>) -> Option<Error> {
        self.lineage(decl).find_map(|decl| Some(decl.unreadable.as_ref()?.error.clone()))
    }

    /// Hands each error on to all that uses its declaration.
    pub(super) fn spread_errors(&mut self) {
        let mut is_changing = self.types.iter().any(|def| def.error.is_some());
        while std::mem::take(&mut is_changing) {
            for at in 0..self.types.len() {
                let def = &self.types[at];
                let fields = def
                    .constructors
                    .iter()
                    .flat_map(|variant| &variant.fields)
                    .map(|field| &field.ty);
                let base = match &def.kind {
                    TypeKind::Synonym(base) | TypeKind::Subset(base) => Some(base),
                    _ => None,
                };
                if def.error.is_none() {
                    self.types[at].error = fields.chain(base).find_map(|ty| self.error_of_type(ty));
                    is_changing |= self.types[at].error.is_some();
                }
            }
        }
        if self.types.iter().all(|def| def.error.is_none())
            && self.functions.iter().all(|function| function.error.is_none())
        {
            return;
        }
        let mut callers = vec![Vec::new(); self.functions.len()];
        for id in self.all_functions() {
            let (function, mut calls) = (&self[id], IndexSet::new());
            let signature = function.params.iter().map(|param| &param.ty).chain([&function.result]);
            let mut of_type = signature.filter_map(|ty| self.error_of_type(ty)).next();
            for term in function
                .requires
                .iter()
                .chain(&function.body)
                .chain(function.ensures.iter().map(|(_, term)| term))
            {
                term.collect_calls(&mut calls);
                term.visit(|part| {
                    of_type = of_type.take().or_else(|| self.error_of_type(&part.ty))
                });
            }
            calls.into_iter().for_each(|callee| callers[callee.0].push(id));
            // A broken type is the cause of the errors in the functions about it.
            self.functions[id.0].error = of_type.or(self.functions[id.0].error.take());
        }
        let mut pending =
            Vec::from_iter(self.all_functions().filter(|id| self[*id].error.is_some()));
        while let Some(callee) = pending.pop() {
            for &caller in &callers[callee.0] {
                if self[caller].error.is_none() {
                    self.functions[caller.0].error = self[callee].error.clone();
                    pending.push(caller);
                }
            }
        }
    }

    fn error_of_type(&self, ty: &Type) -> Option<Error> {
        let of_head = match ty.head {
            Head::Named(id) => self[id].error.clone(),
            _ => None,
        };
        of_head.or_else(|| ty.args.iter().find_map(|arg| self.error_of_type(arg)))
    }
}
