//! Keeps the state of an unfinished search in the cache, so that the next run goes on from it and `explain` can draw it.

use super::Request;
use crate::commands::project::Location;
use crate::dafny::{Cache, digest};
use crate::infer::{Checkpoint, Checkpoints, Digest, GraphLemma};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

/// There is one for each model.
#[derive(Default, Serialize, Deserialize)]
struct Saved {
    /// The proof's file, the strategy and the seed. A search goes on only from one that had the same.
    search: String,
    /// For each back end, its `// candidates:` lines.
    candidates: BTreeMap<String, Vec<String>>,
    graph: Vec<GraphLemma>,
}

pub struct SavedSearch {
    cache: Cache,
    key: String,
    unfinished: Vec<Digest>,
    saved: Mutex<Saved>,
}

fn key_of(location: &Location) -> String {
    let paths = [&location.source, &location.out].map(|path| path.as_os_str().as_encoded_bytes());
    digest([&b"search-1"[..], paths[0], paths[1]])
}

/// The proof graph of the last search for a proof of this model. It is empty unless that failed or was cut short.
pub fn last_proof_graph(location: &Location) -> Vec<GraphLemma> {
    Cache::of_user().get::<Saved>(&key_of(location)).unwrap_or_default().graph
}

impl SavedSearch {
    /// `proof` is the name of the file that the search is to write.
    pub fn of(request: &Request, proof: &str) -> Self {
        let (cache, key) = (Cache::of_user(), key_of(&request.location));
        let search = serde_json::json!([proof, request.strategy, request.seed]).to_string();
        let last =
            cache.get::<Saved>(&key).filter(|last| last.search == search && !request.compares);
        let saved = Saved { search, ..last.unwrap_or_default() };
        let lines = Vec::from_iter(saved.candidates.values().flatten().map(String::as_str));
        Self { cache, key, unfinished: Digest::all_in(&lines.join("\n")), saved: saved.into() }
    }

    /// There is a proof, so nothing is left to go on from.
    pub fn forget(&self) {
        self.cache.remove(&self.key);
    }
}

impl Checkpoints for SavedSearch {
    fn unfinished(&self) -> Vec<Digest> {
        self.unfinished.clone()
    }

    fn save(&self, Checkpoint { back_end, candidates, graph }: Checkpoint) {
        let mut saved = self.saved.lock().unwrap_or_else(PoisonError::into_inner);
        saved.candidates.insert(back_end.into(), Digest::lines(candidates.iter()));
        saved.graph = graph;
        self.cache.put(&self.key, &*saved);
    }
}
