//! What can be wrong with a proof, in words.

use super::blame::Blame;
use super::left_out::{LeftOut, Role};
use crate::base::diagnostic::{Diagnostic, Severity};
use crate::commands::project::Project;
use crate::dafny::{Brittle, Message, Report, Status, Stop, Symbol, seed_options};
use crate::lang::source::Span;
use crate::lang::syntax::Files;
use crate::model::protocol::{OmittedKind, Protocol};
use crate::model::system::{Condition, ConditionKind};

/// How much of a crash's output is shown.
const CRASH_LINES: usize = 15;

/// The result of a run, or the kind of one problem. docs/verify.md says what each means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Verified,
    Unproved,
    Partial,
    Unchecked,
    OutOfResources,
    Wrong,
    Assumption,
    /// The system has no initial state, or no step.
    Empty,
    Brittle,
    Stale,
    Rejected,
    Crashed,
    TimedOut,
    Interrupted,
    Error,
    /// A likely mistake in the hosts.
    Model,
    Warning,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Verified => "verified",
            Self::Unproved => "unproved",
            Self::Partial => "partial",
            Self::Unchecked => "unchecked",
            Self::OutOfResources => "out-of-resources",
            Self::Wrong => "wrong",
            Self::Assumption => "assumption",
            Self::Empty => "empty",
            Self::Brittle => "brittle",
            Self::Stale => "stale",
            Self::Rejected => "rejected",
            Self::Crashed => "crashed",
            Self::TimedOut => "timed-out",
            Self::Interrupted => "interrupted",
            Self::Error => "error",
            Self::Model => "model",
            Self::Warning => "warning",
        }
    }
}

impl From<Status> for Kind {
    fn from(status: Status) -> Self {
        match status {
            Status::Verified => Self::Verified,
            Status::Partial => Self::Partial,
            Status::Unchecked => Self::Unchecked,
            Status::OutOfResources => Self::OutOfResources,
            Status::Wrong => Self::Wrong,
            Status::Crashed => Self::Crashed,
        }
    }
}

impl From<&Stop> for Kind {
    fn from(stop: &Stop) -> Self {
        match stop {
            Stop::Rejected(_) => Self::Rejected,
            Stop::Crashed(_) => Self::Crashed,
            Stop::TimedOut => Self::TimedOut,
            Stop::Interrupted => Self::Interrupted,
        }
    }
}

pub struct Problem {
    pub kind: Kind,
    pub diagnostic: Diagnostic,
    /// Whether the user has said that it is meant. It then fails no run, but it is never hidden.
    pub is_allowed: bool,
    /// For an assumption, what is assumed.
    pub assumed: String,
}

impl Problem {
    pub fn new(kind: Kind, diagnostic: Diagnostic) -> Self {
        Self { kind, diagnostic, is_allowed: false, assumed: String::new() }
    }

    pub fn allowed(mut self) -> Self {
        (self.diagnostic.severity, self.diagnostic.code) = (Severity::Warning, None);
        Self { is_allowed: true, ..self }
    }

    fn unless_silenced(self, files: &Files) -> Self {
        if files.silences(&self.diagnostic) { self.allowed() } else { self }
    }

    pub fn warning(files: &Files, warning: Diagnostic) -> Self {
        Self::new(Kind::Warning, warning).unless_silenced(files)
    }

    pub(super) fn assumption(files: &Files, assumed: String, diagnostic: Diagnostic) -> Self {
        Self { assumed, ..Self::new(Kind::Assumption, diagnostic) }.unless_silenced(files)
    }

    /// What Dafny said of one run, with no search for the causes.
    pub fn all_of(files: &Files, report: &Report) -> Vec<Self> {
        of_report(files, report, Blame::default())
    }
}

/// A host that our own model leaves out may be what makes `Safety` false.
pub fn of_project(files: &Files, project: &Project) -> Vec<Problem> {
    let has_property = !crate::model::system::safety_predicates(&project.program).is_empty();
    let mut problems: Vec<_> =
        project.diagnostics.iter().map(|found| Problem::new(Kind::Model, found.clone())).collect();
    let hosts = project.omitted.iter().filter(|module| module.kind == OmittedKind::Host);
    for module in hosts.filter(|_| project.has_generated_model && has_property) {
        let finding = Diagnostic { severity: Severity::Finding, ..*module.warning() };
        problems.retain(|known| known.diagnostic.message != finding.message);
        problems.push(Problem::assumption(
            files,
            format!("{} takes no part", module.name),
            finding,
        ));
    }
    problems
}

pub fn of_left_out(files: &Files, project: &Project, file: &LeftOut) -> Problem {
    if file.role != Role::Model || !project.has_generated_model {
        return Problem::warning(files, *file.warning());
    }
    let finding = Diagnostic { severity: Severity::Finding, ..*file.warning() };
    Problem::assumption(
        files,
        "the generated model stands for the hand-written one".into(),
        finding,
    )
}

pub fn of_condition(files: &Files, protocol: &Protocol, condition: &Condition) -> Problem {
    let host = &protocol.groups[condition.group].host;
    let (assumed, mend) = match condition.kind {
        ConditionKind::WellFormed => (
            format!("no step of {} breaks WF", host.name),
            "add `v'.WF(c)` to the step if it is meant as a guard",
        ),
        _ => (
            format!("{} always holds", condition.subject(protocol)),
            "move the `requires` into the body if it is meant as a guard",
        ),
    };
    let finding = Diagnostic::finding(format!("the proof assumes that {assumed}"))
        .code("assumption")
        .label(
            condition.span,
            "Dafny cannot show this, and the model leaves out any step that breaks it",
        )
        .help(format!("prove an invariant that implies it, or {mend}"));
    Problem::assumption(files, assumed, *finding)
}

pub fn of_report(files: &Files, report: &Report, blame: Blame) -> Vec<Problem> {
    let mut problems = warnings(files, report);
    problems.extend(report.assumptions.iter().map(|assumption| {
        let what = assumption.kind.description();
        let finding = Diagnostic::finding(format!("the proof rests on {what}"));
        Problem::assumption(files, what.into(), *finding.code("assumption").at(assumption.span))
    }));
    problems.extend(report.unfinished.iter().map(|lemma| {
        let message = format!("`{}` is unfinished, but this proof does not use it", lemma.text);
        let warning = Diagnostic::warning(message).at(lemma.span);
        Problem::new(
            Kind::Warning,
            *warning.help("`basilisk verify` checks it, and says what it lacks"),
        )
    }));
    problems.extend(failures(report, &blame.explained));
    problems.extend(blame.causes.into_iter().map(|cause| Problem::new(Kind::Wrong, cause)));
    if report.status() == Status::Partial {
        let partial = Diagnostic::finding("Dafny did not check everything")
            .help("for a full proof, remove any `{:only}`, and any filter after `--` or in a project file");
        problems.push(Problem::new(Kind::Partial, *partial));
    }
    problems.extend(report.stop.iter().map(of_stop));
    problems
}

fn warnings(files: &Files, report: &Report) -> Vec<Problem> {
    let line = |span: Span| (span.file, files.sources.line(span));
    // Dafny warns of some assumptions, which are findings already.
    let is_new = |span| report.assumptions.iter().all(|found| line(found.span) != line(span));
    let all = report.files.iter().flat_map(|file| &file.warnings);
    all.filter(|(span, _)| is_new(*span))
        .map(|(span, text)| Problem::new(Kind::Warning, *Diagnostic::warning(text).at(*span)))
        .collect()
}

fn failures(report: &Report, explained: &[String]) -> Vec<Problem> {
    let failed: Vec<_> = report.symbols().filter(|symbol| symbol.has_failed()).collect();
    let is_in = |message: &Message, symbol: &Symbol| message.span.is_some_and(|s| symbol.holds(s));
    let mut problems = Vec::new();
    for message in &report.messages {
        let owner = failed.iter().find(|symbol| is_in(message, symbol));
        // Dafny reports giving up at the symbol's name. We word that ourselves below.
        let is_covered = owner.is_some_and(|symbol| {
            explained.contains(&symbol.name)
                || (symbol.status != Status::Wrong && symbol.place.map(|p| p.name) == message.span)
        });
        if !is_covered {
            let is_rejected = matches!(report.stop, Some(Stop::Rejected(_))) && owner.is_none();
            let kind = if is_rejected { Kind::Rejected } else { Kind::Wrong };
            problems.push(Problem::new(kind, *of_message(message, owner.copied())));
        }
    }
    for symbol in failed.iter().filter(|symbol| !explained.contains(&symbol.name)) {
        let name = &symbol.name;
        let found = match symbol.status {
            Status::Wrong if report.messages.iter().any(|m| is_in(m, symbol)) => continue,
            Status::Wrong => Diagnostic::finding(format!("`{name}` could not be proved")),
            Status::OutOfResources => {
                Diagnostic::finding(format!("Dafny ran out of resources on `{name}`")).help(
                    "it may still be true: split the proof, or raise the limit with \
                     `-- --resource-limit N` or `-- --verification-time-limit SECONDS`",
                )
            }
            _ => Diagnostic::error(format!("the solver crashed on `{name}`")),
        };
        problems.push(Problem::new(symbol.status.into(), at_name(*found, symbol)));
    }
    problems
}

fn of_message(message: &Message, owner: Option<&Symbol>) -> Box<Diagnostic> {
    let mut found = Diagnostic::finding(&message.text);
    let context = owner.map_or(String::new(), |symbol| format!("in `{}`", symbol.name));
    found.labels.extend(message.span.map(|span| (span, context)));
    found.labels.extend(message.related.iter().cloned());
    found
}

fn at_name(mut diagnostic: Diagnostic, symbol: &Symbol) -> Diagnostic {
    diagnostic.labels.extend(symbol.place.map(|place| (place.name, String::new())));
    diagnostic
}

pub fn of_stop(stop: &Stop) -> Problem {
    Problem::new(stop.into(), *describe_stop(stop))
}

fn describe_stop(stop: &Stop) -> Box<Diagnostic> {
    let head = |text: &str| text.lines().take(CRASH_LINES).collect::<Vec<_>>().join("\n");
    match stop {
        Stop::Rejected(said) => {
            Diagnostic::error(format!("Dafny rejected the files or the options\n{}", head(said)))
        }
        Stop::Crashed(said) => Diagnostic::error(format!("Dafny crashed: {}", head(said)))
            .help("this says nothing about the proof; run again, or try another Dafny"),
        Stop::TimedOut => Diagnostic::error("the time given by --timeout is up; Dafny was stopped"),
        Stop::Interrupted => Diagnostic::error("interrupted; Dafny was stopped"),
    }
}

pub fn of_brittle(brittle: &Brittle) -> Problem {
    let Brittle { symbol, runs, failed_in, cheapest, dearest } = brittle;
    let title = format!("`{}` is brittle", symbol.name);
    let found = match failed_in.last() {
        None => {
            Diagnostic::warning(format!("{title}: it costs from {cheapest} to {dearest} units"))
        }
        Some(seed) => {
            Diagnostic::finding(format!("{title}: it fails in {} of {runs} runs", failed_in.len()))
                .help(match seed {
                    0 => "it fails without a seed; see the error above".into(),
                    _ => format!("see it fail with `-- {}`", seed_options(*seed as u32).join(" ")),
                })
        }
    };
    Problem::new(Kind::Brittle, at_name(*found, symbol))
}
