//! Carries out a plan. Every new text is on disk before the first file is replaced, and each
//! replacement is one rename, so a failure or a kill leaves every file whole.

use super::{Entry, Plan, Status};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::paths;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

const PREFIX: &str = ".basilisk-";
const SUFFIX: &str = ".tmp";

impl Plan {
    pub fn apply(&self) -> Result<()> {
        let missing_folders: Vec<_> =
            self.folder.ancestors().take_while(|folder| !folder.exists()).collect();
        let written = self.write();
        if written.is_err() {
            missing_folders.into_iter().for_each(|folder| drop(std::fs::remove_dir(folder)));
        }
        written
    }

    fn write(&self) -> Result<()> {
        std::fs::create_dir_all(&self.folder)
            .map_err(|error| failed("create", &self.folder, &error))?;
        // Runs take turns, so a temporary file seen under the lock belongs to one that was killed.
        // Where a folder cannot be locked, the renames alone keep the files whole.
        let lock = File::open(&self.folder).and_then(|folder| folder.lock().map(|()| folder));
        if lock.is_ok() {
            remove_leftovers(&self.folder);
        }
        let (stale, fresh): (Vec<_>, Vec<_>) =
            self.changes().partition(|entry| entry.status == Status::Stale);
        let staged = fresh
            .iter()
            .map(|entry| stage(entry).map_err(|error| failed("write", &entry.path, &error)));
        for (file, target) in staged.collect::<Result<Vec<_>>>()? {
            file.persist(&target).map_err(|error| failed("replace", &target, &error.error))?;
        }
        for entry in stale {
            match std::fs::remove_file(&entry.path) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => {
                    return Err(failed("remove", &entry.path, &error));
                }
                _ => {}
            }
        }
        Ok(())
    }
}

fn remove_leftovers(folder: &Path) {
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        if name.to_str().is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX)) {
            let _ = std::fs::remove_file(entry.path());
        }
    }
}

fn stage(entry: &Entry) -> io::Result<(NamedTempFile, PathBuf)> {
    // Replacing a symlink would cut it, so its target is replaced.
    let target = entry.path.canonicalize().unwrap_or_else(|_| entry.path.clone());
    let create = |path: &Path| File::create_new(path);
    let mut file = tempfile::Builder::new()
        .prefix(PREFIX)
        .suffix(SUFFIX)
        .make_in(paths::folder_of(&target), create)?;
    file.write_all(&entry.bytes_to_replace(&std::fs::read(&target).unwrap_or_default()))?;
    if let Ok(old) = std::fs::metadata(&target) {
        file.as_file().set_permissions(old.permissions())?;
    }
    Ok((file, target))
}

fn failed(action: &str, path: &Path, error: &io::Error) -> Box<Diagnostic> {
    Diagnostic::error(format!("cannot {action} {}: {}", paths::display(path), error.kind()))
        .help("check that the folder is writable and that the disk has room")
}
