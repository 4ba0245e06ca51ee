//! The instances that have an initial state, smallest first.

use super::coverage::{Coverage, Unstarted, is_well_formed};
use super::instance::Setup;
use super::interpretations::{check_given, interpretations};
use super::reduction::Reductions;
use super::schedule::Schedule;
use super::{FiniteInstance, Run, Size, Sizes};
use crate::diagnostic::Result;
use crate::eval::Eval;
use crate::tuning::explore::{FIRST_START, FREE_SIZES};
use std::collections::VecDeque;
use std::time::{Duration, Instant};

pub struct Instances<'a> {
    pub sizes: Sizes<'a>,
    /// Those of one size that differ in their open constants, each with whether they are a sample.
    variants: VecDeque<(Size, bool)>,
    reductions: Reductions,
    /// How many sizes had no initial state, those with an empty group of hosts aside.
    failures: usize,
}

pub struct Started<'a> {
    pub instance: Box<dyn FiniteInstance + 'a>,
    /// Where a search begins.
    pub starts: Vec<Vec<u32>>,
    /// The run that leads there, if that is a saved state.
    pub prefix: Option<Run>,
    pub is_sample: bool,
}

impl Started<'_> {
    /// What has been covered, as far as the instance itself knows.
    pub fn coverage(&self) -> Coverage {
        let (instance, mut steps) = (&self.instance, self.instance.coverage().clone());
        steps.guessed.extend(instance.evaluator().approximated.get());
        Coverage {
            size: instance.size().clone(),
            starts: self.starts.len(),
            starts_are_sampled: self.is_sample || instance.starts().1.is_sample,
            states: 0,
            depth: 0,
            is_complete: false,
            is_cut: !steps.cut.is_empty() || !steps.guessed.is_empty(),
            reductions: instance.reductions(),
            walks: 0,
            longest_walk: 0,
            steps,
        }
    }
}

impl<'a> Instances<'a> {
    pub fn new(sizes: Sizes<'a>, reductions: Reductions) -> Self {
        Self { sizes, variants: VecDeque::new(), reductions, failures: 0 }
    }

    /// `None` if there are no more, or the search must stop.
    pub fn next(&mut self, schedule: &mut Schedule<'a>) -> Result<Option<Started<'a>>> {
        while self.is_owed(schedule) || schedule.may_go_on() {
            let started = match self.variants.pop_front() {
                Some((size, is_sample)) => {
                    let started = self.start(schedule, &size, is_sample);
                    schedule
                        .excusing(&size, self.sizes.is_proper(&size), started)
                        .map(Option::flatten)
                }
                None => {
                    let Some(size) = self.sizes.next() else { break };
                    check_given(&schedule.setup.initial, &size)?;
                    self.interpret(schedule, size).map(|()| None)
                }
            };
            let Some(started) = schedule.in_time(started)? else {
                self.failures = FREE_SIZES;
                break;
            };
            if let Some(mut started) = started {
                if let Some((saved, steps)) = &schedule.options.from {
                    let (prefix, state) =
                        saved.run_to(schedule.system, &mut *started.instance, *steps)?;
                    (started.prefix, started.starts) = (Some(prefix), vec![state]);
                }
                return Ok(Some(started));
            }
        }
        Ok(None)
    }

    /// The first sizes are tried even past the deadline, so that a short time is not mistaken for
    /// the lack of an initial state.
    fn is_owed(&self, schedule: &Schedule) -> bool {
        !schedule.has_start && schedule.done.violation.is_none() && self.failures < FREE_SIZES
    }

    /// The first initial state is worth waiting for.
    fn deadline(&self, schedule: &Schedule) -> Instant {
        schedule.deadline + if self.is_owed(schedule) { FIRST_START } else { Duration::ZERO }
    }

    fn interpret(&mut self, schedule: &mut Schedule<'a>, size: Size) -> Eval<()> {
        if let Some((saved, _)) = &schedule.options.from {
            self.variants.push_back((Size { given: saved.given(schedule.system), ..size }, false));
            return Ok(());
        }
        let (seed, deadline) = (schedule.options.seed, Some(self.deadline(schedule)));
        let all = interpretations(&schedule.setup.initial, &size, seed, deadline)?;
        if all.found.is_empty() && self.sizes.is_proper(&size) {
            self.failures += 1;
            schedule.refuted = schedule.refuted.or(all.refuted.map(|span| (0, span)));
        }
        if all.guessed.is_some() && !all.is_sample && (size.bound < 3 || !self.is_owed(schedule)) {
            self.sizes.widen(&size);
        }
        schedule.done.coverage.guessed.extend(all.guessed.into_iter().chain(all.approximated));
        schedule.approximated = schedule.approximated.or(all.approximated);
        let variant = |given| (Size { given, ..size.clone() }, all.is_sample);
        self.variants.extend(all.found.into_iter().map(variant));
        Ok(())
    }

    fn start(
        &mut self,
        schedule: &mut Schedule<'a>,
        size: &Size,
        is_sample: bool,
    ) -> Eval<Option<Started<'a>>> {
        let (is_proper, deadline) = (self.sizes.is_proper(size), self.deadline(schedule));
        if !schedule.without_start.contains_key(size) {
            let setup = Setup {
                deadline: Some(deadline),
                reductions: self.reductions,
                ..schedule.setup.clone()
            };
            let mut instance = setup.instance(schedule.system, size)?;
            let (starts, found) = instance.starts();
            // A saved state that is no longer initial is an error of its own.
            if !starts.is_empty() || schedule.options.from.is_some() {
                let starts = starts.to_vec();
                schedule.has_start |= is_proper;
                instance.set_deadline(Some(schedule.deadline));
                return Ok(Some(Started { instance, starts, prefix: None, is_sample }));
            }
            // A size that `WF` forbids fails at once, so an attempt that got further says more.
            if is_proper && schedule.refuted.is_none_or(|(progress, _)| found.progress >= progress)
            {
                schedule.refuted =
                    found.refuted.map(|span| (found.progress, span)).or(schedule.refuted);
            }
            schedule.without_start.insert(size.clone(), found.guessed.is_some());
            if is_well_formed(schedule.system, &setup.initial, size, deadline) {
                let is_certain = found.guessed.is_none() && !found.is_sample;
                schedule.done.unstarted.push(Unstarted {
                    size: size.clone(),
                    refuted: found.refuted,
                    is_certain,
                });
            }
        }
        self.failures += usize::from(is_proper);
        if schedule.without_start[size] && size.bound < 3 {
            self.sizes.widen(size);
        }
        Ok(None)
    }
}
