//! Constants for proposing a phase structure.

/// The most phases in a proposal. A person would not edit more.
pub const MOST_PHASES: usize = 8;
/// The time for the solver's search for initial states.
pub const TIME: std::time::Duration = std::time::Duration::from_secs(30);
/// Each observation is one bit of a `u64`.
pub const MOST_OBSERVATIONS: usize = 64;
/// The sizes that are tried for each abstract type. Larger ones seldom show a view anything new.
pub const SIZES: [usize; 4] = [1, 2, 3, 4];
/// The number of walks for each size, each in all lanes.
pub const WALKS: usize = 8;
/// The number of rounds in one walk.
pub const ROUNDS: usize = 48;
