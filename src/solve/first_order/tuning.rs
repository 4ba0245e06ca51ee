//! Constants for the walks through a first-order system.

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
/// A busy start is an initial state from which a long run is possible. That run has room for each action this often at least.
pub const LEAST_UNROLLED_ROUNDS: usize = 3;
/// It has room for this many steps at least, for a system whose few actions each do much.
pub const LEAST_UNROLLED_STEPS: usize = 10;
/// This many random rows are asked of a busy start, as far as they can be had.
pub const WISHED_ROWS: usize = 12;
/// One that takes more work asks for too many steps.
pub const WORK_OF_A_BUSY_START: u64 = 5_000_000;
