//! Words what Dafny found, for both formats.

use super::verify_blame::Blame;
use crate::dafny::{AssumptionKind, Brittle, Message, Report, Stop, Symbol, Verdict, seed_options};
use crate::diagnostic::{Diagnostic, Severity};
use crate::source::Span;
use crate::syntax::Files;

/// How much of a crash's output is shown.
const CRASH_LINES: usize = 15;

pub struct Problem {
    pub kind: &'static str,
    pub diagnostic: Diagnostic,
}

impl Problem {
    pub fn new(kind: &'static str, diagnostic: Diagnostic) -> Self {
        Self { kind, diagnostic }
    }
}

pub fn kind_of_verdict(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Verified => "verified",
        Verdict::Partial => "partial",
        Verdict::Unchecked => "unchecked",
        Verdict::OutOfResources => "out-of-resources",
        Verdict::Wrong => "wrong",
        Verdict::Crashed => "crashed",
    }
}

pub fn kind_of_stop(stop: &Stop) -> &'static str {
    match stop {
        Stop::Rejected(_) => "rejected",
        Stop::Crashed(_) => "crashed",
        Stop::TimedOut => "timed-out",
        Stop::Interrupted => "interrupted",
    }
}

pub fn of_report(files: &Files, report: &Report, blame: Blame) -> Vec<Problem> {
    let mut problems = warnings(files, report);
    problems.extend(assumptions(files, report));
    problems.extend(failures(report, &blame.explained));
    problems.extend(blame.causes.into_iter().map(|cause| Problem::new("wrong", cause)));
    if report.verdict() == Verdict::Partial {
        let partial = Diagnostic::finding("Dafny did not check everything")
            .help("for a full proof, remove any `{:only}`, and any filter after `--`");
        problems.push(Problem::new("partial", *partial));
    }
    problems
        .extend(report.stop.iter().map(|stop| Problem::new(kind_of_stop(stop), *of_stop(stop))));
    problems
}

fn warnings(files: &Files, report: &Report) -> Vec<Problem> {
    let line = |span: Span| (span.file, files.sources.line(span));
    // Dafny warns of some assumptions, which are findings already.
    let is_new = |span| report.assumptions.iter().all(|found| line(found.span) != line(span));
    let all = report.files.iter().flat_map(|file| &file.warnings);
    all.filter(|(span, _)| is_new(*span))
        .map(|(span, text)| Problem::new("warning", *Diagnostic::warning(text).at(*span)))
        .collect()
}

fn assumptions(files: &Files, report: &Report) -> Vec<Problem> {
    let mut problems = Vec::new();
    for assumption in &report.assumptions {
        let what = match assumption.kind {
            AssumptionKind::Assume => "an `assume`",
            AssumptionKind::Axiom => "an axiom",
            AssumptionKind::Unverified => "code whose verification is turned off",
            AssumptionKind::Only => "code that `{:only}` hides from Dafny",
            AssumptionKind::Extern => "external code",
            AssumptionKind::NoBody => "a claim without a body",
        };
        let mut found = Diagnostic::finding(format!("the proof rests on {what}"))
            .code("assumption")
            .at(assumption.span);
        // An assumption that is meant no longer fails the run, but it is never hidden.
        if files.silences(&found) {
            (found.severity, found.code) = (Severity::Warning, None);
        }
        problems.push(Problem::new("assumption", *found));
    }
    problems
}

fn failures(report: &Report, explained: &[String]) -> Vec<Problem> {
    let failed: Vec<_> = report.symbols().filter(|symbol| symbol.has_failed()).collect();
    let is_in = |message: &Message, symbol: &Symbol| message.span.is_some_and(|s| symbol.holds(s));
    let mut problems = Vec::new();
    for message in &report.messages {
        let owner = failed.iter().find(|symbol| is_in(message, symbol));
        // That it gave up, Dafny says at the symbol's name. We say it below.
        let is_covered = owner.is_some_and(|symbol| {
            explained.contains(&symbol.name)
                || (symbol.verdict != Verdict::Wrong
                    && symbol.place.map(|p| p.name) == message.span)
        });
        if !is_covered {
            let is_rejected = matches!(report.stop, Some(Stop::Rejected(_))) && owner.is_none();
            let kind = if is_rejected { "rejected" } else { "wrong" };
            problems.push(Problem::new(kind, *of_message(message, owner.copied())));
        }
    }
    for symbol in failed.iter().filter(|symbol| !explained.contains(&symbol.name)) {
        let name = &symbol.name;
        let found = match symbol.verdict {
            Verdict::Wrong if report.messages.iter().any(|m| is_in(m, symbol)) => continue,
            Verdict::Wrong => Diagnostic::finding(format!("`{name}` could not be proved")),
            Verdict::OutOfResources => {
                Diagnostic::finding(format!("Dafny ran out of resources on `{name}`")).help(
                    "it may still be true: split the proof, or raise the limit with \
                     `-- --resource-limit N` or `-- --verification-time-limit SECONDS`",
                )
            }
            _ => Diagnostic::error(format!("the solver crashed on `{name}`")),
        };
        problems.push(Problem::new(kind_of_verdict(symbol.verdict), at_name(*found, symbol)));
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

fn of_stop(stop: &Stop) -> Box<Diagnostic> {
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
    Problem::new("brittle", at_name(*found, symbol))
}
