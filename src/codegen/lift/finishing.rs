//! Reads the lemmas that the user rewrote, from files that include the draft. A copy of each takes
//! the drafted lemma's place, because Dafny cannot split a module over files.

use super::calls::routine;
use super::edits::indentation;
use super::member;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::codegen::emit::DRAFT;
use crate::codegen::output;
use crate::lang::source::{self, Span, paths};
use crate::lang::syntax::ast::{Decl, DeclKind, RoutineKind};
use crate::lang::syntax::{Files, token_spans};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

#[derive(Default)]
pub struct Finished {
    /// The key is the name of the drafted lemma.
    pub replacements: HashMap<String, String>,
    /// These are the declarations that the replacements use from their own modules.
    pub helpers: Vec<String>,
    pub opened: Vec<String>,
    pub includes: Vec<PathBuf>,
    places: HashMap<String, Span>,
}

pub fn read(files: &mut Files, out: &Path, drafted: &Decl) -> Result<Finished> {
    let mut finished = Finished::default();
    for path in paths::dafny_files_in(out).unwrap_or_default() {
        if !output::is_users(&path)? || !source::read_text(&path)?.contains(DRAFT) {
            continue;
        }
        let file = files.parse(&path)?;
        let (draft, others): (Vec<_>, Vec<_>) = file
            .includes
            .iter()
            .map(|include| files.included_path(include))
            .partition(|included| *included == out.join(DRAFT));
        let replaced = finished.replacements.len();
        for module in file.decls.iter().filter(|_| !draft.is_empty()) {
            finished.take(files, &path, module, drafted)?;
        }
        if finished.replacements.len() > replaced {
            finished
                .includes
                .extend(others.into_iter().filter(|other| paths::folder_of(other) != out));
        }
    }
    Ok(finished)
}

impl Finished {
    /// Tells whether a declaration of this name is copied into the draft.
    pub fn declares(&self, name: &str) -> bool {
        self.places.contains_key(name)
    }

    fn take(&mut self, files: &Files, path: &Path, module: &Decl, drafted: &Decl) -> Result<()> {
        let (imports, decls): (Vec<_>, Vec<_>) =
            module.members.iter().partition(|decl| matches!(decl.kind, DeclKind::Import { .. }));
        let (mut taken, mut rest): (Vec<_>, Vec<_>) =
            decls.into_iter().partition(|decl| member(drafted, &decl.name.text).is_some());
        let (replacing, mut next) = (taken.len(), 0);
        let text = &files.sources.file(module.span.file).text;
        let tokens = token_spans(module.span.file, text)?;
        while let Some(&decl) = taken.get(next) {
            let is_mentioned = |name: &str| {
                tokens
                    .iter()
                    .any(|token| decl.span.contains(*token) && &text[token.range()] == name)
            };
            taken.extend(rest.extract_if(.., |other| is_mentioned(&other.name.text)));
            next += 1;
        }
        let file =
            crate::codegen::emit::quoted(&path.file_name().unwrap_or_default().to_string_lossy());
        for (position, decl) in taken.into_iter().enumerate() {
            let name = decl.name.text.to_string();
            if let Some(other) = self.places.insert(name.clone(), decl.name.span) {
                return Err(Diagnostic::error(format!("`{name}` is written in two of your files"))
                    .at(decl.name.span)
                    .label(other, "and here")
                    .help("keep one: both would be copied into the draft"));
            }
            let indent = indentation(text, decl.span.start);
            let copy = format!("// Copied from {file}.\n{indent}{}", &text[decl.span.range()]);
            if position >= replacing {
                self.helpers.push(format!("{indent}{copy}"));
            } else if routine(decl).is_some_and(|routine| routine.kind == RoutineKind::Procedure) {
                self.replacements.insert(name, copy);
            } else {
                return Err(Diagnostic::error(format!(
                    "`{name}` is in the draft, and only a lemma can be rewritten"
                ))
                .at(decl.name.span)
                .help("change it in the synchronous proof, or give this one another name"));
            }
        }
        for import in imports.into_iter().filter(|_| replacing > 0) {
            if let DeclKind::Import { opened: true, path, .. } = &import.kind {
                let path = path.iter().map(|part| &*part.text).collect::<Vec<_>>().join(".");
                let is_implied = ["ProofDraft", "DistributedSystem"].contains(&&*path)
                    || self.opened.contains(&path);
                self.opened.extend((!is_implied).then_some(path));
            }
        }
        Ok(())
    }
}
