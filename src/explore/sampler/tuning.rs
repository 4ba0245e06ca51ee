//! Constants for the walks that give a search for invariants its samples.

/// Sizes differ in what can happen, and each instance has initial states of its own to find.
pub const SAMPLED_INSTANCES: usize = 6;
/// Most protocols decide something twice within this many steps.
pub const WALK: usize = 50;
/// One state in this many is kept, for whole systems and for hosts, whose steps are far quicker.
pub const STEPS_BETWEEN_SAMPLES: [usize; 2] = [5, 24];
/// An action that takes more choices than this to find a new state likely has none.
pub const FUEL_OF_A_STEP: u64 = 5000;
/// Two rounds are enough to tell an earlier ballot from a later one.
pub const BOUND: usize = 2;
/// Each further number doubles the sets that a step can pick.
pub const LARGEST_BOUND: usize = 3;
/// Walks may count this far past small instances, so that candidates such as `term < 3` fail.
pub const HIGHEST_PEAK: u32 = 6;
/// An instance with three hosts gets this many times the work of another.
pub const SHARE_OF_A_LEAN_INSTANCE: usize = 3;
