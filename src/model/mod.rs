//! A program read as a distributed protocol, and as a transition system.

pub mod analysis;
pub mod claim;
pub mod machine;
pub mod protocol;
pub mod system;
