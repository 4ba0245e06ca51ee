//! A protocol, and what was generated for it, as an answer to "what do I call next?".
//!
//! Every format shows one [`Explanation`]. Its fields are the JSON that docs/explain.md promises.
//! Steps and fields refer to one another by id: `Host.name`.

mod about;
mod diagram;
mod gather;
mod html;
mod mermaid;
mod text;

use crate::diagnostic::{Diagnostic, Result};
use crate::emit::Param;
use crate::emit::catalogue::{InvariantKind, LemmaKind, Signature};
pub use html::html;
pub use mermaid::mermaid;
use serde::Serialize;
pub use text::text;

/// Rises when a JSON field goes away or changes its meaning.
const VERSION: u32 = 1;

#[derive(Serialize)]
pub struct Explanation {
    version: u32,
    source: String,
    about: Option<String>,
    hosts: Vec<Host>,
    messages: Vec<Message>,
    lemmas: Vec<Lemma>,
    invariants: Vec<Invariant>,
}

#[derive(Serialize)]
struct Host {
    name: String,
    /// Its field in `Hosts`.
    group: String,
    fields: Vec<Field>,
    steps: Vec<Step>,
    shards: Vec<Shard>,
}

#[derive(Serialize)]
struct Field {
    id: String,
    name: String,
    #[serde(rename = "type")]
    ty: String,
    written_by: Vec<String>,
}

#[derive(Serialize)]
struct Step {
    id: String,
    name: String,
    file: String,
    line: usize,
    receives: Vec<String>,
    sends: Vec<String>,
    writes: Vec<String>,
}

#[derive(Serialize)]
struct Shard {
    fields: Vec<String>,
    written_by: Vec<String>,
    lemma: String,
}

#[derive(Serialize)]
struct Message {
    name: String,
    fields: Vec<Param>,
    sent_by: Vec<String>,
    received_by: Vec<String>,
}

#[derive(Serialize)]
struct Lemma {
    #[serde(flatten)]
    signature: Signature,
    kind: LemmaKind,
    subject: String,
    host: Option<String>,
    message: Option<String>,
    fields: Vec<String>,
    steps: Vec<String>,
    call: String,
    /// The lemmas for the messages that those steps receive.
    next: Vec<String>,
}

#[derive(Serialize)]
struct Invariant {
    name: String,
    kind: InvariantKind,
    meaning: String,
    host: Option<String>,
    fields: Vec<String>,
    reveal: Option<String>,
    assertion: String,
}

pub fn json(explanation: &Explanation) -> Result<String> {
    serde_json::to_string_pretty(explanation).map(|text| text + "\n").map_err(internal)
}

fn internal(error: impl std::fmt::Display) -> Box<Diagnostic> {
    Diagnostic::error(format!("the explanation could not be written: {error:#}"))
        .help("this is a bug in basilisk; please report it")
}

impl Host {
    /// The name in one of this host's ids.
    fn local<'a>(&self, id: &'a str) -> &'a str {
        id.strip_prefix(&self.name).and_then(|rest| rest.strip_prefix('.')).unwrap_or(id)
    }

    fn locals<'a>(&self, ids: &'a [String]) -> Vec<&'a str> {
        ids.iter().map(|id| self.local(id)).collect()
    }
}
