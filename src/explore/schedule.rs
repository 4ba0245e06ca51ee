//! Gives the breadth-first searches and the walks their turns. Budgets are counted in work and not in
//! time, so the clock decides only where the same sequence of searches stops.

use super::coverage::{Coverage, Probes, Unstarted};
use super::exhaustive::{Searches, shorten};
use super::instance::Setup;
use super::literals::literals;
use super::reduction::Reductions;
use super::second_thread::SecondThread;
use super::starts::Initial;
use super::walks::{Walks, merge};
use super::{
    Ending, Exploration, FiniteInstance, LaneWalks, Options, Run, Size, lane_walks, size_text,
};
use crate::diagnostic::{Diagnostic, Result, Severity};
use crate::eval::{Eval, Stuck};
use crate::source::Span;
use crate::system::TransitionSystem;

use crate::tuning::falsification::EFFORT_AFTER_A_SEARCH;
use crate::tuning::guided::{HEAD_START, LAST_TURN, ROUND, ROUNDS_ALONE, SHARE};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Instant;

/// What the searches and the walks share.
pub struct Schedule<'a> {
    pub system: &'a TransitionSystem<'a>,
    pub options: &'a Options,
    pub setup: Setup<'a>,
    pub deadline: Instant,
    pub done: Exploration,
    /// Where an axiom was checked only within the bound.
    pub approximated: Option<Span>,
    /// The instances that have no initial state, each with whether a larger bound may give it one.
    pub without_start: BTreeMap<Size, bool>,
    /// Whether an instance has had an initial state, other than by leaving a group of hosts empty.
    pub has_start: bool,
    /// The condition at which the attempt failed that came furthest, and how far that was.
    pub refuted: Option<(usize, Span)>,
}

/// `progress` is told the current instance, and the number of all states so far.
pub fn explore<'a>(
    system: &'a TransitionSystem<'a>,
    options: &'a Options,
    progress: &mut dyn FnMut(&Size, usize),
) -> Result<Exploration> {
    let mut schedule = Schedule::new(system, options)?;
    let (mut searches, mut walks) = (Searches::new(&schedule), Walks::new(&schedule, options.seed));
    let walked_apart = std::thread::scope(|scope| {
        let (mut second, mut owed) = (None, -((HEAD_START * SHARE) as isize));
        for round in 0.. {
            if round == ROUNDS_ALONE && options.walks {
                second = SecondThread::spawn(scope, system, options, schedule.deadline);
            }
            second.iter().for_each(SecondThread::begin_round);
            let (mut spent, mut goes_on) = (0, true);
            while spent < ROUND && goes_on {
                let work = if !options.breadth_first {
                    Some(walks.turn(&mut schedule, ROUND)?).filter(|work| *work > 0)
                } else if options.walks && owed > 0 {
                    let work = walks.turn(&mut schedule, (owed as usize).min(ROUND - spent))?;
                    owed = if work == 0 { 0 } else { owed - work as isize };
                    Some(work)
                } else {
                    searches
                        .turn(&mut schedule, progress)?
                        .inspect(|work| owed += (work * SHARE) as isize)
                };
                (spent, goes_on) = (spent + work.unwrap_or(0), work.is_some());
            }
            let has_stopped = second.as_ref().is_some_and(|own| !own.end_round());
            if has_stopped || !goes_on {
                break;
            }
        }
        second.map(SecondThread::finish).transpose()
    })?;
    let (walked_apart, violation) = walked_apart.unwrap_or_default();
    if schedule.done.violation.is_none() && violation.is_some() {
        (schedule.done.violation, schedule.done.ending) = (violation, Ending::Violation);
    } else if options.breadth_first && options.walks {
        walks.turn(&mut schedule, LAST_TURN)?;
    }
    searches.close(&mut schedule);
    for walked in walks.close(options.is_last).into_iter().chain(walked_apart) {
        merge(&mut schedule.done.instances, walked);
    }
    shorten(&mut schedule)?;
    schedule.finish()
}

impl<'a> Schedule<'a> {
    pub fn new(system: &'a TransitionSystem<'a>, options: &'a Options) -> Result<Self> {
        let mut initial = Initial::from(system);
        initial.bounds = &options.bounds;
        initial.literals = if options.bound.is_none() { literals(system) } else { Vec::new() };
        initial.pinned =
            options.from.iter().flat_map(|(saved, _)| saved.first_state(system)).collect();
        // A step to a renaming of a state is a step, and one that is taken at once may never be.
        let reduces = options.reduces && system.checks.deadlock.is_none() && options.from.is_none();
        let probes = Rc::new(Probes::of(system)?);
        let setup = Setup {
            probes: Some(probes.clone()),
            reductions: Reductions { symmetry: reduces, order: reduces },
            ..Setup::plain(initial, options.seed, None)
        };
        Ok(Self {
            system,
            options,
            setup,
            deadline: Instant::now() + options.time,
            done: Exploration::new(probes),
            approximated: None,
            without_start: BTreeMap::new(),
            has_start: false,
            refuted: None,
        })
    }

    pub fn may_go_on(&mut self) -> bool {
        let used = || memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem);
        if self.done.ending == Ending::Finished && Instant::now() >= self.deadline {
            self.done.ending = Ending::OutOfTime;
        } else if self.done.ending == Ending::Finished && used() >= self.options.memory {
            self.done.ending = Ending::OutOfMemory;
        }
        self.done.ending == Ending::Finished
    }

    /// `None` if the time ran out while a formula was being solved.
    pub fn in_time<T>(&mut self, outcome: Eval<T>) -> Eval<Option<T>> {
        if let Err(Stuck::Late) = outcome {
            if self.done.ending == Ending::Finished {
                self.done.ending = Ending::OutOfTime;
            }
            return Ok(None);
        }
        outcome.map(Some)
    }

    /// What a model leaves undefined only where a group of hosts is empty is a warning. Then this is `None`.
    pub fn excusing<T>(
        &mut self,
        size: &Size,
        is_proper: bool,
        outcome: Eval<T>,
    ) -> Eval<Option<T>> {
        match outcome {
            Err(stuck @ (Stuck::Undefined(..) | Stuck::Unable(..))) if !is_proper => {
                let error = Box::<Diagnostic>::from(stuck);
                let message = format!(
                    "{} was not searched, since {}",
                    size_text(self.system, size),
                    error.message
                );
                if self.done.excused.iter().all(|own| own.labels != error.labels) {
                    self.done.excused.push(Diagnostic {
                        severity: Severity::Warning,
                        message,
                        ..*error
                    });
                }
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    /// Makes `run` the answer. It goes on from `prefix`, if the search began at a saved state.
    pub fn report(
        &mut self,
        instance: &mut dyn FiniteInstance,
        prefix: Option<&Run>,
        run: &Run,
        is_shortest: bool,
    ) -> Result<()> {
        let whole = prefix.map(|own| Run {
            start: own.start.clone(),
            moves: [&own.moves[..], &run.moves].concat(),
        });
        let run = whole.as_ref().unwrap_or(run);
        let mut trace = instance.trace(run, is_shortest && prefix.is_none())?;
        trace.inputs =
            run.moves.iter().map(|(host, step)| instance.describe(*host, step).1).collect();
        trace.peak = run.moves.iter().map(|(_, step)| step.peak as usize).max().unwrap_or(0);
        let mut evaluator = self.setup.initial.evaluator(instance.size())?;
        evaluator.given = instance.evaluator().given.clone();
        trace.explain_ending(self.system, &mut evaluator)?;
        let guessed = instance.coverage().guessed.first().filter(|_| trace.view.kind == "deadlock");
        trace.state_instance(
            self.system,
            instance.evaluator(),
            self.approximated.or(guessed.copied()),
        );
        (self.done.violation, self.done.ending) = (Some(trace), Ending::Violation);
        Ok(())
    }

    fn finish(self) -> Result<Exploration> {
        let Self { system, options, mut done, refuted, has_start, .. } = self;
        done.instances.sort_by(|a, b| a.size.cmp(&b.size));
        let is_started = |own: &Unstarted, all: &[Coverage]| {
            all.iter().any(|it| it.size.groups == own.size.groups)
        };
        done.unstarted.retain(|own| !is_started(own, &done.instances));
        done.unstarted.sort_by(|a, b| a.size.cmp(&b.size));
        done.unstarted.dedup_by(|a, b| a.size.groups == b.size.groups);
        for Coverage { steps, .. } in &done.instances {
            done.coverage.add_reached(steps);
            done.coverage.cut.extend(&steps.cut);
        }
        let is_free = options.groups.iter().all(Option::is_none)
            && options.bounds.is_empty()
            && !system.checks.go_beyond_property()
            && system.checks.goal.is_none();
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
        if has_start || done.violation.is_some() {
            return Ok(done);
        }
        let error = match done.ending {
            Ending::Finished => Diagnostic::error("no initial state was found, so a proof would be empty")
                .help("`WF` and `Init` failed for every size that was tried; if they need larger groups or numbers, see --size, --const and --bound"),
            _ => Diagnostic::error("the search reached its limit before it found an initial state")
                .help("say where to look with --size and --const, or raise --time or --memory"),
        };
        Err(match refuted {
            Some((_, span)) => error.label(span, "the nearest attempt failed here"),
            None => error,
        })
    }
}
