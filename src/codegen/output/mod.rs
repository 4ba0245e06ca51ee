//! One plan of what to create, update and remove, which writing, `--check` and `--diff` share.

mod found_proofs;
mod marker;
mod patch;
mod write;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::codegen::emit::Generated;
use crate::lang::source::{self, paths};
pub use found_proofs::ProofFile;
pub use marker::{Marker, is_users};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Missing,
    Outdated,
    Current,
    /// Ours, but no longer generated.
    Stale,
}

pub struct Entry {
    pub path: PathBuf,
    pub status: Status,
    /// Empty for a stale file.
    pub wanted: String,
}

impl Entry {
    /// The wanted text with the line ends of `old`, so that in a CRLF checkout not every line changes.
    fn bytes_to_replace(&self, old: &[u8]) -> Vec<u8> {
        let first_line = old.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        let line_end = if first_line.ends_with(b"\r\n") { "\r\n" } else { "\n" };
        self.wanted.replace('\n', line_end).into_bytes()
    }
}

pub struct Plan {
    pub folder: PathBuf,
    pub entries: Vec<Entry>,
}

impl Plan {
    pub fn new(folder: &Path, generated: &[Generated]) -> Result<Self> {
        let mut entries = Vec::new();
        for file in generated {
            let path = folder.join(file.name);
            entries.push(Entry {
                status: status(&path, &file.text)?,
                path,
                wanted: file.text.clone(),
            });
        }
        let current_marker = generated.first().and_then(|file| Marker::parse(&file.text));
        for (path, marker) in Marker::all_in(folder) {
            if Some(&marker) == current_marker.as_ref()
                && entries.iter().all(|entry| entry.path != path)
            {
                entries.push(Entry { path, status: Status::Stale, wanted: String::new() });
            }
        }
        Ok(Self { folder: folder.into(), entries })
    }

    pub fn of_proof(file: &ProofFile, text: String) -> Result<Self> {
        let path = file.path();
        let entry = Entry { status: status(&path, &text)?, path, wanted: text };
        Ok(Self { folder: file.folder.clone(), entries: vec![entry] })
    }

    /// For files that become the user's: they are created, and never replaced.
    pub fn of_new_files<'a>(
        folder: &Path,
        files: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<Self> {
        let entry = |(name, text): (&str, &str)| {
            let path = folder.join(name);
            let status = match path.exists() {
                false => Status::Missing,
                true if source::read_text(&path)? == text => Status::Current,
                true => {
                    return Err(Diagnostic::error(format!(
                        "{} already exists",
                        paths::display(&path)
                    ))
                    .help("move or delete it, or choose another folder"));
                }
            };
            Ok(Entry { path, status, wanted: text.into() })
        };
        Ok(Self {
            folder: folder.into(),
            entries: files.into_iter().map(entry).collect::<Result<_>>()?,
        })
    }

    pub fn changes(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| entry.status != Status::Current)
    }
}

fn status(path: &Path, wanted: &str) -> Result<Status> {
    if !path.exists() {
        return Ok(Status::Missing);
    }
    // Decoding hides what a checkout may have done to the line ends.
    let found = source::read_text(path)?;
    let shown = paths::display(path);
    let Some(marker) = Marker::parse(&found) else {
        return Err(Diagnostic::error(format!("{shown} is in the way: basilisk did not write it"))
            .help("move or delete it, or choose another folder with --out"));
    };
    let other_source = marker.source_from(&paths::folder_of(path));
    if Marker::parse(wanted).is_some_and(|new_marker| new_marker.source != marker.source)
        && other_source.exists()
    {
        return Err(Diagnostic::error(format!(
            "{shown} was generated from {}",
            paths::display(&other_source)
        ))
        .help("give each protocol a folder of its own with --out, or delete the generated files"));
    }
    Ok(if found == wanted { Status::Current } else { Status::Outdated })
}
