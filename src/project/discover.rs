//! Finds the protocols that a path stands for. The markers in earlier output are the only memory
//! of `--out`: there is no state file to go stale or to forget in a commit.

use crate::diagnostic::{Diagnostic, Result};
use crate::emit;
use crate::output::Marker;
use crate::project::{LIFT, Location};
use crate::source::paths;
use crate::syntax::Files;
use anyhow::Context;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use walkdir::{DirEntry, WalkDir};

const HOSTS: &str = "hosts.dfy";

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
        return Err(Diagnostic::error(format!("there is no protocol in {shown}")).help(format!(
            "name the file that defines the system or the hosts, or call it {HOSTS}"
        )));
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

/// With the command that wrote the folder's output from this source, if one did.
fn as_marked(location: Location) -> Location {
    marked_in(&location.out)
        .into_iter()
        .find(|marked| marked.source == location.source)
        .unwrap_or(location)
}

fn of_file(source: &Path) -> Vec<Location> {
    let beside = Location::new(source, None);
    // The proof that `prove` wrote stands for the system that it is about.
    if let Some(marker) = Marker::of_file(source).filter(|_| source.ends_with(emit::FOUND_PROOF)) {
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
    let (mut marked, mut fresh) = (BTreeSet::new(), Vec::new());
    for folder in folders(root) {
        marked.extend(marked_in(&folder));
        fresh.extend(Some(folder.join(HOSTS)).filter(|hosts| hosts.is_file()));
    }
    let (mut found, gone): (Vec<_>, Vec<_>) = marked.into_iter().partition(|l| l.source.exists());
    let known = || found.iter();
    fresh.retain(|hosts| known().all(|location| location.source != *hosts));
    if !fresh.is_empty() {
        let parts = included_by(known().map(|location| &location.source).chain(&fresh));
        fresh.retain(|hosts| !parts.contains(hosts));
    }
    found.extend(fresh.iter().map(|hosts| Location::new(hosts, None)));
    // After a rename, the new source takes over the folder and rewrites the markers.
    let is_taken =
        |old: &Location| found.iter().any(|l| l.out == old.out && l.command == old.command);
    let orphans: Vec<_> = gone.into_iter().filter(|old| !is_taken(old)).collect();
    found.extend(orphans);
    found.sort();
    found
}

/// A hosts.dfy that another source includes is a part of that protocol, not one of its own.
fn included_by<'a>(sources: impl Iterator<Item = &'a PathBuf>) -> BTreeSet<PathBuf> {
    let mut parts = BTreeSet::new();
    for source in sources {
        let mut files = Files::default();
        // A source that does not parse is reported when its turn comes.
        let parsed = files.parse_with_includes(source).unwrap_or_default();
        let included = parsed.iter().map(|file| &files.sources.file(file.id).path);
        parts.extend(included.filter(|path| *path != source).cloned());
    }
    parts
}

fn marked_in(folder: &Path) -> Vec<Location> {
    let location = |(_, marker): (_, Marker)| Location {
        source: marker.source_from(folder),
        out: folder.into(),
        command: marker.command,
    };
    let mut markers = Marker::all_in(folder);
    // A system of the user's own may have nothing generated but its proof.
    if markers.is_empty() {
        let proof = folder.join(emit::FOUND_PROOF);
        markers.extend(Marker::of_file(&proof).map(|marker| (proof, marker)));
    }
    markers.into_iter().map(location).collect()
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
