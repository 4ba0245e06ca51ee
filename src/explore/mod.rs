//! Runs a protocol on small instances, in search of a state that breaks a property.

mod certificate;
mod certificate_names;
mod firing;
mod general;
mod growth;
mod hints;
mod host_samples;
mod host_trace;
mod host_values;
mod hosts;
mod instance;
mod interpretations;
mod itf;
mod lane_walks;
mod mermaid;
mod observer;
mod samples;
mod schedule;
mod search;
mod sizes;
mod starts;
mod summary;
mod symmetry;
mod tables;
#[cfg(test)]
mod tests;
mod trace;
mod vacuity;
mod view;
mod walk;

use crate::eval::Eval;
use crate::system::{Distributed, TransitionSystem};
pub use certificate::certificate;
pub use hosts::{HostInstance, LocalState};
pub use instance::FiniteInstance;
pub use itf::itf;
pub use lane_walks::{LaneWalks, lane_walks};
pub use mermaid::mermaid;
pub use samples::{Position, Sampler, Walk, step_view};
pub use schedule::explore;
pub use search::{Search, Space};
use serde::Serialize;
pub use sizes::{Sizes, fixed_sizes};
use std::time::{Duration, Instant};
pub use summary::Summary;
pub use tables::Move;
pub use trace::Trace;
use trace::variables;
pub use vacuity::{Vacuity, vacuity};
pub use view::{StepView, TraceView, assignments};
pub use walk::{Run, Walker};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size {
    pub groups: Vec<usize>,
    /// How far counters and sequences may grow, and the largest number that is picked freely.
    pub bound: usize,
    /// Values for the open constants and functions. Where this is empty, the first that fit are taken.
    pub given: crate::eval::Interpretation,
}

impl Size {
    pub fn breadth(&self) -> crate::eval::Breadth {
        // A number that a step picks freely may be the id of any host.
        let numbers = self.groups.iter().fold(self.bound + 1, |most, count| most.max(*count));
        crate::eval::Breadth { numbers, others: self.bound + 1 }
    }
}

pub struct Options {
    pub time: Duration,
    /// In bytes, for the whole process.
    pub memory: usize,
    pub seed: u64,
    /// The size of each group, where it is fixed.
    pub groups: Vec<Option<usize>>,
    pub bound: Option<usize>,
    pub walks: bool,
    /// Whether the process ends after this search.
    pub is_last: bool,
}

impl Options {
    pub const MEMORY_MIB: usize = 2048;

    /// For a short search on the way to a proof, with nothing fixed.
    pub fn brief(system: &TransitionSystem, time: Duration, seed: u64) -> Self {
        let (memory, groups) = (Self::MEMORY_MIB << 20, vec![None; system.dimensions.len()]);
        Self { time, memory, seed, groups, bound: None, walks: true, is_last: false }
    }
}

pub struct Exploration {
    pub instances: Vec<Coverage>,
    pub coverage: instance::StepCoverage,
    pub ending: Ending,
    pub violation: Option<Trace>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Ending {
    Finished,
    OutOfTime,
    OutOfMemory,
    Violation,
}

pub struct Coverage {
    pub size: Size,
    pub starts: usize,
    pub starts_are_sampled: bool,
    pub states: usize,
    pub depth: usize,
    pub is_complete: bool,
    pub is_cut: bool,
    pub walks: usize,
    pub longest_walk: usize,
}

/// `proposers=2 acceptors=3`
pub fn size_text(system: &TransitionSystem, size: &Size) -> String {
    let groups = system.dimensions.iter().zip(&size.groups);
    groups.map(|(group, count)| format!("{}={count}", group.name)).collect::<Vec<_>>().join(" ")
}

/// With `checks_conditions`, a host's step that the model leaves out is a violation.
fn instance<'a>(
    system: &'a TransitionSystem<'a>,
    size: &Size,
    seed: u64,
    checks_conditions: bool,
    deadline: Option<Instant>,
) -> Eval<Box<dyn FiniteInstance + 'a>> {
    Ok(match system.standard_model() {
        Some(hosts) => {
            Box::new(HostInstance::build(hosts, size, seed, checks_conditions, deadline)?)
        }
        None => Box::new(general::GeneralInstance::new(system, size, seed, deadline)?),
    })
}
