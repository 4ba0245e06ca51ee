//! Phase structures as a person meets them: drawn with their invariants, or proposed from runs.

mod drawing;
mod proposal;
pub mod tuning;

pub use drawing::Drawing;
pub use proposal::propose;
