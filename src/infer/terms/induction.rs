//! Strengthens the property until it is inductive on small instances.
//!
//! Each counterexample to induction adds the simplest clause that rules its first state out. Where
//! there is none, that state meets every invariant that the language can state, and so must its
//! successor: the lemmas that the successor breaks are dropped. So if the language holds an inductive
//! invariant that implies the property, one is found. A lemma is checked only once a proof uses it.

use super::cubes::Cube;
use super::oracle::{Cti, Induction, Oracle, Settings, Step};
use super::separation::Separator;
use super::valuations::Existential;
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::infer::lemmas::digests::Digest;
use crate::infer::lemmas::states::State;
use crate::infer::lemmas::{CONTEXT, Lemma};
use crate::infer::terms::tuning::{
    LEMMAS_BETWEEN_SAMPLES, MORE_HOSTS_AT_FIRST, MOST_RESTARTS, MOST_TRIES,
};
use crate::lang::resolve::Term;
use crate::model::system::{Projection, TransitionSystem};
use crate::solve::smt::tuning::{QUICK_RESOURCE_LIMIT, RESOURCE_LIMIT};
use indexmap::{IndexMap, IndexSet};
use log::debug;

/// In place of the number of sizes on which an obligation was checked, where instances prove it.
pub const ALL_SIZES: usize = usize::MAX;

/// That a step keeps a lemma.
pub type Obligation = (usize, Step);

#[derive(Clone)]
pub enum Support {
    Unchanged,
    Lemmas(Vec<usize>),
}

#[derive(PartialEq, Eq)]
pub enum Outcome {
    Inductive,
    /// No clause of this stage keeps the property.
    Stuck,
    OutOfTime,
}

pub struct Search<'a> {
    pub system: &'a TransitionSystem<'a>,
    pub projection: &'a Projection,
    pub settings: Settings<'a>,
    pub separator: Separator<'a>,
    /// Every lemma that there has been. The others refer to one by its position here.
    pub lemmas: Vec<Lemma>,
    pub live: IndexSet<usize>,
    /// What each obligation rests on, and on how many of the sizes it was checked.
    pub supports: IndexMap<Obligation, (Support, usize)>,
    /// The sizes of the instances, smallest first.
    pub sizes: Vec<usize>,
    oracles: Vec<Oracle<'a>>,
    /// For each lemma, how many of the samples it is known to hold of.
    sampled: Vec<usize>,
    /// Whether a lemma was given up since samples were last added.
    is_misled: bool,
    /// The lemmas whose instances were found not to prove an obligation.
    pub unproved: IndexSet<(Obligation, Vec<usize>)>,
    /// The lemma that ruled out the last counterexample to each obligation.
    pub latest: IndexMap<Obligation, usize>,
    /// How often more lemmas were sought for an obligation that has no small counterexample.
    pub tries: IndexMap<Obligation, usize>,
    /// The lemmas that were given up because others could replace them. One that comes back stays.
    pub replaced: IndexSet<Term>,
    /// The state that each lemma was added to rule out, unless a partial model called for it.
    pub ruled_out: IndexMap<usize, State>,
    /// What each inferred lemma forbids.
    pub cubes: IndexMap<usize, Cube>,
    /// The latest step that broke a part of the property.
    pub last_failure: Option<(usize, Box<Cti>)>,
    restarts: usize,
}

impl<'a> Search<'a> {
    pub fn new(
        system: &'a TransitionSystem<'a>,
        projection: &'a Projection,
        settings: Settings<'a>,
        separator: Separator<'a>,
        lemmas: Vec<Lemma>,
        size: usize,
    ) -> Self {
        let (supports, oracles, cubes, last_failure) = Default::default();
        let (live, sampled) = ((0..lemmas.len()).collect(), vec![0; lemmas.len()]);
        Self {
            system,
            projection,
            settings,
            separator,
            lemmas,
            live,
            supports,
            sizes: vec![size, size + 1],
            oracles,
            sampled,
            is_misled: true,
            unproved: IndexSet::new(),
            latest: IndexMap::new(),
            tries: IndexMap::new(),
            replaced: IndexSet::new(),
            ruled_out: IndexMap::new(),
            cubes,
            last_failure,
            restarts: 0,
        }
    }

    pub fn grow(&mut self) {
        self.sizes.push(self.sizes[0] + self.sizes.len());
    }

    pub(super) fn set_deadline(&mut self, deadline: &'a Deadline) {
        self.settings.deadline = deadline;
        self.oracles.clear();
    }

    /// The property's lemmas and all that they are known to rest on, the nearest first.
    pub fn needed(&self) -> IndexSet<usize> {
        let mut needed: IndexSet<_> =
            self.live.iter().copied().filter(|at| self.lemmas[*at].is_required()).collect();
        let mut next = 0;
        while let Some(&lemma) = needed.get_index(next) {
            for step in Step::all(self.system) {
                if let Some((Support::Lemmas(used), _)) = self.supports.get(&(lemma, step)) {
                    needed.extend(used);
                }
            }
            next += 1;
        }
        needed
    }

    pub fn run(&mut self) -> Result<Outcome> {
        while !self.settings.deadline.has_passed() {
            let needed = self.needed();
            let Some((obligation, level)) = self.least_checked(&needed) else {
                return Ok(Outcome::Inductive);
            };
            if let Some(stuck) = self.attempt(obligation, level, &needed)? {
                return Ok(stuck);
            }
        }
        Ok(Outcome::OutOfTime)
    }

    /// An open obligation of `lemmas`, and on how many sizes it was checked. So everything is settled on
    /// the small instances before the larger ones are asked.
    pub(super) fn least_checked(&self, lemmas: &IndexSet<usize>) -> Option<(Obligation, usize)> {
        let obligations =
            lemmas.iter().flat_map(|lemma| Step::all(self.system).map(|step| (*lemma, step)));
        obligations
            .map(|own| (own, self.supports.get(&own).map_or(0, |(_, sizes)| *sizes)))
            .min_by_key(|(_, sizes)| *sizes)
            .filter(|(_, sizes)| *sizes < self.sizes.len())
    }

    fn attempt(
        &mut self,
        (goal, step): Obligation,
        level: usize,
        needed: &IndexSet<usize>,
    ) -> Result<Option<Outcome>> {
        let (live, earlier) =
            (Vec::from_iter(self.live.iter().copied()), self.support_of((goal, step)));
        // A few instances of what a smaller size needed often prove it for all.
        if level == 1 && earlier.is_some_and(|used| self.prove((goal, step), &used)) {
            return Ok(None);
        }
        if level == 1
            && step == Step::Init
            && let Some(cti) = self.large_initial_state(goal)
        {
            return self.repair(goal, cti);
        }
        let dispensable = self.dispensable(needed);
        let mut induction =
            self.check(level, (goal, step), &live, &dispensable, QUICK_RESOURCE_LIMIT)?;
        if matches!(induction, Induction::Unknown) {
            // The solver is quick to find a small counterexample, and slow to show that there is none.
            if self.prove_with_more((goal, step), needed, true)? {
                return Ok(None);
            }
            induction = self.check(level, (goal, step), &live, &dispensable, RESOURCE_LIMIT)?;
        }
        if let Induction::Kept(used) = &induction
            && level > 0
        {
            self.supports.insert((goal, step), (Support::Lemmas(used.clone()), level));
        }
        let is_open =
            matches!((&induction, level), (Induction::Unknown, _) | (Induction::Kept(_), 1..));
        if is_open && (self.replace(goal)? || self.prove_with_more((goal, step), needed, true)?) {
            return Ok(None);
        }
        if matches!(induction, Induction::Unknown) && self.restart((goal, step), needed) {
            return Ok(None);
        }
        let support = match induction {
            Induction::Unchanged => Support::Unchanged,
            Induction::Kept(used) => Support::Lemmas(used),
            Induction::Broken(cti) if self.is_genuine(goal, &cti) => return self.repair(goal, cti),
            // Dafny may still see it, with all that is known.
            Induction::Broken(_) | Induction::Unknown => {
                Support::Lemmas(needed.iter().copied().collect())
            }
        };
        self.supports.insert((goal, step), (support, level + 1));
        Ok(None)
    }

    /// Lemmas that lead nowhere can make an obligation too hard for the solver to decide. Once its tries are
    /// used up, this drops those that no proof uses, and takes another seed. Says whether it did.
    fn restart(&mut self, obligation: Obligation, needed: &IndexSet<usize>) -> bool {
        let mut unused = self.dispensable(needed);
        unused.retain(|at| self.cubes.contains_key(at));
        let has_tries = self.tries.get(&obligation).is_none_or(|tries| *tries <= MOST_TRIES);
        if has_tries || unused.is_empty() || self.restarts == MOST_RESTARTS {
            return false;
        }
        debug!("{} is undecided, so the search starts again", self.describe(obligation));
        self.give_up(&unused);
        self.restarts += 1;
        self.settings.seed = fastrand::Rng::with_seed(self.settings.seed).u64(..);
        self.oracles.clear();
        self.tries.clear();
        self.supports.shift_remove(&obligation);
        true
    }

    /// One that breaks `goal`. With no step and no lemmas, even a large instance is quick to ask.
    fn large_initial_state(&mut self, goal: usize) -> Option<Box<Cti>> {
        let size = self.sizes[0] + MORE_HOSTS_AT_FIRST;
        let mut oracle =
            Oracle::new(self.system, self.separator.language.domains, size, self.settings).ok()?;
        oracle.solver.limit = QUICK_RESOURCE_LIMIT;
        let Ok(Induction::Broken(cti)) = oracle.check(&self.lemmas, goal, Step::Init, &[], &[])
        else {
            return None;
        };
        self.is_genuine(goal, &cti).then_some(cti)
    }

    /// Gives up for good those of `lemmas` that were inferred, and says whether there were any.
    pub fn ban(&mut self, lemmas: &[usize]) -> bool {
        let inferred =
            Vec::from_iter(lemmas.iter().copied().filter(|at| self.cubes.contains_key(at)));
        inferred.iter().for_each(|at| self.separator.ban(&self.cubes[at]));
        self.give_up(&inferred);
        !inferred.is_empty()
    }

    /// Small instances can be kept by lemmas that each call for an earlier message, where large ones
    /// cannot. This gives up all such lemmas, and says whether there were any.
    pub fn give_up_existentials(&mut self) -> bool {
        let is_existential = |at: &usize| {
            self.cubes.get(at).is_some_and(|cube| cube.existential != Existential::None)
        };
        let lemmas = Vec::from_iter(self.live.iter().copied().filter(is_existential));
        self.separator.allows_existentials &= lemmas.is_empty();
        self.give_up(&lemmas);
        !lemmas.is_empty()
    }

    pub(super) fn support_of(&self, obligation: Obligation) -> Option<Vec<usize>> {
        match self.supports.get(&obligation) {
            Some((Support::Lemmas(used), _)) => Some(used.clone()),
            _ => None,
        }
    }

    /// Asks about the instances of one of the sizes.
    pub(super) fn check(
        &mut self,
        level: usize,
        (goal, step): Obligation,
        assumed: &[usize],
        dispensable: &[usize],
        limit: u64,
    ) -> Result<Induction> {
        while self.oracles.len() <= level {
            let (domains, size) = (self.separator.language.domains, self.sizes[self.oracles.len()]);
            self.oracles.push(Oracle::new(self.system, domains, size, self.settings)?);
        }
        self.oracles[level].solver.limit = limit;
        let induction =
            self.oracles[level].check(&self.lemmas, goal, step, assumed, dispensable)?;
        let (obligation, size) = (self.describe((goal, step)), self.sizes[level]);
        match &induction {
            Induction::Unchanged => {}
            Induction::Kept(used) => debug!("{obligation} at size {size}: follows from {used:?}"),
            Induction::Broken(_) => {
                debug!("{obligation} at size {size}: there is a counterexample")
            }
            Induction::Unknown => debug!("{obligation} at size {size}: unknown"),
        }
        Ok(induction)
    }

    pub(super) fn describe(&self, (goal, step): Obligation) -> String {
        format!("[{goal}] {}", step.describe(self.system))
    }

    /// An infinite collection or a deep recursion can make the encoding differ from the evaluator.
    fn is_genuine(&mut self, goal: usize, cti: &Cti) -> bool {
        let mut fails = |lemma: usize, state| {
            self.separator
                .samples
                .evaluators
                .truth(&self.lemmas[lemma].formula, state)
                .map(|own| !own)
        };
        fails(goal, &cti.after) != Some(false)
            && (cti.step == Step::Init
                || self.live.iter().all(|lemma| fails(*lemma, &cti.before) != Some(true)))
    }

    fn repair(&mut self, goal: usize, cti: Box<Cti>) -> Result<Option<Outcome>> {
        if self.lemmas[goal].is_required() {
            self.last_failure = Some((goal, cti.clone()));
        } else {
            if cti.step != Step::Init && self.replace(goal)? {
                return Ok(None);
            }
            self.cubes.get(&goal).inspect(|cube| self.separator.sample_near(cube));
            self.drop_refuted();
            if !self.live.contains(&goal) {
                return Ok(None);
            }
        }
        if cti.step != Step::Init {
            if let Some((lemma, cube)) =
                self.separator.separate(&cti.before, &self.read_by((goal, cti.step)), &[])?
            {
                self.ruled_out.insert(self.lemmas.len(), cti.before);
                self.add(lemma, cube, (goal, cti.step));
                return Ok(None);
            }
            if self.settings.deadline.has_passed() {
                return Ok(Some(Outcome::OutOfTime));
            }
        }
        if let Some(broken) = self.admit(&cti.after) {
            self.last_failure.get_or_insert((broken, cti));
            return Ok(Some(Outcome::Stuck));
        }
        match cti.step {
            Step::Init => self.separator.samples.add(cti.after, None),
            Step::Action(_) => self.separator.assume_reachable(&cti.after),
        }
        Ok(None)
    }

    /// The goal, and the parts of the step that are more than its frame.
    pub(super) fn read_by(&self, (goal, step): Obligation) -> Vec<Term> {
        let (system, context) = (self.system, self.lemmas[CONTEXT].formula.conjuncts());
        let Step::Action(action) = step else { return Vec::new() };
        let is_frame = |part: &Term| {
            part.equation_sides().any(|(new, old)| {
                new.path_from(&system.next_state)
                    .is_some_and(|path| old.path_from(&system.state) == Some(path))
            })
        };
        let is_context =
            |part: &Term| context.iter().any(|own| own == part || system.primed(own) == *part);
        let mut read = system.actions[action].formula.conjuncts();
        read.retain(|part| !is_frame(part) && !is_context(part));
        read.push(self.lemmas[goal].formula.clone());
        read
    }

    /// Takes in those invariants of an earlier proof that still seem true, and says how many they are.
    pub fn recall(&mut self, digests: &[Digest]) -> Result<usize> {
        let before = self.lemmas.len();
        for digest in digests.iter().filter(|own| own.kind != super::DigestKind::FirstOrder) {
            if let Some((lemma, cube)) = self.separator.recall(digest)? {
                self.insert(lemma, cube);
            }
        }
        Ok(self.lemmas.len() - before)
    }

    fn insert(&mut self, lemma: Lemma, cube: Cube) {
        debug!(
            "added [{}]: {}",
            self.lemmas.len(),
            self.projection.show(self.system, &lemma.matrix)
        );
        self.live.insert(self.lemmas.len());

        self.cubes.insert(self.lemmas.len(), cube);
        self.lemmas.push(lemma);
        self.sampled.push(self.separator.samples.states.len());
    }

    pub(super) fn add(&mut self, lemma: Lemma, cube: Cube, (goal, step): Obligation) {
        self.latest.insert((goal, step), self.lemmas.len());
        self.insert(lemma, cube);
        // Lemmas that turn out false, or that need others, may show that the samples are too few.
        if self.lemmas.len().is_multiple_of(LEMMAS_BETWEEN_SAMPLES)
            && (std::mem::take(&mut self.is_misled) || !self.lemmas[goal].is_required())
        {
            self.separator.sample_more();
            self.drop_refuted();
        }
    }

    /// Drops the lemmas that the latest samples break.
    pub(super) fn drop_refuted(&mut self) {
        let mut refuted = Vec::from_iter(self.live.iter().copied());
        refuted.retain(|at| {
            let from =
                std::mem::replace(&mut self.sampled[*at], self.separator.samples.states.len());
            let lemma = &self.lemmas[*at];
            match self.cubes.get(at) {
                Some(cube) => self.separator.is_refuted(cube, from),
                None => {
                    !lemma.is_required()
                        && self.separator.samples.counterexample(&lemma.formula, from).is_some()
                }
            }
        });
        self.give_up(&refuted);
    }

    /// Drops the lemmas that `state` breaks, unless one is a part of the property. Then it gives that one.
    fn admit(&mut self, state: &State) -> Option<usize> {
        let mut is_broken = |lemma: &usize| {
            self.separator.samples.evaluators.truth(&self.lemmas[*lemma].formula, state)
                != Some(true)
        };
        let broken: Vec<_> = self.live.iter().copied().filter(&mut is_broken).collect();
        if let Some(required) = broken.iter().find(|lemma| self.lemmas[**lemma].is_required()) {
            return Some(*required);
        }
        self.give_up(&broken);
        None
    }

    pub(super) fn give_up(&mut self, lemmas: &[usize]) {
        self.is_misled |= !lemmas.is_empty();
        self.withdraw(lemmas);
    }

    pub(super) fn withdraw(&mut self, lemmas: &[usize]) {
        if !lemmas.is_empty() {
            debug!("dropped {lemmas:?}");
        }
        self.live.retain(|lemma| !lemmas.contains(lemma));
        self.supports.retain(|_, (support, _)| match support {
            Support::Unchanged => true,
            Support::Lemmas(used) => used.iter().all(|lemma| !lemmas.contains(lemma)),
        });
    }
}
