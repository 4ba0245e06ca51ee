//! Constants for the encodings that the solver is asked about.

/// Each choice of the variants inside a key gets symbols of its own, up to this many.
pub const MOST_CASES: usize = 128;
/// An axiom's instance may look up a new key, as one about a slice does. Those are followed this far.
pub const LAST_GENERATION: usize = 2;
/// Dafny writes a recursive call out this often in an assertion.
pub const FUEL: usize = 2;
/// A state with more for each host gets shorter inner sequences.
pub const EXPRESSIONS_OF_A_HOST: usize = 300;
/// A step may receive one message and send two, so a collection has room for this many more.
pub const GROWTH: usize = 2;
/// A set of naturals can have this many members beside those that could be indices.
pub const LARGE_MEMBERS: usize = 2;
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
/// In `explore`, the solver's collections have this many members, unless the model names a larger size.
pub const SEARCH_CAPACITY: usize = 3;
/// A number above this is not taken for such a size, since the encoding would be too large.
pub const LARGEST_CAPACITY: usize = 40;
/// In `explore`, an encoding stays within this, which takes a tenth of a second to build.
pub const SEARCH_EXPRESSIONS: usize = 150_000;
/// The first turn of the symbolic search, which is about a fifth of a second. Each later one has twice as much.
pub const FIRST_SYMBOLIC_TURN: u64 = 800_000;
/// It goes no deeper, since each step makes every later question harder.
pub const DEEPEST_UNROLLING: usize = 64;
/// For a question about one step from a known state.
pub const STEP_RESOURCE_LIMIT: u64 = 400_000;
/// So many questions about one step may be in vain. After that, ever fewer are asked.
pub const FREE_MISSES: usize = 16;
/// Such a question takes about as long as this many ticks of the evaluator.
pub const TICKS_PER_QUESTION: usize = 16_000;
/// The evaluator keeps this many of the witnesses that Z3 gave it before, and tries them at each `exists`.
pub const MOST_KEPT_WITNESSES: usize = 8;
/// With its share of the values and of the script, one expression takes about this much memory.
pub const BYTES_OF_AN_EXPRESSION: usize = 400;
