//! The claims of a run beside its invariants: those about steps and runs, those of lemmas, and refinements.

use super::user_system::{declared, predicate};
use super::{Asked, marks};
use crate::base::diagnostic::{Diagnostic, LEFT_OUT, Result};
use crate::lang::resolve::{Contract, FunctionId, Item, Program};
use crate::lang::source::Span;
use crate::lang::syntax::{Files, Mark};
use crate::model::claim::{Claim, Kind, Reader};
use crate::model::machine::{self, Named, StateMachine};
use crate::model::protocol::Protocol;
use crate::model::system::Names;

/// A declaration that is taken as a claim. It is known by its place, so any program that has it can read it.
#[derive(Clone)]
pub struct Claimed {
    pub name: String,
    pub span: Span,
    /// As [`Kind::name`] gives it.
    pub kind: &'static str,
    /// For a refinement, the specification's `Next`.
    pub specification: Option<String>,
    /// Whether a run fails unless it is proved. If not, a brief search is enough.
    pub is_required: bool,
}

impl Claimed {
    pub fn invariant(program: &Program, id: FunctionId) -> Self {
        let (name, span) = (program.function_path(id), program[id].span());
        Self { name, span, kind: Kind::Invariant.name(), specification: None, is_required: true }
    }
}

/// Those that a flag names, or else those that are marked or called `Safety`.
pub fn stated_claims(files: &Files, reader: &Reader, asked: &Asked) -> Result<Vec<Claim>> {
    let (program, mut claims) = (reader.program, Vec::new());
    let is_invariant = |id: &FunctionId| reader.invariants.contains(id);
    for name in &asked.invariants {
        match lemma_named(program, reader.lemmas, name) {
            Some(lemma) => claims.push(reader.of_lemma(lemma)?),
            None => claims.extend(
                Some(predicate(program, name)?)
                    .filter(|id| !is_invariant(id))
                    .map(|id| reader.of_function(id))
                    .transpose()?,
            ),
        }
    }
    if asked.invariants.is_empty() {
        let mut stated =
            [marks::marked(files, program, &Mark::Invariant), program.functions_named("Safety")]
                .concat();
        stated.retain(|id| {
            !is_invariant(id)
                && program.is_concrete(program[*id].module)
                && !marks::is_set_aside(files, program, *id, reader.machine)
        });
        // The account answers for one that cannot be read.
        let readable = stated.into_iter().filter_map(|id| reader.of_function(id).ok());
        claims.extend(readable.filter(|claim| !matches!(claim.kind, Kind::Invariant)));
    }
    if let Some(name) = &asked.further.refines {
        let id = declared(program, name, "function", |id| program[*id].body.is_some())?;
        let claim = reader.of_function(id)?;
        claim.refinement().ok_or_else(|| {
            Diagnostic::error(format!("`{name}` does not relate the system's state to that of another")).at(claim.span)
                .help("an abstraction takes the system's state, and gives or takes that of a specification with an `Init` and a `Next`")
        })?;
        claims.push(claim);
    } else if asked.further.follows_lemmas {
        claims.extend(
            reader
                .stated_refinement(None)
                .transpose()?
                .filter(|claim| !files.allows(LEFT_OUT, claim.span)),
        );
    }
    Ok(itertools::Itertools::unique_by(claims.into_iter(), |claim| claim.span).collect())
}

/// Whether `name` goes by a claim of another kind than an invariant that a predicate states.
pub(super) fn names_other_claim(reader: &Reader, name: &str) -> bool {
    let is_other = |id| {
        reader
            .of_function(id)
            .map_or(reader.takes_run(id), |claim| !matches!(claim.kind, Kind::Invariant))
    };
    lemma_named(reader.program, reader.lemmas, name).is_some()
        || predicate(reader.program, name).is_ok_and(is_other)
}

pub(super) fn lemma_named<'l>(
    program: &Program,
    lemmas: &'l [Contract],
    name: &str,
) -> Option<&'l Contract> {
    let has_name = |lemma: &&Contract| {
        format!(".{}.{}", program.module_path(lemma.module), lemma.name.text)
            .ends_with(&format!(".{name}"))
    };
    lemmas.iter().find(has_name).filter(|_| program.functions_named(name).is_empty())
}

/// The model of some hosts, as a state machine.
pub fn machine_of(program: &Program, protocol: &Protocol) -> Result<StateMachine> {
    let [init, next] =
        ["Init", "Next"].map(|name| match program.lookup(protocol.model.module, name) {
            Some(Item::Function(id)) => Some(id),
            _ => None,
        });
    machine::find(program, &Named { init, next, ..Named::default() }, &[])?.ok_or_else(|| {
        Diagnostic::error("the model lacks `Init` or `Next`")
            .at(program[protocol.model.module].span)
    })
}

/// The variables of the model of hosts, where `c` and `v` are those of `machine`.
pub fn names_of(program: &Program, protocol: &Protocol, machine: &StateMachine) -> Names {
    let (c, v) = (machine.constants.var.clone(), machine.state.var.clone());
    Names { c, v, ..Names::new(program, protocol) }
}
