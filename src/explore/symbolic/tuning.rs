//! Constants for the bounded search with Z3.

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
/// This many questions about one step may find nothing. After that, ever fewer are asked.
pub const FREE_MISSES: usize = 16;
/// Such a question takes about as long as this many ticks of the evaluator.
pub const TICKS_PER_QUESTION: usize = 16_000;
/// The evaluator keeps this many of the witnesses that Z3 gave it before, and tries them at each `exists`.
pub const MOST_KEPT_WITNESSES: usize = 8;
/// With its share of the values and of the script, one expression takes about this much memory.
pub const BYTES_OF_AN_EXPRESSION: usize = 400;
