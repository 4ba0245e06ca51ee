//! Dafny's project files. Their options and their files count like those on the command line.

use super::paths;
use crate::diagnostic::Result;
use anyhow::Context;
use globset::{GlobBuilder, GlobSet};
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
    options: toml::Table,
}

#[derive(Default)]
pub struct ProjectFile {
    pub path: PathBuf,
    /// With every path made absolute.
    options: toml::Table,
    pub files: Vec<PathBuf>,
    /// What the option `library` names.
    pub libraries: Vec<PathBuf>,
    included: Vec<GlobSet>,
    excluded: Vec<GlobSet>,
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

    pub fn has_libraries(&self) -> bool {
        !self.libraries.is_empty()
    }

    pub fn excludes(&self, file: &Path) -> bool {
        self.excluded.iter().any(|patterns| patterns.is_match(paths::absolute(file)))
    }

    /// Whether `file` would be among the files, if it were on disk.
    pub fn lists(&self, file: &Path) -> bool {
        self.included.iter().any(|patterns| patterns.is_match(file)) && !self.excludes(file)
    }

    fn read_within(path: &Path, bases_left: usize) -> anyhow::Result<Self> {
        Self::parse(path, bases_left)
            .with_context(|| format!("cannot read the project file {}", paths::display(path)))
    }

    fn parse(path: &Path, bases_left: usize) -> anyhow::Result<Self> {
        let text: Text = toml::from_str(&super::decode(&std::fs::read(path)?))?;
        let folder = paths::folder_of(path);
        let mut project = match (&text.base, bases_left.checked_sub(1)) {
            (None, _) => Self::default(),
            (Some(base), Some(left)) => Self::read_within(&folder.join(base), left)?,
            (Some(_), None) => anyhow::bail!("its `base` leads back to itself"),
        };
        project.path = path.into();
        for (name, mut value) in text.options {
            let named =
                || written(&value).into_iter().map(|own| paths::absolute(&folder.join(own)));
            let shown = |path: PathBuf| toml::Value::from(path.display().to_string());
            match &*name {
                "solver-path" => value = named().map(shown).next().unwrap_or(value),
                "library" => {
                    project.libraries = named().collect();
                    value = toml::Value::Array(named().map(shown).collect());
                }
                _ => {}
            }
            project.options.insert(name, value);
        }
        let includes = text.includes.unwrap_or_else(|| vec!["**/*.dfy".into()]);
        project.excluded.push(matcher(&folder, &text.excludes)?);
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
            project.included.push(included);
        }
        let mut files = std::mem::take(&mut project.files);
        files.retain(|file| !project.excludes(file));
        Ok(Self { files, ..project })
    }
}

fn written(value: &toml::Value) -> Vec<String> {
    match value {
        toml::Value::Array(all) => all.iter().flat_map(written).collect(),
        toml::Value::String(text) => vec![text.clone()],
        other => vec![other.to_string()],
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
