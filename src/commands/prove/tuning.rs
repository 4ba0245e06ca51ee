//! Constants for the steps of `prove` before and after the search for a proof.

use std::time::Duration;

/// Most bugs that are a few steps deep show within this time.
pub const GLANCE: Duration = Duration::from_millis(400);
/// Most proofs are found within this time. A search that takes longer shares the cores with the full exploration.
pub const PATIENCE: Duration = Duration::from_secs(15);
/// Most deeper bugs show within this time.
pub const LONGEST_EXPLORATION: Duration = Duration::from_secs(4);
/// The rest of the time is for Dafny to check the user's own files and the theorem.
pub const SHARE_BEFORE_THE_LAST_CHECK: f64 = 0.92;
/// A fifth of what `verify` allows, so that a draft fails quickly and a proof has room to
/// spare.
pub const DRAFT_RESOURCE_LIMIT: u64 = 10_000_000;
