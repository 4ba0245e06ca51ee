//! Constants for the layout of a proof.

/// Obligations with no more hints share one lemma, since each lemma costs Dafny more than such a proof does.
pub const FEW_HINTS: usize = 6;
/// A proof with more conjuncts is laid out by step at once, since the shorter layout would likely fail.
pub const MOST_CONJUNCTS_BY_INVARIANT: usize = 14;
/// The same for the hints of one obligation.
pub const MOST_HINTS_BY_INVARIANT: usize = 16;
