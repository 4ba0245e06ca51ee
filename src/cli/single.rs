//! Shared by the commands that work on one protocol.

use super::{report, verify_problems};
use crate::dafny::{Report, Verifier};
use crate::diagnostic::{Diagnostic, Result};
use crate::discover::discover;
use crate::project::Location;
use crate::source::paths;
use crate::syntax::Files;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub const MEMORY_MIB: usize = 2048;

/// Where `gen` would write, since the spec, the hints and the model are there.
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

pub fn seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let seconds = text.parse::<f64>().ok().filter(|seconds| *seconds > 0.0 && *seconds <= 1e8);
    seconds
        .map(Duration::from_secs_f64)
        .ok_or("write a positive number of seconds, such as 0.5 or 60")
}

/// The program that the flag names, or else the variable `DAFNY`.
pub fn named_dafny(flag: Option<&Path>) -> Option<PathBuf> {
    let variable = std::env::var_os("DAFNY").filter(|name| !name.is_empty());
    flag.map(PathBuf::from).or(variable.map(PathBuf::from))
}

pub fn verifier(flag: Option<&Path>) -> Result<Verifier> {
    Verifier::find(named_dafny(flag).as_deref(), true)
}

pub fn show_problems(files: &mut Files, checked: &Report) {
    for problem in verify_problems::of_report(files, checked, Default::default()) {
        report::diagnostic(&files.sources, &problem.diagnostic);
    }
}
