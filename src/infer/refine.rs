//! From the pool to a few candidates for which no counterexample to induction can be found.
//!
//! If a step leads from a state that meets every candidate to one that does not, then no inductive
//! choice of candidates rules the second state out. So it counts as good, and the pool is weakened.

use super::claims::{Claim, Seen};
use super::hunt::{Counterexample, Hunter};
use super::pool::{Clause, Pool, Stage};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap as HashMap;
use std::time::Instant;

const TRIES: usize = 6_000;
const MOST_CHOSEN: usize = 60;

/// Why there is no inductive invariant.
pub enum Halt {
    /// A step breaks `Safety` from a state that every candidate allows.
    Stuck(Box<Counterexample>),
    OutOfTime,
}

/// Each claim, and the others that keep it true.
pub type Support = IndexMap<Claim, IndexSet<Claim>>;

pub struct Refiner<'h, 'a> {
    pub hunter: Hunter<'h, 'a>,
    pub pool: Pool,
    stage: Stage,
    pub chosen: IndexSet<Claim>,
    bank: Vec<Counterexample>,
    pub deadline: Instant,
}

impl<'h, 'a> Refiner<'h, 'a> {
    pub fn new(mut hunter: Hunter<'h, 'a>, stage: Stage, deadline: Instant) -> Result<Self, Halt> {
        hunter.lab.benches.iter_mut().for_each(|bench| bench.rows = Default::default());
        let mut pool = Pool::new(&hunter.language, stage, true);
        let sampled = hunter.sample_rows(deadline).ok_or(Halt::OutOfTime)?;
        pool.weaken(&hunter.language, [&sampled]);
        let chosen = (0..hunter.parts.len()).map(Claim::Part).collect();
        Ok(Self { hunter, pool, stage, chosen, bank: Vec::new(), deadline })
    }

    fn hunt(
        &mut self,
        assumed: &[Claim],
        targets: &[Claim],
        tries: usize,
    ) -> Result<Vec<Counterexample>, Halt> {
        let found = self.hunter.hunt(assumed, targets, &self.bank, tries, self.deadline);
        if Instant::now() < self.deadline { Ok(found) } else { Err(Halt::OutOfTime) }
    }

    fn parts(&self) -> Vec<Claim> {
        self.chosen.iter().copied().filter(|claim| matches!(claim, Claim::Part(_))).collect()
    }

    /// DuoAI: weakens the universal candidates to an inductive core, and stops there if that keeps
    /// `Safety`. Otherwise it weakens all the candidates, with the core standing under them.
    pub fn weaken_until_inductive(&mut self) -> Result<(), Halt> {
        let mut core = Pool::new(&self.hunter.language, self.stage, false);
        core.weaken(&self.hunter.language, [&self.pool.good_rows()]);
        let whole = std::mem::replace(&mut self.pool, core);
        self.weaken_top_down(&[])?;
        let parts = self.parts();
        if !self.hunt(&[self.pool.claims(), parts.clone()].concat(), &parts, TRIES)?.is_empty() {
            self.pool = whole;
            self.weaken_top_down(&parts)?;
        }
        Ok(())
    }

    fn weaken_top_down(&mut self, parts: &[Claim]) -> Result<(), Halt> {
        loop {
            let claims = [&self.pool.claims(), parts].concat();
            let found = self.hunt(&claims, &claims, TRIES / 4)?;
            let (unsafe_ones, others): (Vec<_>, Vec<_>) =
                found.into_iter().partition(|one| breaks_any(&one.after, parts));
            match smallest(unsafe_ones) {
                Some(stuck) => return Err(Halt::Stuck(stuck)),
                None if others.is_empty() => return Ok(()),
                None => self
                    .pool
                    .weaken(&self.hunter.language, others.iter().map(|one| &one.after.rows)),
            }
        }
    }

    /// endive: adds the candidate that rules out the most counterexamples, until none is found.
    /// `effort` multiplies the last search.
    pub fn choose_greedily(&mut self, effort: usize) -> Result<(), Halt> {
        loop {
            let claims: Vec<_> = self.chosen.iter().copied().collect();
            let is_open = |one: &Counterexample| {
                !breaks_any(&one.before, &claims) && breaks_any(&one.after, &claims)
            };
            let mut open: Vec<_> = self.bank.extract_if(.., |one| is_open(one)).collect();
            if open.is_empty() {
                open = self.hunt(&claims, &claims, TRIES * effort)?;
            }
            if open.is_empty() {
                return Ok(());
            }
            self.answer(open)?;
        }
    }

    fn answer(&mut self, open: Vec<Counterexample>) -> Result<(), Halt> {
        let parts = self.parts();
        let removers: Vec<_> =
            open.iter().map(|one| self.pool.broken_by(&one.before.rows)).collect();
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
            // Plain candidates need less support, so cost counts for more than coverage.
            let merit = |(clause, count): &(Clause, u32)| {
                (
                    u64::from(*count) * 1_000_000
                        / u64::from(self.hunter.language.cost(*clause)).pow(2),
                    std::cmp::Reverse(*clause),
                )
            };
            self.chosen.extend(
                counts.into_iter().max_by_key(merit).map(|(clause, _)| Claim::Clause(clause)),
            );
        } else {
            self.pool.weaken(
                &self.hunter.language,
                good.iter().flat_map(|one| [&one.before.rows, &one.after.rows]),
            );
        }
        self.bank.extend(bad.into_iter().map(|(one, _)| one));
        if !good.is_empty() || self.chosen.len() > MOST_CHOSEN {
            self.drop_unneeded();
        }
        match smallest(stuck) {
            Some(stuck) => Err(Halt::Stuck(stuck)),
            None if Instant::now() >= self.deadline => Err(Halt::OutOfTime),
            None => Ok(()),
        }
    }

    /// Keeps what is still in the pool, and is called for by a known counterexample.
    fn drop_unneeded(&mut self) {
        self.chosen.retain(
            |claim| !matches!(claim, Claim::Clause(clause) if !self.pool.contains(*clause)),
        );
        if !self.parts().is_empty() {
            self.chosen = self.known_support().into_keys().collect();
        }
    }

    /// From the parts of `Safety` down, or without them for every chosen claim.
    fn known_support(&self) -> Support {
        let roots = Some(self.parts())
            .filter(|parts| !parts.is_empty())
            .unwrap_or_else(|| self.chosen.iter().copied().collect());
        let mut support: Support = roots.into_iter().map(|root| (root, IndexSet::new())).collect();
        let mut next = 0;
        while let Some((&claim, _)) = support.get_index(next) {
            let against =
                self.bank.iter().filter(|one| one.after.breaks(claim) && !one.before.breaks(claim));
            let mut open: Vec<_> = against.map(|one| &one.before).collect();
            loop {
                let count =
                    |other: &Claim| open.iter().filter(|state| state.breaks(*other)).count();
                // What the proof has anyway comes first.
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

    /// Claims without a known counterexample, and none to spare. Dafny rejected `hopeless`: unless a
    /// longer search finds why, they are banned. A part of `Safety` cannot be, so the oddest clause
    /// under it goes instead. `None` if there is none.
    pub fn settle(&mut self, effort: usize, hopeless: &[Claim]) -> Result<Option<Support>, Halt> {
        let before = self.chosen.clone();
        self.choose_greedily(effort)?;
        if self.chosen == before && !hopeless.is_empty() {
            let mut clauses: Vec<_> = hopeless.iter().filter_map(Claim::clause).collect();
            if clauses.is_empty() {
                let chosen = self.chosen.iter().filter_map(Claim::clause);
                clauses.extend(chosen.max_by_key(|clause| self.hunter.language.cost(*clause)));
            }
            if clauses.is_empty() {
                return Ok(None);
            }
            clauses.into_iter().for_each(|clause| self.pool.ban(&self.hunter.language, clause));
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

    /// Leaves out each candidate that the others can do without, and finds what each of the rest
    /// leans on.
    fn minimise(&mut self) -> Result<Support, Halt> {
        for claim in
            self.chosen.clone().into_iter().rev().filter(|claim| matches!(claim, Claim::Clause(_)))
        {
            let rest: Vec<_> =
                self.chosen.iter().copied().filter(|other| *other != claim).collect();
            let needs_it = |one: &Counterexample| {
                !breaks_any(&one.before, &rest) && breaks_any(&one.after, &rest)
            };
            if !self.parts().is_empty() && !self.bank.iter().any(needs_it) {
                let found = self.hunt(&rest, &rest, TRIES)?;
                if found.is_empty() {
                    self.chosen.shift_remove(&claim);
                }
                self.bank.extend(found);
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
            let found = self.hunt(&assumed, &assumed[..1], TRIES / 2)?;
            self.bank.extend(found);
            tested.insert(assumed);
        }
    }

    /// Whether a counterexample to the chosen claims is known, which `minimise` may have met.
    fn is_refuted(&self) -> bool {
        let claims: Vec<_> = self.chosen.iter().copied().collect();
        self.bank
            .iter()
            .any(|one| !breaks_any(&one.before, &claims) && breaks_any(&one.after, &claims))
    }
}

fn breaks_any(state: &Seen, claims: &[Claim]) -> bool {
    claims.iter().any(|claim| state.breaks(*claim))
}

fn smallest(found: Vec<Counterexample>) -> Option<Box<Counterexample>> {
    found.into_iter().min_by_key(|one| one.state.len()).map(Box::new)
}
