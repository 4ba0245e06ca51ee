//! Ways to search fewer states that change no verdict.

pub mod abstract_values;
mod hosts;
mod sorts;
mod symmetry;
mod whole_states;

pub use hosts::{HostSymmetry, Images};
use serde::Serialize;
pub use whole_states::StateSymmetry;

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct Reductions {
    /// States that differ only in the names of interchangeable hosts count as one.
    pub symmetry: bool,
    /// A step that only sends is taken at once. The network keeps every message, so delaying or
    /// skipping such a step enables nothing new.
    pub order: bool,
}
