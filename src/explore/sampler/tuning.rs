//! Constants for the walks that give a search for invariants its samples.

/// Sizes differ in what can happen, and each instance has initial states of its own to find.
pub const SAMPLED_INSTANCES: usize = 6;
/// A step of a whole system is solved anew each time, and takes as long as this many of a host.
pub const COST_OF_A_GENERAL_STEP: usize = 50;
/// Most protocols decide something twice within this many steps.
pub const WALK: usize = 50;
/// About this many states of a walk are kept.
pub const STATES_OF_A_WALK: usize = 12;
/// An action that takes more choices than this to find a new state likely has none.
pub const FUEL_OF_A_STEP: u64 = 5000;
/// Axioms can make the constants of a size hard to find, and then another size will do.
pub const TIME_FOR_A_START: std::time::Duration = std::time::Duration::from_secs(3);
/// Two rounds are enough to tell an earlier ballot from a later one.
pub const BOUND: usize = 2;
/// Walks may count this far past small instances, so that candidates such as `term < 3` fail.
pub const HIGHEST_PEAK: u32 = 6;
