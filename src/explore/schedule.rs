//! Decides which instances are searched, and for how long. Budgets are counted in work and not in
//! time, so the clock decides only where the same sequence of searches stops.

use super::instance::StepCoverage;
use super::search::Search;
use super::walk::{shrink, walk};
use super::{Coverage, Ending, Exploration, FiniteInstance, Options, Run, Size};
use crate::diagnostic::{Diagnostic, Result, closest};
use crate::source::Span;
use crate::system::TransitionSystem;
use crate::tuning::explore::{
    EVALUATION, FIRST_BUDGET, FREE_SIZES, LARGEST_BOUND, LARGEST_BUDGET, LARGEST_GROUP, MOST_OPEN,
};
use fastrand::Rng;
use std::collections::BTreeSet;
use std::time::Instant;

/// The search numbers its states in 32 bits.
const MOST_STATES: usize = 1 << 31;

struct Job<'a> {
    instance: Box<dyn FiniteInstance + 'a>,
    search: Search,
    random: Rng,
    walks: usize,
    longest_walk: usize,
}

/// Sizes that are yet to be tried, smallest first.
pub struct Sizes<'o> {
    options: &'o Options,
    waiting: BTreeSet<(usize, Size)>,
    seen: BTreeSet<Size>,
}

impl<'o> Sizes<'o> {
    pub fn new(options: &'o Options) -> Self {
        let mut sizes = Self { options, waiting: BTreeSet::new(), seen: BTreeSet::new() };
        let groups = options.groups.iter().map(|fixed| fixed.unwrap_or(1)).collect();
        sizes.add(Size { groups, bound: options.bound.unwrap_or(1) });
        sizes
    }

    fn add(&mut self, size: Size) {
        let weight = size.groups.iter().map(|n| n * n).sum::<usize>() + size.bound.pow(3);
        if self.seen.insert(size.clone()) {
            self.waiting.insert((weight, size));
        }
    }

    pub(super) fn widen(&mut self, size: &Size) {
        if self.options.bound.is_none() && size.bound < LARGEST_BOUND {
            self.add(Size { bound: size.bound + 1, ..size.clone() });
        }
    }
}

impl Iterator for Sizes<'_> {
    type Item = Size;

    fn next(&mut self) -> Option<Size> {
        let (_, size) = self.waiting.pop_first()?;
        for (group, fixed) in self.options.groups.iter().enumerate() {
            let is_first_bound = size.bound == self.options.bound.unwrap_or(1);
            if fixed.is_none() && is_first_bound && size.groups[group] < LARGEST_GROUP {
                let mut larger = size.clone();
                larger.groups[group] += 1;
                self.add(larger);
            }
        }
        Some(size)
    }
}

struct Schedule<'a, 'p> {
    system: &'a TransitionSystem<'a>,
    options: &'a Options,
    sizes: Sizes<'a>,
    open: Vec<Job<'a>>,
    done: Exploration,
    /// How many sizes had no initial state.
    without_start: usize,
    refuted: Option<Span>,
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
    let (sizes, deadline) = (Sizes::new(options), Instant::now() + options.time);
    let mut schedule = Schedule {
        system,
        options,
        sizes,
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
    if done.instances.is_empty() && done.ending != Ending::Finished {
        return Err(Diagnostic::error(
            "the search reached its limit before it found an initial state",
        )
        .help("say where to look with --size and --const, or raise --time or --memory"));
    }
    if done.instances.is_empty() {
        let error = Diagnostic::error("no initial state was found, so a proof would be empty")
            .help("`WF` and `Init` failed for every size that was tried; if they need larger groups or numbers, see --size, --const and --bound");
        return Err(match refuted.filter(|span| *span != Span::default()) {
            Some(span) => error.label(span, "the nearest attempt failed here"),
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
            while self.open.len() < MOST_OPEN
                && (self.has_no_instance() || self.may_go_on())
                && let Some(size) = self.sizes.next()
            {
                if let Some(job) = self.start(&size)? {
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

    fn start(&mut self, size: &Size) -> Result<Option<Job<'a>>> {
        let mut instance = super::instance(self.system, size, self.options.seed, true)?;
        let (starts, found) = instance.starts();
        if starts.is_empty() {
            self.without_start += 1;
            // A size that `WF` forbids fails at once, so an attempt that got as far as choosing
            // values says more.
            if self.refuted.is_none() || found.guessed.is_some() {
                self.refuted = found.refuted;
            }
            if found.guessed.is_some() && size.bound < 3 {
                self.sizes.widen(size);
            }
            return Ok(None);
        }
        let starts = starts.to_vec();
        let search = Search::new(&mut *instance, &starts)?;
        let random = Rng::with_seed(self.options.seed);
        Ok(Some(Job { instance, search, random, walks: 0, longest_walk: 0 }))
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
            spent += job.search.advance(&mut *job.instance, block)?;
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
            let run = Run::through(&mut *job.instance, &job.search.path(found))?;
            self.report(&mut job, &run, true)?;
        } else if !job.search.is_complete() && self.options.walks {
            self.walks(&mut job, budget)?;
        } else if is_cut && self.options.bound.is_none() && self.options.walks {
            self.walks(&mut job, FIRST_BUDGET / 4)?;
        }
        if job.search.is_complete() {
            if is_cut || !job.instance.coverage().guessed.is_empty() {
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
            let (run, violates) = walk(&mut *job.instance, length, highest_peak, &mut job.random)?;
            spent += 1 + run.moves.len() + (job.instance.evaluations() - before) * EVALUATION;
            (job.walks, job.longest_walk) = (job.walks + 1, job.longest_walk.max(run.moves.len()));
            if violates {
                let run = shrink(&mut *job.instance, run)?;
                let is_shortest =
                    run.moves.len() <= job.search.depth + 1 && !job.search.is_complete();
                self.report(job, &run, is_shortest)?;
            }
        }
        Ok(())
    }

    fn report(&mut self, job: &mut Job, run: &Run, is_shortest: bool) -> Result<()> {
        self.done.violation = Some(job.instance.trace(run, is_shortest)?);
        self.done.ending = Ending::Violation;
        Ok(())
    }

    fn close(&mut self, Job { instance, search, walks, longest_walk, .. }: &Job) {
        let (all, own) = (&mut self.done.coverage, instance.coverage());
        all.fired.extend(&own.fired);
        all.cut.extend(&own.cut);
        all.guessed.extend(&own.guessed);
        all.unchecked.extend(&own.unchecked);
        self.done.instances.push(Coverage {
            size: instance.size().clone(),
            starts: instance.starts().0.len(),
            starts_are_sampled: instance.starts().1.is_sample,
            states: search.len(),
            depth: search.depth,
            is_complete: search.is_complete() && search.found.is_none(),
            is_cut: !own.cut.is_empty() || !own.guessed.is_empty(),
            walks: *walks,
            longest_walk: *longest_walk,
        });
    }
}

/// The size that `--size` fixes for each group, if any.
pub fn fixed_sizes(system: &TransitionSystem, flags: &[String]) -> Result<Vec<Option<usize>>> {
    const LARGEST: usize = 1000;
    let groups = &system.dimensions;
    let (mut sizes, mut others) = (vec![None; groups.len()], None);
    for flag in flags {
        let (name, number) =
            flag.split_once('=').map_or((None, &**flag), |(name, n)| (Some(name), n));
        let size =
            number.parse().ok().filter(|size| (1..=LARGEST).contains(size)).ok_or_else(|| {
                Diagnostic::error(format!("`{number}` is not the size of a group"))
                    .help(format!("give --size a number from 1 to {LARGEST}"))
            })?;
        let Some(name) = name else {
            others = Some(size);
            continue;
        };
        let group = groups.iter().position(|group| name == group.name || name == group.alias);
        let group = group.ok_or_else(|| {
            let known: Vec<_> = groups.iter().map(|group| &*group.name).collect();
            let help = closest(name, known.iter().copied())
                .map_or(format!("the groups are: {}", known.join(", ")), |near| {
                    format!("did you mean `{near}`?")
                });
            Diagnostic::error(format!("there is no group `{name}`")).help(help)
        })?;
        sizes[group] = Some(size);
    }
    Ok(sizes.into_iter().map(|size| size.or(others)).collect())
}
