//! Finds counterexamples to induction (CTIs) by changing a reachable state a little. If the
//! assumptions still hold, it runs on until a step breaks a target. Random states would almost
//! never meet the assumptions.

use crate::base::deadline::Deadline;
use crate::explore::sampler::tuning::HIGHEST_PEAK;
use crate::explore::{FiniteInstance, Move, Walker};
use crate::infer::clauses::Valuation;
use crate::infer::conjuncts::{Check, Conjunct, StateSummary};
use crate::infer::mutate::mutate;
use crate::infer::samples::{Sample, Samples};
use crate::infer::tuning::{BATCH, KEPT_STATES, MOST_KNOWN_VALUATIONS, REPAIR_EVERY, WALK};
use crate::infer::valuations::Language;
use crate::lang::resolve::Term;
use fastrand::Rng;
use indexmap::IndexMap;
use rustc_hash::FxHashSet as HashSet;

pub struct Cti {
    pub sample: usize,
    pub state: Vec<u32>,
    pub host: usize,
    pub step: Move,
    pub before: StateSummary,
    pub after: StateSummary,
    pub is_reachable: bool,
}

pub struct CtiSampler<'h, 'a> {
    pub samples: &'h mut Samples<'a>,
    pub language: Language,
    /// The parts of `Safety`, written out.
    pub parts: &'h [Term],
    pub random: &'h mut Rng,
    /// For each prefix, the valuations of the samples.
    pub reachable: Vec<HashSet<Valuation>>,
}

impl CtiSampler<'_, '_> {
    /// Finds steps from a state that meets `assumed` to one that breaks `targets`, which are among
    /// `assumed`. It tries `tries` states, some of which it derives from the CTIs in `known`.
    pub fn find_ctis(
        &mut self,
        assumed: &[Conjunct],
        targets: &[Conjunct],
        known: &[Cti],
        tries: usize,
        deadline: &Deadline,
    ) -> Vec<Cti> {
        let mut seeds = IndexMap::<_, Vec<_>>::new();
        for (seed, target) in
            known.iter().flat_map(|seed| targets.iter().map(move |target| (seed, *target)))
        {
            if seed.after.breaks(target) && !seed.before.breaks(target) {
                seeds.entry((target, seed.step.action)).or_default().push(seed);
            }
        }
        let mut rest =
            Check::new(assumed.iter().copied().filter(|_| assumed.len() != targets.len()));
        let (mut assumed, mut targets) =
            (Check::new(assumed.iter().copied()), Check::new(targets.iter().copied()));
        let mut kept = vec![Vec::<Vec<u32>>::new(); self.samples.all.len()];
        let mut found = Vec::new();
        for sample in self
            .samples
            .all
            .iter_mut()
            .filter(|sample| sample.valuations.len() > MOST_KNOWN_VALUATIONS)
        {
            sample.valuations = Default::default();
        }
        for attempt in 0..tries {
            // Once some CTIs are known, more are not worth a long search.
            if found.len() >= BATCH
                || deadline.has_passed()
                || !found.is_empty() && attempt > tries / 4
            {
                break;
            }
            let kind = self.random.choice(&seeds).filter(|_| attempt % REPAIR_EVERY == 0);
            let seed =
                kind.and_then(|((target, _), seeds)| Some((*self.random.choice(seeds)?, *target)));
            let sample =
                seed.map_or_else(|| self.pick_sample(attempt > tries / 2), |(seed, _)| seed.sample);
            let start = match seed {
                Some((seed, target)) => {
                    self.repair(seed, target, &mut assumed).map(|state| (state, false))
                }
                None => self.faulty_state(sample, &kept[sample]),
            };
            let Some((state, is_reachable)) = start else { continue };
            if !self.passes(&mut assumed, sample, &state) {
                continue;
            }
            let end =
                self.run_on(sample, state, [&mut targets, &mut rest], is_reachable, &mut found);
            match self.random.usize(..KEPT_STATES) {
                at if at < kept[sample].len() => kept[sample][at] = end,
                _ => kept[sample].push(end),
            }
        }
        found
    }

    /// Prefers small instances, which are quicker and give plainer CTIs, though a quorum needs
    /// three hosts. Late in a search it turns to larger ones, since what is left may need them.
    fn pick_sample(&mut self, is_late: bool) -> usize {
        loop {
            let sample = self.random.usize(..self.samples.all.len());
            let largest =
                self.samples.all[sample].instance.size.groups.iter().copied().max().unwrap_or(1);
            let weights = if is_late { [2, 2, 8, 16, 16, 4] } else { [4, 4, 16, 16, 4, 2] };
            if self.random.usize(..16) < weights[largest.min(5)] {
                return sample;
            }
        }
    }

    /// Gives a changed state, and whether it is still known to be reachable. Starting from a state
    /// in `kept` lets changes add up.
    fn faulty_state(&mut self, sample: usize, kept: &[Vec<u32>]) -> Option<(Vec<u32>, bool)> {
        let (Sample { instance, states, .. }, random) =
            (&mut self.samples.all[sample], &mut *self.random);
        let earlier = random
            .choice(kept)
            .filter(|state| random.bool() && state.len() < 24 + instance.hosts.len());
        let mut state = earlier.or(random.choice(&*states))?.clone();
        let faults = [0, 1, 1, 1, 1, 1, 1, 2, 2, 3][random.usize(..10)];
        for _ in 0..faults {
            state = mutate(instance, &state, random.choice(&*states)?, random)?;
        }
        Some((state, faults == 0 && earlier.is_none()))
    }

    /// Tries every step from `state`, and then a short walk. Gives a state on the way that meets
    /// all assumptions.
    fn run_on(
        &mut self,
        sample: usize,
        state: Vec<u32>,
        [targets, rest]: [&mut Check; 2],
        is_reachable: bool,
        found: &mut Vec<Cti>,
    ) -> Vec<u32> {
        let instance = &mut self.samples.all[sample].instance;
        let mut walker = Walker::new(instance, state.clone(), HIGHEST_PEAK, self.random);
        let mut first = instance.moves(&state).unwrap_or_default();
        self.random.shuffle(&mut first);
        let (mut from, length) = (state, self.random.usize(..=WALK));
        let mut good = from.clone();
        for walked in 0.. {
            let instance = &mut self.samples.all[sample].instance;
            let (host, step, to) = match first.get(walked) {
                Some((host, step)) => match instance.after(&from, *host, step) {
                    Ok(Some(to)) => (*host, step.clone(), to),
                    _ => continue,
                },
                None if walked >= first.len() + length => break,
                None => match walker.step(instance, self.random) {
                    Ok(Some((host, step))) => (host, step, walker.state.clone()),
                    _ => break,
                },
            };
            if !self.passes(targets, sample, &to) {
                let (before, after) = (self.summarise(sample, &from), self.summarise(sample, &to));
                found.push(Cti { sample, state: from, host, step, before, after, is_reachable });
                break;
            }
            if walked >= first.len() {
                if !self.passes(rest, sample, &to) {
                    break;
                }
                from = to;
                if self.random.usize(..4) == 0 {
                    good = from.clone();
                }
            }
        }
        good
    }
}
