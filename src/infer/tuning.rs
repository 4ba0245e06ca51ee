//! How a search for a proof shares out its time.

/// Of the time that is left. The rest is for Dafny to check a draft, or the invariants that a failed search keeps.
pub const SHARE_OF_THE_SEARCH: f64 = 0.8;
/// For the search over relations, so that the one over terms can still try, and say where a proof is stuck.
pub const SHARE_OF_RELATIONS: f64 = 0.8;
/// The same where it sees only a part of the system, and so may lack what the proof needs.
pub const SHARE_OF_A_RELATIONAL_PART: f64 = 0.3;
/// For a search that is then measured against a known proof.
pub const SHARE_BEFORE_A_COMPARISON: f64 = 0.4;
