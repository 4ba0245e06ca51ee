//! Reads facts about a protocol off its steps. The analyses return data, and `emit` writes it out.

mod epochs;
mod labels;
mod lints;
mod monotonicity;
mod order;
mod ownership;
mod senders;
#[cfg(test)]
mod tests;
mod triggers;
mod witnesses;

use crate::base::cores::side_by_side;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::Program;
use crate::model::protocol::{Group, Protocol};
pub use labels::Label;
pub use monotonicity::Trend;
pub use order::{Order, Stage};
pub use ownership::Ownership;
pub use senders::Senders;
pub use witnesses::{Witness, WitnessKind, in_naming_order, writers};

pub struct Analysis {
    /// There is one for each of the protocol's groups.
    pub groups: Vec<GroupFacts>,
    /// There is one for each variant of `Message`.
    pub senders: Vec<Senders>,
    pub ownership: Option<Ownership>,
    pub diagnostics: Vec<Diagnostic>,
}

impl Analysis {
    /// Names the bundles of invariants, without their `Inv`.
    pub fn bundles(&self) -> Vec<&'static str> {
        let ownership = self.ownership.as_ref().map(|_| "Ownership");
        ["Message", "Monotonicity"].into_iter().chain(ownership).collect()
    }
}

pub struct GroupFacts {
    pub witnesses: Vec<Witness>,
    pub labels: Vec<Label>,
    pub trends: Vec<Trend>,
}

/// Only `lift` reads Kondo's hints, because hosts that were written for both tools keep stale ones.
pub fn analyse(program: &Program, protocol: &Protocol, with_triggers: bool) -> Result<Analysis> {
    let labels = Vec::from_iter(protocol.groups.iter().map(|group| labels::find(program, group)));
    let labelled = || protocol.groups.iter().zip(&labels);
    let facts = |(group, labels): (&Group, &Vec<Label>)| {
        let all_writers = witnesses::writers(group);
        // The order of a field with variants already covers the fields inside them.
        let outer = group.leaves.iter().filter(|leaf| leaf.within.is_none()).count();
        let writers = &all_writers[..outer];
        let trends = monotonicity::infer(program, group, writers, labels);
        let mut witnesses = witnesses::of_shards(program, group, writers);
        witnesses.extend(epochs::witnesses(program, group, writers, &trends));
        if with_triggers {
            witnesses.extend(triggers::witnesses(program, group)?);
        }
        witnesses.extend(witnesses::in_variants(program, group, &all_writers));
        Ok(GroupFacts { witnesses, labels: labels.clone(), trends })
    };
    let check = || {
        let mut found = lints::find(program, protocol);
        for (group, labels) in labelled() {
            found.extend(labels::check(program, &protocol.model, group, labels)?);
        }
        Result::Ok(found)
    };
    let (groups, diagnostics) =
        side_by_side(|| labelled().map(facts).collect::<Result<_>>(), check);
    let (diagnostics, groups) = (diagnostics?, groups?);
    Ok(Analysis {
        groups,
        senders: senders::find(program, protocol)?,
        ownership: ownership::find(program, protocol)?,
        diagnostics,
    })
}
