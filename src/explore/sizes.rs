//! The sizes of instances, in the order in which they are tried.

use super::growth::TOO_LARGE;
use super::{Options, Size};
use crate::base::diagnostic::{Diagnostic, Result, closest};
use crate::explore::tuning::{EVEN_SIZES, LAST_STEPWISE_BOUND};
use crate::model::system::tuning::LARGEST_GROUP;
use crate::model::system::{Dimension, TransitionSystem};
use std::collections::BTreeSet;

/// Sizes that are yet to be tried, smallest first.
pub struct Sizes<'o> {
    options: &'o Options,
    waiting: BTreeSet<(usize, Size)>,
    seen: BTreeSet<Size>,
    /// The smallest size of each group in which the system is meant to run.
    least: Vec<usize>,
    largest_bound: usize,
    /// The numbers that the model names, in order.
    milestones: Vec<usize>,
}

impl<'o> Sizes<'o> {
    /// Groups of hosts may be empty too, since a proof is about every size that `WF` allows.
    pub fn of(system: &TransitionSystem, options: &'o Options) -> Self {
        let mut sizes = Self::at_least(system, options);
        let smallest = |group: usize| usize::from(system.dimensions[group].abstract_type.is_some());
        sizes.add(sizes.with_groups(smallest));
        for empty in 0..system.dimensions.len() {
            let least = |group: usize| system.dimensions[group].least;
            sizes.add(
                sizes.with_groups(
                    |group| if group == empty { smallest(group) } else { least(group) },
                ),
            );
        }
        sizes
    }

    /// Whether no group of hosts is empty, unless the user asked for that.
    pub fn is_proper(&self, size: &Size) -> bool {
        size.groups.iter().zip(&self.least).all(|(count, least)| count >= least)
    }

    /// From `largest_bound`, the bound only leaps to just past each of `milestones`.
    pub fn with_bounds_up_to(self, largest_bound: usize, milestones: Vec<usize>) -> Self {
        Self { largest_bound, milestones, ..self }
    }

    /// The bound then stops at each of `milestones` on its way, and goes past them all.
    pub fn with_milestones(self, milestones: Vec<usize>) -> Self {
        let largest_bound = match self.options.uses_all_time {
            true => TOO_LARGE - 1,
            false => milestones.iter().fold(self.largest_bound, |most, at| most.max(at + 1)),
        };
        Self { milestones, largest_bound, ..self }
    }

    pub fn is_exhausted(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Queues these group sizes again, before all others.
    pub(super) fn retry(&mut self, groups: &[usize]) {
        self.seen.retain(|size| size.groups != groups);
        self.waiting.retain(|(_, size)| size.groups != groups);
        let size = self.with_groups(|group| groups[group]);
        self.seen.insert(size.clone());
        self.waiting.insert((0, size));
    }

    /// Only the sizes that are [proper](Self::is_proper).
    pub fn at_least(system: &TransitionSystem, options: &'o Options) -> Self {
        let dimensions = &system.dimensions;
        let mut sizes = Self::starting_at(options, |group| dimensions[group].least);
        if dimensions.iter().any(|group| group.abstract_type.is_some()) {
            for count in EVEN_SIZES {
                let size = sizes.with_groups(|_| count);
                let weight = dimensions.len() + count * count + size.bound.pow(3) - 1;
                if sizes.seen.insert(size.clone()) {
                    sizes.waiting.insert((weight, size));
                }
            }
        }
        sizes
    }

    fn with_groups(&self, free: impl Fn(usize) -> usize) -> Size {
        let fixed = self.options.groups.iter().enumerate();
        let groups = fixed.map(|(group, fixed)| fixed.unwrap_or(free(group))).collect();
        let saved = self.options.from.as_ref().map(|(saved, _)| saved.bound());
        Size { groups, bound: self.options.bound.or(saved).unwrap_or(1), given: Vec::new() }
    }

    fn starting_at(options: &'o Options, least: impl Fn(usize) -> usize) -> Self {
        let mut sizes = Self {
            options,
            waiting: BTreeSet::new(),
            seen: BTreeSet::new(),
            least: Vec::new(),
            largest_bound: LAST_STEPWISE_BOUND,
            milestones: Vec::new(),
        };
        let first = sizes.with_groups(least);
        sizes.least = first.groups.clone();
        sizes.add(first);
        sizes
    }

    fn add(&mut self, size: Size) {
        // An empty group is the rare case. With ten groups, a thousand such sizes would come first.
        let of_group =
            |(count, least): (&usize, &usize)| if count < least { 2 } else { count * count };
        let of_groups = size.groups.iter().zip(&self.least).map(of_group).sum::<usize>();
        let weight = size.bound.saturating_pow(3).saturating_add(of_groups);
        if self.seen.insert(size.clone()) {
            self.waiting.insert((weight, size));
        }
    }

    pub(super) fn widen(&mut self, size: &Size) {
        let step = if size.bound < LAST_STEPWISE_BOUND { 1 } else { size.bound };
        let grown = self.largest_bound.min(size.bound + step);
        let stops = self.milestones.iter().map(|at| at + 1).filter(|at| *at > size.bound + 1);
        let next = stops.chain((grown > size.bound).then_some(grown)).min();
        if let Some(bound) = next.filter(|_| self.options.bound.is_none()) {
            self.add(Size { groups: size.groups.clone(), bound, given: Vec::new() });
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

/// The size that `--size` fixes for each group, if any.
pub fn fixed_sizes(system: &TransitionSystem, flags: &[String]) -> Result<Vec<Option<usize>>> {
    const LARGEST: usize = 1000;
    let groups = &system.dimensions;
    let least_of = |group: &Dimension| usize::from(group.abstract_type.is_some());
    let least = groups.iter().map(least_of).min().unwrap_or(1);
    let (mut sizes, mut others) = (vec![None; groups.len()], None);
    for flag in flags {
        let (name, number) =
            flag.split_once('=').map_or((None, &**flag), |(name, n)| (Some(name), n));
        let size = number.parse().ok().filter(|size| (least..=LARGEST).contains(size)).ok_or_else(
            || {
                Diagnostic::error(format!("`{number}` is not the size of a group"))
                    .help(format!("give --size a number from {least} to {LARGEST}"))
            },
        )?;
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
    let fixed = |(size, group): (Option<usize>, &Dimension)| match size.or(others) {
        Some(size) if size < least_of(group) => {
            Err(Diagnostic::error(format!("`{}` cannot be empty", group.name))
                .help(format!("give --size a number from 1 to {LARGEST}")))
        }
        size => Ok(size),
    };
    sizes.into_iter().zip(groups).map(fixed).collect()
}
