//! The proof so far: its lemmas, and for each lemma and step, which lemmas show that the step keeps it.

use super::backend::{Backend, Candidate};
use crate::infer::lemmas::{Origin, Step};
use indexmap::{IndexMap, IndexSet};

/// In place of the number of sizes on which an obligation was checked, where it holds on all.
pub const ALL_SIZES: usize = usize::MAX;

/// That a step keeps the lemma with this number.
pub type Obligation = (usize, Step);

#[derive(Clone)]
pub enum Support {
    /// The step does not touch what the lemma reads.
    Unchanged,
    Lemmas(Vec<usize>),
}

pub struct Node<B: Backend> {
    pub origin: Origin,
    pub candidate: B::Candidate,
    /// How many counterexamples to induction it has had.
    pub doubts: usize,
    /// The state that it was added to rule out.
    pub ruled_out: Option<B::State>,
}

pub struct ProofGraph<B: Backend> {
    /// Every lemma that there has been. A lemma's number is its place here.
    pub lemmas: Vec<Node<B>>,
    /// Those that are still believed.
    pub live: IndexSet<usize>,
    /// What each obligation rests on, and on how many of the sizes it was checked.
    pub supports: IndexMap<Obligation, (Support, usize)>,
    /// The lemma that ruled out the last counterexample to each obligation.
    pub latest: IndexMap<Obligation, usize>,
    actions: usize,
}

impl<B: Backend> ProofGraph<B> {
    /// For a system with this many actions.
    pub fn new(actions: usize, first: impl IntoIterator<Item = (Origin, B::Candidate)>) -> Self {
        let (lemmas, live, supports, latest) = Default::default();
        let mut graph = Self { lemmas, live, supports, latest, actions };
        for (origin, candidate) in first {
            let lemma = graph.register(origin, candidate);
            graph.live.insert(lemma);
        }
        graph
    }

    /// Gives `candidate` a number, but does not rely on it.
    pub fn register(&mut self, origin: Origin, candidate: B::Candidate) -> usize {
        self.lemmas.push(Node { origin, candidate, doubts: 0, ruled_out: None });
        self.lemmas.len() - 1
    }

    pub fn origin(&self, lemma: usize) -> Origin {
        self.lemmas[lemma].origin
    }

    pub fn candidate(&self, lemma: usize) -> &B::Candidate {
        &self.lemmas[lemma].candidate
    }

    pub fn obligations(&self, lemma: usize) -> impl Iterator<Item = Obligation> + use<B> {
        self.origin(lemma).steps(self.actions).map(move |step| (lemma, step))
    }

    /// The live lemmas whose origin passes `test`.
    pub fn live_where(&self, test: impl Fn(Origin) -> bool) -> Vec<usize> {
        self.live.iter().copied().filter(|lemma| test(self.origin(*lemma))).collect()
    }

    /// The live lemmas that may be assumed before a step.
    pub fn assumable(&self) -> Vec<usize> {
        self.live_where(Origin::is_about_a_state)
    }

    /// The goals and all that they are known to rest on, the nearest first.
    pub fn needed(&self) -> IndexSet<usize> {
        let (mut needed, mut next) = (IndexSet::from_iter(self.live_where(Origin::is_required)), 0);
        while let Some(&lemma) = needed.get_index(next) {
            for obligation in self.obligations(lemma) {
                if let Some((Support::Lemmas(used), _)) = self.supports.get(&obligation) {
                    needed.extend(used);
                }
            }
            next += 1;
        }
        needed
    }

    /// The obligation of `lemmas` that was checked on the fewest sizes, with that number, if it is
    /// below `sizes`. So all is settled on the small instances before a larger one is asked.
    pub fn open(&self, lemmas: &IndexSet<usize>, sizes: usize) -> Option<(Obligation, usize)> {
        let checked = |obligation| self.supports.get(&obligation).map_or(0, |(_, sizes)| *sizes);
        let all = lemmas.iter().flat_map(|lemma| self.obligations(*lemma));
        all.map(|obligation| (obligation, checked(obligation)))
            .min_by_key(|(_, checked)| *checked)
            .filter(|(_, checked)| *checked < sizes)
    }

    /// What the obligation rests on, with its lemma itself. A small instance may not allow the
    /// step at all, and then needs not even that.
    pub fn support_of(&self, obligation @ (goal, _): Obligation) -> Option<Vec<usize>> {
        let (Support::Lemmas(used), _) = self.supports.get(&obligation)? else { return None };
        let lacks_itself = self.origin(goal).is_about_a_state() && !used.contains(&goal);
        Some(used.iter().copied().chain(lacks_itself.then_some(goal)).collect())
    }

    /// The obligations of `among` that rest on `lemma`, which is not one of them.
    pub fn users(&self, lemma: usize, among: &IndexSet<usize>) -> Vec<Obligation> {
        let is_user = |obligation @ (goal, _): &Obligation| {
            *goal != lemma
                && among.contains(goal)
                && self.support_of(*obligation).is_some_and(|used| used.contains(&lemma))
        };
        self.supports.keys().copied().filter(is_user).collect()
    }

    pub fn largest_first(&self, mut lemmas: Vec<usize>) -> Vec<usize> {
        lemmas.sort_by_key(|lemma| std::cmp::Reverse(self.candidate(*lemma).size()));
        lemmas
    }

    /// The live lemmas that no proof uses so far, the largest first.
    pub fn unused(&self) -> Vec<usize> {
        self.largest_first(self.live.difference(&self.needed()).copied().collect())
    }

    /// The largest set of live lemmas whose proofs rest only on each other.
    pub fn inductive_core(&self) -> IndexSet<usize> {
        let (mut core, mut size) = (self.live.clone(), usize::MAX);
        while std::mem::replace(&mut size, core.len()) != core.len() {
            let holds = |obligation| match self.supports.get(&obligation) {
                Some((Support::Lemmas(used), _)) => used.iter().all(|lemma| core.contains(lemma)),
                support => support.is_some(),
            };
            core = core.iter().copied().filter(|at| self.obligations(*at).all(holds)).collect();
        }
        core
    }

    /// Stops believing `lemmas`, which opens each obligation that rested on one.
    pub fn withdraw(&mut self, lemmas: &[usize]) {
        self.live.retain(|lemma| !lemmas.contains(lemma));
        self.supports.retain(|_, (support, _)| match support {
            Support::Unchanged => true,
            Support::Lemmas(used) => used.iter().all(|lemma| !lemmas.contains(lemma)),
        });
    }
}
