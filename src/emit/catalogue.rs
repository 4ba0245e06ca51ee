//! What the generated files offer a proof, under the names that they gave it.

use super::groups::{HostView, Param};
use super::render::with;
use super::{Emitter, Input};
use serde::Serialize;

#[derive(Default)]
pub struct Catalogue {
    pub lemmas: Vec<Lemma>,
    pub invariants: Vec<Invariant>,
    /// For each group, the type of each leaf.
    pub leaf_types: Vec<Vec<String>>,
    /// For each variant of `Message`, its fields.
    pub payloads: Vec<Vec<Param>>,
}

/// A lemma that gives provenance.
pub struct Lemma {
    pub kind: LemmaKind,
    pub group: Option<usize>,
    pub variant: Option<usize>,
    /// Leaves of `group`.
    pub leaves: Vec<usize>,
    /// What it can trace back to: pairs of a group and one of its branches.
    pub branches: Vec<(usize, usize)>,
    /// What it traces, in words.
    pub subject: String,
    pub signature: Signature,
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

#[derive(Serialize, Clone, Default)]
pub struct Signature {
    pub name: String,
    pub parameters: Vec<Param>,
    pub returns: Vec<Param>,
    /// What a caller must show beyond `MessageInv(c, v)`.
    pub requires: Vec<String>,
    /// The conjuncts of the generated witness condition, which is the last of `requires`.
    pub witness: Vec<String>,
    pub ensures: Vec<String>,
    /// What else it ensures: at least one of these, each the taking of a step.
    pub ensures_one_of: Vec<String>,
}

pub struct Invariant {
    pub name: String,
    pub kind: InvariantKind,
    pub group: Option<usize>,
    /// Pairs of a group and one of its leaves.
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

impl Signature {
    /// A lemma about host `idx` at entry `i`, which finds an earlier entry `j`.
    pub(super) fn about_host(name: &str, host: &HostView) -> Self {
        let mut signature = Self::new(name, [("i", "int"), ("idx", "int")], "j");
        signature.requires =
            vec!["v.ValidHistoryIdx(i)".into(), format!("0 <= idx < {}", host.count)];
        signature.ensures = vec!["j < i && v.ValidHistoryIdxStrict(j)".into()];
        signature
    }

    pub(super) fn new<const N: usize>(name: &str, own: [(&str, &str); N], entry: &str) -> Self {
        let parameters = [("c", "Constants"), ("v", "Variables")].into_iter().chain(own);
        Self {
            name: name.into(),
            parameters: parameters.map(|(name, ty)| param(name, ty)).collect(),
            returns: vec![param(entry, "nat")],
            ..Self::default()
        }
    }
}

pub(super) fn param(name: &str, ty: &str) -> Param {
    Param { name: name.into(), ty: ty.into() }
}

/// Makes a printed term speak of host `index` at a history entry, and its `v'` of the next entry.
pub(super) fn at(text: &str, host: &HostView, index: &str, entry: &str) -> String {
    let state = |entry: &str| format!("v.History({entry}).{}[{index}]", host.field);
    let constants = format!("c.{}[{index}]", host.constants_field);
    with(text, &constants, &state(entry), Some(&state(&format!("{entry} + 1"))))
}

impl Emitter<'_> {
    /// The types, with no lemma or invariant yet.
    pub(super) fn catalogue(&self) -> Catalogue {
        let Input { program, protocol, .. } = self.input;
        // A scope of its own, as printing a type adds to the imports.
        let scope = self.scope();
        let printer = scope.printer();
        let leaves = protocol.groups.iter().map(|group| &group.leaves);
        let payload = |variant| {
            let fields = program.fields(&protocol.wire.message, variant);
            fields.iter().map(|field| param(&field.name, &printer.ty(&field.ty))).collect()
        };
        Catalogue {
            leaf_types: leaves
                .map(|leaves| leaves.iter().map(|leaf| printer.ty(&leaf.ty)).collect())
                .collect(),
            payloads: protocol.wire.variants(program).map(payload).collect(),
            ..Catalogue::default()
        }
    }
}
