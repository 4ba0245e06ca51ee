//! What a name means in a module.

use super::{Collection, Head, Item, ModuleId, Program, Type, TypeId};
use crate::base::diagnostic::{Diagnostic, Result, closest};
use crate::lang::syntax::ast::{self, Name};
use std::sync::Arc;

impl Program {
    /// The module itself, then those that it opens.
    pub fn scopes(&self, module: ModuleId) -> impl Iterator<Item = ModuleId> {
        std::iter::once(module).chain(self[module].opened.iter().copied())
    }

    pub fn lookup(&self, module: ModuleId, name: &str) -> Option<Item> {
        self.lookup_among(module, name, |_| true)
    }

    /// Where a type is expected, a function or a lemma of the same name does not hide it.
    pub fn lookup_type(&self, module: ModuleId, name: &str) -> Option<Item> {
        self.lookup_among(module, name, |item| matches!(item, Item::Type(_) | Item::Module(_)))
    }

    fn lookup_among(&self, module: ModuleId, name: &str, fits: fn(&Item) -> bool) -> Option<Item> {
        let declared = |scope: ModuleId| {
            let item = self[scope].items.get(name).copied().filter(fits)?;
            Some((item, self.is_hidden(module, scope, name)))
        };
        match first_visible(self.scopes(module).filter_map(declared))? {
            // After `import opened Option`, the name means the module's type `Option`, if it has one.
            Item::Module(inner) if self[module].opened.contains(&inner) => {
                let same_name = self[inner].items.get(name).filter(|i| matches!(i, Item::Type(_)));
                Some(same_name.copied().unwrap_or(Item::Module(inner)))
            }
            item => Some(item),
        }
    }

    pub(super) fn lookup_constructor(
        &self,
        module: ModuleId,
        name: &str,
    ) -> Option<(TypeId, usize)> {
        first_visible(self.scopes(module).filter_map(|scope| {
            let &(id, variant) = self[scope].constructors.get(name)?;
            Some(((id, variant), self.is_hidden(module, scope, &self[id].name)))
        }))
    }

    pub(super) fn constructor_of(&self, id: TypeId, name: &str) -> Option<usize> {
        match self[self[id].module].constructors.get(name) {
            Some(&(owner, index)) if owner == id => Some(index),
            _ => self[id].constructors.iter().position(|constructor| &*constructor.name == name),
        }
    }

    pub fn visible_names(&self, module: ModuleId) -> impl Iterator<Item = &str> {
        self.scopes(module).flat_map(|scope| self.declared_names(scope))
    }

    /// What `import opened` of this module brings into scope.
    pub fn declared_names(&self, module: ModuleId) -> impl Iterator<Item = &str> {
        self[module].items.keys().chain(self[module].constructors.keys()).map(|name| &**name)
    }

    /// An import's first name is a module here or in any module around this one.
    pub(super) fn find_module(&self, from: ModuleId, path: &[Name]) -> Result<ModuleId> {
        let child = |module: ModuleId, name: &Name| match self[module].items.get(&name.text) {
            Some(Item::Module(child)) => Some(*child),
            _ => None,
        };
        let missing = |name: &Name| {
            let names = self.modules.iter().map(|module| &*module.name);
            unknown("module", name, names, "include the file that declares it")
        };
        let mut around = std::iter::successors(Some(from), |&module| self[module].parent);
        let first = around.find_map(|module| child(module, &path[0]));
        let first = first.ok_or_else(|| missing(&path[0]))?;
        path[1..]
            .iter()
            .try_fold(first, |module, name| child(module, name).ok_or_else(|| missing(name)))
    }

    pub(super) fn resolve_type(
        &self,
        module: ModuleId,
        params: &[Arc<str>],
        ty: &ast::Type,
    ) -> Result<Type> {
        let args = ty.args.iter().map(|arg| self.resolve_type(module, params, arg));
        let mut args = args.collect::<Result<Vec<_>>>()?;
        let head = match &ty.kind {
            ast::TypeKind::Tuple => Head::Tuple,
            ast::TypeKind::Arrow => Head::Arrow,
            ast::TypeKind::Named(path) => match (&*path[0].text, path.len()) {
                ("string", 1) => {
                    args.push(Type::plain(Head::Builtin("char".into())));
                    Head::Collection(Collection::Seq)
                }
                (_, 1) if params.contains(&path[0].text) => Head::Parameter(path[0].text.clone()),
                (name, _) => match builtin(name) {
                    Some(head) => head,
                    None => Head::Named(self.find_type(module, path)?),
                },
            },
        };
        Ok(Type { head, args })
    }

    fn find_type(&self, from: ModuleId, path: &[Name]) -> Result<TypeId> {
        let mut module = from;
        for (position, name) in path.iter().enumerate() {
            let text = name.text.strip_suffix('?').unwrap_or(&name.text);
            let is_last = position + 1 == path.len();
            let declared_here = self[module].items.get(text).copied().filter(|_| !is_last);
            match declared_here.or_else(|| self.lookup_type(module, text)) {
                Some(Item::Type(id)) if is_last => return Ok(id),
                Some(Item::Module(inner)) if !is_last => module = inner,
                _ => {
                    return Err(self.unknown_in(
                        module,
                        if is_last { "type" } else { "module" },
                        name,
                    ));
                }
            }
        }
        Err(Diagnostic::error("a type has no name"))
    }

    pub(super) fn unknown_in(&self, module: ModuleId, what: &str, name: &Name) -> Box<Diagnostic> {
        let declares = |other: &ModuleId| self.declared_names(*other).any(|n| n == &*name.text);
        let is_home =
            |other: &ModuleId| *other != module && !self.is_library(module) && declares(other);
        if let Some(home) = self.modules().find(is_home) {
            let is_module = self.top_module(&name.text).is_some();
            let import = match is_module {
                true => name.text.to_string(),
                false => format!("opened {}", self.module_path(home)),
            };
            return unknown(what, name, [], &format!("add `import {import}` to this module"));
        }
        if let Some(error) = self.unknown_in_library(module, name) {
            return error;
        }
        unknown(
            what,
            name,
            self.visible_names(module),
            "declare it, or import the module that does",
        )
    }
}

/// Each candidate comes with whether an export set hides it. Dafny reports the use of a hidden one.
fn first_visible<T>(candidates: impl Iterator<Item = (T, bool)>) -> Option<T> {
    let mut hidden = None;
    for (candidate, is_hidden) in candidates {
        if !is_hidden {
            return Some(candidate);
        }
        hidden.get_or_insert(candidate);
    }
    hidden
}

fn builtin(name: &str) -> Option<Head> {
    let numbered = |prefix| name.strip_prefix(prefix).map(|rest| rest.trim_end_matches('?'));
    let is_sized = |rest: &str| rest.bytes().all(|byte| byte.is_ascii_digit());
    match name {
        "bool" => Some(Head::Bool),
        "int" => Some(Head::Int),
        "nat" => Some(Head::Nat),
        "real" | "char" | "ORDINAL" | "object" | "object?" => Some(Head::Builtin(name.into())),
        _ if name != "bv" && numbered("bv").or(numbered("array")).is_some_and(is_sized) => {
            Some(Head::Builtin(name.into()))
        }
        _ => Collection::from_keyword(name).map(Head::Collection),
    }
}

pub(super) fn unknown<'a>(
    what: &str,
    name: &Name,
    candidates: impl IntoIterator<Item = &'a str>,
    otherwise: &str,
) -> Box<Diagnostic> {
    let help = closest(&name.text, candidates).map(|close| format!("did you mean `{close}`?"));
    Diagnostic::error(format!("unknown {what} `{}`", name.text))
        .at(name.span)
        .help(help.unwrap_or(otherwise.into()))
}
