//! Constants for the random walks that steer toward states unlike those seen before. An *abstraction* keeps some features of a
//! state, and a *cell* is the states that it cannot tell apart. *Work* is counted in expanded states.

/// The number of abstractions. Classifying a step under all of them costs about as much as taking
/// it.
pub const ABSTRACTIONS: usize = 8;
/// An abstraction with more cells than one of these tells so many states apart that none is rare.
pub const MOST_CELLS: [usize; 3] = [500, 1500, 3000];
/// An abstraction that finds nothing new in this many of its own walks is replaced.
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
/// How long an abstraction lets sequences grow is one of these.
pub const LENGTHS: [u32; 8] = [1, 1, 1, 1, 2, 2, 3, 4];
/// How far it lets numbers count is one of these, which are larger since they multiply the states less.
pub const COUNTS: [u32; 8] = [2, 3, 3, 4, 4, 5, 5, 6];
/// Where hosts are only guessed at, one attempt in this many does not trust the guesses.
pub const UNGUIDED_ATTEMPTS: usize = 64;
/// One abstraction in this many has no such limits.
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
/// Where the model names a larger number than those of `COUNTS`, one scope in this many reaches it.
pub const STRETCHED_SCOPES: usize = 4;
/// Such a scope has this many more steps for each unit that it counts.
pub const STEPS_PER_COUNT: usize = 6;
/// A larger number is more likely the limit of a machine word than something that a run counts to.
pub const FARTHEST_MILESTONE: usize = 1 << 12;
/// An episode has at most this many steps for each host, which is enough for two rounds of requests and replies.
pub const STEPS_OF_A_HOST: usize = 7;
/// Among many hosts it has at most this many, so that a walk has room for several.
pub const LONGEST_EPISODE: usize = 26;
/// Where hosts exchange messages, this share of the walks are made of episodes.
pub const SHARE_OF_EPISODES: f32 = 0.65;
/// Such a walk goes on for this many steps even if it meets nothing new, since a whole ballot may come first.
pub const STRIDE_OF_EPISODES: usize = 30;
/// A walk ends after this many episodes in a row that find no step.
pub const IDLE_EPISODES: usize = 8;
