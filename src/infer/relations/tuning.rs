//! Constants for the search for invariants of systems that are made of relations and functions.

/// Two of everything make the smallest counterexamples that say much.
pub const FIRST_SIZE: usize = 2;
/// The circuit of a lemma with many variables is too large beyond this.
pub const LARGEST_SIZE: usize = 5;
/// How many instances are sampled. There are several, since some behaviours need certain sizes.
pub const SAMPLED_INSTANCES: usize = 8;
/// A sampled sort has fewer than this many elements beyond those that its axioms need.
pub const LARGEST_SAMPLED_SIZE: usize = 4;
/// Each candidate is evaluated on all samples, and a block takes 32 bytes for each atom.
pub const MOST_SAMPLED_ATOMS: usize = 3000;
/// The batches of walks on each instance at the start. A batch has one walk in each lane.
pub const FIRST_WALKS: usize = 3;
/// In rounds. Most protocols have done all that a small instance allows by then.
pub const LONGEST_WALK: usize = 48;
/// About one and a half times this many of a walk's rounds are kept.
pub const BLOCKS_OF_A_WALK: usize = 12;
/// The blocks kept for one instance. Later ones replace earlier ones.
pub const MOST_BLOCKS: usize = 48;
/// The solver takes longer to find a start than the lanes take to walk from it.
pub const STARTS: usize = 64;
/// Once the constants are fixed, most systems have one initial state.
pub const STARTS_LIKE_A_STATE: usize = 4;
/// With good samples, a search takes up fewer false lemmas than this. After each so many, the solver chooses starts.
pub const REFUTED_BEFORE_BUSY_STARTS: usize = 6;
/// It chooses this many at a time.
pub const BUSY_STARTS: usize = 32;
/// Their instance has this many elements beyond the least of each sort, since a long run uses many up.
pub const GROWTH_FOR_BUSY_STARTS: std::ops::Range<usize> = 3..6;
/// They get at most one part in this many of a search's work.
pub const SHARE_OF_BUSY_STARTS: u64 = 2;
/// With each this many false lemmas, a constant that the lemma at hand does not read weighs one more.
pub const REFUTED_FOR_A_WEIGHT: u32 = 2;
/// That is what three more literals weigh.
pub const MOST_DISTRUST: u32 = 12;
/// These many walks test a candidate before it becomes a lemma.
pub const WALKS_FOR_A_NEW_LEMMA: usize = 4;
/// These many test a lemma at its first counterexample to induction, and fewer at each later one.
pub const WALKS_FOR_A_DOUBT: usize = 8;
/// The predicates multiply with each constant or function among their arguments.
pub const MOST_COMPOUND_ARGUMENTS: u32 = 2;
/// An atom with more variables is cheaper to state with an equation beside it.
pub const MOST_ARGUMENTS: usize = 4;
/// The variables of a candidate. Nine are enough for two rows of five columns that share one.
pub const MOST_VARIABLES: usize = 9;
/// The ways to split a variable double with each of its places.
pub const MOST_SPLIT_OCCURRENCES: usize = 8;
/// The literals of a conclusion with one, two and three variables.
pub const MOST_INNER_LITERALS: [usize; 3] = [3, 2, 2];
/// Comparing more examples costs more time than it saves in edges.
pub const EXAMPLES_COMPARED: usize = 8;

// The lightest candidate is tried first, so the weights say which are the likeliest to be invariants.
pub const WEIGHT_OF_A_VARIABLE: u32 = 2;
pub const WEIGHT_OF_A_LITERAL: u32 = 4;
pub const WEIGHT_OF_AN_EQUALITY: u32 = 2;
pub const WEIGHT_OF_A_TERM: u32 = 2;
pub const WEIGHT_OF_A_NEGATION: u32 = 1;
/// What each further premise adds. A long clause can tell any state from the samples.
pub const WEIGHTS_OF_LENGTHS: [u32; 8] = [0, 0, 0, 0, 1, 1, 2, 2];
/// Of a conclusion with one, two and three variables.
pub const WEIGHTS_OF_PREFIXES: [u32; 3] = [4, 9, 20];
/// For an `exists` over a disjunction.
pub const WEIGHT_OF_AN_ALTERNATIVE: u32 = 4;
/// For quantifiers in an order that lets a query have endless instances.
pub const WEIGHT_OF_A_CYCLE: u32 = 6;
/// The walk goes on until it reaches this weight, and then starts again with a step more.
pub const FIRST_BUDGET: u32 = 12;
pub const STEP_OF_THE_BUDGET: u32 = 2;
/// An atom about the constants alone mostly says in which case a lemma applies.
pub const WEIGHT_OF_A_FIXED_LITERAL: u32 = 3;
/// For a predicate that neither the lemma nor the step at hand reads.
pub const WEIGHT_OUTSIDE_THE_STEP: u32 = 1;
/// For one that cannot affect the property. It may still record something that an invariant needs.
pub const WEIGHT_OUTSIDE_THE_CONE: u32 = 6;
/// An `exists` that any unused element satisfies mostly stands in for a longer universal candidate.
pub const WEIGHT_OF_AN_UNUSED_WITNESS: u32 = 12;

/// For the smallest instances. It doubles with each size.
pub const WORK_OF_A_QUERY: u64 = 25_000_000;

#[derive(Clone, Copy, Debug)]
pub struct Stage {
    /// The most weight of a candidate of each form.
    pub universal: u32,
    pub existential: u32,
    /// How many existential lemmas the policy that puts universal ones first has at a time.
    pub existential_lemmas: usize,
    /// For the search for one candidate.
    pub work: u64,
}

const fn stage(
    universal: u32,
    existential: u32,
    existential_lemmas: usize,
    millions: u64,
) -> Stage {
    Stage { universal, existential, existential_lemmas, work: millions * 1_000_000 }
}

/// To show that no candidate exists takes the longest, so light ones come first.
pub const STAGES: [Stage; 4] = [
    stage(28, 28, usize::MAX, 100),
    stage(36, 36, usize::MAX, 300),
    stage(42, 42, usize::MAX, 600),
    stage(52, 52, usize::MAX, 2000),
];
pub const STAGES_FOR_UNIVERSAL_FIRST: [Stage; 7] = [
    stage(32, 0, 0, 30),
    stage(48, 0, 0, 60),
    stage(32, 32, 1, 100),
    stage(32, 36, 2, 200),
    stage(60, 0, 0, 500),
    stage(40, 42, 4, 600),
    stage(52, 52, 8, 2000),
];
