//! Has Dafny check drafts, in a folder of their own, so that a failed one replaces nothing.

use crate::dafny::{Scope, Status, Stop, Verifier};
use crate::diagnostic::{Diagnostic, Result};
use crate::emit::{self, Generated, Origin, Renderer};
use crate::infer::{Checker, Proof};
use crate::project::Location;
use crate::source::paths;
use crate::syntax::Files;
use crate::tuning::prove::DRAFT_RESOURCE_LIMIT;
use anyhow::Context;
use minijinja::context;
use std::path::Path;
use std::time::Instant;

pub const PROOF: &str = "safetyProofAutogen.dfy";

#[derive(Clone)]
pub struct DafnyChecker<'j> {
    pub verifier: &'j Verifier,
    pub location: &'j Location,
    /// The user's files that hold predicates of theirs.
    pub files: &'j [std::path::PathBuf],
    pub calls: usize,
}

impl DafnyChecker<'_> {
    pub fn render(&self, proof: &Proof, folder: &Path) -> Result<Generated> {
        let from = |path: &Path| paths::relative(path, folder);
        let source = &self.location.source;
        let syntax = Files::default().function_syntax(std::slice::from_ref(source))?;
        // A draft differs from the proof only in its includes, so Dafny need not check both.
        let source = paths::relative(source, &self.location.out);
        let origin = Origin { command: "prove", source, syntax, ..Origin::default() };
        let own = |name| from(&self.location.out.join(name));
        let extra: Vec<_> = self.files.iter().map(|path| from(path)).collect();
        let context = context! { spec => own(if self.location.out.join(emit::SPEC).exists() { emit::SPEC } else { emit::MODEL }), regular => own(emit::REGULAR), extra, ..proof.context.clone() };
        Renderer::new(&origin)?.render(PROOF, proof.template, context)
    }
}

impl Checker for DafnyChecker<'_> {
    fn failures(&mut self, proof: &Proof, deadline: Instant) -> Result<Option<Vec<String>>> {
        let folder =
            tempfile::tempdir().context("cannot make a folder for a draft of the proof")?;
        let path = paths::absolute(&folder.path().join(PROOF));
        std::fs::write(&path, self.render(proof, &paths::folder_of(&path))?.text)
            .context("cannot write a draft of the proof")?;
        let mut verifier = self.verifier.limited_to(DRAFT_RESOURCE_LIMIT);
        verifier.deadline = Some(deadline);
        self.calls += 1;
        let mut files = Files::default();
        let report =
            verifier.verify(&mut files, std::slice::from_ref(&path), Scope::Roots, &mut |_| {})?;
        let failed = report.symbols().filter(|symbol| symbol.has_failed());
        let failed: Vec<_> = failed.map(|symbol| symbol.bare_name().to_string()).collect();
        match &report.stop {
            Some(Stop::TimedOut) => Ok(None),
            Some(Stop::Interrupted) => Err(Diagnostic::error("interrupted")),
            None if report.status() == Status::Verified || !failed.is_empty() => Ok(Some(failed)),
            stop => {
                let said = report.messages.first().map(|message| {
                    let line = |span: crate::source::Span| {
                        files.sources.file(span.file).text.lines().nth(files.sources.line(span) - 1)
                    };
                    format!(
                        "{} in `{}`",
                        message.text,
                        message.span.and_then(line).unwrap_or_default().trim()
                    )
                });
                let said = said.or(match stop {
                    Some(Stop::Rejected(text) | Stop::Crashed(text)) => Some(text.clone()),
                    _ => None,
                });
                Err(Diagnostic::error(format!("Dafny could not check a draft: {}", said.unwrap_or_default()))
                    .help("if `basilisk verify` accepts your own files, this is a bug in basilisk; please report it"))
            }
        }
    }
}
