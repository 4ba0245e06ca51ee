//! Terms as questions for Z3, or as circuits for a SAT solver.

pub mod first_order;
pub mod smt;
