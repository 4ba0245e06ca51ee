//! Strengthens the goals until they are inductive.
//!
//! The loop takes an open obligation, and asks the oracle for a counterexample to induction. Then
//!
//! 1. it *refutes* the lemma at hand, if a reachable state breaks that; or else
//! 2. it *separates*: it adds a candidate that holds of the samples and rules the first state out; or else
//! 3. it *weakens*. The first state meets every invariant that the language can state, so the second
//!    must too, and the lemmas that it breaks are dropped.
//!
//! So if the language holds an inductive invariant that implies the goals, one is found. A lemma has
//! obligations of its own only once some proof rests on it.

use super::backend::{Backend, Cti, Induction, Oracle, Query, Samples, Separator};
use super::graph::{ALL_SIZES, Obligation, ProofGraph, Support};
use super::limits::{Activity, Limits, Report, StopReason};
use super::policy::Policy;
use super::race::Clock;
use super::tuning::{LEMMAS_BETWEEN_SAMPLES, TIME_BETWEEN_CHECKPOINTS, TIME_BETWEEN_REPORTS};
use crate::base::diagnostic::{Result, count};
use crate::infer::Checkpoints;
use crate::infer::lemmas::{Origin, Step};
use log::debug;
use std::time::Instant;

pub type Progress<'a> = &'a (dyn Fn(&str) + Sync);

pub struct Search<'a, B: Backend> {
    pub graph: ProofGraph<B>,
    pub samples: B::Samples,
    pub separator: B::Separator,
    pub oracle: B::Oracle,
    pub limits: Limits,
    pub report: Report,
    /// Its place in a race against other policies, if there is one.
    pub clock: Option<&'a Clock<'a, B::Candidate>>,
    /// Told now and then how far a long search has come.
    pub progress: Progress<'a>,
    last_told: Instant,
    pub checkpoints: Option<&'a dyn Checkpoints>,
    last_saved: Instant,
    /// The obligation that it has last failed to discharge at once.
    pub stuck: Option<Obligation>,
    /// Each obligation is checked on this many sizes.
    pub sizes: usize,
    /// The latest counterexample to a goal, with that goal.
    pub last_failure: Option<(usize, Box<Cti<B::State>>)>,
    /// The name of each action, for the log.
    pub(super) actions: Vec<String>,
    /// Whether a lemma was given up since samples were last added.
    is_misled: bool,
    /// The lemmas that were given up because others could replace them. One that comes back stays.
    pub(super) replaced: Vec<B::Candidate>,
    /// The lemmas that the others in the race know of.
    pub(super) shared: Vec<usize>,
}

/// What is said of lemmas that are inductive on small instances.
pub enum Judgement {
    Stop(StopReason),
    /// A larger instance is likely to have a counterexample, so Dafny was not asked.
    Doubted,
    /// Dafny does not verify the proofs of these.
    Rejected(Vec<usize>),
}

impl<'a, B: Backend> Search<'a, B> {
    pub fn new(
        actions: Vec<String>,
        first: impl IntoIterator<Item = (Origin, B::Candidate)>,
        (samples, separator, oracle): (B::Samples, B::Separator, B::Oracle),
        limits: Limits,
        report: Report,
    ) -> Self {
        let graph = ProofGraph::new(actions.len(), first);
        let (clock, last_failure, replaced, shared) = Default::default();
        let (sizes, is_misled) = (2, true);
        Self {
            graph,
            samples,
            separator,
            oracle,
            limits,
            report,
            clock,
            progress: &|_| {},
            last_told: Instant::now(),
            checkpoints: None,
            last_saved: Instant::now(),
            stuck: None,
            sizes,
            last_failure,
            actions,
            is_misled,
            replaced,
            shared,
        }
    }

    /// `judge` is given the search whenever its live lemmas are inductive, and `announce` each stage.
    pub fn run(
        &mut self,
        judge: &mut dyn FnMut(&Self) -> Result<Judgement>,
        announce: &dyn Fn(&str),
    ) -> Result<StopReason> {
        let mut reason = StopReason::NoCandidate;
        while reason == StopReason::NoCandidate
            && let Some(stage) = self.separator.widen(&mut self.samples)
        {
            announce(&stage);
            self.report.stages += 1;
            // What an earlier stage had to drop, this one may be able to support.
            let all = 0..self.graph.lemmas.len();
            let suggested = Vec::from_iter(all.filter(|at| self.graph.origin(*at).is_suggested()));
            self.graph.live.extend(suggested);
            self.drop_refuted();
            reason = self.run_stage(judge)?;
            let mut goals = self.graph.live_where(|origin| origin == Origin::Property).into_iter();
            if reason == StopReason::NoCandidate
                && goals.any(|goal| self.samples.refute(&mut self.graph.lemmas[goal].candidate))
            {
                reason = StopReason::Refuted;
            }
        }
        self.report.stopped = reason;
        if reason != StopReason::Accepted {
            self.save(reason == StopReason::OutOfTime);
        }
        self.report.turn_to(Activity::Checking);
        Ok(reason)
    }

    fn run_stage(
        &mut self,
        judge: &mut dyn FnMut(&Self) -> Result<Judgement>,
    ) -> Result<StopReason> {
        while !self.limits.deadline.has_passed() {
            self.tell_progress();
            if self.last_saved.elapsed() >= TIME_BETWEEN_CHECKPOINTS {
                self.save(true);
                self.last_saved = Instant::now();
            }
            let stop = match self.graph.open(&self.graph.needed(), self.sizes) {
                Some((obligation, level)) => match self.discharge(obligation, level)? {
                    Some(cti) => self.repair(obligation.0, level, cti)?,
                    None => None,
                },
                None => self.submit(judge)?,
            };
            if let Some(reason) = stop {
                return Ok(reason);
            }
        }
        Ok(StopReason::OutOfTime)
    }

    fn tell_progress(&mut self) {
        if self.last_told.elapsed() < TIME_BETWEEN_REPORTS {
            return;
        }
        self.last_told = Instant::now();
        let needed = self.graph.needed();
        let all = Vec::from_iter(needed.iter().flat_map(|lemma| self.graph.obligations(*lemma)));
        let is_shown = |obligation: &&Obligation| {
            self.graph.supports.get(*obligation).is_some_and(|(_, sizes)| *sizes >= self.sizes)
        };
        (self.progress)(&format!(
            "{} has {} in use and has dropped {}; {} of their {} checks are done",
            self.policy(),
            count(needed.len() - 1, "invariant"),
            self.report.dropped,
            all.iter().filter(is_shown).count(),
            all.len()
        ));
    }

    /// Notes what the obligation rests on, or gives a counterexample.
    fn discharge(
        &mut self,
        obligation: Obligation,
        level: usize,
    ) -> Result<Option<Box<Cti<B::State>>>> {
        let (assumed, earlier) = (self.graph.assumable(), self.graph.support_of(obligation));
        let answer =
            self.ask(obligation, level, &assumed, &self.graph.unused(), earlier.as_deref())?;
        if !matches!(answer, Induction::Holds(..)) {
            self.stuck = Some(obligation);
        }
        let reconsider = |search: &mut Self| B::reconsider(search, obligation, level, answer);
        let answer = self.during(Activity::Checking, reconsider)?;
        let support = match answer {
            // A question that the deadline has cut short says nothing, so the obligation stays open.
            Some(Induction::Holds(Support::Lemmas(_), ..ALL_SIZES) | Induction::Unknown)
                if self.limits.deadline.has_passed() =>
            {
                return Ok(None);
            }
            Some(Induction::Holds(support, sizes)) => {
                self.stuck.take_if(|stuck| *stuck == obligation);
                (support, sizes)
            }
            // A counterexample is quick to find, so there is likely none. Dafny will show.
            Some(Induction::Unknown) => (Support::Lemmas(earlier.unwrap_or(assumed)), level + 1),
            Some(Induction::Broken(cti)) => return Ok(Some(cti)),
            None => return Ok(None),
        };
        self.graph.supports.insert(obligation, support);
        Ok(None)
    }

    /// Changes the lemmas so that `cti` is no longer a counterexample to `goal`, or says why it cannot.
    fn repair(
        &mut self,
        goal: usize,
        level: usize,
        cti: Box<Cti<B::State>>,
    ) -> Result<Option<StopReason>> {
        self.report.counterexamples += 1;
        if self.graph.origin(goal).is_required() {
            self.last_failure = Some((goal, cti.clone()));
        }
        if !self.refute(goal, &cti) && !self.separate(goal, level, &cti)? {
            if self.limits.deadline.has_passed() {
                return Ok(Some(StopReason::OutOfTime));
            } else if !self.weaken(goal, cti) {
                return Ok(Some(StopReason::NoCandidate));
            }
        }
        self.exchange();
        Ok(None)
    }

    /// Says whether a reachable state was found that breaks `goal`, which is then dropped.
    fn refute(&mut self, goal: usize, cti: &Cti<B::State>) -> bool {
        self.during(Activity::Sampling, |search| {
            if cti.step != Step::Init {
                search.samples.add_like(&cti.before);
            }
            let lemma = &mut search.graph.lemmas[goal];
            lemma.doubts += 1;
            if !lemma.origin.is_required()
                && search.samples.aim_at(&lemma.candidate, cti, lemma.doubts)
            {
                search.drop_refuted();
            }
            !search.graph.live.contains(&goal)
        })
    }

    /// Says whether a candidate was found that rules the first state out, which is then added.
    fn separate(&mut self, goal: usize, level: usize, cti: &Cti<B::State>) -> Result<bool> {
        if cti.step == Step::Init {
            return Ok(false);
        }
        let obligation = (goal, cti.step);
        let choose = |search: &mut Self| search.choose(obligation, level, &cti.before);
        let Some(candidate) = self.during(Activity::Separating, choose)? else { return Ok(false) };
        let lemma = self.add_for(obligation, candidate);
        self.graph.lemmas[lemma].ruled_out = Some(cti.before.clone());
        Ok(true)
    }

    /// Drops the lemmas that the second state breaks, and says whether the goals are left.
    fn weaken(&mut self, goal: usize, cti: Box<Cti<B::State>>) -> bool {
        let mut broken = self.graph.live_where(Origin::is_kept_by_induction);
        broken
            .retain(|at| *at != goal && self.samples.breaks(&cti.after, self.graph.candidate(*at)));
        broken.push(goal);
        if let Some(required) = broken.iter().find(|at| self.graph.origin(**at).is_required()) {
            self.last_failure.get_or_insert((*required, cti));
            return false;
        }
        self.samples.assume_reachable(&cti.after, cti.step == Step::Init);
        self.give_up(&broken);
        true
    }

    /// Has the fewest lemmas that are inductive judged. After a rejection the search goes on with all.
    fn submit(
        &mut self,
        judge: &mut dyn FnMut(&Self) -> Result<Judgement>,
    ) -> Result<Option<StopReason>> {
        let unpruned = self.graph.live.clone();
        self.save(true);
        self.during(Activity::Pruning, Self::prune)?;
        let judgement = self.during(Activity::Certifying, |search| {
            search.clock.inspect(|clock| clock.take_turn());
            judge(search)
        })?;
        self.graph.live = unpruned;
        match judgement {
            Judgement::Stop(reason) => return Ok(Some(reason)),
            Judgement::Rejected(blamed) if B::retreat(self, &blamed) => {}
            _ if self.may_grow() => self.sizes += 1,
            _ => return Ok(Some(StopReason::Rejected)),
        }
        Ok(None)
    }

    pub fn largest_size(&self) -> usize {
        self.limits.first_size + self.sizes - 1
    }

    pub fn may_grow(&self) -> bool {
        self.largest_size() < self.limits.largest_size
    }

    /// Puts a [`Query`] to the oracle.
    pub fn ask(
        &mut self,
        obligation: Obligation,
        level: usize,
        assumed: &[usize],
        dispensable: &[usize],
        earlier: Option<&[usize]>,
    ) -> Result<Induction<B::State>> {
        let answer = self.during(Activity::Checking, |search| {
            let lemmas = &search.graph.lemmas;
            search.oracle.check(&Query { lemmas, obligation, level, assumed, dispensable, earlier })
        })?;
        let place =
            || format!("{} at size {}", self.describe(obligation), self.limits.first_size + level);
        match &answer {
            Induction::Holds(Support::Unchanged, _) => {}
            Induction::Holds(Support::Lemmas(used), ALL_SIZES) => {
                debug!("{} at all sizes: follows from {used:?}", self.describe(obligation))
            }
            Induction::Holds(Support::Lemmas(used), _) => {
                debug!("{}: follows from {used:?}", place())
            }
            Induction::Broken(_) => debug!("{}: there is a counterexample", place()),
            Induction::Unknown => debug!("{}: unknown", place()),
        }
        Ok(answer)
    }

    /// Believes `candidate` from now on, and gives its number.
    pub fn add(&mut self, candidate: B::Candidate) -> usize {
        let lemma = self.graph.lemmas.len();
        debug!("{}: added [{lemma}]: {}", self.policy(), self.separator.show(&candidate));
        self.graph.register(Origin::Inferred, candidate);
        self.graph.live.insert(lemma);
        self.report.added += 1;
        lemma
    }

    /// The same for one that was found to help with `obligation`.
    pub fn add_for(&mut self, obligation: Obligation, candidate: B::Candidate) -> usize {
        let lemma = self.add(candidate);
        self.graph.latest.insert(obligation, lemma);
        // Lemmas that turn out false, need others or keep coming may show that the samples are too few.
        if self.report.added.is_multiple_of(LEMMAS_BETWEEN_SAMPLES)
            && (std::mem::take(&mut self.is_misled)
                || self.report.added > 2 * LEMMAS_BETWEEN_SAMPLES
                || !self.graph.origin(obligation.0).is_required())
            && self.during(Activity::Sampling, |search| search.samples.add_more())
        {
            self.drop_refuted();
        }
        lemma
    }

    pub fn drop_refuted(&mut self) {
        let mut refuted = self.graph.live_where(Origin::is_in_doubt);
        self.during(Activity::Sampling, |search| {
            refuted.retain(|at| search.samples.refute(&mut search.graph.lemmas[*at].candidate))
        });
        self.give_up(&refuted);
    }

    pub fn give_up(&mut self, lemmas: &[usize]) {
        if !lemmas.is_empty() {
            debug!("{}: dropped {lemmas:?}", self.policy());
            (self.is_misled, self.report.dropped) = (true, self.report.dropped + lemmas.len());
            self.graph.withdraw(lemmas);
        }
    }

    /// Charges the time of `work` to `activity`.
    pub fn during<T>(&mut self, activity: Activity, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.report.turn_to(activity);
        let result = work(self);
        self.report.turn_to(outer);
        result
    }

    pub fn policy(&self) -> Policy {
        self.report.strategy
    }

    /// As in `solver: [3] after Host.Vote`.
    pub fn describe(&self, (goal, step): Obligation) -> String {
        match step {
            Step::Init => format!("{}: [{goal}] at first", self.policy()),
            Step::Action(at) => format!("{}: [{goal}] after {}", self.policy(), self.actions[at]),
        }
    }
}
