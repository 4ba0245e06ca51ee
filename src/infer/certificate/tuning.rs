//! Constants for the layout of a proof.

/// Obligations with at most this many hints share one lemma. A lemma for each would cost Dafny more
/// than their proofs do.
pub const FEW_HINTS: usize = 6;
/// A proof with more conjuncts is laid out by step at once, since the shorter layout would likely fail.
pub const MOST_CONJUNCTS_BY_INVARIANT: usize = 14;
/// So is a proof in which one obligation has more hints than this.
pub const MOST_HINTS_BY_INVARIANT: usize = 16;
/// With more conjuncts, Dafny's own triggers give it too many instances for a plain proof.
pub const MOST_PLAIN_CONJUNCTS: usize = 20;
