//! What went wrong and where, as data. `cli::report` turns it into text.

use crate::base::span::Span;

pub type Result<T> = std::result::Result<T, Box<Diagnostic>>;

/// What `// basilisk: allow(...)` can name.
pub const CODES: &[&str] = &[
    "assumption",
    "broken-label",
    "catch-all",
    LEFT_OUT,
    "never-sent",
    "no-initial-state",
    "no-step",
    "not-lifted",
    "not-run",
    "unconstrained-field",
    "unconstrained-send",
];

/// The code by which a user sets aside a claim, a step or a host.
pub const LEFT_OUT: &str = "left-out";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// Worth a look, but the run goes on.
    Warning,
    /// The input was understood, and it is wrong.
    Finding,
    /// The run could not be carried out.
    Error,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub severity: Severity,
    /// The name by which `// basilisk: allow(...)` silences it.
    pub code: Option<&'static str>,
    pub message: String,
    /// The first label is the place of the problem; the others are context.
    pub labels: Vec<(Span, String)>,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Box<Self> {
        Box::new(Self {
            severity: Severity::Error,
            code: None,
            message: message.into(),
            labels: Vec::new(),
            help: None,
        })
    }

    pub fn finding(message: impl Into<String>) -> Box<Self> {
        let mut finding = Self::error(message);
        finding.severity = Severity::Finding;
        finding
    }

    pub fn warning(message: impl Into<String>) -> Box<Self> {
        let mut warning = Self::error(message);
        warning.severity = Severity::Warning;
        warning
    }

    pub fn code(mut self: Box<Self>, code: &'static str) -> Box<Self> {
        debug_assert!(CODES.contains(&code), "`{code}` is not among the codes");
        self.code = Some(code);
        self
    }

    pub fn at(self: Box<Self>, span: Span) -> Box<Self> {
        self.label(span, "")
    }

    pub fn label(mut self: Box<Self>, span: Span, text: impl Into<String>) -> Box<Self> {
        self.labels.push((span, text.into()));
        self
    }

    pub fn help(mut self: Box<Self>, help: impl Into<String>) -> Box<Self> {
        self.help = Some(help.into());
        self
    }
}

/// An error that has no place in a source file says what was being done, and then why that failed.
impl From<anyhow::Error> for Box<Diagnostic> {
    fn from(error: anyhow::Error) -> Self {
        Diagnostic::error(format!("{error:#}"))
    }
}

/// `1 step`, `2 steps`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The candidate that `name` is most likely a misspelling of.
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    candidates
        .into_iter()
        .map(|candidate| (strsim::damerau_levenshtein(name, candidate), candidate))
        .filter(|(distance, _)| *distance <= name.len().div_ceil(3) && *distance < name.len())
        .min()
        .map(|(_, candidate)| candidate)
}
