//! What a back end gives the search: samples, a separator and an oracle, over states and candidates
//! of its own.

use super::graph::{Node, Obligation, Support};
use super::search::Search;
use crate::base::diagnostic::Result;
use crate::infer::lemmas::Step;
use crate::infer::lemmas::digests::Digest;
use crate::lang::eval::Value;

pub trait Backend: Sized {
    const NAME: &str;
    type State: Clone;
    type Candidate: Candidate;
    type Samples: Samples<Self>;
    type Separator: Separator<Self>;
    type Oracle: Oracle<Self>;

    /// Lets the back end try harder after an answer of the oracle, as by a proof for all sizes.
    /// `None` says that it has changed the graph itself, so the answer no longer counts.
    fn reconsider(
        _: &mut Search<Self>,
        _: Obligation,
        _level: usize,
        answer: Induction<Self::State>,
    ) -> Result<Option<Induction<Self::State>>> {
        Ok(Some(answer))
    }

    /// Gives up lemmas after Dafny has rejected the proofs of `_blamed`, and says whether it did.
    /// If not, the search looks for the cause on larger instances.
    fn retreat(_: &mut Search<Self>, _blamed: &[usize]) -> bool {
        false
    }
}

/// A formula about the state that may be an invariant.
pub trait Candidate: Clone + PartialEq {
    /// A proof does without the larger candidates first.
    fn size(&self) -> impl Ord;

    /// Whether it concludes that something exists.
    fn is_existential(&self) -> bool;
}

/// A counterexample to induction: a step from a state that meets the assumed lemmas, to one that
/// breaks the goal. For [`Step::Init`] the two states are the same.
#[derive(Clone)]
pub struct Cti<State> {
    pub step: Step,
    pub before: State,
    pub after: State,
    /// The values of the action's parameters, if the back end can show them to the user.
    pub arguments: Vec<Value>,
}

/// Reachable states. A candidate that one of them breaks is no invariant.
pub trait Samples<B: Backend> {
    /// Whether some sample breaks `candidate`, which may note how far it was checked.
    fn refute(&mut self, candidate: &mut B::Candidate) -> bool;

    /// Whether `state`, which need not be a sample, breaks `candidate`.
    fn breaks(&mut self, state: &B::State, candidate: &B::Candidate) -> bool;

    /// Searches for a reachable state that breaks `candidate`, which has now had `doubts`
    /// counterexamples to induction. Says whether the samples may refute more than they did.
    fn aim_at(&mut self, candidate: &B::Candidate, cti: &Cti<B::State>, doubts: usize) -> bool;

    /// Adds samples that resemble `_state`.
    fn add_like(&mut self, _state: &B::State) {}

    /// Adds another batch of samples, and says whether it did.
    fn add_more(&mut self) -> bool {
        false
    }

    /// Takes `state` for a sample: for good if it is initial, and else until the next stage.
    fn assume_reachable(&mut self, state: &B::State, is_initial: bool);
}

/// Which candidates a policy asks for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Any,
    Universal,
    /// It is known that no universal one will do.
    Existential,
}

/// Finds candidates. Its language widens in stages, since a small one has few wrong candidates.
pub trait Separator<B: Backend> {
    /// Widens the language to its next stage and describes that, or gives `None` after the last.
    fn widen(&mut self, samples: &mut B::Samples) -> Option<String>;

    /// The lightest candidate that holds of all samples and that `bad` breaks. It is to help `step`
    /// keep `goal`, so what those two read weighs least.
    fn separate(
        &mut self,
        samples: &mut B::Samples,
        bad: &B::State,
        goal: (&B::Candidate, Step),
        form: Form,
    ) -> Result<Option<B::Candidate>>;

    /// Does not offer `candidate` again, at least in this stage.
    fn ban(&mut self, candidate: &B::Candidate);

    /// How many existential lemmas [`Policy::UniversalFirst`](super::Policy) holds at a time.
    fn most_existentials(&self) -> usize {
        usize::MAX
    }

    /// For the log and the proof graph.
    fn show(&self, candidate: &B::Candidate) -> String;

    /// By which a later search can find `_candidate` again. Only an inferred one has a digest.
    fn digest(&self, _candidate: &B::Candidate) -> Option<Digest> {
        None
    }
}

/// "Does this step keep this lemma?", asked of the instances of one size. Lemmas go by their numbers.
pub struct Query<'q, B: Backend> {
    pub lemmas: &'q [Node<B>],
    pub obligation: Obligation,
    /// Which of the sizes is meant. The smallest is 0.
    pub level: usize,
    /// The lemmas that may be assumed before the step.
    pub assumed: &'q [usize],
    /// A proof does without as many of these as it can, trying them in order.
    pub dispensable: &'q [usize],
    /// The lemmas that were enough on a smaller size. They mostly still are, and are quicker to try.
    pub earlier: Option<&'q [usize]>,
}

pub enum Induction<State> {
    /// With what the proof rests on, and how many of the sizes it covers.
    Holds(Support, usize),
    Broken(Box<Cti<State>>),
    Unknown,
}

pub trait Oracle<B: Backend> {
    fn check(&mut self, query: &Query<B>) -> Result<Induction<B::State>>;

    /// The best evidence that it can quickly give for all sizes, once the smallest has no
    /// counterexample. The query is about the largest.
    fn confirm(&mut self, query: &Query<B>) -> Result<Induction<B::State>> {
        self.check(&Query { earlier: None, ..*query })
    }
}
