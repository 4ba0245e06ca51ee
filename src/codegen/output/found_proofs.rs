//! The files that `prove` writes. The first in a folder is `safetyProofAutogen.dfy`, and a proof of
//! something else has a suffix, as in `safetyProofOfSmallAutogen.dfy`.

use super::Marker;
use crate::lang::source::paths;
use std::path::{Path, PathBuf};

const START: &str = "safetyProof";
const END: &str = "Autogen.dfy";
/// It starts each line that names a claim other than an invariant.
const CLAIM: &str = "// claim: ";

#[derive(Clone)]
pub struct ProofFile {
    pub folder: PathBuf,
    /// It also ends the names of the file's modules, so that Dafny can read two proofs together.
    pub suffix: String,
}

impl ProofFile {
    pub fn name(&self) -> String {
        format!("{START}{}{END}", self.suffix)
    }

    pub fn path(&self) -> PathBuf {
        self.folder.join(self.name())
    }

    /// The proof at `path` and its marker, if `prove` wrote that file.
    pub fn at(path: &Path) -> Option<(Self, Marker)> {
        let suffix = path.file_name()?.to_str()?.strip_prefix(START)?.strip_suffix(END)?;
        let file = Self { folder: paths::folder_of(path), suffix: suffix.into() };
        Some((file, Marker::of_file(path)?))
    }

    /// The names of what the proof with this text proves beside its invariants.
    pub fn claims_in(text: &str) -> impl Iterator<Item = &str> {
        text.lines().filter_map(|line| line.strip_prefix(CLAIM))
    }

    pub fn all_in(folder: &Path) -> Vec<(Self, Marker)> {
        let paths = paths::dafny_files_in(folder).unwrap_or_default();
        paths.iter().filter_map(|path| Self::at(path)).collect()
    }
}
