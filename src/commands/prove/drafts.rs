//! Has Dafny check drafts, in a folder of their own, so that a failed one replaces nothing.

use super::destination::Destination;
use super::tuning::DRAFT_RESOURCE_LIMIT;
use crate::base::deadline::Deadline;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::codegen::emit::{self, Origin, Renderer};
use crate::commands::project::Location;
use crate::commands::verdict::LookAhead;
use crate::dafny::{Scope, Status, Stop, Verifier};
use crate::infer::{Checker, Proof};
use crate::lang::source::{Sources, Span, paths};
use crate::lang::syntax::Files;
use anyhow::Context;
use minijinja::context;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// The module of a proof, or its class.
pub const MODULE: &str = "SafetyProof";

#[derive(Clone, Copy)]
pub struct DafnyChecker<'j> {
    pub verifier: &'j Verifier,
    pub location: &'j Location,
    pub destination: &'j Destination,
    /// The user's files that hold predicates of theirs.
    pub files: &'j [PathBuf],
    pub calls: usize,
    /// Whether the last draft failed only since Dafny's solver ran out of resources.
    pub has_given_up: bool,
    pub ahead: Option<&'j LookAhead<'j>>,
    /// Set once no other draft is being checked, which would make this one needless if it passed.
    pub turn: Option<&'j OnceLock<()>>,
}

impl DafnyChecker<'_> {
    pub fn render(&self, proof: &Proof, folder: &Path) -> Result<String> {
        let from = |path: &Path| paths::relative(path, folder);
        let source = &self.location.source;
        let syntax =
            self.verifier.function_syntax(&mut Files::default(), std::slice::from_ref(source))?;
        // A draft differs from the proof only in its includes, so Dafny need not check both.
        let source = paths::relative(source, &self.location.out);
        let origin = Origin { command: "prove", source, syntax, ..Origin::default() };
        let generated = |name| from(&self.location.out.join(name));
        let extra: Vec<_> = self.files.iter().map(|path| from(path)).collect();
        let context = context! { spec => generated(if self.location.out.join(emit::SPEC).exists() { emit::SPEC } else { emit::MODEL }), regular => generated(emit::REGULAR), extra, ..proof.context.clone() };
        let text = Renderer::new(&origin)?.render("", proof.template, context)?.text;
        let counting = proof.context.get_attr("counting").unwrap_or_default();
        let modules = Vec::from_iter(counting.as_str().into_iter().chain([MODULE]));
        with_suffix(text, &modules, &self.destination.file.suffix)
    }
}

impl Checker for DafnyChecker<'_> {
    fn failures(&mut self, proof: &Proof, deadline: &Deadline) -> Result<Option<Vec<String>>> {
        self.turn.map(OnceLock::wait);
        if deadline.has_passed() {
            return Ok(None);
        }
        let folder =
            tempfile::tempdir().context("cannot make a folder for a draft of the proof")?;
        let path = paths::absolute(&folder.path().join(self.destination.file.name()));
        std::fs::write(&path, self.render(proof, &paths::folder_of(&path))?)
            .context("cannot write a draft of the proof")?;
        let mut verifier = self.verifier.limited_to(DRAFT_RESOURCE_LIMIT);
        (verifier.deadline, verifier.is_cancelled) = (Some(deadline.at), deadline.flag());
        self.calls += 1;
        let mut files = Files::default();
        let mut check =
            |roots: &[PathBuf]| verifier.verify(&mut files, roots, Scope::Roots, &mut |_| {});
        let report = match self.ahead {
            Some(ahead) => ahead.beside_draft(&path, &mut check),
            None => check(std::slice::from_ref(&path)),
        };
        let report = report.map_err(|error| {
            let span = error.labels.first().map(|(span, _)| *span);
            unchecked_draft(&with_its_line(&files.sources, &error.message, span))
        })?;
        let failed = report.symbols().filter(|symbol| symbol.has_failed());
        let mut failed: Vec<_> = failed.map(|symbol| symbol.bare_name().to_string()).collect();
        let has_warnings =
            report.files.iter().any(|file| file.path == path && !file.warnings.is_empty());
        failed.extend(
            (proof.denies_warnings && has_warnings && failed.is_empty())
                .then(|| "the draft without a warning".into()),
        );
        self.has_given_up = report.status() == Status::OutOfResources;
        match &report.stop {
            Some(Stop::TimedOut) => Ok(None),
            Some(Stop::Interrupted) if deadline.has_passed() => Ok(None),
            Some(Stop::Interrupted) => Err(Diagnostic::error("interrupted")),
            None if report.status() == Status::Verified || !failed.is_empty() => Ok(Some(failed)),
            stop => {
                let first = report.messages.first();
                let said =
                    first.map(|problem| with_its_line(&files.sources, &problem.text, problem.span));
                let said = said.or(match stop {
                    Some(Stop::Rejected(text) | Stop::Crashed(text)) => Some(text.clone()),
                    _ => None,
                });
                Err(unchecked_draft(&said.unwrap_or_default()))
            }
        }
    }
}

/// Adds `suffix` to each of `names` in the code of `text`.
fn with_suffix(mut text: String, names: &[&str], suffix: &str) -> Result<String> {
    if suffix.is_empty() {
        return Ok(text);
    }
    for token in crate::lang::syntax::token_spans(Default::default(), &text)?.into_iter().rev() {
        if names.contains(&&text[token.range()]) {
            text.insert_str(token.range().end, suffix);
        }
    }
    Ok(text)
}

/// Puts the source line into `message`. A draft has its own `Sources`, so the caller cannot look
/// `span` up.
fn with_its_line(sources: &Sources, message: &str, span: Option<Span>) -> String {
    match span.and_then(|span| sources.file(span.file).text.lines().nth(sources.line(span) - 1)) {
        Some(line) => format!("{message} in `{}`", line.trim()),
        None => message.into(),
    }
}

fn unchecked_draft(reason: &str) -> Box<Diagnostic> {
    Diagnostic::error(format!("Dafny could not check a draft: {reason}")).help(
        "if `basilisk verify` accepts your own files, this is a bug in basilisk; please report it",
    )
}
