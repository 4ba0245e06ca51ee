//! Excuses the unfinished lemmas that a proof does not use.
//!
//! A lemma counts only where it is called. A function or a type is never excused, since Dafny takes
//! its contract for granted wherever it occurs. Nor is an assumption, which only a comment allows.

use super::declarations::{self, Declaration, Mention};
use super::graph::Graph;
use super::symbols::is_procedure;
use super::{Report, Status};
use crate::base::diagnostic::Result;
use crate::lang::source::Span;
use crate::lang::syntax::Files;
use crate::lang::syntax::ast::{Decl, DeclKind};
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

/// Takes the unused lemmas that failed out of `report`, and lists them in its `unfinished`. If
/// anything else has failed, the report is left as it is.
pub fn excuse(files: &mut Files, roots: &[PathBuf], report: &mut Report) -> Result<()> {
    if report.stop.is_some() || report.status() == Status::Verified {
        return Ok(());
    }
    let graph = Graph::load(files, roots, &[])?;
    let unused = unused_lemmas(files, &graph)?;
    let is_unused = |span: Span| unused.iter().any(|lemma| lemma.span.contains(span));
    let failed = Vec::from_iter(report.symbols().filter(|symbol| symbol.has_failed()));
    let is_logged = |span| failed.iter().any(|symbol| symbol.holds(span));
    if !failed.iter().all(|symbol| symbol.place.is_some_and(|place| is_unused(place.whole)))
        || !report.messages.iter().all(|message| message.span.is_some_and(is_logged))
    {
        return Ok(());
    }
    let gaps = Vec::from_iter(failed.iter().filter_map(|symbol| Some(symbol.place?.whole)));
    let unfinished = Vec::from_iter(
        unused.iter().filter(|lemma| gaps.iter().any(|&at| lemma.span.contains(at))),
    );
    if unfinished.is_empty() {
        return Ok(());
    }
    report.messages.clear();
    for file in &mut report.files {
        if file.symbols.extract_if(.., |symbol| symbol.has_failed()).count() > 0 {
            file.status = if file.is_partial { Status::Partial } else { Status::Verified };
        }
        file.warnings.retain(|(at, _)| !unfinished.iter().any(|lemma| lemma.span.contains(*at)));
    }
    report.unfinished = unfinished.iter().map(|lemma| lemma.name.clone()).collect();
    report.unusable = unused.iter().map(|lemma| lemma.span).collect();
    Ok(())
}

/// The lemmas that no chain of names leads to from a root, a generated file or a constant. A name
/// stands for every declaration of that name in any module, which covers a lemma that refines or
/// overrides another.
fn unused_lemmas(files: &Files, graph: &Graph) -> Result<Vec<Arc<Decl>>> {
    let (mut all, mut pending) = (Vec::new(), Vec::new());
    for unit in &graph.units {
        let file = declarations::split(&files.sources, unit)?;
        for declaration in file.declarations {
            if unit.is_root || files.is_generated(unit.file.id) || declaration.is_ambient() {
                pending.push(all.len());
            }
            all.push((declaration, file.is_indivisible));
        }
    }
    let mut by_name = HashMap::<&str, Vec<usize>>::new();
    for (at, (declaration, _)) in all.iter().enumerate() {
        let decl = &declaration.declared.decl;
        let constructors = match &decl.kind {
            DeclKind::Datatype(constructors) => &constructors[..],
            _ => &[],
        };
        for name in constructors.iter().map(|constructor| &constructor.name).chain([&decl.name]) {
            by_name.entry(&name.text).or_default().push(at);
        }
    }
    let mut is_used = vec![false; all.len()];
    while let Some(at) = pending.pop() {
        if std::mem::replace(&mut is_used[at], true) {
            continue;
        }
        let (caller, may_inherit) = &all[at];
        let owner = caller.owner.map(|owner| Mention { name: &owner.name.text, qualifier: None });
        for mention in caller.interface.mentions.iter().chain(&caller.body.mentions).chain(&owner) {
            let meanings = by_name.get(mention.name).map_or(&[][..], Vec::as_slice);
            // The proof's `InvInductive` hides the user's lemma of that name.
            let hides_others = |other: &&usize| {
                mention.qualifier.is_none() && !may_inherit && are_siblings(caller, &all[**other].0)
            };
            match meanings.iter().filter(hides_others).find(|&&other| is_lemma(&all[other].0)) {
                Some(&nearest) => pending.extend(
                    meanings.iter().filter(|&&other| other == nearest || !is_lemma(&all[other].0)),
                ),
                None => pending.extend(meanings),
            }
        }
    }
    let unused =
        all.iter().zip(is_used).filter(|((found, _), is_used)| !is_used && is_lemma(found));
    Ok(unused.map(|((lemma, _), _)| lemma.declared.decl.clone()).collect())
}

fn is_lemma(declaration: &Declaration) -> bool {
    is_procedure(&declaration.declared.decl)
}

/// Whether both are directly in one module, or in one type.
fn are_siblings(a: &Declaration, b: &Declaration) -> bool {
    a.module == b.module && a.owner.map(|owner| owner.span) == b.owner.map(|owner| owner.span)
}
