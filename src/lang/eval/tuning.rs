//! Constants for evaluating and solving formulas.

/// A type or a quantifier with more values than this is searched rather than listed. It covers
/// four variables over seven hosts.
pub const LARGEST_UNIVERSE: usize = 4096;
/// An `exists` with more rows is likely the choice of a step, which equations solve sooner.
pub const MOST_WITNESS_ROWS: usize = 64;
/// A bounded quantifier also tries this many of the numbers in the state. With `k` variables, the
/// cost grows as this number to the power of `k`.
pub const MOST_NEARBY_NUMBERS: usize = 24;
/// Each row of an open function's table is a choice to make before the search begins.
pub const MOST_TABLE_ROWS: usize = 256;
/// A number with more values, such as a byte, is only sampled if it is one of several.
pub const WIDE_RANGE: usize = 32;
/// Reading the clock costs as much as a choice, so it is read once in this many.
pub const TICKS_PER_CLOCK_READING: usize = 64;
/// Asking for the memory in use takes a system call. This is a multiple of the one above.
pub const TICKS_PER_MEMORY_READING: usize = 1024;
