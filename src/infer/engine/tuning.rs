//! Constants for the main loop, and for the race between its policies.

/// A search that goes on and on is likely misled by false candidates, so it gets more samples.
pub const LEMMAS_BETWEEN_SAMPLES: usize = 6;
/// The greedy policy chooses among this many counterexamples and their candidates.
pub const COUNTEREXAMPLES_COMPARED: usize = 3;
/// A unit of work takes about 10 ns. Threads that take turns more often than this mostly wait.
pub const WORK_BETWEEN_REPORTS: u64 = 1_000_000;
/// No search is further ahead of another, so each hears of a lemma this long after it is proved.
pub const LEAD: u64 = 20_000_000;
/// Most searches are over before they would first say how far they have come.
pub const TIME_BETWEEN_REPORTS: std::time::Duration = std::time::Duration::from_secs(20);
/// This is the most that an interrupted search loses, beside the step that it was taking.
pub const TIME_BETWEEN_CHECKPOINTS: std::time::Duration = std::time::Duration::from_secs(1);
