//! Constants for warming the cache of `verify`.

use std::time::Duration;

/// With fewer files to check, only a proof was edited, and that check ends before a second Dafny would.
pub const LEAST_FILES_FOR_WARMING: usize = 3;
/// A lemma that needs a step's body fails without it, and should do so quickly.
pub const WARMING_RESOURCE_LIMIT: u64 = 5_000_000;
/// A closing theorem takes Dafny about as long as a generated file of this size.
pub const THEOREM_BYTES: usize = 6000;
/// After a lemma has failed, the search for a state that shows why, and for a conjunct that is missing, has this long.
pub const TIME_FOR_A_DIAGNOSIS: Duration = Duration::from_secs(10);
/// After a lemma has failed, `verify` explores for this long, which finds most bugs and is a small part of its run.
pub const TIME_AFTER_A_FAILURE: std::time::Duration = std::time::Duration::from_secs(2);
/// A step that breaks a condition is usually near the start, and Dafny's second try is slow.
pub const CONDITION_SEARCH_TIME: Duration = Duration::from_secs(2);
