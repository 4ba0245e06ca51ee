//! Chooses a few candidates for which no counterexample to induction can be found.
//!
//! If a step leads from a state that meets every candidate to one that does not, then no inductive
//! choice of candidates rules the second state out. It therefore counts as good, and the candidates
//! are weakened to allow it.

use crate::base::deadline::Deadline;
use crate::infer::candidates::{Candidates, Clause};
use crate::infer::conjuncts::{Conjunct, StateSummary};
use crate::infer::cti::{Cti, CtiSampler};
use crate::infer::tuning::Stage;
use crate::infer::tuning::{MOST_CHOSEN, TRIES};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap as HashMap;

/// Why there is no inductive invariant.
pub enum SearchFailure {
    /// A step breaks `Safety` from a state that every candidate allows.
    Stuck(Box<Cti>),
    OutOfTime,
}

/// Each conjunct, and the others that keep it true.
pub type Support = IndexMap<Conjunct, IndexSet<Conjunct>>;

pub struct Refiner<'h, 'a> {
    pub sampler: CtiSampler<'h, 'a>,
    pub candidates: Candidates,
    stage: Stage,
    pub chosen: IndexSet<Conjunct>,
    known_ctis: Vec<Cti>,
    pub deadline: Deadline,
}

impl<'h, 'a> Refiner<'h, 'a> {
    pub fn new(
        mut sampler: CtiSampler<'h, 'a>,
        stage: Stage,
        deadline: Deadline,
    ) -> Result<Self, SearchFailure> {
        sampler.samples.all.iter_mut().for_each(|sample| sample.valuations = Default::default());
        let mut candidates = Candidates::new(&sampler.language, stage, true);
        let reachable = sampler.sample_valuations(&deadline).ok_or(SearchFailure::OutOfTime)?;
        candidates.weaken(&sampler.language, [&reachable]);
        let chosen = (0..sampler.parts.len()).map(Conjunct::Part).collect();
        Ok(Self { sampler, candidates, stage, chosen, known_ctis: Vec::new(), deadline })
    }

    fn find_ctis(
        &mut self,
        assumed: &[Conjunct],
        targets: &[Conjunct],
        tries: usize,
    ) -> Result<Vec<Cti>, SearchFailure> {
        let found =
            self.sampler.find_ctis(assumed, targets, &self.known_ctis, tries, &self.deadline);
        if !self.deadline.has_passed() { Ok(found) } else { Err(SearchFailure::OutOfTime) }
    }

    fn parts(&self) -> Vec<Conjunct> {
        self.chosen.iter().copied().filter(|claim| matches!(claim, Conjunct::Part(_))).collect()
    }

    /// DuoAI's strategy weakens the universal candidates until they are inductive, and stops there
    /// if they keep `Safety`. Otherwise it weakens all the candidates in the same way.
    pub fn weaken_until_inductive(&mut self) -> Result<(), SearchFailure> {
        let mut core = Candidates::new(&self.sampler.language, self.stage, false);
        core.weaken(&self.sampler.language, [&self.candidates.good_valuations()]);
        let whole = std::mem::replace(&mut self.candidates, core);
        self.weaken_top_down(&[])?;
        let parts = self.parts();
        if !self
            .find_ctis(&[self.candidates.conjuncts(), parts.clone()].concat(), &parts, TRIES)?
            .is_empty()
        {
            self.candidates = whole;
            self.weaken_top_down(&parts)?;
        }
        Ok(())
    }

    fn weaken_top_down(&mut self, parts: &[Conjunct]) -> Result<(), SearchFailure> {
        loop {
            let conjuncts = [&self.candidates.conjuncts(), parts].concat();
            let found = self.find_ctis(&conjuncts, &conjuncts, TRIES / 4)?;
            let (unsafe_ones, others): (Vec<_>, Vec<_>) =
                found.into_iter().partition(|one| breaks_any(&one.after, parts));
            match smallest(unsafe_ones) {
                Some(stuck) => return Err(SearchFailure::Stuck(stuck)),
                None if others.is_empty() => return Ok(()),
                None => self
                    .candidates
                    .weaken(&self.sampler.language, others.iter().map(|one| &one.after.valuations)),
            }
        }
    }

    /// endive's strategy adds the candidate that rules out the most CTIs, until none is found.
    /// `effort` multiplies the length of the last search.
    pub fn choose_greedily(&mut self, effort: usize) -> Result<(), SearchFailure> {
        loop {
            let conjuncts: Vec<_> = self.chosen.iter().copied().collect();
            let is_open = |one: &Cti| {
                !breaks_any(&one.before, &conjuncts) && breaks_any(&one.after, &conjuncts)
            };
            let mut open: Vec<_> = self.known_ctis.extract_if(.., |one| is_open(one)).collect();
            if open.is_empty() {
                open = self.find_ctis(&conjuncts, &conjuncts, TRIES * effort)?;
            }
            if open.is_empty() {
                return Ok(());
            }
            self.answer(open)?;
        }
    }

    fn answer(&mut self, open: Vec<Cti>) -> Result<(), SearchFailure> {
        let parts = self.parts();
        let removers: Vec<_> =
            open.iter().map(|one| self.candidates.broken_by(&one.before.valuations)).collect();
        let (good, bad): (Vec<_>, Vec<_>) = open
            .into_iter()
            .zip(removers)
            .partition(|(one, removers)| one.is_reachable || removers.is_empty());
        let (stuck, good): (Vec<_>, Vec<_>) =
            good.into_iter().map(|(one, _)| one).partition(|one| breaks_any(&one.after, &parts));
        if good.is_empty() {
            let mut counts = HashMap::<Clause, u32>::default();
            bad.iter()
                .flat_map(|(_, removers)| removers)
                .for_each(|clause| *counts.entry(*clause).or_default() += 1);
            // Simple candidates need fewer others to keep them true, so cost weighs more than
            // coverage.
            let merit = |(clause, count): &(Clause, u32)| {
                (
                    u64::from(*count) * 1_000_000
                        / u64::from(self.sampler.language.cost(*clause)).pow(2),
                    std::cmp::Reverse(*clause),
                )
            };
            self.chosen.extend(
                counts.into_iter().max_by_key(merit).map(|(clause, _)| Conjunct::Clause(clause)),
            );
        } else {
            self.candidates.weaken(
                &self.sampler.language,
                good.iter().flat_map(|one| [&one.before.valuations, &one.after.valuations]),
            );
        }
        self.known_ctis.extend(bad.into_iter().map(|(one, _)| one));
        if !good.is_empty() || self.chosen.len() > MOST_CHOSEN {
            self.drop_unneeded();
        }
        match smallest(stuck) {
            Some(stuck) => Err(SearchFailure::Stuck(stuck)),
            None if self.deadline.has_passed() => Err(SearchFailure::OutOfTime),
            None => Ok(()),
        }
    }

    /// Keeps the chosen conjuncts that are still candidates, and that some known CTI calls for.
    fn drop_unneeded(&mut self) {
        self.chosen.retain(
            |claim| !matches!(claim, Conjunct::Clause(clause) if !self.candidates.contains(*clause)),
        );
        if !self.parts().is_empty() {
            self.chosen = self.known_support().into_keys().collect();
        }
    }

    /// Works out which conjuncts each one needs, starting from the parts of `Safety`, or from all
    /// chosen ones if there are no parts.
    fn known_support(&self) -> Support {
        let roots = Some(self.parts())
            .filter(|parts| !parts.is_empty())
            .unwrap_or_else(|| self.chosen.iter().copied().collect());
        let mut support: Support = roots.into_iter().map(|root| (root, IndexSet::new())).collect();
        let mut next = 0;
        while let Some((&claim, _)) = support.get_index(next) {
            let against = self
                .known_ctis
                .iter()
                .filter(|one| one.after.breaks(claim) && !one.before.breaks(claim));
            let mut open: Vec<_> = against.map(|one| &one.before).collect();
            loop {
                let count =
                    |other: &Conjunct| open.iter().filter(|state| state.breaks(*other)).count();
                // A conjunct that the proof already has is preferred to a new one.
                let best = self
                    .chosen
                    .iter()
                    .rev()
                    .map(|other| (count(other), other))
                    .filter(|(count, _)| *count > 0);
                let Some((_, &best)) = best.max_by_key(|(count, other)| {
                    count * if support.contains_key(*other) { 2 } else { 1 }
                }) else {
                    break;
                };
                open.retain(|state| !state.breaks(best));
                support[next].insert(best);
                support.entry(best).or_default();
            }
            next += 1;
        }
        support
    }

    /// Gives a minimal set of conjuncts with no known CTI. Those in `rejected` failed in Dafny, and
    /// are banned unless a longer search finds their CTI. A part of `Safety` cannot be banned, so
    /// the most complex chosen clause is instead. Gives `None` if there is no such clause.
    pub fn settle(
        &mut self,
        effort: usize,
        rejected: &[Conjunct],
    ) -> Result<Option<Support>, SearchFailure> {
        let before = self.chosen.clone();
        self.choose_greedily(effort)?;
        if self.chosen == before && !rejected.is_empty() {
            let mut clauses: Vec<_> = rejected.iter().filter_map(Conjunct::clause).collect();
            if clauses.is_empty() {
                let chosen = self.chosen.iter().filter_map(Conjunct::clause);
                clauses.extend(chosen.max_by_key(|clause| self.sampler.language.cost(*clause)));
            }
            if clauses.is_empty() {
                return Ok(None);
            }
            clauses
                .into_iter()
                .for_each(|clause| self.candidates.ban(&self.sampler.language, clause));
            self.drop_unneeded();
            self.choose_greedily(1)?;
        }
        loop {
            let support = self.minimise()?;
            self.chosen = support.keys().copied().collect();
            if !self.is_refuted() {
                return Ok(Some(support));
            }
            self.choose_greedily(1)?;
        }
    }

    /// Leaves out each candidate that the others can do without, and finds which others each of the
    /// rest needs.
    fn minimise(&mut self) -> Result<Support, SearchFailure> {
        for claim in self
            .chosen
            .clone()
            .into_iter()
            .rev()
            .filter(|claim| matches!(claim, Conjunct::Clause(_)))
        {
            let rest: Vec<_> =
                self.chosen.iter().copied().filter(|other| *other != claim).collect();
            let needs_it =
                |one: &Cti| !breaks_any(&one.before, &rest) && breaks_any(&one.after, &rest);
            if !self.parts().is_empty() && !self.known_ctis.iter().any(needs_it) {
                let found = self.find_ctis(&rest, &rest, TRIES)?;
                if found.is_empty() {
                    self.chosen.shift_remove(&claim);
                }
                self.known_ctis.extend(found);
            }
        }
        let mut tested = IndexSet::new();
        loop {
            let support = self.known_support();
            let mut lists = support
                .iter()
                .map(|(claim, others)| Vec::from_iter([claim].into_iter().chain(others).copied()));
            let Some(assumed) = lists.find(|assumed| !tested.contains(assumed)) else {
                return Ok(support);
            };
            let found = self.find_ctis(&assumed, &assumed[..1], TRIES / 2)?;
            self.known_ctis.extend(found);
            tested.insert(assumed);
        }
    }

    /// Whether a counterexample to the chosen conjuncts is known, which `minimise` may have met.
    fn is_refuted(&self) -> bool {
        let conjuncts: Vec<_> = self.chosen.iter().copied().collect();
        self.known_ctis
            .iter()
            .any(|one| !breaks_any(&one.before, &conjuncts) && breaks_any(&one.after, &conjuncts))
    }
}

fn breaks_any(state: &StateSummary, conjuncts: &[Conjunct]) -> bool {
    conjuncts.iter().any(|claim| state.breaks(*claim))
}

fn smallest(found: Vec<Cti>) -> Option<Box<Cti>> {
    found.into_iter().min_by_key(|one| one.state.len()).map(Box::new)
}
