//! Finds the protocols that a path stands for. Only the markers in earlier output record `--out`,
//! so there is no state file to go stale or to forget in a commit.

mod models;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::codegen::output::{Marker, ProofFile};
use crate::commands::project::{LIFT, Location};
use crate::lang::source::paths;
use anyhow::Context;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use walkdir::{DirEntry, WalkDir};

/// Sorted, and never empty. A source that a marker names may be gone: see `Location::orphaned`.
pub fn discover(path: &Path, out: Option<&Path>) -> Result<Vec<Location>> {
    let path = paths::absolute(path);
    let shown = paths::display(&path);
    let unreadable = || format!("cannot read {shown}");
    if !path.metadata().with_context(unreadable)?.is_dir() {
        return Ok(
            out.map_or_else(|| of_file(&path), |_| vec![as_marked(Location::new(&path, out))])
        );
    }
    path.read_dir().with_context(unreadable)?;
    let found = below(&path);
    if found.is_empty() {
        return Err(Diagnostic::error(format!("there is no protocol in {shown}"))
            .help("name the file that defines the system or the hosts"));
    }
    if out.is_none() {
        return Ok(found);
    }
    let live = found.iter().filter(|found| found.command != LIFT && found.source.exists());
    match Vec::from_iter(live.map(|found| &found.source).collect::<BTreeSet<_>>())[..] {
        [source] => Ok(vec![Location::new(source, out)]),
        ref sources => Err(Diagnostic::error(format!(
            "--out is for one protocol, but {shown} holds {}",
            sources.len()
        ))
        .help("name the file that defines the hosts")),
    }
}

/// Sets the location's command to the one that wrote its output, if there is output from this
/// source.
fn as_marked(location: Location) -> Location {
    marked_in(&location.out)
        .into_iter()
        .find(|marked| marked.source == location.source)
        .unwrap_or(location)
}

fn of_file(source: &Path) -> Vec<Location> {
    let beside = Location::new(source, None);
    // The proof that `prove` wrote stands for the system that it is about.
    if let Some((_, marker)) = ProofFile::at(source) {
        return vec![as_marked(Location::new(&marker.source_from(&beside.out), Some(&beside.out)))];
    }
    let naming_it = |folder: PathBuf| marked_in(&folder).into_iter().filter(|l| l.source == source);
    let mut found: BTreeSet<_> = naming_it(beside.out.clone()).collect();
    // The usual case needs no walk, which matters for a file at the top of a large tree.
    if !found.contains(&beside) {
        found.extend(folders(&beside.out).flat_map(naming_it));
    }
    // A synchronous proof is usually lifted into a folder next to its own.
    if found.is_empty() {
        let siblings =
            std::fs::read_dir(paths::folder_of(&beside.out)).into_iter().flatten().flatten();
        found.extend(
            siblings.flat_map(|entry| naming_it(entry.path())).filter(|l| l.command == LIFT),
        );
    }
    if found.is_empty() {
        found.insert(beside);
    }
    found.into_iter().collect()
}

fn below(root: &Path) -> Vec<Location> {
    let (mut marked, mut users) = (BTreeSet::new(), Vec::new());
    for folder in folders(root) {
        marked.extend(marked_in(&folder));
        let files = paths::dafny_files_in(&folder).unwrap_or_default();
        users.extend(files.into_iter().filter(|file| Marker::of_file(file).is_none()));
    }
    users.sort();
    let (mut found, mut gone): (Vec<_>, Vec<_>) =
        marked.into_iter().partition(|l| l.source.exists());
    // After a rename, the new source takes over the folder and rewrites the markers.
    gone.retain(|old| !found.iter().any(|l| l.out == old.out && l.command == old.command));
    for models::Found { location: new, has_hosts } in models::find(&users, &found) {
        gone.retain(|old| !(has_hosts && old.out == new.out && old.command == new.command));
        found.push(new);
    }
    found.extend(gone);
    found.sort();
    found
}

fn marked_in(folder: &Path) -> Vec<Location> {
    let location = |marker: Marker| Location {
        source: marker.source_from(folder),
        out: folder.into(),
        command: marker.command,
    };
    let mut found =
        Vec::from_iter(Marker::all_in(folder).into_iter().map(|(_, marker)| location(marker)));
    // A system of the user's own may have nothing generated but its proofs.
    for proved in ProofFile::all_in(folder).into_iter().map(|(_, marker)| location(marker)) {
        if found.iter().all(|known| known.source != proved.source) {
            found.push(proved);
        }
    }
    found
}

/// Links below `root` are not followed, so there are no loops and nothing is found twice.
fn folders(root: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let is_searched = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        let is_skipped = name.starts_with('.') || name == "target" || name == "node_modules";
        entry.depth() == 0 || (entry.file_type().is_dir() && !is_skipped)
    };
    WalkDir::new(root).into_iter().filter_entry(is_searched).flatten().map(DirEntry::into_path)
}

/// The one protocol that `file` stands for, for a `command` that takes no more.
pub fn locate(file: &Path, out: Option<&Path>, command: &str) -> Result<Location> {
    match &discover(file, out)?[..] {
        [only] => Ok(only.clone()),
        found => Err(Diagnostic::error(format!(
            "{} stands for {} folders of output, and `{command}` takes one",
            paths::display(file),
            found.len()
        ))
        .help("name the file that defines the hosts, and its folder with --out")),
    }
}
