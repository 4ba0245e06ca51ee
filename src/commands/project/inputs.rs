//! The files that a run has read, and the program that they make.

use crate::base::diagnostic::Result;
use crate::lang::resolve::Program;
use crate::lang::source::FileId;
use crate::lang::syntax::Files;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

#[derive(Clone, Default)]
pub struct Inputs {
    pub program: Program,
    /// The files whose declarations are in `program`.
    pub added: BTreeSet<FileId>,
    /// What a file must include to see all of `program`.
    pub roots: Vec<PathBuf>,
}

impl Inputs {
    /// Adds a file and all that it includes.
    pub fn add(&mut self, files: &mut Files, path: &Path) -> Result<FileId> {
        let mut parsed = files.parse_with_includes(path)?;
        let root = parsed.last().map(|file| file.id).unwrap_or_default();
        let is_included =
            |old: &PathBuf| parsed.iter().any(|file| files.sources.file(file.id).path == *old);
        self.roots.retain(|old| !is_included(old));
        let borrowed =
            BTreeSet::from_iter(parsed.iter().flat_map(|file| files.borrowed_by(file.id)));
        let borrowed = borrowed.into_iter().filter(|id| *id != root);
        self.roots.extend(borrowed.map(|id| files.sources.file(id).path.clone()));
        self.roots.push(path.into());
        parsed.retain(|file| self.added.insert(file.id));
        parsed.iter().try_for_each(|file| files.check_marks(file.id))?;
        self.program.add(&parsed)?;
        Ok(root)
    }
}
