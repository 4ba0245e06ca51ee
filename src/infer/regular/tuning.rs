//! Constants for the proof from the regular invariants alone.

/// Each trigger adds instances, so an invariant gets at most this many.
pub const MOST_TRIGGERS: usize = 8;
/// A field is traced back through this many messages, and the calls multiply with each.
pub const LONGEST_CHAIN: usize = 3;
/// One lemma is called with at most this many guesses at its arguments.
pub const MOST_CALLS: usize = 4;
