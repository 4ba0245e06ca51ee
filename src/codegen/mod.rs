//! The Dafny that `gen` and `lift` write, and the plan for putting it on disk.

pub mod emit;
pub mod lift;
pub mod output;
