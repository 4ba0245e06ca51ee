//! Turns a proof about a synchronous system into one about the asynchronous model.
//!
//! The syntax tree says what to change, and the changes are made to the user's text, so that names,
//! comments and layout stay. `Hosts` is the synchronous state, so whatever speaks of one state is
//! kept word for word and applied to a history entry.

mod calls;
mod edits;
mod extension;
mod finishing;
mod lemmas;
mod levels;
mod rewrite;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::codegen::emit::{Catalogue, Input, Support};
use crate::lang::resolve::Program;
use crate::lang::source::{Span, paths};
use crate::lang::syntax::Files;
use crate::lang::syntax::ast::{Decl, DeclKind, File};
use levels::Levels;
use rewrite::Rewriter;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// This is a top-level module, with its file.
#[derive(Clone)]
struct Source {
    file: Arc<File>,
    module: Arc<Decl>,
}

pub struct SyncProof {
    proof: Source,
    spec: Source,
    pub system_file: PathBuf,
}

pub struct Draft {
    pub text: String,
    pub includes: Vec<String>,
    pub support: Support,
    /// These warn of what could not be carried over.
    pub gaps: Vec<Diagnostic>,
}

fn member<'a>(module: &'a Decl, name: &str) -> Option<&'a Arc<Decl>> {
    module.members.iter().find(|member| &*member.name.text == name)
}

fn find_module(files: &[Arc<File>], test: impl Fn(&Decl) -> bool) -> Option<Source> {
    files.iter().find_map(|file| {
        let module = file
            .decls
            .iter()
            .find(|decl| matches!(decl.kind, DeclKind::Module { .. }) && test(decl))?;
        Some(Source { file: file.clone(), module: module.clone() })
    })
}

impl SyncProof {
    pub fn read(files: &mut Files, path: &Path, out: &Path) -> Result<Self> {
        let all = files.parse_with_includes(path)?;
        // Only to report a mistake at its own line, before it is copied into the draft.
        Program::default().add(&all)?;
        let root = files.parse(path)?;
        let lacks = |what: &str| {
            Diagnostic::error(format!("this is no synchronous proof: it lacks {what}"))
                .at(Span::new(root.id, 0, 0))
                .help(
                    "name the file with `Inv` and `InvInductive`; docs/lift.md says what it needs",
                )
        };
        let named = |name: &str| {
            find_module(&all, |module| &*module.name.text == name)
                .ok_or_else(|| lacks(&format!("`module {name}`")))
        };
        let proof =
            find_module(std::slice::from_ref(&root), |module| member(module, "Inv").is_some());
        let proof = proof.ok_or_else(|| lacks("a module with `Inv`"))?;
        let (system, spec) = (named("System")?, named("Obligations")?);
        if system.file.id == spec.file.id || spec.file.id == root.id {
            return Err(Diagnostic::error(
                "`module Obligations` shares its file with the system or the proof",
            )
            .at(spec.module.name.span)
            .help("move it to a file of its own: the asynchronous spec takes its place"));
        }
        if paths::folder_of(&files.sources.file(spec.file.id).path) == out {
            return Err(Diagnostic::error(
                "the asynchronous files need a folder apart from the synchronous spec",
            )
            .help("name one with --out"));
        }
        Ok(Self { proof, spec, system_file: files.sources.file(system.file.id).path.clone() })
    }

    /// Gives the text of the asynchronous spec, and what else it includes.
    pub fn spec(
        &self,
        files: &mut Files,
        program: &Program,
        out: &Path,
    ) -> Result<(String, Vec<String>)> {
        let levels = Levels::of_spec(&self.spec.module);
        let mut rewriter = Rewriter::new(files, program, &self.spec, &levels)?;
        rewriter.module(&[]);
        Ok((rewriter.finish(), self.includes(files, &self.spec.file, out)?))
    }

    pub fn draft(
        &self,
        files: &mut Files,
        input: &Input,
        catalogue: &Catalogue,
        out: &Path,
    ) -> Result<Draft> {
        let finished = finishing::read(files, out, &self.proof.module)?;
        let levels = Levels::of_proof(&self.proof.module, input.program);
        let mut rewriter = Rewriter::new(files, input.program, &self.proof, &levels)?;
        let support = rewriter.proof(input, catalogue, &finished);
        let gaps = std::mem::take(&mut rewriter.gaps);
        let text = rewriter.finish();
        let mut includes = self.includes(files, &self.proof.file, out)?;
        includes.extend(finished.includes.iter().map(|path| paths::relative(path, out)));
        Ok(Draft { text, includes, support, gaps })
    }

    /// Gives the includes of `file` that the asynchronous files do not replace.
    fn includes(&self, files: &mut Files, file: &File, out: &Path) -> Result<Vec<String>> {
        let mut kept = Vec::new();
        for include in &file.includes {
            let path = files.included_path(include);
            let reached = files.parse_with_includes(&path)?;
            if path == self.system_file
                || reached.last().is_some_and(|included| included.id == self.spec.file.id)
            {
                continue;
            }
            if reached.iter().any(|other| other.id == self.spec.file.id) {
                return Err(Diagnostic::error("this file builds on the synchronous spec, and only the proof's own file is lifted")
                    .at(include.span)
                    .help("move its declarations into the proof's module, or have it include only the system"));
            }
            kept.push(paths::relative(&path, out));
        }
        Ok(kept)
    }
}
