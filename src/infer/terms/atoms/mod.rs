//! The families of atoms.

pub mod arcs;
pub mod senders;
pub mod templates;
