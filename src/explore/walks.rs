//! Shares the guided walks among the instances.

use super::guided::Guide;
use super::instances::{Instances, Started};
use super::reduction::Reductions;
use super::run::shrink;
use super::schedule::Schedule;
use super::{Coverage, Size, Sizes};
use crate::base::diagnostic::Result;
use crate::explore::guided::tuning::{
    COST_OF_FIRING_LESS, COST_OF_SIZE, LARGEST_BOUND, MOST_WALKED, TURN, WORK_PER_INSTANCE,
};
use crate::explore::tuning::{EVALUATION, LONGEST_CHOICE};

struct Job<'a> {
    started: Started<'a>,
    guide: Guide<'a>,
    /// Its work so far, weighted by how unlikely it is to find a bug. The job with the least charge
    /// after a turn goes next.
    charged: usize,
}

pub struct Walks<'a> {
    instances: Instances<'a>,
    jobs: Vec<Job<'a>>,
    work: usize,
    seed: u64,
}

fn has_same_members(a: &Size, b: &Size) -> bool {
    (&a.groups, &a.given) == (&b.groups, &b.given)
}

impl Job<'_> {
    fn fired(&self) -> usize {
        let seen = self.started.instance.coverage();
        seen.fired.len() + seen.premises.len()
    }

    /// `None` if a breadth-first search has left nothing to find.
    fn cost(&self, schedule: &Schedule, most_fired: usize) -> Option<usize> {
        let size = self.started.instance.size();
        let is_exhausted =
            |searched: &Coverage| !searched.is_cut || schedule.options.bound.is_some();
        let searched = schedule
            .done
            .instances
            .iter()
            .filter(|searched| searched.is_complete && has_same_members(&searched.size, size));
        // In a system with hosts, an abstract type is likely the type of their values, and two
        // values are mostly enough.
        let dimensions = schedule.system.dimensions.iter().zip(size.groups.iter().copied());
        let (mut values, mut hosts): (Vec<_>, Vec<_>) =
            dimensions.partition(|(dimension, _)| dimension.abstract_type.is_some());
        if hosts.is_empty() {
            std::mem::swap(&mut hosts, &mut values);
        }
        let largest =
            hosts.iter().map(|(_, count)| *count).max().unwrap_or(3).min(COST_OF_SIZE.len() - 1);
        let of_values = values
            .iter()
            .map(|(_, count)| count.saturating_sub(1).max(1).pow(2))
            .max()
            .unwrap_or(1);
        let of_size = COST_OF_SIZE[largest] * of_values * (4 + size.groups.iter().sum::<usize>());
        let of_bound =
            if schedule.options.bound.is_some() { 1 } else { size.bound.min(LARGEST_BOUND).pow(3) };
        let fires_less = self.fired() < most_fired && self.guide.work > TURN;
        let of_firing = if fires_less { COST_OF_FIRING_LESS } else { 1 };
        (!searched.clone().any(is_exhausted))
            .then(|| of_size * of_bound * of_firing * (1 + searched.count()))
    }
}

impl<'a> Walks<'a> {
    pub fn new(schedule: &Schedule<'a>, seed: u64) -> Self {
        // A set of 20 members needs 20 values to choose from.
        let mut milestones = schedule.milestones();
        milestones.retain(|number| *number < LONGEST_CHOICE);
        let sizes = Sizes::at_least(schedule.system, schedule.options)
            .with_bounds_up_to(LARGEST_BOUND, milestones);
        Self {
            instances: Instances::new(sizes, Reductions::default()),
            jobs: Vec::new(),
            work: 0,
            seed,
        }
    }

    /// Walks for about `budget`, and gives the work that it took.
    pub fn turn(&mut self, schedule: &mut Schedule<'a>, budget: usize) -> Result<usize> {
        let before = self.work;
        while self.work - before < budget && schedule.may_go_on() {
            let most_fired = self.jobs.iter().map(Job::fired).max().unwrap_or(0);
            let open = Vec::from_iter(
                (0..self.jobs.len())
                    .filter_map(|at| Some((at, self.jobs[at].cost(schedule, most_fired)?))),
            );
            let next = open.iter().min_by_key(|(at, cost)| self.jobs[*at].charged + cost * TURN);
            if open.len() < MOST_WALKED.min(1 + self.work / WORK_PER_INSTANCE) {
                let started = self.instances.next(schedule)?;
                self.work += self.instances.take_work();
                if let Some(started) = started {
                    let charged = next.map_or(0, |(at, _)| self.jobs[*at].charged);
                    self.add(schedule, started, charged)?;
                    continue;
                }
            }
            let Some(&(at, cost)) = next else {
                if self.instances.sizes.is_exhausted() { break } else { continue }
            };
            let spent = self.work_on(schedule, at)?;
            self.jobs[at].charged += spent * cost;
            self.work += spent;
        }
        Ok(self.work - before)
    }

    fn add(
        &mut self,
        schedule: &Schedule<'a>,
        mut started: Started<'a>,
        charged: usize,
    ) -> Result<()> {
        let (instance, seed) = (&mut *started.instance, self.seed);
        let mut evaluator = schedule.setup.initial.evaluator(instance.size())?;
        (evaluator.given, evaluator.deadline) =
            (instance.evaluator().given.clone(), Some(schedule.deadline));
        let guide = Guide::new(schedule.system, instance, started.starts.clone(), evaluator, seed)
            .with_milestones(schedule.milestones());
        self.jobs.push(Job { started, guide, charged });
        Ok(())
    }

    fn work_on(&mut self, schedule: &mut Schedule<'a>, at: usize) -> Result<usize> {
        let Job { started, guide, .. } = &mut self.jobs[at];
        let (instance, mut spent) = (&mut *started.instance, 0);
        while spent < TURN && schedule.may_go_on() {
            instance.set_deadline(Some(schedule.limit()));
            let before = guide.work + instance.evaluations() * EVALUATION;
            let Some(found) = schedule.in_time(guide.walk(instance, schedule.options.bound))?
            else {
                break;
            };
            spent += guide.work + instance.evaluations() * EVALUATION - before;
            schedule.note_progress(instance, false);
            if let Some(run) = found {
                instance.set_deadline(Some(schedule.limit_for_shrinking()));
                let run = shrink(instance, run)?;
                schedule.report(instance, started.prefix.as_ref(), &run, false)?;

                break;
            }
        }
        if !instance.coverage().guessed.is_empty() {
            self.instances.sizes.widen(instance.size());
        }
        Ok(spent)
    }

    /// What was reached in each instance that had a walk.
    pub fn close(self, is_last: bool) -> Vec<Coverage> {
        let covered = |job: Job| {
            let Guide { walks, longest_walk, .. } = job.guide;
            let coverage = Coverage { walks, longest_walk, ..job.started.coverage() };
            // Freeing millions of values would only delay the answer.
            if is_last {
                std::mem::forget(job);
            }
            coverage
        };
        self.jobs.into_iter().map(covered).filter(|coverage| coverage.walks > 0).collect()
    }
}

/// Adds what walks reached to the search of the same groups that had the largest bound.
pub fn merge(all: &mut Vec<Coverage>, walked: Coverage) {
    let alike = all.iter_mut().filter(|searched| has_same_members(&searched.size, &walked.size));
    let Some(searched) = alike.max_by_key(|searched| searched.size.bound) else {
        return all.push(walked);
    };
    searched.steps.add_reached(&walked.steps);
    searched.walks += walked.walks;
    searched.longest_walk = searched.longest_walk.max(walked.longest_walk);
}
