//! From the names in Dafny's log to declarations.

use super::graph::Unit;
use crate::lang::source::Span;
use crate::lang::syntax::ast::{self, Decl, DeclKind, RoutineKind};
use std::collections::HashSet;
use std::sync::Arc;

#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub name: Span,
    pub whole: Span,
}

pub struct Declared {
    /// With its modules.
    pub name: String,
    pub decl: Arc<Decl>,
    pub parent: Option<Arc<Decl>>,
}

/// Every declaration but imports, at any depth.
pub fn declared(decls: &[Arc<Decl>]) -> Vec<Declared> {
    let mut all = Vec::new();
    collect(decls, "", None, &mut all);
    all
}

fn collect(decls: &[Arc<Decl>], prefix: &str, parent: Option<&Arc<Decl>>, all: &mut Vec<Declared>) {
    for decl in decls {
        let parents = match &decl.kind {
            DeclKind::Import { .. } => continue,
            DeclKind::Module { parents, .. } => &parents[..],
            _ => &[],
        };
        let path: Vec<_> = parents.iter().chain([&decl.name]).map(|name| &*name.text).collect();
        let name = format!("{prefix}{}", path.join("."));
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

/// A file's text around the paths that it includes. What those files hold counts instead.
pub fn without_includes<'a>(text: &'a str, file: &ast::File) -> Vec<&'a str> {
    let (mut parts, mut copied) = (Vec::new(), 0);
    for include in &file.includes {
        parts.push(&text[copied..include.span.range().start]);
        copied = include.span.range().end;
    }
    parts.push(&text[copied..]);
    parts
}

/// A file's text around the bodies of its modules' lemmas, on which no other file's proof depends.
/// Outside a module, a lemma can be mutually recursive with one in another file.
pub fn without_proofs<'a>(text: &'a str, file: &ast::File) -> Vec<&'a str> {
    let modules = file.decls.iter().filter(|decl| matches!(decl.kind, DeclKind::Module { .. }));
    let modules = modules.filter(|module| !has_function_calling_lemma(text, module));
    let (mut parts, mut copied) = (Vec::new(), 0);
    for member in modules.flat_map(|module| &module.members) {
        if let DeclKind::Routine(routine) = &member.kind
            && let Some(ast::Body::Block(body)) = &routine.body
        {
            parts.extend([&text[copied..body.span.range().start], "{}"]);
            copied = body.span.range().end;
        }
    }
    parts.push(&text[copied..]);
    parts
}

/// Whether a function of the module may call one of its lemmas. The lemma's body then decides
/// whether the function is recursive, and so how far Dafny unfolds it.
fn has_function_calling_lemma(text: &str, module: &Decl) -> bool {
    let (lemmas, others): (Vec<_>, Vec<_>) = module.members.iter().partition(|d| is_procedure(d));
    let lemmas = HashSet::<&str>::from_iter(lemmas.iter().map(|lemma| &*lemma.name.text));
    let mut others = others.iter().filter(|decl| !matches!(decl.kind, DeclKind::Module { .. }));
    others.any(|decl| words(&text[decl.span.range()]).any(|word| lemmas.contains(word)))
}

/// Whether it is a lemma or a method.
pub fn is_procedure(decl: &Decl) -> bool {
    matches!(&decl.kind, DeclKind::Routine(routine) if routine.kind == RoutineKind::Procedure)
}

/// Whether a module of this text may take over the lemmas of another, with their bodies.
pub fn may_refine(text: &str) -> bool {
    words(text).any(|word| matches!(word, "refines" | "replaces"))
}

/// The words of `text`, including those in comments.
fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_ascii_alphanumeric() && !"_'?".contains(letter))
}
