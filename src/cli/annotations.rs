//! Findings for a code host to show on a pull request: as GitHub's workflow commands, or as SARIF.

use super::outcome::{Outcome, with_files};
use super::report;
use crate::base::diagnostic::{Diagnostic, Result, Severity};
use crate::commands::verdict::{Kind, Problem};
use crate::lang::source::{Sources, Span, paths};
use crate::lang::syntax::Files;
use indexmap::IndexSet;
use serde_json::{Value, json};

#[derive(Clone, Copy)]
pub enum Style {
    Github,
    Sarif,
}

struct Place {
    path: String,
    line: usize,
    /// Of the first line only, in UTF-16 code units from 1, with the end left out.
    columns: [usize; 2],
    label: String,
}

struct Annotation {
    rule: &'static str,
    level: &'static str,
    text: String,
    places: Vec<Place>,
}

#[derive(Default)]
pub struct Annotations(Vec<Annotation>);

/// Runs `work`, and then prints what it has noted and its error, if there is a style to do so in.
pub fn with_annotations(
    style: Option<Style>,
    work: impl FnOnce(&mut Files, &mut Annotations) -> Result<Outcome>,
) -> Outcome {
    let mut all = Annotations::default();
    let outcome = with_files(|files| {
        work(files, &mut all)
            .inspect_err(|error| all.add(&files.sources, Kind::Error.name(), error))
    });
    with_files(|_| {
        match style {
            Some(Style::Github) => {
                report::print(String::from_iter(all.0.iter().map(Annotation::command)).as_bytes())?
            }
            Some(Style::Sarif) => report::json(&all.sarif(outcome))?,
            None => {}
        }
        Ok(outcome)
    })
}

impl Place {
    fn new(sources: &Sources, (span, label): &(Span, String)) -> Self {
        let (file, width) = (sources.file(span.file), |text: &str| text.encode_utf16().count());
        let first =
            1 + width(file.text[..span.range().start].rsplit('\n').next().unwrap_or_default());
        // GitHub takes paths from the top of the repository, wherever the command runs.
        let top = std::env::var_os("GITHUB_WORKSPACE").unwrap_or(".".into());
        Self {
            path: paths::relative(&file.path, &paths::absolute(top.as_ref())),
            line: sources.line(*span),
            columns: [first, first + width(sources.text(*span).lines().next().unwrap_or_default())],
            label: label.clone(),
        }
    }

    fn location(&self) -> Value {
        let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"/-._~".contains(byte);
        let encoded = |byte: u8| {
            if is_plain(&byte) { char::from(byte).into() } else { format!("%{byte:02X}") }
        };
        let [start, end] = self.columns;
        let mut location = json!({ "physicalLocation": {
            "artifactLocation": { "uri": String::from_iter(self.path.bytes().map::<String, _>(encoded)) },
            "region": { "startLine": self.line, "startColumn": start, "endColumn": end },
        } });
        if !self.label.is_empty() {
            location["message"] = json!({ "text": self.label });
        }
        location
    }
}

impl Annotation {
    fn command(&self) -> String {
        let data = |text: &str| text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
        let property = |text: &str| data(text).replace(':', "%3A").replace(',', "%2C");
        let place = self.places.first().map_or(
            String::new(),
            |Place { path, line, columns: [start, end], .. }| {
                format!("file={},line={line},col={start},endColumn={end},", property(path))
            },
        );
        let others = self
            .places
            .iter()
            .skip(1)
            .map(|other| format!("\n{}:{}: {}", other.path, other.line, other.label));
        let text = self.text.clone() + &String::from_iter(others);
        format!("::{} {place}title=basilisk%3A {}::{}\n", self.level, self.rule, data(&text))
    }
}

impl Annotations {
    /// `rule` is its kind, unless it has a code.
    pub fn add(&mut self, sources: &Sources, rule: &'static str, found: &Diagnostic) {
        let label = found.labels.first().map(|(_, label)| label).filter(|label| !label.is_empty());
        let lines = [&found.message].into_iter().chain(label).chain(&found.help);
        self.0.push(Annotation {
            rule: found.code.unwrap_or(rule),
            level: if found.severity == Severity::Warning { "warning" } else { "error" },
            text: Vec::from_iter(lines.map(String::as_str)).join("\n"),
            places: found.labels.iter().map(|label| Place::new(sources, label)).collect(),
        });
    }

    pub fn add_problems(&mut self, sources: &Sources, problems: &[Problem]) {
        problems
            .iter()
            .for_each(|problem| self.add(sources, problem.kind.name(), &problem.diagnostic));
    }

    /// GitHub refuses a whole upload for one result without a place, so those are notifications.
    fn sarif(&self, outcome: Outcome) -> Value {
        let (placed, others): (Vec<_>, Vec<_>) =
            self.0.iter().partition(|annotation| !annotation.places.is_empty());
        let result = |annotation: &&Annotation| {
            let related = annotation.places.iter().enumerate().skip(1).map(|(id, place)| {
                let mut location = place.location();
                location["id"] = id.into();
                location
            });
            json!({
                "ruleId": annotation.rule,
                "level": annotation.level,
                "message": { "text": annotation.text },
                "locations": [annotation.places[0].location()],
                "relatedLocations": Vec::from_iter(related),
            })
        };
        let notification = |annotation: &&Annotation| json!({ "level": annotation.level, "message": { "text": annotation.text } });
        let rules = IndexSet::<_>::from_iter(placed.iter().map(|annotation| annotation.rule));
        json!({
            "version": "2.1.0",
            "runs": [{
                "tool": { "driver": {
                    "name": env!("CARGO_PKG_NAME"),
                    "version": env!("CARGO_PKG_VERSION"),
                    "rules": Vec::from_iter(rules.iter().map(|id| json!({ "id": id }))),
                } },
                "invocations": [{
                    "executionSuccessful": outcome != Outcome::CouldNotRun,
                    "toolExecutionNotifications": Vec::from_iter(others.iter().map(notification)),
                }],
                "results": Vec::from_iter(placed.iter().map(result)),
            }],
        })
    }
}
