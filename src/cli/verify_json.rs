//! The results of `verify`, for scripts. docs/verify.md describes the fields.

use super::Outcome;
use super::verify::Checked;
use super::verify_problems::Problem;
use crate::dafny::{Brittle, FileReport, Symbol};
use crate::diagnostic::Severity;
use crate::project::Location;
use crate::source::{Sources, Span, paths};
use serde_json::{Value, json};

#[derive(Default)]
pub struct Document {
    pub dafny: Option<String>,
    pub error: Option<String>,
    protocols: Vec<Value>,
}

impl Document {
    pub fn add(&mut self, sources: &Sources, location: &Location, checked: &Checked) {
        let files = checked.report.iter().flat_map(|report| &report.files);
        self.protocols.push(json!({
            "source": paths::display(&location.source),
            "out": paths::display(&location.out),
            "result": checked.result(),
            "files": files.map(|found| file(sources, found)).collect::<Value>(),
            "problems": checked.problems.iter().map(|p| problem(sources, p)).collect::<Value>(),
            "brittle": checked.brittle.iter().map(brittle).collect::<Value>(),
        }));
    }

    pub fn finish(self, outcome: Outcome) -> Value {
        json!({
            "version": 1,
            "exit": outcome as u8,
            "dafny": self.dafny,
            "error": self.error,
            "protocols": self.protocols,
        })
    }
}

fn file(sources: &Sources, file: &FileReport) -> Value {
    let symbol = |symbol: &Symbol| {
        json!({
            "name": symbol.name,
            "result": symbol.verdict,
            "resources": symbol.resources,
            "line": symbol.place.map(|place| sources.line(place.name)),
        })
    };
    json!({
        "path": paths::display(&file.path),
        "result": file.verdict,
        "cached": file.is_cached,
        "symbols": file.symbols.iter().map(symbol).collect::<Value>(),
    })
}

fn problem(sources: &Sources, Problem { kind, diagnostic }: &Problem) -> Value {
    let place = |(span, label): &(Span, String)| {
        let file = sources.file(span.file);
        let before = file.text[..span.range().start].rsplit('\n').next().unwrap_or_default();
        json!({
            "path": paths::display(&file.path),
            "line": sources.line(*span),
            "column": before.chars().count() + 1,
            "label": label,
        })
    };
    json!({
        "kind": kind,
        "severity": if diagnostic.severity == Severity::Warning { "warning" } else { "error" },
        "message": diagnostic.message,
        "help": diagnostic.help,
        "places": diagnostic.labels.iter().map(place).collect::<Value>(),
    })
}

fn brittle(brittle: &Brittle) -> Value {
    json!({
        "name": brittle.symbol.name,
        "failed_seeds": brittle.failed_in,
        "cheapest": brittle.cheapest,
        "dearest": brittle.dearest,
    })
}
