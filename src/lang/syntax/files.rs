//! Parsed files, and the includes that join them.

use super::ast;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::{FileId, ProjectFile, Sources, limits, paths};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Clone, Default)]
pub struct Files {
    pub sources: Sources,
    pub(super) parsed: BTreeMap<FileId, Arc<ast::File>>,
    pub(super) projects: BTreeMap<PathBuf, Arc<ProjectFile>>,
    /// Pairs of a file and another file of its project, which the first uses without an `include`.
    pub(super) borrowed: BTreeSet<(FileId, FileId)>,
    /// The files of projects that were only looked at.
    pub(super) apart: Option<Box<Files>>,
}

impl Files {
    /// Parses one file, unless that was done before.
    pub fn parse(&mut self, path: &Path) -> Result<Arc<ast::File>> {
        let id = match self.sources.find(path) {
            Some(id) => id,
            None => self.sources.read(path)?,
        };
        if let Some(file) = self.parsed.get(&id) {
            return Ok(file.clone());
        }
        let file = Arc::new(super::parse(id, &self.sources.file(id).text)?);
        self.parsed.insert(id, file.clone());
        Ok(file)
    }

    pub fn parsed(&self, id: FileId) -> Option<Arc<ast::File>> {
        self.parsed.get(&id).cloned()
    }

    /// Parses `root` and all that it includes, and lists each once, included files first. What
    /// they use of their project counts as included.
    pub fn parse_with_includes(&mut self, root: &Path) -> Result<Vec<Arc<ast::File>>> {
        let (mut seen, mut order) = (Vec::new(), Vec::new());
        self.parse_ahead(root, None);
        let file = self.parse(root)?;
        self.visit(file, &mut seen, &mut order)?;
        while let Some((at, borrowed)) = self.next_borrowed(&order)? {
            let mut earlier = Vec::new();
            self.visit(borrowed, &mut seen, &mut earlier)?;
            order.splice(at..at, earlier);
        }
        Ok(order)
    }

    fn visit(
        &mut self,
        file: Arc<ast::File>,
        seen: &mut Vec<FileId>,
        order: &mut Vec<Arc<ast::File>>,
    ) -> Result<()> {
        if seen.contains(&file.id) {
            return Ok(());
        }
        seen.push(file.id);
        for include in &file.includes {
            if seen.len() > limits::FILES {
                let message = format!("more than {} files are included", limits::FILES);
                return Err(Diagnostic::error(message)
                    .at(include.span)
                    .help("include fewer files"));
            }
            let included = self.parse(&self.included_path(include)).map_err(|error| {
                if !error.labels.is_empty() {
                    return error;
                }
                let help = "the path of an include starts from the folder of the including file";
                let help = error.help.clone().unwrap_or(help.into());
                error.label(include.span, "included here").help(help)
            })?;
            self.visit(included, seen, order)?;
        }
        order.push(file);
        Ok(())
    }

    /// Whether the file parses and declares something of this name, at any depth.
    pub fn declares(&mut self, path: &Path, name: &str) -> bool {
        fn holds(decls: &[Arc<ast::Decl>], name: &str) -> bool {
            decls.iter().any(|decl| match decl.kind {
                ast::DeclKind::Routine(_) => &*decl.name.text == name,
                _ => holds(&decl.members, name),
            })
        }
        self.parse(path).is_ok_and(|file| holds(&file.decls, name))
    }

    pub fn included_path(&self, include: &ast::Include) -> PathBuf {
        let including = &self.sources.file(include.span.file).path;
        paths::absolute(&paths::folder_of(including).join(&include.path))
    }
}
