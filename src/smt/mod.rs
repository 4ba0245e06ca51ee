//! Terms as formulas without quantifiers, for a solver that runs as a process.
//!
//! Every collection and abstract type gets a small capacity, so a query is decidable and its model
//! is a small state. "Unsatisfiable" therefore speaks only of small states, and proves nothing.

mod abstraction;
mod binders;
mod collections;
mod definitions;
mod encoder;
mod exprs;
mod model;
mod open;
mod solver;
mod terms;
#[cfg(test)]
mod tests;
mod unknowns;
mod values;

pub use encoder::{Bindings, Encoder, Encoding, Polarity};
pub use exprs::Expr;
pub use model::Model;
pub use solver::{Answer, Solver, Z3};
pub use values::Symbolic;
