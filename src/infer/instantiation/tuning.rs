//! Constants for the search for the instances that prove an obligation.

/// A model is sought with sequences of the first length, and then of the second. A longer one is too slow to evaluate.
pub const LONGEST_SEQUENCES: [usize; 2] = [9, 48];
/// Lemmas by induction are called this many times over, each time on the terms that the last ones gave.
pub const ROUNDS_OF_INDUCTION: usize = 10;
/// A sum is split at no more keys than this, the simplest first.
pub const KEYS_OF_A_FOLD: usize = 5;
/// The calls of one round, since they grow with the square of the terms.
pub const CALLS_IN_A_ROUND: usize = 16;
/// More of one quantifier at a time would mostly repeat the first.
pub const INSTANCES_IN_A_ROUND: usize = 3;
/// Nearly every proof is found with fewer, and the solver slows down with each.
pub const FEW_INSTANCES: usize = 160;
/// With this many instances and no proof, the terms that it needs are not among those mentioned.
pub const MOST_INSTANCES: usize = 600;
/// An instance's own sums, such as the neighbour of a host, are followed this far and no further.
pub const LONGEST_CHAIN: usize = 1;
/// Instances make new terms, and this keeps them from growing without end.
pub const LARGEST_INSTANCE_TERM: u32 = 24;
/// How much further away an instance is if its lemma was not needed on a small instance.
pub const DISTANCE_OF_A_SPARE_LEMMA: usize = 2;
/// A proof is seldom about host 0 or 1, though the text has those numbers.
pub const GENERATION_OF_A_LITERAL: usize = 3;
/// How much further away a lemma is at a member of a quorum. Each such instance would bring quorums with members of their own.
pub const DISTANCE_OF_A_MEMBER: usize = 20;
/// How much further away an instance is if it takes a quorum for one of a set that nothing has compared it with.
pub const DISTANCE_OF_A_FOREIGN_QUORUM: usize = 8;
/// The same for a member that shows a quorum not to lie in some set. That mostly follows from an equation between sets.
pub const DISTANCE_OF_A_STRAY_MEMBER: usize = 4;
