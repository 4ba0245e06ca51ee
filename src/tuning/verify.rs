//! Constants for warming the cache of `verify`.

/// For fewer declarations, a second Dafny costs more than their cached passes later save.
pub const LEAST_DECLARATIONS_FOR_WARMING: usize = 24;
/// With fewer files to check, only a proof was edited, and that check ends before a second Dafny would.
pub const LEAST_FILES_FOR_WARMING: usize = 3;
/// A lemma that needs a step's body fails without it, and should do so quickly.
pub const WARMING_RESOURCE_LIMIT: u64 = 5_000_000;
