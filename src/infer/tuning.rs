//! Constants for the search for an inductive invariant.

/// Valuations grow with the cube of the number of hosts.
pub const MOST_HOSTS: usize = 7;
/// Five hosts show the quorums of `f = 2`, which rules out facts that hold only of three.
pub const LARGEST_GROUP: usize = 5;
/// Each instance has tables of its own to fill, so a spread of a few is used.
pub const MOST_INSTANCES: usize = 7;
/// The states nearest the start are all sampled, since walks pass them by.
pub const NEAREST_STATES: usize = 300;
/// This many walks on each instance add the deep states.
pub const WALKS: usize = 60;
/// The existential atoms of one variant must leave room for the others.
pub const MOST_PATTERNS: usize = 48;
/// A message's records are taken apart to this depth, since patterns multiply with each field.
pub const DEEPEST_RECORD: usize = 3;
/// A fourth literal multiplies the work by the number of atoms, so larger prefixes stop at
/// three.
pub const MOST_ATOMS_FOR_FOUR: usize = 72;
/// This many CTIs are enough to tell which candidate rules out most.
pub const BATCH: usize = 40;
/// One attempt in this many repairs an old CTI, which costs as much as the others together.
pub const REPAIR_EVERY: usize = 12;
/// The effect of a change shows within this many steps, if at all.
pub const WALK: usize = 10;
/// Changes add up on this many states of each instance.
pub const KEPT_STATES: usize = 200;
/// The cache of valuations is emptied at this size, to bound the memory.
pub const MOST_KNOWN_VALUATIONS: usize = 400_000;
/// A repair that takes more changes than this seldom succeeds.
pub const CHANGES: usize = 60;
/// A search for CTIs tries this many states, which takes less time than one call of Dafny.
pub const TRIES: usize = 6_000;
/// Beyond this many chosen candidates, those that no CTI calls for are dropped.
pub const MOST_CHOSEN: usize = 60;
/// Dafny may send one stage back to the search this often before the next stage is tried.
pub const MOST_DRAFTS: usize = 6;
/// After Dafny rejects a draft, a CTI is likely to exist, so the search is this many times
/// longer.
pub const DEEP_EFFORT: usize = 8;
/// The invariants of this stage are kept if there is no proof, as it is quick and they are
/// readable.
pub const PARTIAL_PROOF_STAGE: usize = 1;

/// Each trigger adds instances, so an invariant gets at most this many.
pub const MOST_TRIGGERS: usize = 8;
/// A field is traced back through this many messages, and the calls multiply with each.
pub const LONGEST_CHAIN: usize = 3;
/// One lemma is called with at most this many guesses at its arguments.
pub const MOST_CALLS: usize = 4;

/// How large a candidate may be.
#[derive(Clone, Copy)]
pub struct Stage {
    pub variables: usize,
    pub literals: u32,
    /// A prefix with more hosts and messages than this cannot ask whether another message exists.
    pub existential_up_to: usize,
}

/// Each stage is several times the work of the one before, and most proofs need only the first two.
pub const STAGES: [Stage; 4] = [
    Stage { variables: 2, literals: 2, existential_up_to: 1 },
    Stage { variables: 2, literals: 3, existential_up_to: 1 },
    Stage { variables: 3, literals: 3, existential_up_to: 1 },
    Stage { variables: 3, literals: 4, existential_up_to: 2 },
];
/// The rest of that share is for Dafny to check a draft, or the invariants that a failed search keeps.
pub const SHARE_OF_THE_SEARCH: f64 = 0.8;
