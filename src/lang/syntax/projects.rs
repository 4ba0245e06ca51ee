//! The files of a `dfyconfig.toml`, which see each other without an `include`.
//!
//! Only those that something needs are read. A project also lists proofs, and output of ours that may
//! be stale, and neither should stand in the way of a command.

use super::Files;
use super::ast::{self, Decl, DeclKind, Name};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::{self, FileId, ProjectFile, Span, paths};
use indexmap::IndexMap;
use std::collections::{BTreeSet, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::Arc;

type ModulePath = Vec<Arc<str>>;
/// A project file that another may use without an `include`. Until one does, its spans may not
/// refer to our sources.
type Candidate = (PathBuf, Arc<ast::File>);

/// The modules that some files declare, and those that they ask for.
#[derive(Default)]
struct Modules<'f> {
    declared: Vec<ModulePath>,
    /// Those that have a body here: `module A.B {}` declares `A` too, but writes only `A.B`.
    written: Vec<(ModulePath, Span)>,
    /// The names that `import Name = ...` gives.
    aliases: BTreeSet<Arc<str>>,
    wanted: Vec<&'f [Name]>,
}

impl<'f> Modules<'f> {
    fn of(files: impl IntoIterator<Item = &'f Arc<ast::File>>) -> Self {
        let mut modules = Self::default();
        files.into_iter().for_each(|file| modules.add(&file.decls, &[]));
        modules
    }

    fn add(&mut self, decls: &'f [Arc<Decl>], around: &[Arc<str>]) {
        for decl in decls {
            match &decl.kind {
                DeclKind::Module { parents, refines, .. } => {
                    let mut path = around.to_vec();
                    for name in parents.iter().chain([&decl.name]) {
                        path.push(name.text.clone());
                        self.declared.push(path.clone());
                    }
                    self.written.push((path.clone(), decl.name.span));
                    self.wanted.extend(refines.as_deref());
                    self.add(&decl.members, &path);
                }
                DeclKind::Import { path, .. } => {
                    let is_renamed = path.len() > 1 || path[0].text != decl.name.text;
                    self.aliases.extend(is_renamed.then(|| decl.name.text.clone()));
                    self.wanted.push(path);
                }
                _ => {}
            }
        }
    }

    fn declares(&self, path: &[Name]) -> bool {
        let path: ModulePath = path.iter().map(|name| name.text.clone()).collect();
        self.declared.iter().any(|declared| declared.ends_with(&path))
    }

    fn lacks(&self, path: &[Name]) -> bool {
        !self.declares(path) && !self.aliases.contains(&path[0].text)
    }
}

/// Whether the files import from the standard library, and have no `Std` of their own.
pub fn uses_standard_library(files: &[Arc<ast::File>]) -> bool {
    let modules = Modules::of(files);
    modules.wanted.iter().any(|path| &*path[0].text == "Std")
        && !modules.declared.iter().any(|path| &*path[0] == "Std")
}

impl Files {
    /// The nearest project that lists `path`. If none does, the nearest, unless that excludes it.
    pub fn project_of(&mut self, path: &Path) -> Result<Option<Arc<ProjectFile>>> {
        let mut nearest = None;
        for found in ProjectFile::all_above(path) {
            if !self.projects.contains_key(&found) {
                self.projects.insert(found.clone(), Arc::new(ProjectFile::read(&found)?));
            }
            let project = self.projects[&found].clone();
            if project.lists(path) {
                return Ok(Some(project));
            }
            nearest.get_or_insert(project);
        }
        Ok(nearest.filter(|project| !project.excludes(path)))
    }

    /// The files of its project that `file` was found to use without including them.
    pub fn borrowed_by(&self, file: FileId) -> impl Iterator<Item = FileId> {
        self.borrowed.iter().filter(move |(borrower, _)| *borrower == file).map(|(_, other)| *other)
    }

    /// Finds a project file that is needed but not yet in `read`. Gives it with the index in `read`
    /// of the file that needs it.
    pub(super) fn next_borrowed(
        &mut self,
        read: &[Arc<ast::File>],
    ) -> Result<Option<(usize, Arc<ast::File>)>> {
        let known = Modules::of(read);
        for (at, file) in read.iter().enumerate() {
            let of_file = Modules::of([file]);
            let mut missing = of_file.wanted.iter().filter(|path| known.lacks(path));
            let missing = missing.find(|path| &*path[0].text != "Std");
            let has_loose_code = file.decls.iter().any(|decl| !is_module(decl));
            let path = self.sources.file(file.id).path.clone();
            if missing.is_none() && !has_loose_code {
                continue;
            }
            let Some(project) = self.project_of(&path)? else { continue };
            let mut others = self.others_in(&project, &path);
            others.retain(|(other, _)| {
                read.iter().all(|read_file| self.sources.file(read_file.id).path != *other)
            });
            let found = match missing {
                Some(module) => match self.declaring(&project, &others, module)? {
                    None if project.libraries.is_empty() => {
                        return Err(Self::undeclared(&project, module));
                    }
                    None => {
                        // A library that was never built is the likely cause.
                        project
                            .libraries
                            .iter()
                            .try_for_each(|library| source::read_text(library).map(drop))?;
                        None
                    }
                    found => found,
                },
                None => self.named_outside_modules(&project, file, read, &others)?,
            };
            if let Some((other, _)) = found {
                let other = self.parse(other)?;
                self.borrowed.insert((file.id, other.id));
                return Ok(Some((at, other)));
            }
        }
        Ok(None)
    }

    /// The file that declares `module`. One that has it at the top comes before one that has it nested.
    fn declaring<'o>(
        &mut self,
        project: &ProjectFile,
        others: &'o [Candidate],
        module: &[Name],
    ) -> Result<Option<&'o Candidate>> {
        let wanted = ModulePath::from_iter(module.iter().map(|name| name.text.clone()));
        let mut found =
            Vec::from_iter(others.iter().filter(|o| Modules::of([&o.1]).declares(module)));
        found.sort_by_key(|(_, file)| !Modules::of([file]).declared.contains(&wanted));
        let Some(&first) = found.first() else { return Ok(None) };
        let written = Modules::of([&first.1]).written;
        for (path, _) in written.iter().filter(|(path, _)| path.ends_with(&wanted)) {
            let place = |file: &Arc<ast::File>| {
                Modules::of([file])
                    .written
                    .iter()
                    .find(|(other, _)| other == path)
                    .map(|(_, span)| *span)
            };
            self.refuse_two(project, &format!("`module {}`", path.join(".")), others, place)?;
        }
        Ok(Some(first))
    }

    /// Dafny refuses a project in which two files declare one thing. `place` finds it in a file.
    fn refuse_two(
        &mut self,
        project: &ProjectFile,
        what: &str,
        others: &[Candidate],
        place: impl Fn(&Arc<ast::File>) -> Option<Span>,
    ) -> Result<()> {
        let mut found = others.iter().filter(|(_, file)| place(file).is_some());
        let (Some((first, _)), Some((second, _))) = (found.next(), found.next()) else {
            return Ok(());
        };
        let mut error = Diagnostic::error(format!("two files of the project declare {what}"));
        for (path, label) in [(first, "here"), (second, "and here")] {
            error.labels.extend(place(&self.parse(path)?).map(|span| (span, label.into())));
        }
        let project = paths::display(&project.path);
        Err(error.help(format!("rename one, or add its file to `excludes` in {project}")))
    }

    /// The project's files that parse, nearest to `path` first. Some may be in memory only.
    fn others_in(&mut self, project: &ProjectFile, path: &Path) -> Vec<Candidate> {
        let in_memory =
            self.sources.paths().filter(|source| project.lists(source)).map(PathBuf::from);
        let listed = project.files.iter().chain(&project.libraries).cloned().chain(in_memory);
        let mut listed = Vec::from_iter(listed.collect::<BTreeSet<_>>());
        listed.retain(|other| other.extension().is_some_and(|end| end == "dfy" || end == "doo"));
        let shared = |other: &PathBuf| other.iter().zip(path).take_while(|(a, b)| a == b).count();
        listed.sort_by_key(|other| std::cmp::Reverse(shared(other)));
        // A file that is only looked at must not count as read, so it is parsed apart.
        let mut apart = self.apart.take().unwrap_or_default();
        let (mut found, mut pending) = (IndexMap::new(), VecDeque::from(listed));
        while let Some(other) = pending.pop_front() {
            let files = if self.sources.find(&other).is_some() { &mut *self } else { &mut *apart };
            if let (false, Ok(file)) = (found.contains_key(&other), files.parse(&other)) {
                pending.extend(file.includes.iter().map(|include| files.included_path(include)));
                found.insert(other, file);
            }
        }
        self.apart = Some(apart);
        found.into_iter().collect()
    }

    /// Finds a file among `others` that declares a name which `file` uses outside any module. Such
    /// code sees the top-level names of every file in the project.
    fn named_outside_modules<'o>(
        &mut self,
        project: &ProjectFile,
        file: &ast::File,
        read: &[Arc<ast::File>],
        others: &'o [Candidate],
    ) -> Result<Option<&'o Candidate>> {
        let is_loose = |span| file.decls.iter().any(|d| !is_module(d) && d.span.contains(span));
        let spans = super::token_spans(file.id, &self.sources.file(file.id).text)?;
        let mut words: BTreeSet<_> = spans
            .into_iter()
            .filter(|span| is_loose(*span))
            .map(|span| Arc::<str>::from(self.sources.text(span)))
            .collect();
        for name in read.iter().flat_map(|read_file| top_names(read_file)) {
            words.remove(&name.text);
        }
        let named = |other: &'o Candidate| {
            Some((other, top_names(&other.1).find(|name| words.contains(&name.text))?))
        };
        let Some((found, name)) = others.iter().find_map(named) else { return Ok(None) };
        // `module A.B` and `module A.C` share `A`, and two datatypes may share a constructor's name.
        let place = |file: &Arc<ast::File>| {
            let mut decls = file.decls.iter().filter(|decl| match &decl.kind {
                DeclKind::Module { parents, .. } => parents.is_empty(),
                _ => true,
            });
            decls.find(|decl| decl.name.text == name.text).map(|decl| decl.name.span)
        };
        self.refuse_two(project, &format!("`{}`", name.text), others, place)?;
        Ok(Some(found))
    }

    fn undeclared(project: &ProjectFile, module: &[Name]) -> Box<Diagnostic> {
        let name = Vec::from_iter(module.iter().map(|part| &*part.text)).join(".");
        let listed = paths::display(&project.path);
        Diagnostic::error(format!("unknown module `{name}`"))
            .at(module[0].span)
            .help(format!("include the file that declares it, or list that in {listed}; if it is listed, `dafny resolve` shows why it cannot be read"))
    }

    /// Whether Dafny gets the file by the option `library`, or has verified it already. It is then neither
    /// checked nor included.
    pub fn is_library(&self, file: FileId) -> bool {
        let path = &self.sources.file(file).path;
        source::is_built_library(path)
            || self.projects.values().any(|project| project.libraries.contains(path))
    }

    pub fn is_generated(&self, file: FileId) -> bool {
        self.sources.file(file).text.starts_with("// @generated by `basilisk")
    }
}

fn is_module(decl: &Decl) -> bool {
    matches!(decl.kind, DeclKind::Module { .. })
}

fn top_names(file: &ast::File) -> impl Iterator<Item = &Name> {
    file.decls.iter().flat_map(|decl| {
        let (name, constructors) = match &decl.kind {
            DeclKind::Module { parents, .. } => (parents.first().unwrap_or(&decl.name), &[][..]),
            DeclKind::Datatype(constructors) => (&decl.name, &constructors[..]),
            _ => (&decl.name, &[][..]),
        };
        constructors.iter().map(|constructor| &constructor.name).chain([name])
    })
}
