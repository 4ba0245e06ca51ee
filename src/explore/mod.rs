//! Runs a protocol on small instances, in search of a state that breaks a property.

mod certificate;
mod evidence;
mod firing;
mod instance;
mod itf;
mod mermaid;

mod schedule;
mod search;
mod starts;
mod story;
mod summary;
mod tables;
mod trace;
mod vacuity;
mod walk;
mod watch;

pub use certificate::certificate;
pub use instance::{Instance, LocalState};
pub use itf::itf;
pub use mermaid::mermaid;

pub use crate::system::Rules;
pub use schedule::{Sizes, explore, fixed_sizes};
pub use search::{Search, Space};
use serde::Serialize;
use std::time::Duration;
pub use story::{Story, StoryStep, assignments};
pub use summary::Summary;
pub use tables::Move;
pub use trace::Trace;
pub use vacuity::{Vacuity, vacuity};
pub use walk::{Run, Walker};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size {
    pub groups: Vec<usize>,
    /// How far counters and sequences may grow, and the largest number that is picked freely.
    pub bound: usize,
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
    pub fn brief(rules: &Rules, time: Duration, seed: u64) -> Self {
        let (memory, groups) = (Self::MEMORY_MIB << 20, vec![None; rules.protocol.groups.len()]);
        Self { time, memory, seed, groups, bound: None, walks: true, is_last: false }
    }
}

pub struct Exploration {
    pub instances: Vec<Coverage>,
    pub notes: instance::Notes,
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
pub fn size_text(rules: &Rules, size: &Size) -> String {
    let groups = rules.protocol.groups.iter().zip(&size.groups);
    groups.map(|(group, count)| format!("{}={count}", group.field)).collect::<Vec<_>>().join(" ")
}
