//! Waits for a Dafny file to be saved. It polls, since that also works where editors replace a file and on
//! mounted folders, and a protocol has few files.

use crate::codegen::output::Marker;
use crate::lang::source::{Sources, paths, read_text};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

const POLL: Duration = Duration::from_millis(150);

type Stamps = BTreeMap<PathBuf, (u64, Option<SystemTime>)>;

#[derive(Default)]
pub struct Watcher {
    folders: BTreeSet<PathBuf>,
    /// The stamps of the files before the last check read them.
    stamps: Stamps,
    /// Whether a file whose folder was not watched yet has changed since it was read.
    is_behind: bool,
}

impl Watcher {
    /// Watches the Dafny and project files in the folder of `path`, or in `path` if that is one.
    pub fn add(&mut self, path: &Path) {
        let path = paths::absolute(path);
        let folder = if path.is_dir() { path } else { paths::folder_of(&path) };
        if self.folders.insert(folder.clone()) {
            self.stamps.extend(stamps_in(&folder));
        }
    }

    /// Watches all that a check has read.
    pub fn add_read(&mut self, sources: &Sources) {
        for path in sources.paths().filter(|path| path.is_file()) {
            self.add(path);
            let (read, now) =
                (sources.find(path).map(|id| &sources.file(id).text), read_text(path).ok());
            self.is_behind |= !is_generated(path) && read != now.as_ref();
        }
    }

    /// Returns once one of the user's files has changed since the last check began, and has come to rest.
    pub fn wait(&mut self) {
        loop {
            let now = self.now();
            let paths = now.keys().chain(self.stamps.keys());
            // The check itself writes the generated files.
            let mut changed = paths.filter(|path| now.get(*path) != self.stamps.get(*path));
            let has_changed = changed.any(|path| !is_generated(path));
            self.is_behind |= has_changed;
            self.stamps = now;
            if self.is_behind && !has_changed {
                self.is_behind = false;
                return;
            }
            std::thread::sleep(POLL);
        }
    }

    fn now(&self) -> Stamps {
        self.folders.iter().flat_map(|folder| stamps_in(folder)).collect()
    }
}

fn is_generated(path: &Path) -> bool {
    read_text(path).is_ok_and(|text| Marker::parse(&text).is_some())
}

fn stamps_in(folder: &Path) -> Stamps {
    let files = paths::dafny_files_in(folder)
        .unwrap_or_default()
        .into_iter()
        .chain([folder.join("dfyconfig.toml")]);
    let stamp = |path: PathBuf| {
        let file = std::fs::metadata(&path).ok()?;
        Some((path, (file.len(), file.modified().ok())))
    };
    files.filter_map(stamp).collect()
}
