//! Asks Dafny whether files are in its older syntax, where their text does not show it.
//!
//! In Dafny 4 a plain `function` must be one that can be compiled, and only Dafny knows all the rules for that.

use super::graph::Graph;
use super::process::{self, End};
use super::{Verifier, cache};
use crate::base::diagnostic::Result;
use crate::lang::syntax::{Files, FunctionSyntax, uses_standard_library};
use anyhow::Context;
use std::path::PathBuf;
use std::process::Command;

impl Verifier {
    /// The syntax in which Dafny will read `roots`.
    pub fn function_syntax(&self, files: &mut Files, roots: &[PathBuf]) -> Result<FunctionSyntax> {
        let shown = self.options.function_syntax(files, roots)?;
        if shown != FunctionSyntax::Either {
            return Ok(shown);
        }
        let graph = Graph::load(files, roots, &self.options.files)?;
        let mut of_user =
            Vec::from_iter(graph.units.iter().filter(|unit| !files.is_generated(unit.file.id)));
        of_user.sort_by_key(|unit| &unit.digest);
        let key = cache::digest(
            ["needs Dafny 3", self.version()]
                .into_iter()
                .chain(of_user.iter().map(|unit| &*unit.digest)),
        );
        let parsed = Vec::from_iter(of_user.iter().map(|unit| unit.file.clone()));
        let resolves = |version: &str| {
            let mut command = Command::new(&self.install.program);
            command
                .args(["resolve", "--function-syntax", version])
                .args(of_user.iter().map(|unit| &unit.path));
            command.args(self.install.features.fails_on_warnings.then_some("--allow-warnings"));
            command.args(uses_standard_library(&parsed).then_some("--standard-libraries"));
            command.args(
                parsed
                    .iter()
                    .any(|file| file.has_old_comprehension)
                    .then_some("--quantifier-syntax=3"),
            );
            let (end, _) =
                process::run(&mut command, self.deadline, &self.is_cancelled, &mut |_| {})
                    .with_context(|| format!("cannot run {}", self.install.program.display()))?;
            Result::Ok(matches!(end, End::Exited(status) if status.success()))
        };
        let is_older = match self.cache.get(&key) {
            Some(known) => known,
            None if resolves("4")? => false,
            None if resolves("3")? => true,
            // They have an error in both, which the run itself will show.
            None => return Ok(shown),
        };
        self.cache.put(&key, &is_older);
        Ok(if is_older { FunctionSyntax::Three } else { shown })
    }
}
