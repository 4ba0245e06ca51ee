//! What the generated files offer a proof, under the names that they gave it.

use super::contract::Contract;
use crate::lang::resolve::Term;
use serde::Serialize;
use std::collections::HashMap;

pub struct Catalogue {
    pub lemmas: Vec<Lemma>,
    pub invariants: Vec<Invariant>,
    /// The index of the last history entry, `|v.history| - 1`, for callers of the lemmas.
    pub last_entry: Term,
    /// For each group that can own a key, the predicate that says that none of its hosts does.
    pub none_owns: Vec<String>,
    /// The lemmas whose proofs rest on something that the user wrote, by name.
    pub obligations: HashMap<String, Obligation>,
    /// The lemmas that say which steps can write a field, and those that find such a step.
    pub(super) writer_lemmas: Vec<String>,
}

impl Catalogue {
    /// Whether the proof of the lemma of this name looks into the steps.
    pub fn needs_steps(&self, name: &str) -> bool {
        use Obligation::{SourceIsSender, StepsKeepOrders, StepsKeepOwnersUnique};
        let obligation = self.obligations.get(name);
        matches!(obligation, Some(SourceIsSender | StepsKeepOrders | StepsKeepOwnersUnique))
            || self.writer_lemmas.iter().any(|lemma| lemma == name)
    }
}

/// A lemma that finds the step behind a message or a state.
pub struct Lemma {
    pub kind: LemmaKind,
    pub group: Option<usize>,
    pub variant: Option<usize>,
    /// The leaves of `group` that it is about.
    pub leaves: Vec<usize>,
    /// What it can trace back to, as pairs of a group and one of its branches.
    pub branches: Vec<(usize, usize)>,
    /// What it traces, in words.
    pub subject: String,
    pub contract: Contract,
    /// The conjuncts of its witness condition, if we generated that. The lemma requires it last.
    pub witness: Vec<Term>,
    pub short_names: Vec<ShortName>,
}

/// A second name for a lemma, made of its host and its field.
pub struct ShortName {
    /// The leaves that the name is made of.
    pub leaves: Vec<usize>,
    /// The short name of the witness condition. This and the contract's name include the module.
    pub condition: String,
    pub contract: Contract,
}

#[derive(Serialize, Clone, Copy, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum LemmaKind {
    Message,
    Shard,
    Collection,
    Epoch,
    Hint,
    Host,
}

pub struct Invariant {
    pub name: String,
    pub kind: InvariantKind,
    pub group: Option<usize>,
    /// What it is about, as pairs of a group and one of its leaves.
    pub leaves: Vec<(usize, usize)>,
    pub meaning: String,
    /// The opaque predicate that hides it.
    pub reveal: Option<String>,
}

#[derive(Serialize, Clone, Copy, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum InvariantKind {
    Labelled,
    Inferred,
    Ownership,
}

/// What a generated lemma needs of the user's protocol, and so what its failure points to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Obligation {
    /// A message's `Src()` is the index of its sender.
    SourceIsSender,
    OrdersAreReflexive,
    OrdersAreTransitive,
    StepsKeepOrders,
    /// Only the steps in its name make the hint at this position true.
    Hint(usize),
    OwnersStartUnique,
    StepsKeepOwnersUnique,
}

impl Lemma {
    pub(super) fn new(kind: LemmaKind, subject: String, contract: Contract) -> Self {
        Self {
            kind,
            group: None,
            variant: None,
            leaves: Vec::new(),
            branches: Vec::new(),
            subject,
            contract,
            witness: Vec::new(),
            short_names: Vec::new(),
        }
    }
}
