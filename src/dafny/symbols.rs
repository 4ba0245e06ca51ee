//! From the names in Dafny's log to declarations.

use super::graph::Unit;
use crate::source::Span;
use crate::syntax::ast::{Decl, DeclKind};
use std::rc::Rc;

#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub name: Span,
    pub whole: Span,
}

pub struct Declared {
    /// With its modules.
    pub name: String,
    pub decl: Rc<Decl>,
    pub parent: Option<Rc<Decl>>,
}

/// Every declaration but imports, at any depth.
pub fn declared(decls: &[Rc<Decl>]) -> Vec<Declared> {
    let mut all = Vec::new();
    collect(decls, "", None, &mut all);
    all
}

fn collect(decls: &[Rc<Decl>], prefix: &str, parent: Option<&Rc<Decl>>, all: &mut Vec<Declared>) {
    for decl in decls {
        let parents = match &decl.kind {
            DeclKind::Import { .. } => continue,
            DeclKind::Module { parents, .. } => &parents[..],
            _ => &[],
        };
        let own: Vec<_> = parents.iter().chain([&decl.name]).map(|name| &*name.text).collect();
        let name = format!("{prefix}{}", own.join("."));
        collect(&decl.members, &format!("{name}."), Some(decl), all);
        all.push(Declared { name, decl: decl.clone(), parent: parent.cloned() });
    }
}

/// The declaration of that name, or else the nearest around it, as for an inherited lemma.
pub fn locate<'a>(units: impl IntoIterator<Item = &'a Unit>, name: &str) -> Option<Place> {
    let all: Vec<_> = units.into_iter().flat_map(|unit| &unit.declared).collect();
    let around = all.iter().filter(|found| {
        name.strip_prefix(&found.name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    });
    let found = around.max_by_key(|found| found.name.len()).or_else(|| {
        // Dafny 4.2 logs a type without its module.
        let mut same = all.iter().filter(|found| &*found.decl.name.text == name);
        same.next().filter(|_| same.next().is_none())
    })?;
    Some(Place { name: found.decl.name.span, whole: found.decl.span })
}
