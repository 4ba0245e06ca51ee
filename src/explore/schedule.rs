//! Decides which instances are searched, and for how long. Budgets are counted in work and not in
//! time, so the clock decides only where the same sequence of searches stops.

use super::instance::StepCoverage;
use super::interpretations::{check_given, interpretations};
use super::search::Search;
use super::starts::Initial;
use super::walk::{shrink, walk};
use super::{
    Coverage, Ending, Exploration, FiniteInstance, LaneWalks, Options, Run, Size, Sizes, lane_walks,
};
use crate::diagnostic::{Diagnostic, Result};
use crate::eval::{Eval, Stuck};
use crate::source::Span;
use crate::system::TransitionSystem;
use crate::tuning::explore::{
    EVALUATION, FIRST_BUDGET, FIRST_START, FREE_SIZES, LARGEST_BUDGET, MOST_OPEN,
};
use crate::tuning::falsification::EFFORT_AFTER_A_SEARCH;
use fastrand::Rng;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// The search numbers its states in 32 bits.
const MOST_STATES: usize = 1 << 31;

struct Job<'a> {
    instance: Box<dyn FiniteInstance + 'a>,
    search: Search,
    random: Rng,
    is_sample: bool,
    walks: usize,
    longest_walk: usize,
}

struct Schedule<'a, 'p> {
    system: &'a TransitionSystem<'a>,
    options: &'a Options,
    initial: Initial<'a>,
    sizes: Sizes<'a>,
    /// Instances of one size that differ in their open constants, each with whether they are a sample.
    variants: VecDeque<(Size, bool)>,
    /// Where an axiom was checked only within the bound.
    approximated: Option<Span>,
    open: Vec<Job<'a>>,
    done: Exploration,
    /// How many sizes had no initial state.
    without_start: usize,
    /// The condition at which the attempt failed that came furthest, and how far that was.
    refuted: Option<(usize, Span)>,
    deadline: Instant,
    progress: &'p mut dyn FnMut(&Size, usize),
}

/// `progress` is told the current instance, and the number of all states so far.
pub fn explore<'a>(
    system: &'a TransitionSystem<'a>,
    options: &'a Options,
    progress: &mut dyn FnMut(&Size, usize),
) -> Result<Exploration> {
    let done = Exploration {
        instances: Vec::new(),
        coverage: StepCoverage::default(),
        ending: Ending::Finished,
        violation: None,
    };
    let (sizes, deadline) = (Sizes::of(system, options), Instant::now() + options.time);
    let mut schedule = Schedule {
        system,
        options,
        initial: system.into(),
        sizes,
        variants: VecDeque::new(),
        approximated: None,
        open: Vec::new(),
        done,
        without_start: 0,
        refuted: None,
        deadline,
        progress,
    };
    schedule.run()?;
    for job in std::mem::take(&mut schedule.open) {
        schedule.close(&job);
        // Freeing millions of values would only delay the answer.
        if options.is_last {
            std::mem::forget(job);
        }
    }
    let Schedule { mut done, refuted, .. } = schedule;
    done.instances.sort_by(|a, b| a.size.cmp(&b.size));
    let is_free = options.groups.iter().all(Option::is_none);
    let length =
        done.violation.as_ref().filter(|own| !own.view.shortest).map(|own| own.states.len());
    if (done.ending == Ending::OutOfTime || length.is_some()) && options.walks && is_free {
        match lane_walks(system, options.seed, EFFORT_AFTER_A_SEARCH, options.time / 2) {
            LaneWalks::Violated(trace) if length.is_none_or(|own| trace.states.len() < own) => {
                (done.violation, done.ending) = (Some(*trace), Ending::Violation)
            }
            LaneWalks::Safe(taken) => done.coverage.fired.extend(taken),
            _ => {}
        }
    }
    if done.instances.is_empty() && done.violation.is_none() {
        let error = match done.ending {
            Ending::Finished => Diagnostic::error("no initial state was found, so a proof would be empty")
                .help("`WF` and `Init` failed for every size that was tried; if they need larger groups or numbers, see --size, --const and --bound"),
            _ => Diagnostic::error("the search reached its limit before it found an initial state")
                .help("say where to look with --size and --const, or raise --time or --memory"),
        };
        return Err(match refuted {
            Some((_, span)) => error.label(span, "the nearest attempt failed here"),
            None => error,
        });
    }
    Ok(done)
}

impl<'a> Schedule<'a, '_> {
    fn run(&mut self) -> Result<()> {
        let mut budget = FIRST_BUDGET;
        loop {
            // Small instances finish within their first budget, and make room at once.
            while self.open.len() < MOST_OPEN && (self.has_no_instance() || self.may_go_on()) {
                let started = match self.variants.pop_front() {
                    Some((size, is_sample)) => self.start(&size, is_sample),
                    None => {
                        let Some(size) = self.sizes.next() else { break };
                        check_given(&self.initial, &size)?;
                        self.interpret(size).map(|()| None)
                    }
                };
                if let Some(job) = self.in_time(started)?.flatten() {
                    self.work(job, FIRST_BUDGET)?;
                }
            }
            if self.open.is_empty() || !self.may_go_on() {
                return Ok(());
            }
            budget = LARGEST_BUDGET.min(budget * 2);
            for _ in 0..self.open.len() {
                let job = self.open.remove(0);
                self.work(job, budget)?;
            }
        }
    }

    /// The first sizes are tried even past the deadline, so that a short time is not mistaken for
    /// the lack of an initial state.
    fn has_no_instance(&self) -> bool {
        self.open.is_empty() && self.done.instances.is_empty() && self.without_start < FREE_SIZES
    }

    fn may_go_on(&mut self) -> bool {
        let used = || memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem);
        if self.done.ending == Ending::Finished && Instant::now() >= self.deadline {
            self.done.ending = Ending::OutOfTime;
        } else if self.done.ending == Ending::Finished && used() >= self.options.memory {
            self.done.ending = Ending::OutOfMemory;
        }
        self.done.ending == Ending::Finished
    }

    /// `None` if the time ran out while a formula was being solved.
    fn in_time<T>(&mut self, outcome: Eval<T>) -> Eval<Option<T>> {
        if let Err(Stuck::Late) = outcome {
            (self.done.ending, self.without_start) = (Ending::OutOfTime, FREE_SIZES);
            return Ok(None);
        }
        outcome.map(Some)
    }

    /// The first initial state is worth waiting for.
    fn deadline_of_start(&self) -> Option<Instant> {
        Some(self.deadline + if self.has_no_instance() { FIRST_START } else { Duration::ZERO })
    }

    fn interpret(&mut self, size: Size) -> Eval<()> {
        let all =
            interpretations(&self.initial, &size, self.options.seed, self.deadline_of_start())?;
        if all.found.is_empty() {
            self.without_start += 1;
            self.refuted = self.refuted.or(all.refuted.map(|span| (0, span)));
        }
        if all.guessed.is_some() && !all.is_sample && (size.bound < 3 || !self.has_no_instance()) {
            self.sizes.widen(&size);
        }
        self.done.coverage.guessed.extend(all.guessed.into_iter().chain(all.approximated));
        self.approximated = self.approximated.or(all.approximated);
        let variant = |given| (Size { given, ..size.clone() }, all.is_sample);
        self.variants.extend(all.found.into_iter().map(variant));
        Ok(())
    }

    fn start(&mut self, size: &Size, is_sample: bool) -> Eval<Option<Job<'a>>> {
        let (seed, deadline) = (self.options.seed, self.deadline_of_start());
        let mut instance = super::instance(self.system, size, seed, true, deadline)?;
        let (starts, found) = instance.starts();
        if starts.is_empty() {
            self.without_start += 1;
            // A size that `WF` forbids fails at once, so an attempt that got further says more.
            if self.refuted.is_none_or(|(progress, _)| found.progress >= progress) {
                self.refuted = found.refuted.map(|span| (found.progress, span)).or(self.refuted);
            }
            if found.guessed.is_some() && size.bound < 3 {
                self.sizes.widen(size);
            }
            return Ok(None);
        }
        let starts = starts.to_vec();
        let search = Search::new(&mut *instance, &starts)?;
        let random = Rng::with_seed(self.options.seed);
        instance.set_deadline(Some(self.deadline));
        Ok(Some(Job { instance, search, random, is_sample, walks: 0, longest_walk: 0 }))
    }

    fn work(&mut self, mut job: Job<'a>, budget: usize) -> Result<()> {
        let mut spent = 0;
        while spent < budget
            && job.search.found.is_none()
            && !job.search.is_complete()
            && self.may_go_on()
        {
            let before = job.instance.evaluations();
            // Blocks start small, since each state may need much evaluation until the tables fill.
            let block = (job.search.len() / 8).clamp(64, 8192);
            spent += self.in_time(job.search.advance(&mut *job.instance, block))?.unwrap_or(0);
            spent += (job.instance.evaluations() - before) * EVALUATION;
            if job.search.len() > MOST_STATES {
                self.done.ending = Ending::OutOfMemory;
            }
        }
        let others = self.open.iter().map(|job| job.search.len());
        let states =
            others.chain(self.done.instances.iter().map(|done| done.states)).sum::<usize>();
        (self.progress)(job.instance.size(), states + job.search.len());
        let is_cut = !job.instance.coverage().cut.is_empty();
        if let Some(found) = job.search.found {
            job.instance.set_deadline(None);
            let run = Run::through(&mut *job.instance, &job.search.path(found))?;
            self.report(&mut job, &run, true)?;
        } else if !job.search.is_complete() && self.options.walks {
            self.walks(&mut job, budget)?;
        } else if is_cut && self.options.bound.is_none() && self.options.walks {
            self.walks(&mut job, FIRST_BUDGET / 4)?;
        }
        if job.search.is_complete() {
            let is_approximate = job.instance.evaluator().approximated.get().is_some();
            if is_cut || is_approximate || !job.instance.coverage().guessed.is_empty() {
                self.sizes.widen(job.instance.size());
            }
            self.close(&job);
        } else {
            self.open.push(job);
        }
        Ok(())
    }

    fn walks(&mut self, job: &mut Job, budget: usize) -> Result<()> {
        let mut spent = 0;
        while spent < budget
            && (!job.walks.is_multiple_of(32) || self.may_go_on())
            && self.done.violation.is_none()
        {
            let beyond = match job.random.usize(..16) {
                _ if self.options.bound.is_some() => 0,
                0 => u32::MAX,
                1..=4 => 1,
                _ => 0,
            };
            let highest_peak = job.instance.shared().bound.saturating_add(beyond);
            let (before, length) =
                (job.instance.evaluations(), 20 + 12 * job.instance.shared().hosts);
            let walked = walk(&mut *job.instance, length, highest_peak, &mut job.random);
            let Some((run, violates)) = self.in_time(walked)? else { break };
            spent += 1 + run.moves.len() + (job.instance.evaluations() - before) * EVALUATION;
            (job.walks, job.longest_walk) = (job.walks + 1, job.longest_walk.max(run.moves.len()));
            if violates {
                job.instance.set_deadline(None);
                let run = shrink(&mut *job.instance, run)?;
                let is_shortest =
                    run.moves.len() <= job.search.depth + 1 && !job.search.is_complete();
                self.report(job, &run, is_shortest)?;
            }
        }
        Ok(())
    }

    fn report(&mut self, job: &mut Job, run: &Run, is_shortest: bool) -> Result<()> {
        let mut trace = job.instance.trace(run, is_shortest)?;
        trace.state_instance(self.system, job.instance.evaluator(), self.approximated);
        self.done.violation = Some(trace);
        self.done.ending = Ending::Violation;
        Ok(())
    }

    fn close(&mut self, Job { instance, search, walks, longest_walk, is_sample, .. }: &Job) {
        let (all, own) = (&mut self.done.coverage, instance.coverage());
        all.fired.extend(&own.fired);
        all.cut.extend(&own.cut);
        let approximated = instance.evaluator().approximated.get();
        all.guessed.extend(own.guessed.iter().chain(&approximated));
        all.unchecked.extend(&own.unchecked);
        self.done.instances.push(Coverage {
            size: instance.size().clone(),
            starts: instance.starts().0.len(),
            starts_are_sampled: *is_sample || instance.starts().1.is_sample,
            states: search.len(),
            depth: search.depth,
            is_complete: search.is_complete() && search.found.is_none(),
            is_cut: !own.cut.is_empty() || !own.guessed.is_empty() || approximated.is_some(),
            walks: *walks,
            longest_walk: *longest_walk,
        });
    }
}
