//! Adds and weakens lemmas until they are inductive on small instances.
//!
//! A counterexample to induction calls for a candidate that holds of the samples and rules its first state
//! out. If there is none, that state meets all candidates that can be invariants, and so must its
//! successor, which then counts as a sample. So the lemmas only get weaker where they must, and if an
//! inductive invariant lies within the budget, one is found.

use super::candidates::Candidate;
use super::oracle::{Cti, Induction, Oracle};
use super::problem::{Given, Problem};
use super::samples::Samples;
use super::strategies::Method;
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::infer::relations::tuning::{
    FIRST_SIZE, LARGEST_SIZE, Stage, WALKS_FOR_A_DOUBT, WORK_OF_A_QUERY,
};
use crate::infer::terms::{Inductive, Obligation, Step, Support};
use crate::solve::first_order::Formula;
use indexmap::{IndexMap, IndexSet};
use log::debug;

pub struct Lemma {
    pub formula: Formula,
    /// The context and the parts of the property have none.
    pub candidate: Option<Candidate>,
    /// How often it was tested on new walks.
    tests: usize,
}

#[derive(PartialEq, Eq)]
pub enum Outcome {
    Inductive,
    /// No candidate within the budget keeps the property.
    Stuck,
    OutOfTime,
}

pub struct Refinement<'a> {
    pub problem: &'a Problem<'a>,
    pub method: Method,
    pub stage: Stage,
    pub samples: Samples<'a>,
    /// Every lemma that there has been. The given ones come first.
    pub lemmas: Vec<Lemma>,
    pub live: IndexSet<usize>,
    /// What each obligation rests on, and on how many of the sizes it was checked.
    supports: IndexMap<Obligation, (Support, usize)>,
    /// One for each size, the smallest first.
    oracles: Vec<Oracle<'a>>,
    /// The candidates that this stage has done with.
    pub banned: IndexSet<Candidate>,
    /// The lemmas that the other strategies know of.
    shared: IndexSet<usize>,
    deadline: &'a Deadline,
}

impl<'a> Refinement<'a> {
    pub fn new(
        problem: &'a Problem<'a>,
        method: Method,
        samples: Samples<'a>,
        deadline: &'a Deadline,
    ) -> Self {
        let lemma = |Given { formula, candidate }: &Given| Lemma {
            formula: formula.clone(),
            candidate: candidate.clone(),
            tests: 0,
        };
        let mut own = Self {
            problem,
            method,
            stage: method.stages()[0],
            samples,
            lemmas: problem.given.iter().map(lemma).collect(),
            live: (0..problem.given.len()).collect(),
            supports: IndexMap::new(),
            oracles: Vec::new(),
            banned: IndexSet::new(),
            shared: (0..problem.given.len()).collect(),
            deadline,
        };
        (0..2).for_each(|_| own.grow());
        problem.earlier.iter().for_each(|lemma| own.add(lemma.clone()));
        own
    }

    /// What an earlier stage could not rule out, this one may.
    pub fn enter(&mut self, stage: Stage) {
        debug!(
            "{:?}: weights up to {} and, with `exists`, {}",
            self.method, stage.universal, stage.existential
        );
        self.stage = stage;
        self.samples.forget_assumed();
        self.banned.clear();
        self.live.extend(0..self.problem.given.len());
        self.drop_refuted();
    }

    pub fn inferred(&self, lemma: usize) -> Option<&Candidate> {
        self.lemmas[lemma].candidate.as_ref().filter(|_| lemma >= self.problem.given.len())
    }

    fn is_required(&self, lemma: usize) -> bool {
        self.lemmas[lemma].candidate.is_none()
    }

    pub fn largest_size(&self) -> usize {
        FIRST_SIZE + self.oracles.len() - 1
    }

    pub fn grow(&mut self) {
        let mut oracle = self.problem.oracle(FIRST_SIZE + self.oracles.len(), self.deadline);
        oracle.limit = WORK_OF_A_QUERY << self.oracles.len();
        self.oracles.push(oracle);
    }

    fn steps(&self) -> impl Iterator<Item = Step> + use<> {
        Step::all(self.problem.system)
    }

    /// The property's lemmas and all that they are known to rest on, the nearest first.
    pub fn needed(&self) -> IndexSet<usize> {
        let mut needed =
            IndexSet::from_iter(self.live.iter().copied().filter(|at| self.is_required(*at)));
        let mut next = 0;
        while let Some(&lemma) = needed.get_index(next) {
            for step in self.steps() {
                if let Some((Support::Lemmas(used), _)) = self.supports.get(&(lemma, step)) {
                    needed.extend(used);
                }
            }
            next += 1;
        }
        needed
    }

    pub fn run(&mut self) -> Outcome {
        while !self.deadline.has_passed() {
            let needed = self.needed();
            let obligations =
                needed.iter().flat_map(|lemma| self.steps().map(|step| (*lemma, step)));
            let levels =
                obligations.map(|own| (own, self.supports.get(&own).map_or(0, |own| own.1)));
            let open = levels.min_by_key(|own| own.1).filter(|own| own.1 < self.oracles.len());
            let Some((obligation, level)) = open else { return Outcome::Inductive };
            match self.attempt(obligation, level, &needed) {
                Some(cti) if !self.repair(obligation, level, &cti) => return Outcome::Stuck,
                Some(_) => self.exchange(),
                None => {}
            }
        }
        Outcome::OutOfTime
    }

    /// Notes what the obligation rests on, or gives a counterexample.
    fn attempt(
        &mut self,
        obligation: Obligation,
        level: usize,
        needed: &IndexSet<usize>,
    ) -> Option<Cti> {
        if !self.problem.may_break(obligation.1, &self.lemmas[obligation.0].formula) {
            self.supports.insert(obligation, (Support::Unchanged, usize::MAX));
            return None;
        }
        let live = Vec::from_iter(self.live.iter().copied());
        let mut dispensable =
            Vec::from_iter(live.iter().copied().filter(|own| !needed.contains(own)));
        dispensable.sort_by_key(|own| std::cmp::Reverse(self.size_of(*own)));
        // What a smaller size needed is mostly enough, and far quicker to ask about.
        let earlier =
            self.support_of(obligation).map(|used| self.check(level, obligation, &used, &[]));
        let earlier = earlier.filter(|own| !matches!(own, Induction::Broken(_)));
        match earlier.unwrap_or_else(|| self.check(level, obligation, &live, &dispensable)) {
            Induction::Kept(used) => {
                _ = self.supports.insert(obligation, (Support::Lemmas(used), level + 1))
            }
            Induction::Broken(cti) => return Some(cti),
            // A counterexample is quick to find, so there is likely none. The proof will show.
            Induction::Unknown => {
                let used = self.support_of(obligation).unwrap_or(live);
                self.supports.insert(obligation, (Support::Lemmas(used), level + 1));
            }
        }
        None
    }

    /// Gives the other strategies the lemmas that are inductive by themselves, and takes in theirs.
    fn exchange(&mut self) {
        let (mut proved, mut count) = (self.live.clone(), usize::MAX);
        while std::mem::replace(&mut count, proved.len()) != proved.len() {
            let is_kept = |obligation| match self.supports.get(&obligation) {
                Some((Support::Lemmas(used), _)) => used.iter().all(|own| proved.contains(own)),
                other => other.is_some(),
            };
            proved = proved
                .iter()
                .copied()
                .filter(|own| self.steps().all(|step| is_kept((*own, step))))
                .collect();
        }
        proved.retain(|own| self.shared.insert(*own));
        let ours = proved.iter().filter_map(|own| self.inferred(*own).cloned()).collect();
        for theirs in self.samples.clock.exchange(ours) {
            let fits = theirs.conclusion.is_none() || self.method != Method::BottomUp;
            let is_new = self.live.iter().all(|own| self.inferred(*own) != Some(&theirs));
            if fits && is_new && self.samples.refutation(&theirs, 0).is_none() {
                self.shared.insert(self.lemmas.len());
                self.add(theirs);
            }
        }
    }

    fn support_of(&self, obligation: Obligation) -> Option<Vec<usize>> {
        match self.supports.get(&obligation) {
            Some((Support::Lemmas(used), _)) => Some([&used[..], &[obligation.0]].concat()),
            _ => None,
        }
    }

    pub fn check(
        &mut self,
        level: usize,
        (goal, step): Obligation,
        assumed: &[usize],
        dispensable: &[usize],
    ) -> Induction {
        let assumed = Vec::from_iter(assumed.iter().map(|own| (*own, &self.lemmas[*own].formula)));
        let oracle = &mut self.oracles[level];
        let induction = oracle.check(&self.lemmas[goal].formula, step, &assumed, dispensable);
        self.samples.clock.spend(std::mem::take(&mut oracle.work));
        induction
    }

    fn size_of(&self, lemma: usize) -> (bool, usize) {
        let size = |own: &Candidate| (own.conclusion.is_some(), own.literals().count());
        self.lemmas[lemma].candidate.as_ref().map_or((false, 0), size)
    }

    /// Adds a lemma, or drops some. Says whether it could do either.
    fn repair(&mut self, (goal, step): Obligation, level: usize, cti: &Cti) -> bool {
        let (sizes, place) = (&cti.before.sizes, step.describe(self.problem.system));
        debug!("{:?}: [{goal}] {place} has a counterexample of sizes {sizes:?}", self.method);
        if step != Step::Init {
            self.samples.add_like(&cti.before);
            let lemma = &mut self.lemmas[goal];
            lemma.tests += 1;
            if let Some(candidate) = &lemma.candidate
                && (self.samples.refutation(candidate, 0).is_some()
                    || !self.samples.test(
                        candidate,
                        Some(&cti.before),
                        WALKS_FOR_A_DOUBT / lemma.tests,
                    ))
            {
                self.drop_refuted();
                return true;
            }
            if let Some(candidate) = self.choose((goal, step), level, &cti.before) {
                self.add(candidate);
                return true;
            }
        }
        if self.is_required(goal) {
            return false;
        }
        debug!("{:?}: no candidate rules it out", self.method);
        self.samples.assume_reachable(&cti.after, step == Step::Init);
        self.drop_refuted();
        true
    }

    /// Gives `candidate` a number, but does not rely on it.
    pub fn register(&mut self, candidate: Candidate) -> usize {
        let formula = candidate.formula(&self.problem.predicates, self.problem.first_free_variable);
        self.lemmas.push(Lemma { formula, candidate: Some(candidate), tests: 0 });
        self.lemmas.len() - 1
    }

    fn add(&mut self, candidate: Candidate) {
        debug!(
            "{:?}: added [{}]: {}",
            self.method,
            self.lemmas.len(),
            self.problem.show(&candidate)
        );
        let lemma = self.register(candidate);
        self.live.insert(lemma);
    }

    fn drop_refuted(&mut self) {
        let mut refuted = Vec::from_iter(self.live.iter().copied());
        refuted.retain(|at| {
            self.lemmas[*at]
                .candidate
                .as_ref()
                .is_some_and(|own| self.samples.refutation(own, 0).is_some())
        });
        self.give_up(&refuted);
    }

    pub fn give_up(&mut self, lemmas: &[usize]) {
        if !lemmas.is_empty() {
            debug!("{:?}: dropped {lemmas:?}", self.method);
        }
        self.live.retain(|own| !lemmas.contains(own));
        self.supports.retain(|_, (support, _)| match support {
            Support::Unchanged => true,
            Support::Lemmas(used) => used.iter().all(|own| !lemmas.contains(own)),
        });
    }

    pub fn inductive(&self) -> Result<Inductive> {
        let inferred = (0..self.lemmas.len()).filter_map(|at| self.inferred(at));
        let written = self.problem.written.iter().cloned().map(Ok);
        Ok(Inductive {
            lemmas: written
                .chain(inferred.map(|own| self.problem.lemma(own)))
                .collect::<Result<_>>()?,
            kept: self.live.iter().copied().collect(),
            supports: self.supports.iter().map(|(own, (it, _))| (*own, it.clone())).collect(),
            size: self.largest_size(),
            may_grow: self.largest_size() < LARGEST_SIZE,
        })
    }

    /// Does without each lemma that the others can replace, the largest first.
    pub fn prune(&mut self) {
        debug!("{:?}: inductive", self.method);
        self.live = self.needed();
        let mut optional =
            Vec::from_iter(self.live.iter().copied().filter(|at| !self.is_required(*at)));
        optional.sort_by_key(|own| std::cmp::Reverse(self.size_of(*own)));
        let largest = self.oracles.len() - 1;
        'lemmas: for lemma in optional {
            let rest =
                IndexSet::<_>::from_iter(self.live.iter().copied().filter(|own| *own != lemma));
            let mut users =
                Vec::from_iter(self.supports.keys().copied().filter(|own| rest.contains(&own.0)));
            users.retain(|own| self.support_of(*own).is_some_and(|used| used.contains(&lemma)));
            let (assumed, mut supports) = (Vec::from_iter(rest.iter().copied()), Vec::new());
            for (level, user) in
                [0, largest].into_iter().flat_map(|at| users.iter().map(move |own| (at, *own)))
            {
                let Induction::Kept(used) = self.check(level, user, &assumed, &[]) else {
                    continue 'lemmas;
                };
                supports.push((user, (Support::Lemmas(used), level + 1)));
            }
            self.supports.extend(supports);
            self.live = self.needed();
        }
    }
}
