//! Constants for finding linear relations among the numbers of a state.

/// The search for inequalities grows with the cube of this.
pub const MOST_MEASURES: usize = 40;
/// A sum of sums, such as that of all items in all queues, is as deep as designs go.
pub const DEEPEST_SUM: usize = 2;
/// A relation that this many samples meet is seldom false, and the later ones still refute its clauses.
pub const MOST_SAMPLES: usize = 3000;
/// Among fewer different rows, most relations are coincidences.
pub const FEWEST_ROWS: usize = 8;
/// Each condition costs two more searches.
pub const MOST_CONDITIONS: usize = 8;
/// Of each kind and for each table, the shortest first.
pub const MOST_RELATIONS: usize = 24;
/// A longer relation is a sum of shorter ones.
pub const MOST_TERMS: usize = 9;
/// A larger factor must stand in the system's text.
pub const LARGEST_FACTOR: i64 = 3;
/// How many left sides are tried for one right side of an inequality.
pub const MOST_LEFT_SIDES: usize = 200;
/// The relations are found anew when a sample breaks one. That empties the separator's tables, so it has a limit.
pub const MOST_REVISIONS: usize = 8;
/// What an atom weighs beside its number of terms. One side of an equation goes before any other atom.
pub const WEIGHT_OF_AN_EQUATION: u32 = 1;
pub const WEIGHT_OF_AN_INEQUALITY: u32 = 5;
/// Added where nothing is ever subtracted or compared with a limit. Such a counter is mostly a clock.
pub const WEIGHT_AMONG_CLOCKS: u32 = 10;
/// Added to a relation about collections where there is a ring. It matters which slots are full, and not how many.
pub const WEIGHT_BESIDE_A_RING: u32 = 24;
