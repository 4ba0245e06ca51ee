//! A verdict, for scripts. docs/verify.md describes the fields.

use super::{Problem, Verdict};
use crate::base::diagnostic::Severity;
use crate::dafny::{Brittle, FileReport, Symbol};
use crate::lang::source::{Sources, Span, paths};
use serde_json::{Map, Value, json};

impl Verdict {
    /// The fields that say what was proved, which `verify` and `prove` both print.
    pub fn claim_json(&self, sources: &Sources) -> Map<String, Value> {
        let aim = self.aim.as_ref();
        let assumption = |found: &Problem| {
            let places = problem(sources, found)["places"].take();
            json!({ "what": found.assumed, "allowed": found.is_allowed, "places": places })
        };
        let fields = [
            ("property", json!(aim.map(|aim| &aim.property))),
            ("proved", json!(self.is_proved())),
            ("system", json!(aim.map(|aim| &aim.system))),
            ("assumptions", self.assumptions().map(assumption).collect()),
            ("theorem", json!(aim.map(|aim| &aim.theorem))),
            ("claims", self.claims.iter().map(super::ClaimVerdict::json).collect()),
            ("statement", json!(self.statement(sources))),
            ("account", self.account.json(sources)),
            ("warnings", self.warnings().map(|warning| json!(warning.message)).collect()),
            ("problems", self.problems.iter().map(|found| problem(sources, found)).collect()),
        ];
        fields.into_iter().map(|(name, value)| (name.into(), value)).collect()
    }

    /// The same, with Dafny's results for each file.
    pub fn json(&self, sources: &Sources) -> Map<String, Value> {
        let files = self.report.iter().flat_map(|report| &report.files);
        let mut fields = self.claim_json(sources);
        fields.insert("result".into(), self.result().name().into());
        fields.insert("files".into(), files.map(|found| file(sources, found)).collect());
        fields.insert("violation".into(), json!(self.violation()));
        let diagnosis = self.diagnosis.as_ref();
        fields.insert(
            "counterexample_to_induction".into(),
            json!(diagnosis.map(|found| &found.counterexample)),
        );
        fields.insert(
            "missing_conjuncts".into(),
            json!(diagnosis.map_or(&[][..], |found| &found.missing)),
        );
        fields.insert("brittle".into(), self.brittle.iter().map(brittle).collect());
        fields
    }
}

fn file(sources: &Sources, file: &FileReport) -> Value {
    let symbol = |symbol: &Symbol| {
        json!({
            "name": symbol.name,
            "result": symbol.status,
            "resources": symbol.resources,
            "cached": symbol.is_cached,
            "line": symbol.place.map(|place| sources.line(place.name)),
        })
    };
    json!({
        "path": paths::display(&file.path),
        "result": file.status,
        "cached": file.is_cached,
        "symbols": file.symbols.iter().map(symbol).collect::<Value>(),
    })
}

fn problem(sources: &Sources, Problem { kind, diagnostic, .. }: &Problem) -> Value {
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
        "kind": kind.name(),
    "code": diagnostic.code,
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
