//! What Dafny takes on trust. `dafny audit` would cost a process, and skips included files.

use super::graph::Graph;
use super::symbols::Declared;
use crate::diagnostic::Result;
use crate::source::{Sources, Span};
use crate::syntax::ast::{Body, Decl, DeclKind, Stmt};
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Assume,
    Axiom,
    Unverified,
    Only,
    Extern,
    NoBody,
}

pub struct Assumption {
    pub kind: Kind,
    pub span: Span,
}

pub fn find(sources: &Sources, graph: &Graph, units: &[usize]) -> Result<Vec<Assumption>> {
    let mut found = Vec::new();
    for unit in units.iter().map(|&unit| &graph.units[unit]) {
        let spans = crate::syntax::token_spans(unit.file.id, &sources.file(unit.file.id).text)?;
        let words: Vec<_> = spans.iter().map(|&span| sources.text(span)).collect();
        let marked: Vec<_> = (0..words.len())
            .filter_map(|at| {
                let (kind, length) = marker(&words[at..], at > 0 && words[at - 1] == "assume")?;
                Some(Assumption { kind, span: spans[at].to(spans[at + length - 1]) })
            })
            .collect();
        for declared in &unit.declared {
            let DeclKind::Routine(routine) = &declared.decl.kind else { continue };
            match &routine.body {
                Some(Body::Block(block)) => bodiless_statements(block, &mut found),
                None if routine.clauses.iter().any(|c| &*c.keyword.text == "ensures")
                    && !marked.iter().any(|mark| declared.decl.span.contains(mark.span))
                    && !is_proved_elsewhere(sources, graph, declared) =>
                {
                    found.push(Assumption { kind: Kind::NoBody, span: declared.decl.name.span });
                }
                _ => {}
            }
        }
        found.extend(marked);
    }
    found.sort_by_key(|assumption| assumption.span);
    Ok(found)
}

/// The kind of assumption that starts with these tokens, and how many of them to point at.
fn marker(words: &[&str], follows_assume: bool) -> Option<(Kind, usize)> {
    let kind = match words {
        ["assume", ..] => return Some((Kind::Assume, 1)),
        ["{:", "axiom", ..] | ["@", "Axiom", ..] if !follows_assume => Kind::Axiom,
        ["{:", "verify", "true", "}", ..] | ["@", "Verify", "(", "true", ")", ..] => return None,
        ["{:", "verify" | "selective_checking" | "ignore", ..] => Kind::Unverified,
        ["@", "Verify", "(", ..] => Kind::Unverified,
        ["{:", "only", ..] | ["@", "VerifyOnly", ..] => Kind::Only,
        ["{:", "extern", ..] | ["@", "Extern", ..] => Kind::Extern,
        _ => return None,
    };
    Some((kind, 2))
}

/// Dafny assumes the `ensures` of a `forall`, and the invariant of a loop, that has no body.
fn bodiless_statements(statement: &Stmt, found: &mut Vec<Assumption>) {
    if matches!(&*statement.keyword, "forall" | "while" | "for") && statement.children.is_empty() {
        found.push(Assumption { kind: Kind::NoBody, span: statement.span });
    }
    statement.children.iter().for_each(|child| bodiless_statements(child, found));
}

/// A trait or an abstract module may leave a proof to those that build on it.
fn is_proved_elsewhere(sources: &Sources, graph: &Graph, declared: &Declared) -> bool {
    let Some(parent) = &declared.parent else { return false };
    let head = sources.text(Span { end: parent.name.span.start, ..parent.span });
    let is_trait = matches!(parent.kind, DeclKind::OpaqueType)
        && head.split_whitespace().any(|word| word == "trait");
    is_trait || refinements_prove(graph, parent, &declared.decl.name.text, &mut Vec::new())
}

fn refinements_prove(graph: &Graph, module: &Decl, name: &str, seen: &mut Vec<Span>) -> bool {
    if !matches!(module.kind, DeclKind::Module { is_abstract: true, .. })
        || seen.contains(&module.span)
    {
        return false;
    }
    seen.push(module.span);
    let refines = |other: &&Declared| {
        matches!(&other.decl.kind, DeclKind::Module { refines: Some(path), .. }
            if path.last().is_some_and(|last| last.text == module.name.text))
    };
    let proves = |member: &Decl| {
        &*member.name.text == name
            && matches!(&member.kind, DeclKind::Routine(routine) if routine.body.is_some())
    };
    let all = graph.units.iter().flat_map(|unit| &unit.declared);
    let refinements: Vec<_> = all.filter(refines).map(|other| &other.decl).collect();
    !refinements.is_empty()
        && refinements.iter().all(|other| {
            other.members.iter().any(|member| proves(member))
                || refinements_prove(graph, other, name, seen)
        })
}
