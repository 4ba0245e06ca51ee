//! Specs, proofs and models that lie near the input, and that a run does not read.

use crate::base::diagnostic::{Diagnostic, Result, Severity};
use crate::codegen::emit;
use crate::codegen::output::{self, Marker};
use crate::commands::project::Project;
use crate::lang::source::{Span, paths};
use crate::lang::syntax::Files;
use crate::lang::syntax::ast::{Decl, DeclKind};
use crate::model::protocol::OmittedKind;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// How many folders deep a forgotten proof is looked for.
const DEEPEST: usize = 3;

pub struct LeftOut {
    path: PathBuf,
    out: PathBuf,
    pub role: Role,
    /// The declaration that gives it that role.
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Model,
    Spec,
    Proof,
}

impl LeftOut {
    pub fn warning(&self) -> Box<Diagnostic> {
        let role = match self.role {
            Role::Model => "model",
            Role::Spec => "spec",
            Role::Proof => "proof",
        };
        let (path, out) = (paths::display(&self.path), paths::display(&self.out));
        Diagnostic::warning(format!("{path} looks like a {role}, but this run leaves it out"))
            .code("left-out")
            .at(self.span)
            .help(format!("only the files directly in {out}, and those that they include, are read; move it there, or change --out"))
    }
}

/// The user's files beside the source, and those below it that build on the output, less `read`
/// and all that those include.
pub fn left_out_files(files: &mut Files, project: &Project, read: &[PathBuf]) -> Vec<LeftOut> {
    let (source, out) = (&project.location.source, &project.location.out);
    let closure = read
        .iter()
        .chain([source])
        .flat_map(|path| files.parse_with_includes(path).unwrap_or_default());
    let read: BTreeSet<_> =
        closure.map(|file| file.id).chain(project.added.iter().copied()).collect();
    let beside = paths::folder_of(source);
    let mut candidates = BTreeSet::new();
    for root in [&beside, out] {
        let is_searched = |entry: &walkdir::DirEntry| {
            let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
            let has_own_output = || entry.path() != out && !Marker::all_in(entry.path()).is_empty();
            entry.depth() == 0 || entry.file_type().is_dir() && !is_hidden && !has_own_output()
        };
        let folders = walkdir::WalkDir::new(root)
            .max_depth(DEEPEST)
            .into_iter()
            .filter_entry(is_searched)
            .flatten();
        candidates.extend(
            folders.flat_map(|folder| paths::dafny_files_in(folder.path()).unwrap_or_default()),
        );
    }
    let left_out = |path: PathBuf| {
        let is_read = files.sources.find(&path).is_some_and(|id| read.contains(&id));
        if is_read || !output::is_users(&path).ok()? {
            return None;
        }
        let file = files.parse(&path).ok()?;
        let is_ours = |included: &Path| {
            emit::FILES
                .iter()
                .any(|name| included == out.join(name) || included == beside.join(name))
        };
        let included: Vec<_> =
            file.includes.iter().map(|include| files.included_path(include)).collect();
        let is_beside = paths::folder_of(&path) == beside;
        let builds_on_it = included.iter().any(|path| is_ours(path) || is_beside && path == source);
        // Several protocols may share a folder, each with an output folder of its own.
        let has_usual_name = is_beside
            && [emit::SPEC, emit::PROOF, emit::MODEL].iter().any(|name| path.ends_with(name));
        let (role, span) = role(&file.decls).filter(|_| builds_on_it || has_usual_name)?;
        Some(LeftOut { path, out: out.clone(), role, span })
    };
    candidates.into_iter().filter_map(left_out).collect()
}

fn role(decls: &[Arc<Decl>]) -> Option<(Role, Span)> {
    let of_one = |decl: &Arc<Decl>| match (&decl.kind, &*decl.name.text) {
        (DeclKind::Module { .. }, "DistributedSystem") => Some((Role::Model, decl.name.span)),
        (DeclKind::Routine(_), "Safety") => Some((Role::Spec, decl.name.span)),
        (DeclKind::Routine(routine), _) => {
            routine.is_lemma.then_some((Role::Proof, decl.name.span))
        }
        _ => role(&decl.members),
    };
    decls.iter().filter_map(of_one).min()
}

/// The warnings of all that a search will not see. It is an error if that is a model, since the
/// generated one would answer another question than the user's own asks.
pub fn left_out_of_exploration(files: &mut Files, project: &Project) -> Result<Vec<Diagnostic>> {
    let beside_output = paths::dafny_files_in(&project.location.out).unwrap_or_default();
    let left_out = left_out_files(files, project, &beside_output);
    let modules =
        project.omitted.iter().map(|module| (module.kind == OmittedKind::Model, module.warning()));
    let left_out = left_out
        .iter()
        .filter(|file| file.role != Role::Proof)
        .map(|file| (file.role == Role::Model, file.warning()));
    let warning = |(is_model, mut warning): (bool, Box<Diagnostic>)| {
        if is_model && project.has_generated_model {
            warning.severity = Severity::Error;
            warning.message += ", and the generated model will not be run in its place";
            return Err(warning);
        }
        Ok(*warning)
    };
    modules.chain(left_out).filter(|(_, warning)| !files.silences(warning)).map(warning).collect()
}
