//! Adds files to a program: first every name, then imports, then signatures, then bodies.

use super::definition::Resolver;
use super::program::{Constructor, Module, TypeDef};
use super::{
    Field, Function, FunctionId, Head, Item, ModuleId, Op, Program, Term, Type, TypeId, TypeKind,
    Var,
};
use crate::diagnostic::{Diagnostic, Result};
use crate::syntax::ast::{self, Decl, DeclKind, Name, Routine, RoutineKind};
use std::sync::Arc;

impl Program {
    /// The files may use what earlier calls added.
    pub fn add(&mut self, files: &[Arc<ast::File>]) -> Result<()> {
        let (first_type, first_function) = (self.types.len(), self.functions.len());
        let mut imports = Vec::new();
        for decl in files.iter().flat_map(|file| &file.decls) {
            self.declare(Self::ROOT, decl, &mut imports)?;
        }
        for (module, decl) in imports {
            self.import(module, &decl)?;
        }
        let types = (first_type..self.types.len()).map(TypeId);
        let functions = (first_function..self.functions.len()).map(FunctionId);
        types.clone().try_for_each(|id| self.define_type(id))?;
        types.clone().try_for_each(|id| self.reject_cycle(id))?;
        functions.clone().try_for_each(|id| self.define_signature(id))?;
        let (constants, others): (Vec<_>, Vec<_>) = functions.partition(|&id| self[id].is_const);
        self.define_constants(constants)?;
        others.into_iter().try_for_each(|id| self.define_body(id))?;
        types.for_each(|id| self.types[id.0].constraint = self.constraint(id));
        Ok(())
    }

    fn declare(
        &mut self,
        module: ModuleId,
        decl: &Arc<Decl>,
        imports: &mut Vec<(ModuleId, Arc<Decl>)>,
    ) -> Result<()> {
        self.modules[module.0].decls.push(decl.clone());
        let item = match &decl.kind {
            DeclKind::Import { .. } => {
                imports.push((module, decl.clone()));
                return Ok(());
            }
            DeclKind::Module { parents, is_abstract, refines } => {
                let parent = parents.iter().fold(module, |outer, name| self.submodule(outer, name));
                let inner = self.submodule(parent, &decl.name);
                if self[inner].span != decl.name.span && !self[inner].decls.is_empty() {
                    return Err(
                        duplicate(&decl.name).label(self[inner].span, "first declared here")
                    );
                }
                self.modules[inner.0].is_abstract = *is_abstract;
                let refined =
                    refines.as_ref().map(|path| self.find_module(parent, path)).transpose()?;
                let mut members = refined.map_or(Vec::new(), |base| self[base].decls.clone());
                members.retain(|old| decl.members.iter().all(|new| new.name.text != old.name.text));
                members.extend(decl.members.iter().cloned());
                return members.iter().try_for_each(|member| self.declare(inner, member, imports));
            }
            DeclKind::Routine(routine) => self.declare_routine(module, None, decl, routine),
            _ => Item::Type(self.declare_type(module, decl)),
        };
        match self.modules[module.0].items.insert(decl.name.text.clone(), item) {
            // Types and functions have a namespace each.
            Some(old) if std::mem::discriminant(&old) == std::mem::discriminant(&item) => {
                Err(duplicate(&decl.name))
            }
            _ => Ok(()),
        }
    }

    fn submodule(&mut self, parent: ModuleId, name: &Name) -> ModuleId {
        if let Some(Item::Module(existing)) = self[parent].items.get(&name.text) {
            return *existing;
        }
        let id = ModuleId(self.modules.len());
        let (text, span) = (name.text.clone(), name.span);
        self.modules.push(Module {
            name: text.clone(),
            parent: Some(parent),
            span,
            ..Module::default()
        });
        self.modules[parent.0].items.insert(text, Item::Module(id));
        id
    }

    fn declare_type(&mut self, module: ModuleId, decl: &Arc<Decl>) -> TypeId {
        let id = TypeId(self.types.len());
        let mut def = TypeDef {
            name: decl.name.text.clone(),
            module,
            params: decl.type_params.iter().map(|param| param.text.clone()).collect(),
            kind: TypeKind::Opaque,
            constructors: Vec::new(),
            fields: Default::default(),
            members: Default::default(),
            constraint: None,
            decl: decl.clone(),
        };
        if let DeclKind::Datatype(constructors) = &decl.kind {
            for (index, constructor) in constructors.iter().enumerate() {
                let known = &mut self.modules[module.0].constructors;
                known.entry(constructor.name.text.clone()).or_insert((id, index));
            }
        }
        // The members of a class speak of the heap, which no protocol does.
        for member in decl.members.iter().filter(|_| !matches!(decl.kind, DeclKind::OpaqueType)) {
            if let DeclKind::Routine(routine) = &member.kind
                && let Item::Function(function) =
                    self.declare_routine(module, Some(id), member, routine)
            {
                def.members.insert(member.name.text.clone(), function);
            }
        }
        self.types.push(def);
        id
    }

    fn declare_routine(
        &mut self,
        module: ModuleId,
        owner: Option<TypeId>,
        decl: &Arc<Decl>,
        routine: &Routine,
    ) -> Item {
        if routine.kind == RoutineKind::Procedure {
            return Item::Procedure;
        }
        self.functions.push(Function {
            name: decl.name.text.clone(),
            module,
            owner,
            type_params: Vec::new(),
            params: Vec::new(),
            has_receiver: owner.is_some() && !routine.is_static,
            result: if routine.kind == RoutineKind::Predicate { Type::BOOL } else { Type::UNKNOWN },
            is_opaque: routine.is_opaque,
            is_const: routine.kind == RoutineKind::Const,
            requires: Vec::new(),
            body: None,
            decl: decl.clone(),
            is_recursive: Default::default(),
            unfolded: Default::default(),
        });
        Item::Function(FunctionId(self.functions.len() - 1))
    }

    fn import(&mut self, module: ModuleId, decl: &Decl) -> Result<()> {
        if let DeclKind::Import { opened, path } = &decl.kind {
            let target = self.find_module(module, path)?;
            let importer = &mut self.modules[module.0];
            importer.items.entry(decl.name.text.clone()).or_insert(Item::Module(target));
            importer.opened.extend(opened.then_some(target));
        }
        Ok(())
    }

    fn define_type(&mut self, id: TypeId) -> Result<()> {
        let decl = self[id].decl.clone();
        let resolve = |ty| self.resolve_type(self[id].module, &self[id].params, ty);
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
                            return Err(duplicate(&formal.name));
                        }
                        fields.push(Field {
                            name,
                            ty: resolve(&formal.ty)?,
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
                let base = base.as_ref().map_or(Ok(Type::INT), resolve)?;
                self.types[id.0].kind = match is_distinct {
                    true => TypeKind::Subset(base),
                    false => TypeKind::Synonym(base),
                };
            }
            _ => {}
        }
        Ok(())
    }

    /// Only evaluation reads a constraint, so one that does not resolve is no error until then.
    fn constraint(&self, id: TypeId) -> Option<(Var, Term)> {
        let def = &self[id];
        let (DeclKind::Alias { constraint: Some((name, test)), .. }, TypeKind::Subset(base)) =
            (&def.decl.kind, &def.kind)
        else {
            return None;
        };
        let var = Var::declared(&name.text, base.clone(), name.span, false);
        let scope = std::slice::from_ref(&var);
        let resolved = Resolver::new(self, def.module, def.params.clone(), scope).definition(test);
        let unread = Term::new(Op::Unsupported("this constraint"), vec![], Type::BOOL, test.span);
        Some((var, resolved.unwrap_or(unread)))
    }

    /// Seeing through `type A = seq<A>` would never end.
    fn reject_cycle(&self, id: TypeId) -> Result<()> {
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

    pub(super) fn type_params(&self, function: FunctionId) -> Vec<Arc<str>> {
        let inherited = self[function].owner.iter().flat_map(|&owner| &self[owner].params);
        inherited.chain(self[function].decl.type_params.iter().map(|p| &p.text)).cloned().collect()
    }

    fn define_signature(&mut self, id: FunctionId) -> Result<()> {
        let decl = self[id].decl.clone();
        let DeclKind::Routine(routine) = &decl.kind else { return Ok(()) };
        let type_params = self.type_params(id);
        let resolve = |ty| self.resolve_type(self[id].module, &type_params, ty);
        let mut params = Vec::new();
        if let Some(owner) = self[id].owner.filter(|_| self[id].has_receiver) {
            params.push(Var::new("this", self.generic_type(owner)));
        }
        for formal in &routine.params {
            params.push(Var::declared(
                &formal.name.text,
                resolve(&formal.ty)?,
                formal.name.span,
                false,
            ));
        }
        let result = routine.result.as_ref().map_or(Ok(self[id].result.clone()), resolve)?;
        let function = &mut self.functions[id.0];
        (function.type_params, function.params, function.result) = (type_params, params, result);
        Ok(())
    }

    /// A constant without a type takes that of its value, which may name a constant further on.
    fn define_constants(&mut self, mut pending: Vec<FunctionId>) -> Result<()> {
        loop {
            pending.iter().try_for_each(|id| self.define_body(*id))?;
            let count = pending.len();
            pending.retain(|id| self[*id].body.as_ref().is_some_and(names_untyped_constant));
            if pending.len() == count {
                return Ok(());
            }
            // The next round finds the same patterns again.
            for id in &pending {
                let span = self[*id].decl.span;
                self.catch_alls.retain(|pattern| !span.contains(pattern.span));
            }
        }
    }

    fn define_body(&mut self, id: FunctionId) -> Result<()> {
        let decl = self[id].decl.clone();
        let DeclKind::Routine(routine) = &decl.kind else { return Ok(()) };
        let mut resolver =
            Resolver::new(self, self[id].module, self.type_params(id), &self[id].params);
        resolver.scope.owner = self[id].owner;
        let requires = routine.clauses.iter().filter(|clause| &*clause.keyword.text == "requires");
        let requires =
            requires.flat_map(|clause| &clause.exprs).map(|expr| resolver.definition(expr));
        let requires = requires.collect::<Result<_>>()?;
        let body = match &routine.body {
            Some(ast::Body::Expr(body)) => Some(resolver.definition_of(body, &self[id].result)?),
            _ => None,
        };
        let catch_alls = resolver.catch_alls;
        self.catch_alls.extend(catch_alls);
        let function = &mut self.functions[id.0];
        if let Some(body) =
            body.as_ref().filter(|body| function.is_const && !names_untyped_constant(body))
        {
            function.result = function.result.or(&body.ty);
        }
        (function.requires, function.body) = (requires, body);
        Ok(())
    }
}

fn names_untyped_constant(term: &Term) -> bool {
    term.any(|part| matches!(part.op, Op::Call(_)) && part.ty.head == Head::Unknown)
}

fn duplicate(name: &Name) -> Box<Diagnostic> {
    Diagnostic::error(format!("`{}` is declared twice", name.text))
        .at(name.span)
        .help("rename one of the two, or include only one of them")
}
