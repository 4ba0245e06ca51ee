//! Constants for proposing a phase structure.

/// A person would not edit more.
pub const MOST_PHASES: usize = 8;
/// For the solver's search for initial states.
pub const TIME: std::time::Duration = std::time::Duration::from_secs(30);
/// Each is a bit of one word.
pub const MOST_OBSERVATIONS: usize = 64;
/// Of each abstract type. What a view can see seldom takes more.
pub const SIZES: [usize; 4] = [1, 2, 3, 4];
/// For each size, in all lanes.
pub const WALKS: usize = 8;
/// Of one walk.
pub const ROUNDS: usize = 48;
