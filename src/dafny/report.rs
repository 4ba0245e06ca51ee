//! What a run found, as data.

use super::assumptions::Assumption;
use super::graph::Unit;
use super::symbols;
use crate::lang::source::{FileId, Span};
use crate::lang::syntax::ast::Name;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// Ordered so that the status on a whole is the greatest of those on its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Verified,
    /// Nothing failed, but Dafny was told to skip something.
    Partial,
    Unchecked,
    OutOfResources,
    Wrong,
    Crashed,
}

/// Why Dafny did not get to the end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// It did not accept the options or the program. Holds what it said of no particular place.
    Rejected(String),
    Crashed(String),
    TimedOut,
    Interrupted,
}

/// A lemma, a function or a type that has something to prove.
#[derive(Clone, Debug)]
pub struct Symbol {
    /// With its modules: `Proof.SafetyFollows`.
    pub name: String,
    pub status: Status,
    pub resources: u64,
    pub is_cached: bool,
    pub place: Option<symbols::Place>,
}

impl Symbol {
    pub fn bare_name(&self) -> &str {
        self.name.rsplit('.').next().unwrap_or_default()
    }

    pub fn has_failed(&self) -> bool {
        self.status != Status::Verified
    }

    pub(super) fn is_declared_at(&self, whole: Span) -> bool {
        self.place.is_some_and(|place| place.whole == whole)
    }

    pub fn holds(&self, span: Span) -> bool {
        self.place.is_some_and(|place| place.whole.contains(span))
    }
}

/// An error or a warning in Dafny's words.
#[derive(Clone, Debug)]
pub struct Message {
    pub is_error: bool,
    pub text: String,
    pub span: Option<Span>,
    pub related: Vec<(Span, String)>,
}

#[derive(Clone)]
pub struct FileReport {
    pub path: PathBuf,
    pub id: FileId,
    pub status: Status,
    pub is_cached: bool,
    /// Whether Dafny skipped some of it. `status` says so only if nothing failed.
    pub(super) is_partial: bool,
    pub symbols: Vec<Symbol>,
    pub warnings: Vec<(Span, String)>,
}

/// All that is cached of a file or a declaration. It has no way to say that something failed.
#[derive(Serialize, Deserialize)]
pub(super) struct Pass {
    resources: Vec<(String, u64)>,
    warnings: Vec<(usize, usize, String)>,
}

type Warning = (Span, String);

impl Pass {
    /// Places are kept as offsets from `start`.
    pub(super) fn new<'r>(
        symbols: impl IntoIterator<Item = &'r Symbol>,
        warnings: impl IntoIterator<Item = &'r Warning>,
        start: usize,
    ) -> Self {
        let warning = |(span, text): &Warning| {
            (span.range().start - start, span.range().end - start, text.clone())
        };
        Self {
            resources: symbols
                .into_iter()
                .map(|symbol| (symbol.name.clone(), symbol.resources))
                .collect(),
            warnings: warnings.into_iter().map(warning).collect(),
        }
    }

    pub(super) fn results(&self, unit: &Unit, start: usize) -> (Vec<Symbol>, Vec<Warning>) {
        let symbol = |(name, resources): &(String, u64)| Symbol {
            name: name.clone(),
            status: Status::Verified,
            resources: *resources,
            is_cached: true,
            place: symbols::locate([unit], name),
        };
        let warning = |(from, to, text): &(usize, usize, String)| {
            (Span::new(unit.file.id, start + from, start + to), text.clone())
        };
        (self.resources.iter().map(symbol).collect(), self.warnings.iter().map(warning).collect())
    }
}

impl FileReport {
    pub(super) fn new(unit: &Unit, status: Status) -> Self {
        let (path, id) = (unit.path.clone(), unit.file.id);
        let (symbols, warnings) = Default::default();
        Self { path, id, status, is_cached: false, is_partial: false, symbols, warnings }
    }

    pub(super) fn cached(unit: &Unit, pass: &Pass) -> Self {
        let (symbols, warnings) = pass.results(unit, 0);
        Self { is_cached: true, symbols, warnings, ..Self::new(unit, Status::Verified) }
    }

    pub(super) fn pass(&self) -> Option<Pass> {
        (self.status == Status::Verified).then(|| Pass::new(&self.symbols, &self.warnings, 0))
    }
}

#[derive(Default)]
pub struct Report {
    pub files: Vec<FileReport>,
    /// The errors. Warnings are kept with their file.
    pub messages: Vec<Message>,
    /// Dafny accepts these, so they have no part in the status.
    pub assumptions: Vec<Assumption>,
    pub stop: Option<Stop>,
    /// The unfinished lemmas that were excused. The rest of the report says nothing of them.
    pub unfinished: Vec<Name>,
    /// The lemmas that no theorem may call, since they may rest on an unfinished one.
    pub unusable: Vec<Span>,
}

impl Report {
    pub fn status(&self) -> Status {
        self.files.iter().map(|file| file.status).max().unwrap_or(Status::Verified)
    }

    /// What it says of one of its files. A message without a place may be about any.
    pub fn of_file(&self, path: &std::path::Path) -> Self {
        let files = Vec::from_iter(self.files.iter().filter(|file| file.path == path).cloned());
        let is_of_other = |message: &&Message| {
            self.files.iter().any(|file| {
                file.path != path && message.span.is_some_and(|span| span.file == file.id)
            })
        };
        let messages =
            self.messages.iter().filter(|message| !is_of_other(message)).cloned().collect();
        Self { files, messages, stop: self.stop.clone(), ..Self::default() }
    }

    /// Dafny leaves out what has nothing to prove, and all of a run that stopped.
    pub fn symbols(&self) -> impl Iterator<Item = &Symbol> {
        self.files.iter().flat_map(|file| &file.symbols)
    }
}
