//! The whole job of each command, as data. `cli` prints it.

pub mod account;
pub mod explain;
pub mod phases;
pub mod project;
pub mod prove;
pub mod verdict;
