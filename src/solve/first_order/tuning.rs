//! Constants for the walks that look for a violation in a first-order system.

/// How many instances are walked. In the first few all abstract types have one size; the rest are random.
pub const INSTANCES: usize = 8;
/// A bug that takes more elements of one sort is rare, and walks would seldom meet it.
pub const LARGEST_SIZE: usize = 4;
/// A larger instance takes longer to build than the others take to walk.
pub const MOST_CELLS: usize = 1500;
/// The rounds of one walk. A longer run takes long to shorten.
pub const ROUNDS: usize = 40;
/// The initial states of one walk. They are repeated to fill the lanes.
pub const STARTS: usize = 32;
/// The budget for one instance, counted in gates evaluated.
pub const WORK_OF_AN_INSTANCE: usize = 3_000_000;
/// A type that nests deeper than this is recursive.
pub const DEEPEST_PATH: usize = 12;
