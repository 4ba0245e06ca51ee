//! Dafny's project files. Their options and their files count like those on the command line.

use crate::diagnostic::Result;
use crate::source::{self, paths};
use anyhow::Context;
use globset::{GlobBuilder, GlobSet};
use indexmap::IndexMap;
use serde::Deserialize;
use std::path::{Path, PathBuf};

/// A longer chain of `base` files must be a loop.
const MOST_BASES: usize = 32;

#[derive(Deserialize)]
struct Text {
    includes: Option<Vec<String>>,
    #[serde(default)]
    excludes: Vec<String>,
    base: Option<String>,
    #[serde(default)]
    options: IndexMap<String, toml::Value>,
}

#[derive(Default)]
pub struct ProjectFile {
    /// By name, with the values as the command line would have them.
    options: IndexMap<String, Vec<String>>,
    pub files: Vec<PathBuf>,
}

impl ProjectFile {
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::read_within(path, MOST_BASES)?)
    }

    /// The one that `--find-project` finds: in that folder or the nearest above it.
    pub fn find(start: &Path) -> Option<PathBuf> {
        let start = paths::absolute(start);
        start.ancestors().map(|folder| folder.join("dfyconfig.toml")).find(|path| path.is_file())
    }

    pub fn arguments(&self) -> impl Iterator<Item = String> {
        self.options
            .iter()
            .flat_map(|(name, values)| values.iter().map(move |value| format!("--{name}={value}")))
    }

    fn read_within(path: &Path, bases_left: usize) -> anyhow::Result<Self> {
        Self::parse(path, bases_left)
            .with_context(|| format!("cannot read the project file {}", paths::display(path)))
    }

    fn parse(path: &Path, bases_left: usize) -> anyhow::Result<Self> {
        let text: Text = toml::from_str(&source::decode(&std::fs::read(path)?))?;
        let folder = paths::folder_of(path);
        let mut project = match (&text.base, bases_left.checked_sub(1)) {
            (None, _) => Self::default(),
            (Some(base), Some(left)) => Self::read_within(&folder.join(base), left)?,
            (Some(_), None) => anyhow::bail!("its `base` leads back to itself"),
        };
        for (name, value) in text.options {
            let written = |value: &toml::Value| match value.as_str() {
                Some(program) if name == "solver-path" => {
                    folder.join(program).display().to_string()
                }
                Some(text) => text.into(),
                None => value.to_string(),
            };
            let values = value
                .as_array()
                .map_or_else(|| vec![written(&value)], |all| all.iter().map(written).collect());
            project.options.insert(name, values);
        }
        let includes = text.includes.unwrap_or_else(|| vec!["**/*.dfy".into()]);
        let excluded = matcher(&folder, &text.excludes)?;
        for pattern in &includes {
            let included = matcher(&folder, std::slice::from_ref(pattern))?;
            let whole = paths::absolute(&folder.join(pattern));
            let root: PathBuf =
                whole.iter().take_while(|part| !part.to_string_lossy().contains('*')).collect();
            let found = walkdir::WalkDir::new(root).sort_by_file_name().into_iter().flatten();
            project.files.extend(
                found
                    .map(|entry| entry.into_path())
                    .filter(|file| file.is_file() && included.is_match(file)),
            );
        }
        project.files.retain(|file| !excluded.is_match(file));
        Ok(project)
    }
}

/// In Dafny's patterns only `*` and `**` are special.
fn matcher(folder: &Path, patterns: &[String]) -> std::result::Result<GlobSet, globset::Error> {
    let mut set = GlobSet::builder();
    for pattern in patterns {
        let whole = paths::absolute(&folder.join(pattern)).to_string_lossy().into_owned();
        let escaped: Vec<_> = whole.split('*').map(globset::escape).collect();
        set.add(GlobBuilder::new(&escaped.join("*")).literal_separator(true).build()?);
    }
    set.build()
}
