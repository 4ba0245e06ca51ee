//! Names, order and template contexts. The Dafny text itself lives in `templates/`.

pub mod catalogue;
mod draft;
mod frame;
mod groups;
mod messages;
mod model;
mod monotonicity;
mod names;
mod ownership;
mod probes;
mod provenance;
mod render;
mod scope;
mod statements;

use crate::analysis::Analysis;
use crate::diagnostic::Result;
use crate::protocol::{Hint, Protocol};
use crate::resolve::{ModuleId, Program};
pub use catalogue::Catalogue;
pub use draft::{Support, draft, lifted_spec};
pub use frame::UserProof;
pub use groups::{Param, declared, passed};
pub use model::model;
pub use probes::{Probes, probes};
pub use render::{Origin, Renderer, quoted};
pub use scope::Scope;
use std::cell::RefCell;

pub const MODEL: &str = "distributedSystem.dfy";
pub const SPEC: &str = "spec.dfy";
pub const HINTS: &str = "customMessageInvariants.dfy";
pub const PROOF: &str = "proof.dfy";

/// Every name that a generated file can have.
pub const FILES: [&str; 8] =
    [MODEL, MESSAGES, MONOTONICITY, OWNERSHIP, REGULAR, FRAME, SPEC, DRAFT];
pub const DRAFT: &str = "applicationProofDraftAutogen.dfy";
const MESSAGES: &str = "messageInvariantsAutogen.dfy";
const MONOTONICITY: &str = "monotonicityInvariantsAutogen.dfy";
const OWNERSHIP: &str = "ownershipInvariantsAutogen.dfy";
pub const REGULAR: &str = "regularInvariantsAutogen.dfy";
const FRAME: &str = "safetyFrameAutogen.dfy";
pub const INVARIANT_FILES: [&str; 4] = [MESSAGES, MONOTONICITY, OWNERSHIP, REGULAR];

/// Optional Dafny for users to include, by file name.
pub const LIBRARY: [(&str, &str); 2] = [
    ("monotonic.dfy", include_str!("../../dafny-protocols/lib/monotonic.dfy")),
    ("quorums.dfy", include_str!("../../dafny-protocols/lib/quorums.dfy")),
];

pub struct Generated {
    pub name: &'static str,
    pub text: String,
}

/// Everything that the invariants are written from.
pub struct Input<'a> {
    pub program: &'a Program,
    pub protocol: &'a Protocol,
    pub analysis: &'a Analysis,
    pub has_spec: bool,
    pub has_hints_file: bool,
    pub hints: &'a [Hint],
    pub proof: Option<&'a UserProof>,
}

struct Emitter<'a> {
    input: &'a Input<'a>,
    renderer: &'a Renderer,
    names: RefCell<names::Names>,
}

impl<'a> Emitter<'a> {
    fn scope(&self) -> scope::Scope<'a> {
        let Input { program, protocol, .. } = self.input;
        let hosts: Vec<ModuleId> = protocol.groups.iter().map(|group| group.host.module).collect();
        scope::Scope::new(program, Some(protocol.model.module), &hosts)
    }

    fn claim(&self, wanted: impl Into<String>) -> String {
        self.names.borrow_mut().claim(wanted.into())
    }
}

pub fn invariants(renderer: &Renderer, input: &Input) -> Result<(Vec<Generated>, Catalogue)> {
    let emitter =
        Emitter { input, renderer, names: RefCell::new(names::Names::new(input.program)) };
    let mut catalogue = emitter.catalogue();
    let mut files = vec![emitter.messages(&mut catalogue)?, emitter.monotonicity(&mut catalogue)?];
    files.extend(emitter.ownership(&mut catalogue)?);
    files.extend(emitter.frame()?);
    Ok((files, catalogue))
}
