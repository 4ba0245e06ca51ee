//! Terms as formulas without quantifiers, for a solver that runs as a process.
//!
//! There are two encodings. In a finite instance, every collection and abstract type has a small
//! capacity, so a model is a small state, and "unsatisfiable" speaks only of small states. The other
//! is described in [`unbounded`].
mod binders;
mod collections;
mod definitions;
mod encoder;
mod exprs;
mod known;
mod model;
mod open;
mod process;
mod solver;
mod terms;
#[cfg(test)]
mod tests;
pub mod tuning;
mod unbounded;
mod unknowns;
mod unrolling;
mod values;

pub use encoder::{Bindings, Encoder, Encoding, Polarity};
pub use exprs::Expr;
pub use model::Model;
pub use process::Z3;
pub use solver::{Answer, Solver};
pub use unrolling::Unrolling;
pub use values::Symbolic;
