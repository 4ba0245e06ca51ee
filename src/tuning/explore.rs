//! Constants for the search for a violation.

/// Seven hosts hold two overlapping quorums with `f = 3`, and larger groups are seldom searched
/// to any depth.
pub const LARGEST_GROUP: usize = 7;
/// Beyond this, random walks reach large counters sooner than a larger bound would.
pub const LARGEST_BOUND: usize = 12;
/// At most this many unfinished instances share the time, so that each gets deep.
pub const MOST_OPEN: usize = 12;
/// This many sizes are tried for an initial state whatever the time, which covers `2f + 1` in
/// three groups.
pub const FREE_SIZES: usize = 64;
/// So long past the deadline, the search for a first initial state is given up after all.
pub const FIRST_START: std::time::Duration = std::time::Duration::from_secs(5);
/// The work of one turn, in expanded states. Small instances finish within it.
pub const FIRST_BUDGET: usize = 8_000;
/// Turns double up to this, so that no instance and no walk waits long.
pub const LARGEST_BUDGET: usize = 16_000;
/// An evaluation takes about as long as expanding this many states.
pub const EVALUATION: usize = 3;
/// More initial states than this would use up the search on its first level.
pub const MOST_STARTS: usize = 256;
/// Where there are more, a few that differ everywhere are worth more than the first of a list.
pub const SAMPLED_STARTS: usize = 24;
/// Each way to give values to open constants and functions is an instance with tables of its own.
pub const MOST_INTERPRETATIONS: usize = 16;
/// Initial states are compared under at most this many renamings of abstract values, which is
/// all of those of six.
pub const MOST_RENAMINGS: usize = 720;
/// Instances in which all abstract types have one of these sizes are tried early. With many types,
/// the smaller ones would otherwise use up the time, and most bugs need two of nearly everything.
pub const EVEN_SIZES: [usize; 2] = [2, 3];
/// Each literal is one more value for every free choice, so only the first few are tried.
pub const MOST_LITERALS: usize = 8;
/// A larger constant is likely to be the length of something, which no state could hold.
pub const LARGEST_INITIAL_LITERAL: i64 = 4096;
/// Steps that only send may never run out, so a state takes at most this many of them at once.
pub const MOST_EAGER_SENDS: usize = 256;
/// The work spent on a shorter trace than the one that was found, which is about half a second.
pub const SHORTENING_BUDGET: usize = 150_000;
/// After a lemma has failed, `verify` explores for this long, which finds most bugs and is a small part of its run.
pub const TIME_AFTER_A_FAILURE: std::time::Duration = std::time::Duration::from_secs(2);
/// Leaving steps out of a trace stops after this many evaluations, which is some seconds.
pub const MOST_SHRINKING: usize = 200_000;
/// The choices spent on the initial states of one size, most of which have none.
pub const FUEL: u64 = 50_000;
/// A state with more parts comes from repeated doubling, and would soon fill the memory.
pub const MOST_PARTS: usize = 1 << 14;
/// The same holds for a number with more bits.
pub const MOST_BITS: u64 = 256;
/// A certificate spells out at most this many instances of a quantifier, since each costs Dafny
/// an assertion.
pub const MOST_SPELT_INSTANCES: usize = 64;
