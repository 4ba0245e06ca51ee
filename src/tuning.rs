//! The constants that tune the searches. None can make a result wrong: they decide only what is found
//! in a given time.

/// For evaluating and solving formulas.
pub mod eval {
    /// A type or a quantifier with more values than this is searched rather than listed. It covers
    /// four variables over seven hosts.
    pub const LARGEST_UNIVERSE: usize = 4096;
    /// An `exists` with more rows is likely the choice of a step, which equations solve sooner.
    pub const MOST_WITNESS_ROWS: usize = 64;
    /// A bounded quantifier also tries this many of the numbers in the state, and its cost is their
    /// power.
    pub const MOST_NEARBY_NUMBERS: usize = 24;
    /// Each row of an open function's table is a choice to make before the search begins.
    pub const MOST_TABLE_ROWS: usize = 256;
    /// A number with more values, such as a byte, is only sampled if it is one of several.
    pub const WIDE_RANGE: usize = 32;
    /// Reading the clock costs as much as a choice, so it is read once in this many.
    pub const CHOICES_PER_TICK: u32 = 64;
}

/// For the search for a violation.
pub mod explore {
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
}

/// For the random walks that steer toward states unlike those seen before. A *projection* keeps some features of a
/// state, and a *cell* is the states that it cannot tell apart. *Work* is counted in expanded states.
pub mod guided {
    /// Each step is classified this many ways, which costs about as much as taking it.
    pub const PROJECTIONS: usize = 8;
    /// A projection with more cells than one of these tells so many states apart that none is rare.
    pub const MOST_CELLS: [usize; 3] = [500, 1500, 3000];
    /// A projection that finds nothing new in this many of its own walks is replaced.
    pub const PATIENCE: usize = 300;
    /// A walk goes on from the least visited of this many cells.
    pub const TOURNAMENT: usize = 16;
    /// One walk in this many begins at an initial state, so that early choices are not final.
    pub const FRESH_WALKS: usize = 16;
    /// A walk that meets nothing new for about this many steps ends.
    pub const STRIDE: usize = 6;
    /// A walk from a cell ends after this many steps, since a counter is new at every one.
    pub const LONGEST_STRETCH: usize = 150;
    /// This many attempts go to a step that follows from the one before, and the rest to any.
    pub const CAUSAL_ATTEMPTS: usize = 6;
    /// An action that can seldom be taken is tried at most this many times as often.
    pub const MOST_BOOST: f32 = 4.0;
    /// How long a projection lets sequences grow is one of these.
    pub const LENGTHS: [u32; 8] = [1, 1, 1, 1, 2, 2, 3, 4];
    /// How far it lets numbers count is one of these, which are larger since they multiply the states less.
    pub const COUNTS: [u32; 8] = [2, 3, 3, 4, 4, 5, 5, 6];
    /// Where hosts are only guessed at, one attempt in this many does not trust the guesses.
    pub const UNGUIDED_ATTEMPTS: usize = 64;
    /// One projection in this many has no such limits.
    pub const UNLIMITED_SCOPES: usize = 16;
    /// An instance in which less fires than in another gets this many times less work.
    pub const COST_OF_FIRING_LESS: usize = 6;
    /// The two threads wait for each other after this much work, which is about a fifth of a second.
    pub const ROUND: usize = 40_000;
    /// The second thread joins after this many rounds, so that a short search starts none.
    pub const ROUNDS_ALONE: usize = 2;
    /// A walk ends after this many attempts in a row that find no step.
    pub const ATTEMPTS: usize = 60;
    /// An attempt to take a step costs this many times less than expanding a state.
    pub const ATTEMPTS_PER_UNIT: usize = 8;
    /// A state's parts are described to this depth, since features multiply with each level.
    pub const DEEPEST_FEATURE: usize = 6;
    /// The atoms of the property are evaluated for at most this many choices of its variables.
    pub const MOST_INSTANCES: usize = 256;
    /// On the first thread, walks get this many times the work of the breadth-first search.
    pub const SHARE: usize = 2;
    /// The breadth-first search does this much before the first walk, since its traces are the shortest.
    pub const HEAD_START: usize = 20_000;
    /// Once it has finished, walks past its bounds do this much more.
    pub const LAST_TURN: usize = 40_000;
    /// The work of one instance's turn, which is about a hundred walks.
    pub const TURN: usize = 2_000;
    /// Walks take on one more instance after this much work, so that the small ones go first.
    pub const WORK_PER_INSTANCE: usize = 8_000;
    /// So many atoms are evaluated for each new state of a host, and for each choice in the property.
    pub const MOST_ATOMS: usize = 24;
    /// At most this many instances share the walks.
    pub const MOST_WALKED: usize = 24;
    /// How much less work an instance gets, by the size of its largest group. Three is the least that
    /// has a majority and a minority.
    pub const COST_OF_SIZE: [usize; 8] = [32, 12, 3, 1, 3, 3, 10, 10];
    /// A larger bound gives walks only more values to choose from, and few bugs need over four.
    pub const LARGEST_BOUND: usize = 3;
}

/// For the search for an inductive invariant.
pub mod infer {
    /// Two rounds are enough to tell an earlier ballot from a later one.
    pub const BOUND: usize = 2;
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
    /// Fields nested deeper than this are rare, and each adds atoms to every prefix.
    pub const DEEPEST_FIELD: usize = 4;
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
    /// Walks may count this far past small instances, so that candidates such as `term < 3` fail.
    pub const HIGHEST_PEAK: u32 = 6;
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
}

/// For warming the cache of `verify`.
pub mod verify {
    /// For fewer declarations, a second Dafny costs more than their cached passes later save.
    pub const LEAST_DECLARATIONS_FOR_WARMING: usize = 24;
    /// With fewer files to check, only a proof was edited, and that check ends before a second Dafny would.
    pub const LEAST_FILES_FOR_WARMING: usize = 3;
    /// A lemma that needs a step's body fails without it, and should do so quickly.
    pub const WARMING_RESOURCE_LIMIT: u64 = 5_000_000;
}

/// For the steps around those searches.
pub mod prove {
    use std::time::Duration;

    /// Most bugs show within this time, and no search for a proof is shorter.
    pub const LONGEST_EXPLORATION: Duration = Duration::from_secs(4);
    /// The rest of the time is for Dafny to check the user's own files and the theorem.
    pub const SHARE_BEFORE_THE_LAST_CHECK: f64 = 0.92;
    /// The rest of that share is for Dafny to check a draft, or the invariants that a failed search keeps.
    pub const SHARE_OF_THE_SEARCH: f64 = 0.8;
    /// The wide stages and later drafts of `endive` seldom succeed, so `solver` has the cores to itself for this share of the time.
    pub const SHARE_OF_THE_SOLVER: f64 = 0.55;
    /// A fifth of what `verify` allows, so that a draft fails quickly and a proof has room to
    /// spare.
    pub const DRAFT_RESOURCE_LIMIT: u64 = 10_000_000;
    /// A step that breaks a condition is usually near the start, and Dafny's second try is slow.
    pub const CONDITION_SEARCH_TIME: Duration = Duration::from_secs(2);
    /// Only a system that does nothing takes this long, since any first step ends the search.
    pub const VACUITY_SEARCH_TIME: Duration = Duration::from_secs(2);
}

/// For the encodings that the solver is asked about.
pub mod symbolic {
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
}

/// For the search for an invariant of any system.
pub mod general {
    /// Two of everything make the smallest counterexamples that say much.
    pub const FIRST_SIZE: usize = 2;
    /// `3f + 1` replicas and a few clients fit in this.
    pub const LARGEST_FIRST_SIZE: usize = 7;
    /// A counterexample that needs a larger instance than the third is rare, and the solver is slow there.
    pub const MOST_SIZES: usize = 3;
    /// A candidate that is false only among more hosts than the samples have shows with this many more.
    pub const MORE_HOSTS_AT_FIRST: usize = 6;
    /// Sizes differ in what can happen, and each instance has initial states of its own to find.
    pub const SAMPLED_INSTANCES: usize = 6;
    /// The search begins after this many steps of hosts, which are enough for most protocols.
    pub const SAMPLES_AT_A_TIME: usize = 60_000;
    /// A step of a whole system is solved anew each time, and takes as long as this many of a host.
    pub const COST_OF_A_GENERAL_STEP: usize = 50;
    /// Each table's candidate is tried on this many samples, and only the best of them on all.
    pub const FIRST_SAMPLES: usize = 600;
    /// A search that goes on and on is likely misled by false candidates, so it gets more samples.
    pub const LEMMAS_BETWEEN_SAMPLES: usize = 6;
    /// Each candidate that is taken up is evaluated on all of them.
    pub const MOST_SAMPLES: usize = 20_000;
    /// Most protocols decide something twice within this many steps.
    pub const WALK: usize = 50;
    /// About this many states of a walk are kept.
    pub const STATES_OF_A_WALK: usize = 12;
    /// An action that takes more choices than this to find a new state likely has none.
    pub const FUEL_OF_A_STEP: u64 = 5000;
    /// Axioms can make the constants of a size hard to find, and then another size will do.
    pub const TIME_FOR_A_START: std::time::Duration = std::time::Duration::from_secs(3);
    /// An action with more branches says nothing new in the rest.
    pub const MOST_BRANCHES: usize = 16;
    /// A larger term is a step's whole result, and not something that a host stands for.
    pub const LARGEST_TERM_TEMPLATE: u32 = 30;
    /// A model is sought with sequences of the first length, and then of the second. A longer one is too slow to evaluate.
    pub const LONGEST_SEQUENCES: [usize; 2] = [9, 48];
    /// Lemmas by induction are called this many times over, each time on the terms that the last ones gave.
    pub const ROUNDS_OF_INDUCTION: usize = 4;
    /// The calls of one round, since they grow with the square of the terms.
    pub const CALLS_IN_A_ROUND: usize = 12;
    /// Enough to see that one collection's members are always among another's.
    pub const SAMPLES_FOR_SORTS: usize = 200;
    /// A doubtful candidate is tested by walks from this many samples that all but refute it, for each literal.
    pub const NEAR_MISSES: usize = 4;
    /// New walks start like, or from, one of the latest samples that alone refuted a candidate.
    pub const RARE_SAMPLES: usize = 24;
    /// Where steps are quick, there are this many times as many of those walks.
    pub const MORE_QUICK_WALKS: usize = 16;
    /// What such a sample lacks is seldom further away.
    pub const SHORT_WALK: usize = 12;
    /// A few values that no state holds keep candidates from speaking only of those that do.
    pub const UNUSED_VALUES: usize = 4;
    /// Transitivity and rings need three variables of one sort, and more are very rare.
    pub const MOST_COPIES: usize = 3;
    /// A path into the state has at most this many fields and lookups.
    pub const DEEPEST_TERM: usize = 8;
    /// A larger formula is most of a step, and no atom.
    pub const LARGEST_TEMPLATE: u32 = 200;
    /// The instances of a template multiply with each of its holes.
    pub const MOST_HOLES: usize = 4;
    /// More of one quantifier at a time would mostly repeat the first.
    pub const INSTANCES_IN_A_ROUND: usize = 3;
    /// With this many instances and no proof, the terms that it needs are not among those mentioned.
    pub const MOST_INSTANCES: usize = 600;
    /// Nearly every proof is found with fewer, and the solver slows down with each.
    pub const FEW_INSTANCES: usize = 160;
    /// Obligations with no more hints share one lemma, since each lemma costs Dafny more than such a proof does.
    pub const FEW_HINTS: usize = 6;
    /// An obligation that still has no proof by instances after this many more lemmas lacks something else.
    pub const MOST_EXTENSIONS: usize = 40;
    /// A second try starts without the instances that led nowhere, and a third seldom adds anything.
    pub const MOST_TRIES: usize = 2;
    /// An obligation that is undecided after this many fresh starts is left to Dafny.
    pub const MOST_RESTARTS: usize = 3;
    /// An instance's own sums, such as the neighbour of a host, are followed this far and no further.
    pub const LONGEST_CHAIN: usize = 1;
    /// Instances make new terms, and this keeps them from growing without end.
    pub const LARGEST_INSTANCE_TERM: u32 = 24;
    /// A literal weighs this much more than its nodes, so that one long atom goes before two short ones.
    pub const WEIGHT_OF_A_LITERAL: u32 = 4;
    /// That some message was sent is true of most states, and each such lemma makes counterexamples larger.
    pub const WEIGHT_OF_A_WITNESS: u32 = 48;
    /// That a relation has some row is the only way to say much of what a relational system does.
    pub const WEIGHT_OF_A_PROJECTION: u32 = 16;
    /// That a number is 0 mostly makes a special case of a more general clause.
    pub const WEIGHT_OF_A_NUMBER: u32 = 6;
    /// A row with a constant or a repeated column must cost more than the variable that it saves.
    pub const WEIGHT_OF_A_COINCIDENCE: u32 = 6;
    /// A larger atom is taken from the system's text, which speaks for it.
    pub const LARGEST_ATOM: u32 = 18;
    /// By their number. Each variable after the second multiplies the tables that must be built.
    pub const WEIGHT_OF_VARIABLES: [u32; 8] = [0, 2, 4, 12, 20, 28, 36, 44];
    /// Where all range over abstract types, tables are small, and a variable is what a field would be.
    pub const WEIGHT_OF_AN_ELEMENT: u32 = 3;
    /// Such a stage has twice as many variables, up to this number.
    pub const MOST_ELEMENTS: usize = 6;
    /// A step keeps a lemma because of what the two read, so a clause about anything else comes late.
    pub const WEIGHT_OUTSIDE_THE_SLICE: u32 = 24;
    /// Most candidates are light, and the search for one is far quicker under a limit.
    pub const BUDGETS: [u32; 11] = [14, 20, 26, 32, 38, 44, 52, 60, 70, 84, u32::MAX];

    /// How large a candidate may be.
    #[derive(Clone, Copy)]
    pub struct Stage {
        pub variables: usize,
        pub literals: usize,
        /// Whether what one lookup gives may be the key of another.
        pub is_indirect: bool,
    }

    const fn stage(variables: usize, literals: usize, is_indirect: bool) -> Stage {
        Stage { variables, literals, is_indirect }
    }

    /// A small language has few wrong candidates, so it either succeeds or fails quickly.
    pub const STAGES: [Stage; 6] = [
        stage(2, 3, false),
        stage(3, 3, false),
        stage(4, 4, false),
        stage(3, 4, true),
        stage(4, 5, true),
        stage(6, 4, true),
    ];
}

/// For the search for invariants of systems that are made of relations and functions.
pub mod relational {
    /// A type that nests deeper than this is recursive.
    pub const DEEPEST_PATH: usize = 12;
    /// Two of everything make the smallest counterexamples that say much.
    pub const FIRST_SIZE: usize = 2;
    /// The circuit of a lemma with many variables is too large beyond this.
    pub const LARGEST_SIZE: usize = 5;
    /// Sizes differ in what can happen.
    pub const SAMPLED_INSTANCES: usize = 8;
    /// A sampled sort has fewer than this many elements beyond those that its axioms need.
    pub const LARGEST_SAMPLED_SIZE: usize = 4;
    /// Each candidate is evaluated on all samples, and a block takes 32 bytes for each atom.
    pub const MOST_SAMPLED_ATOMS: usize = 3000;
    /// Each is as many walks as there are lanes.
    pub const FIRST_WALKS: usize = 3;
    /// In rounds. Most protocols have done all that a small instance allows by then.
    pub const LONGEST_WALK: usize = 48;
    /// About one and a half times this many of a walk's rounds are kept.
    pub const BLOCKS_OF_A_WALK: usize = 12;
    /// Of one instance. Later ones replace earlier ones.
    pub const MOST_BLOCKS: usize = 48;
    /// The solver takes longer to find a start than the lanes take to walk from it.
    pub const STARTS: usize = 64;
    /// Once the constants are fixed, most systems have one initial state.
    pub const STARTS_LIKE_A_STATE: usize = 4;
    /// These many walks test a candidate before it becomes a lemma.
    pub const WALKS_FOR_A_NEW_LEMMA: usize = 4;
    /// These many test a lemma at its first counterexample to induction, and fewer at each later one.
    pub const WALKS_FOR_A_DOUBT: usize = 8;
    /// The predicates multiply with each constant or function among their arguments.
    pub const MOST_COMPOUND_ARGUMENTS: u32 = 2;
    /// An atom with more variables is cheaper to state with an equation beside it.
    pub const MOST_ARGUMENTS: usize = 4;
    /// Two rows of five columns that share one.
    pub const MOST_VARIABLES: usize = 9;
    /// The ways to split a variable double with each of its places.
    pub const MOST_SPLIT_OCCURRENCES: usize = 8;
    /// Of a conclusion, by the number of its variables.
    pub const MOST_INNER_LITERALS: [usize; 3] = [3, 2, 2];
    /// A look at more examples costs more than their fewer edges save.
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
    /// endive's choice is among this many counterexamples and their candidates.
    pub const COUNTEREXAMPLES_COMPARED: usize = 3;

    /// A unit of work takes about 10 ns. Threads that take turns more often than this mostly wait.
    pub const WORK_BETWEEN_REPORTS: u64 = 1_000_000;
    /// No strategy is further ahead of another, so each hears of a lemma this long after it is proved.
    pub const LEAD: u64 = 20_000_000;
    /// For the smallest instances. It doubles with each size.
    pub const WORK_OF_A_QUERY: u64 = 25_000_000;
    /// Of the time, so that `solver` can still try, and say where a proof is stuck.
    pub const SHARE_OF_THE_SEARCH: f64 = 0.8;

    #[derive(Clone, Copy, Debug)]
    pub struct Stage {
        /// The most weight of a candidate of each form.
        pub universal: u32,
        pub existential: u32,
        /// How many existential lemmas bottom-up refinement has at a time.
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
    pub const TOP_DOWN_STAGES: [Stage; 4] = [
        stage(28, 28, usize::MAX, 100),
        stage(36, 36, usize::MAX, 300),
        stage(42, 42, usize::MAX, 600),
        stage(52, 52, usize::MAX, 2000),
    ];
    pub const BOTTOM_UP_STAGES: [Stage; 7] = [
        stage(32, 0, 0, 30),
        stage(48, 0, 0, 60),
        stage(32, 32, 1, 100),
        stage(32, 36, 2, 200),
        stage(60, 0, 0, 500),
        stage(40, 42, 4, 600),
        stage(52, 52, 8, 2000),
    ];
}

/// For proposing a phase structure.
pub mod phases {
    /// A person would not edit more.
    pub const MOST_PHASES: usize = 8;
    /// For the solver's search for initial states.
    pub const TIME: std::time::Duration = std::time::Duration::from_secs(30);
    /// Each is a bit of one word.
    pub const MOST_OBSERVATIONS: usize = 64;
    /// Of each abstract type. What a view can see seldom takes more.
    pub const SIZES: [usize; 4] = [1, 2, 3, 4];
    /// For each size, in all lanes.
    pub const WALKS: usize = 8;
    /// Of one walk.
    pub const ROUNDS: usize = 48;
}

/// For the walks that look for a violation in a first-order system.
pub mod falsification {
    /// The first have all sorts of one size, and the others have random sizes.
    pub const INSTANCES: usize = 8;
    /// A bug that takes more elements of one sort is rare, and walks would seldom meet it.
    pub const LARGEST_SIZE: usize = 4;
    /// A larger instance takes longer to build than the others take to walk.
    pub const MOST_CELLS: usize = 1500;
    /// Of one walk. A longer run takes long to shorten.
    pub const ROUNDS: usize = 40;
    /// For one walk, repeated over the lanes.
    pub const STARTS: usize = 32;
    /// In gates that are run.
    pub const WORK_OF_AN_INSTANCE: usize = 3_000_000;
    /// This many times as much follows a search that has not finished.
    pub const EFFORT_AFTER_A_SEARCH: usize = 8;
}
