//! Constants that limit what is read off a system.

/// Seven hosts hold two overlapping quorums with `f = 3`, and larger groups are seldom searched
/// to any depth.
pub const LARGEST_GROUP: usize = 7;
/// Fields nested deeper than this are rare, and each adds atoms to every prefix.
pub const DEEPEST_FIELD: usize = 4;
