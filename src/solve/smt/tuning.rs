//! Constants for the encodings that the solver is asked about.

/// The most combinations of variants inside one key. Each combination needs separate solver symbols.
pub const MOST_CASES: usize = 128;
/// An instance of an axiom may look up a new key, which triggers more instances. Such chains stop at this depth.
pub const LAST_GENERATION: usize = 2;
/// Dafny writes a recursive call out this often in an assertion.
pub const FUEL: usize = 2;
/// A step may receive one message and send two, so a collection has room for this many more.
pub const GROWTH: usize = 2;
/// A set of naturals can have this many members beside those that could be indices.
pub const LARGE_MEMBERS: usize = 2;
/// A quantifier over sets is written out for each subset of at most this many values.
pub const MOST_MEMBERS_OF_SUBSETS: usize = 8;
/// A relation of four columns over six values has this many rows.
pub const LARGEST_TABLE: usize = 1296;
/// Datatypes nest this deep, which also ends those that hold themselves.
pub const DEEPEST_VALUE: usize = 12;
/// A longer range of numbers is cut to the size of the instance.
pub const LARGEST_RANGE: i128 = 32;
/// An encoding with more would take the solver minutes, and the process gigabytes.
pub const MOST_EXPRESSIONS: usize = 4_000_000;
/// Some five seconds of work. Unlike a time limit, it gives the same answer on every machine.
pub const RESOURCE_LIMIT: u64 = 20_000_000;
/// Most counterexamples are found with this many. Where none is, a proof by instances is tried first.
pub const QUICK_RESOURCE_LIMIT: u64 = 2_500_000;
/// A search has one or two solvers for each core at a time.
pub const MOST_IDLE_PROCESSES: usize = 4;
