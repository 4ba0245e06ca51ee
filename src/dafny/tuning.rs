//! Constants for the runs of Dafny.

/// For fewer declarations, a second Dafny costs more than their cached passes later save.
pub const LEAST_DECLARATIONS_FOR_WARMING: usize = 32;
