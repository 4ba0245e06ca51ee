//! Reads Dafny's log: an outcome and a cost for each symbol.

use super::Status;
use indexmap::IndexMap;
use serde::Deserialize;

/// By qualified name.
pub type Log = IndexMap<String, (Status, u64)>;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Json {
    verification_results: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Entry {
    name: String,
    outcome: String,
    resource_count: u64,
    #[serde(default)]
    vc_results: Vec<Part>,
}

#[derive(Deserialize)]
struct Part {
    outcome: String,
}

pub fn from_json(text: &str) -> Option<Log> {
    let json: Json = serde_json::from_str(text.trim_start_matches('\u{feff}')).ok()?;
    Some(by_symbol(json.verification_results))
}

/// Before the JSON log, only this format told an error from a lack of resources.
pub fn from_text(text: &str) -> Option<Log> {
    let entry = |block: &str| {
        let field = |name| block.lines().find_map(|line| line.trim().strip_prefix(name));
        Some(Entry {
            name: block.lines().next()?.into(),
            outcome: field("Overall outcome: ")?.into(),
            resource_count: field("Overall resource count: ")?.parse().ok()?,
            vc_results: Vec::new(),
        })
    };
    Some(by_symbol(text.split("Results for ").skip(1).map(entry).collect::<Option<_>>()?))
}

/// A lemma has one entry for its body and one for its signature.
fn by_symbol(entries: Vec<Entry>) -> Log {
    let mut log = Log::new();
    for entry in entries {
        let name = entry.name.split(" (").next().unwrap_or_default();
        let parts = entry.vc_results.iter().map(|part| status(&part.outcome));
        let (worst, resources) = log.entry(name.into()).or_insert((Status::Verified, 0));
        *worst = parts.fold(status(&entry.outcome), Status::max).max(*worst);
        *resources = resources.saturating_add(entry.resource_count);
    }
    log
}

fn status(outcome: &str) -> Status {
    match outcome {
        "Correct" | "Valid" => Status::Verified,
        "Errors" | "Invalid" => Status::Wrong,
        "OutOfResource" | "OutOfMemory" | "TimedOut" | "TimeOut" | "Inconclusive"
        | "Undetermined" => Status::OutOfResources,
        _ => Status::Crashed,
    }
}
