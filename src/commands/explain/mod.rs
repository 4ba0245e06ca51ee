//! Describes a protocol and what was generated for it, to answer "what do I call next?".
//!
//! Every format shows one [`Explanation`]. Its fields are the JSON that docs/explain.md promises.
//! Steps and fields refer to one another by id: `Host.name`.

mod about;
mod diagram;
mod gather;
mod html;
mod machine;
mod mermaid;
mod proof_graph;
mod signature;
mod text;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::codegen::emit::catalogue::{InvariantKind, LemmaKind};
pub use html::html;
pub use machine::MachineExplanation;
pub use mermaid::{escaped, mermaid};
pub use proof_graph::ProofGraph;
use serde::Serialize;
use signature::{Param, ShortName, Signature, Usage};
pub use text::text;

/// This rises when a JSON field goes away or changes its meaning.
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
    /// This is the host's field in `Hosts`.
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
    short_names: Vec<ShortName>,
    /// These are the lemmas for the messages that those steps receive.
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

impl Lemma {
    /// Gives its short names, then its long one. The first is the one to show.
    fn names(&self) -> impl Iterator<Item = &String> {
        self.short_names.iter().map(|short| &short.name).chain([&self.signature.name])
    }

    /// Tells how to call it under the first of its names.
    fn usage(&self) -> &Usage {
        self.short_names.first().map_or(&self.signature.usage, |short| &short.usage)
    }
}

impl Host {
    /// Takes the host's name off one of its ids.
    fn local<'a>(&self, id: &'a str) -> &'a str {
        id.strip_prefix(&self.name).and_then(|rest| rest.strip_prefix('.')).unwrap_or(id)
    }

    fn locals<'a>(&self, ids: &'a [String]) -> Vec<&'a str> {
        ids.iter().map(|id| self.local(id)).collect()
    }
}
