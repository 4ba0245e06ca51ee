//! Dafny's project files. Their options and their files count like those on the command line.

use super::paths;
use crate::base::diagnostic::Result;
use anyhow::Context;
use globset::{GlobBuilder, GlobSet};
use serde::Deserialize;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// A longer chain of `base` files, or of projects as libraries, must be a loop.
const MOST_BASES: usize = 32;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Text {
    includes: Option<Vec<String>>,
    #[serde(default)]
    excludes: Vec<String>,
    base: Option<String>,
    #[serde(default)]
    options: toml::Table,
}

pub struct ProjectFile {
    pub path: PathBuf,
    /// With every path made absolute.
    options: toml::Table,
    pub files: Vec<PathBuf>,
    /// What the option `library` names. For another project, that is its files and its libraries.
    pub libraries: Vec<PathBuf>,
    included: GlobSet,
    excluded: GlobSet,
}

impl ProjectFile {
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::parse(path, MOST_BASES).with_context(|| unreadable(path))?)
    }

    /// Each `dfyconfig.toml` beside or above `file`, nearest first.
    pub fn all_above(file: &Path) -> Vec<PathBuf> {
        let folder = paths::folder_of(file);
        let all = folder.ancestors().map(|folder| folder.join("dfyconfig.toml"));
        all.filter(|path| path.is_file()).collect()
    }

    /// The one that `--find-project` finds: the nearest that lists `file`.
    pub fn listing(file: &Path) -> Result<Option<Self>> {
        let mut all = Self::all_above(file).into_iter().map(|path| Self::read(&path));
        all.find(|read| read.as_ref().map_or(true, |project| project.lists(file))).transpose()
    }

    /// The options as the command line would have them.
    pub fn arguments(&self) -> impl Iterator<Item = String> {
        self.options.iter().flat_map(|(name, value)| {
            written(value).into_iter().map(move |value| format!("--{name}={value}"))
        })
    }

    pub fn option(&self, name: &str) -> Option<String> {
        written(self.options.get(name)?).pop()
    }

    /// A project file with the same options and no files. Dafny skips those of its options that are for
    /// another command, which on a command line it would refuse.
    pub fn without_files(&self) -> String {
        let nothing = toml::Value::Array(Vec::new());
        let entries =
            [("includes".into(), nothing), ("options".into(), self.options.clone().into())];
        toml::Table::from_iter(entries).to_string()
    }

    /// A pattern that matches a folder excludes all below it.
    pub fn excludes(&self, file: &Path) -> bool {
        paths::absolute(file).ancestors().any(|path| self.excluded.is_match(path))
    }

    /// Whether `file` would be among the files, if it were on disk.
    pub fn lists(&self, file: &Path) -> bool {
        self.included.is_match(paths::absolute(file)) && !self.excludes(file)
    }

    fn parse(path: &Path, depth_left: usize) -> anyhow::Result<Self> {
        let Text { includes, excludes, mut options, .. } = Text::with_bases(path, MOST_BASES)?;
        let folder = paths::folder_of(path);
        let includes = includes.unwrap_or_else(|| vec![anchored(&folder, "**/*.dfy")]);
        // Even in an option that comes from a base, a path starts from this file's folder.
        let mut anchor = |name: &str| {
            let Some(value) = options.get_mut(name) else { return Vec::new() };
            let named = written(value).into_iter().map(|path| paths::absolute(&folder.join(path)));
            let named = Vec::from_iter(named);
            let shown = Vec::from_iter(named.iter().map(|path| path.display().to_string()));
            *value = if value.is_array() { shown.into() } else { shown.concat().into() };
            named
        };
        anchor("solver-path");
        let mut libraries = Vec::new();
        for library in anchor("library") {
            if library.extension().is_some_and(|end| end == "toml") {
                let depth_left =
                    depth_left.checked_sub(1).context("its `library` leads back to itself")?;
                let other =
                    Self::parse(&library, depth_left).with_context(|| unreadable(&library))?;
                libraries.extend(other.files.into_iter().chain(other.libraries));
            } else {
                libraries.push(library);
            }
        }
        let (included, excluded) = (matcher(&includes)?, matcher(&excludes)?);
        let files = Vec::new();
        let project = Self { path: path.into(), options, files, libraries, included, excluded };
        let near = BTreeSet::from_iter(includes.iter().flat_map(|pattern| files_near(pattern)));
        Ok(Self { files: near.into_iter().filter(|file| project.lists(file)).collect(), ..project })
    }
}

impl Text {
    /// With absolute patterns, and with all that it inherits. `includes` is `None` if the default applies.
    fn with_bases(path: &Path, bases_left: usize) -> anyhow::Result<Self> {
        let mut text: Self = toml::from_str(&super::decode(&std::fs::read(path)?))?;
        let folder = paths::folder_of(path);
        for pattern in text.includes.iter_mut().flatten().chain(&mut text.excludes) {
            *pattern = anchored(&folder, pattern);
        }
        let Some(base) = text.base.take().map(|base| folder.join(base)) else { return Ok(text) };
        let bases_left = bases_left.checked_sub(1).context("its `base` leads back to itself")?;
        let mut base = Self::with_bases(&base, bases_left).with_context(|| unreadable(&base))?;
        // A project overrides its base: it can exclude a pattern that the base includes, and
        // include one that the base excludes.
        let mut includes = base.includes.unwrap_or_default();
        includes.retain(|pattern| !text.excludes.contains(pattern));
        if !includes.is_empty() {
            text.includes.get_or_insert_default().extend(includes);
        }
        base.excludes.retain(|pattern| text.includes.iter().flatten().all(|kept| kept != pattern));
        text.excludes.extend(base.excludes);
        base.options.extend(text.options);
        Ok(Self { options: base.options, ..text })
    }
}

fn unreadable(path: &Path) -> String {
    format!("cannot read the project file {}", paths::display(path))
}

fn written(value: &toml::Value) -> Vec<String> {
    match value {
        toml::Value::Array(all) => all.iter().flat_map(written).collect(),
        toml::Value::String(text) => vec![text.clone()],
        other => vec![other.to_string()],
    }
}

/// The pattern from the root of the disk. `src/` stands for all below `src`.
fn anchored(folder: &Path, pattern: &str) -> String {
    let pattern = pattern.replace('\\', "/");
    let below = if pattern.ends_with('/') { "**" } else { "" };
    let whole = paths::absolute(&folder.join(pattern + below));
    whole.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// In Dafny's patterns only `*` and `**` are special, and case is ignored.
fn matcher(patterns: &[String]) -> std::result::Result<GlobSet, globset::Error> {
    let glob_of_part = |part: &str| {
        let part = match part.strip_prefix("**.") {
            Some(extension) => format!("**/*.{extension}"),
            None if part == "*.*" => "*".into(),
            None => part.into(),
        };
        Vec::from_iter(part.split('*').map(globset::escape)).join("*")
    };
    let mut set = GlobSet::builder();
    for pattern in patterns {
        let glob = Vec::from_iter(pattern.split('/').map(glob_of_part)).join("/");
        set.add(GlobBuilder::new(&glob).literal_separator(true).case_insensitive(true).build()?);
    }
    set.build()
}

/// All files that `pattern` could match.
fn files_near(pattern: &str) -> impl Iterator<Item = PathBuf> {
    let is_fixed = |folder: &Path| !folder.to_string_lossy().contains('*') && folder.is_dir();
    let mut folders = Path::new(pattern).ancestors().enumerate().skip(1);
    let (depth, root) = folders.find(|(_, folder)| is_fixed(folder)).unwrap_or((0, Path::new("")));
    // Where the pattern names a folder that is not there, only one in another case can match.
    let wanted = Vec::from_iter(
        Path::new(pattern).iter().take_while(|part| !part.as_encoded_bytes().contains(&b'*')),
    );
    let is_on_the_way = move |entry: &walkdir::DirEntry| {
        entry.path().iter().zip(&wanted).all(|(part, wanted)| part.eq_ignore_ascii_case(wanted))
    };
    let depth = if pattern.contains("**") { usize::MAX } else { depth };
    let walk = walkdir::WalkDir::new(root).max_depth(depth).follow_links(true).into_iter();
    let entries = walk.filter_entry(is_on_the_way).flatten();
    entries.filter(|entry| entry.file_type().is_file()).map(walkdir::DirEntry::into_path)
}
