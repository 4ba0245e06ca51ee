//! A copy of a program that holds only what some declarations need. Dafny spends seconds on resolving and
//! translating the rest, and has no option that selects a list of declarations.

use super::dependencies::{Dependencies, Detail, View};
use super::graph::Graph;
use super::{Message, messages};
use crate::lang::source::{FileId, Sources, Span};
use crate::lang::syntax::ast::{Body, RoutineKind};
use indexmap::{IndexMap, IndexSet};
use std::collections::{HashMap, HashSet};
use std::path::Path;

/// Put on a routine that is only there to be called. It has passed before, or is another run's to check.
const NOT_AGAIN: &str = "{:verify false} ";

pub struct Excerpt {
    _folder: tempfile::TempDir,
    sources: Sources,
    /// By unit.
    copies: IndexMap<usize, Copy>,
}

struct Copy {
    id: FileId,
    original: FileId,
    /// Where each stretch of unchanged text starts, in the copy and in the original.
    stretches: Vec<(u32, u32)>,
}

type Edit = (Span, String);

impl Excerpt {
    /// Dafny will check `checked` and the types that they need, and all of an undivided file in `units`.
    pub fn write(
        sources: &Sources,
        graph: &Graph,
        dependencies: &Dependencies,
        units: &[usize],
        checked: &[usize],
        detail: Detail,
    ) -> Option<Self> {
        let folder = tempfile::Builder::new().prefix("basilisk-").tempdir().ok()?;
        let program = graph.program(units);
        let undivided = dependencies.undivided(&program);
        let kept = clashing(graph, dependencies, &program);
        let needed = dependencies.needed(checked, &kept, &program, detail);
        let (mut written, mut copies) = (Sources::default(), IndexMap::new());
        for &unit in &program {
            let file = &graph.units[unit].file;
            let includes = file.includes.iter().zip(&graph.units[unit].includes);
            let mut edits = Vec::from_iter(
                includes.map(|(include, &other)| (include.span, format!("\"{}\"", name_of(other)))),
            );
            if !undivided.contains(&unit) {
                edits.extend(cuts(dependencies, unit, checked, &needed));
            }
            let (text, stretches) = apply(&sources.file(file.id).text, edits);
            let path = folder.path().join(name_of(unit));
            std::fs::write(&path, &text).ok()?;
            let id = written.add(&path, text).ok()?;
            copies.insert(unit, Copy { id, original: file.id, stretches });
        }
        Some(Self { _folder: folder, sources: written, copies })
    }

    pub fn path(&self, unit: usize) -> &Path {
        &self.sources.file(self.copies[&unit].id).path
    }

    /// What Dafny said, at its places in the original files.
    pub fn messages(&self, output: &str) -> (Vec<Message>, String) {
        let (mut all, rest) = messages::read(&self.sources, output);
        for message in &mut all {
            let related = message.related.iter_mut().map(|(span, _)| span);
            message.span.iter_mut().chain(related).for_each(|span| *span = self.original(*span));
        }
        (all, rest)
    }

    fn original(&self, span: Span) -> Span {
        let Copy { original, stretches, .. } = &self.copies[span.file.0 as usize];
        let at = stretches.partition_point(|(start, _)| *start <= span.start) - 1;
        let start = stretches[at].1 + (span.start - stretches[at].0);
        let end = start + (span.end - span.start);
        match stretches.get(at + 1) {
            // The place is in text that we inserted, so point at the start of the next unchanged
            // stretch.
            Some(&(_, next)) if end > next => Span { file: *original, start: next, end: next },
            _ => Span { file: *original, start, end },
        }
    }
}

fn name_of(unit: usize) -> String {
    format!("{unit}.dfy")
}

/// The declarations whose name is taken by another or by a module. They stay, for Dafny to refuse.
fn clashing(graph: &Graph, dependencies: &Dependencies, program: &IndexSet<usize>) -> Vec<usize> {
    let mut counts = HashMap::<&str, usize>::new();
    for declared in program.iter().flat_map(|&unit| &graph.units[unit].declared) {
        *counts.entry(&declared.name).or_default() += 1;
    }
    let nodes =
        dependencies.nodes.iter().enumerate().filter(|(_, node)| program.contains(&node.unit));
    nodes
        .filter(|(_, node)| counts[&*node.declaration.declared.name] > 1)
        .map(|(at, _)| at)
        .collect()
}

fn cuts(dependencies: &Dependencies, unit: usize, checked: &[usize], needed: &View) -> Vec<Edit> {
    let (mut edits, mut dropped, mut kept) = (Vec::new(), HashSet::new(), HashSet::new());
    for at in dependencies.of_unit(unit) {
        let declaration = &dependencies.nodes[at].declaration;
        let decl = &declaration.declared.decl;
        if !needed.interfaces[at] {
            dropped.insert(&*declaration.declared.name);
            edits.push((decl.span, String::new()));
            continue;
        }
        kept.insert(&*declaration.declared.name);
        let Some(routine) = declaration.routine().filter(|_| !checked.contains(&at)) else {
            continue;
        };
        if routine.kind != RoutineKind::Const {
            edits.push((Span { end: decl.name.span.start, ..decl.name.span }, NOT_AGAIN.into()));
        }
        if let Some(Body::Block(block)) = routine.body.as_ref().filter(|_| !needed.bodies[at]) {
            edits.push((block.span, "{}".into()));
        }
        if let Some((_, body)) = declaration.signature.as_ref().filter(|_| needed.signatures[at]) {
            edits.push((*body, String::new()));
        }
    }
    for clause in &dependencies.files[&unit].exports {
        let stays = |name: &str| kept.contains(name) || !dropped.contains(name);
        let last = clause.items.iter().rposition(|(name, ..)| stays(name));
        let mut gone = Vec::from_iter(last.is_none().then_some(clause.keyword));
        for (at, (name, span, comma)) in clause.items.iter().enumerate() {
            gone.extend((!stays(name)).then_some(*span));
            gone.extend(comma.filter(|_| !stays(name) || Some(at) == last));
        }
        edits.extend(gone.into_iter().map(|span| (span, String::new())));
    }
    edits
}

/// Applies the edits, skipping any that lies within an earlier one. Gives the new text, and where
/// its unchanged stretches start.
fn apply(text: &str, mut edits: Vec<Edit>) -> (String, Vec<(u32, u32)>) {
    edits.sort_by_key(|(span, _)| (span.start, std::cmp::Reverse(span.end)));
    let (mut result, mut stretches, mut copied) = (String::new(), vec![(0, 0)], 0);
    for (span, replacement) in edits {
        if span.range().start >= copied {
            result.extend([&text[copied..span.range().start], &replacement]);
            stretches.push((result.len() as u32, span.end));
            copied = span.range().end;
        }
    }
    (result + &text[copied..], stretches)
}
