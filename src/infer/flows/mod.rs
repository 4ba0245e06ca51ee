//! How values flow through the steps of a system, as far as its text shows.

pub mod aliases;
pub mod classes;
pub mod effects;
