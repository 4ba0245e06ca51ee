//! Reachable states of many small instances, a block of lanes at a time.

use super::candidates::{Assignment, Candidate};
use super::matching::{Layout, Matcher};
use super::predicates::Predicate;
use super::problem::Problem;
use super::starts::Starts;
use super::tuning::{
    BLOCKS_OF_A_WALK, BUSY_STARTS, FIRST_WALKS, GROWTH_FOR_BUSY_STARTS, LARGEST_SAMPLED_SIZE,
    LONGEST_WALK, MOST_BLOCKS, MOST_SAMPLED_ATOMS, REFUTED_BEFORE_BUSY_STARTS, SAMPLED_INSTANCES,
    SHARE_OF_BUSY_STARTS, STARTS, STARTS_LIKE_A_STATE, WALKS_FOR_A_DOUBT,
};
use super::{Conjunct, Relations};
use crate::base::deadline::Deadline;
use crate::infer::engine::{Clock, Cti, Samples};
use crate::infer::lemmas::Step;
use crate::solve::first_order::{Instance, Lanes, Netlist, Simulator, busy_starts, tuples};
use indexmap::{IndexMap, IndexSet};
use std::ops::Range;

/// A state of an instance, reachable or not.
#[derive(Clone)]
pub struct State {
    pub sizes: Vec<usize>,
    pub cells: Vec<bool>,
}

pub struct Block {
    pub atoms: Vec<Lanes>,
    /// The lanes that hold a state.
    pub lanes: Lanes,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// States that were taken for reachable, since no candidate told them from those that are.
    Assumed,
    /// States that have refuted a candidate. The next one is likely to fail on them too.
    Refuting,
    Walked,
}

const KINDS: [Kind; 3] = [Kind::Assumed, Kind::Refuting, Kind::Walked];

/// The samples of one instance.
pub struct Pool<'a> {
    instance: Instance<'a>,
    pub layout: Layout,
    atoms: Netlist,
    simulator: Simulator,
    starts: Starts,
    /// The blocks of each `Kind`.
    blocks: [Vec<Block>; 3],
}

/// Where a candidate is false.
pub struct Refutation {
    pub pool: usize,
    pub atoms: Vec<bool>,
    pub values: Assignment,
}

pub struct LaneSamples<'a> {
    problem: &'a Problem<'a>,
    /// The pool of each instance, by the sizes of its sorts.
    pub pools: IndexMap<Vec<usize>, Pool<'a>>,
    work_on_starts: u64,
    /// Sizes that have an initial state.
    least: Vec<usize>,
    /// The pools that test a candidate. The others have the sizes of some counterexample.
    walked: IndexSet<usize>,
    /// How many lemmas have turned out false, in all and before the latest busy starts.
    pub refuted: usize,
    refuted_before: usize,
    random: fastrand::Rng,
    pub deadline: &'a Deadline,
    pub clock: &'a Clock<'a, Conjunct>,
}

impl Pool<'_> {
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.blocks.iter().flatten()
    }

    fn keep(&mut self, kind: Kind, atoms: &[bool]) {
        let blocks = &mut self.blocks[kind as usize];
        if blocks.last().is_none_or(|last| last.lanes == Lanes::ALL) {
            blocks.push(Block { atoms: vec![Lanes::NONE; atoms.len()], lanes: Lanes::NONE });
        }
        if let Some(block) = blocks.last_mut()
            && let Some(lane) = (!block.lanes).first()
        {
            block.lanes.set(lane, true);
            block.atoms.iter_mut().zip(atoms).for_each(|(atom, truth)| atom.set(lane, *truth));
        }
    }
}

pub fn state_in(atoms: &[Lanes], lanes: Lanes) -> Vec<bool> {
    let lane = lanes.first().unwrap_or(0);
    atoms.iter().map(|atom| atom.get(lane)).collect()
}

impl<'a> LaneSamples<'a> {
    /// `least` are sizes that have an initial state.
    pub fn new(
        problem: &'a Problem<'a>,
        least: &[usize],
        seed: u64,
        clock: &'a Clock<'a, Conjunct>,
        deadline: &'a Deadline,
    ) -> Self {
        let (pools, random) = (IndexMap::new(), fastrand::Rng::with_seed(seed));
        let mut samples = Self {
            problem,
            pools,
            work_on_starts: 0,
            least: least.into(),
            walked: IndexSet::new(),
            refuted: 0,
            refuted_before: 0,
            random,
            deadline,
            clock,
        };
        for at in 0..SAMPLED_INSTANCES {
            // The first instances grow in all sorts alike, and the others at random.
            let sizes =
                samples.sizes(if at < 2 { at + 1..at + 2 } else { 1..LARGEST_SAMPLED_SIZE });
            let pool = samples.pool(&sizes);
            samples.walked.insert(pool);
            (0..FIRST_WALKS).for_each(|_| samples.walk(pool, None, true, &mut |_, _| false));
        }
        samples
    }

    /// Each sort gets some number in `more` of elements beyond the least.
    fn sizes(&mut self, more: Range<usize>) -> Vec<usize> {
        let (sorts, least) = (&self.problem.signature.sorts, &self.least.clone());
        let growth = |(sort, least): (usize, &usize)| match sorts[sort].size {
            Some(size) => size,
            None if self.problem.records.sorts.contains(&sort) => *least,
            None if more.len() == 1 => least + more.start,
            None => least + self.random.usize(more.clone()),
        };
        let mut sizes = Vec::from_iter(least.iter().enumerate().map(growth));
        let atoms = |sizes: &[usize]| {
            let predicates = self.problem.predicates.iter();
            predicates
                .map(|predicate| predicate.sorts.iter().map(|sort| sizes[*sort]).product::<usize>())
                .sum::<usize>()
        };
        while atoms(&sizes) > MOST_SAMPLED_ATOMS {
            let large =
                Vec::from_iter((0..sizes.len()).filter(|sort| sizes[*sort] > least[*sort] + 1));
            let Some(sort) = self.random.choice(large) else { break };
            sizes[sort] -= 1;
        }
        self.problem.first_order.sizes_towards(&self.problem.signature, least, sizes, self.deadline)
    }

    pub fn pool(&mut self, sizes: &[usize]) -> usize {
        if let Some(known) = self.pools.get_index_of(sizes) {
            return known;
        }
        let (mut instance, mut wires) = (Instance::new(&self.problem.signature, sizes), Vec::new());
        for Predicate { sorts, variables, formula, .. } in &self.problem.predicates {
            for row in tuples(&Vec::from_iter(sorts.iter().map(|sort| sizes[*sort]))) {
                wires.push(
                    instance.holds(formula, &Vec::from_iter(variables.iter().copied().zip(row))),
                );
            }
        }
        let pool = Pool {
            layout: Layout::new(&self.problem.predicates, sizes),
            atoms: Netlist::new(&instance.circuit, &instance.cells, &wires),
            simulator: Simulator::with_records(
                &self.problem.first_order,
                &self.problem.records,
                &mut instance,
                self.random.u32(..),
                self.deadline,
            ),
            starts: Starts::default(),
            blocks: Default::default(),
            instance,
        };
        self.clock.spend(100 * pool.simulator.size() as u64);
        self.pools.insert_full(sizes.into(), pool).0
    }

    pub fn atoms_of(&mut self, state: &State) -> (usize, Vec<bool>) {
        let (pool, cells) =
            (self.pool(&state.sizes), state.cells.iter().map(|cell| Lanes::all_are(*cell)));
        let atoms = self.pools[pool].atoms.run(&Vec::from_iter(cells), &mut self.random);
        (pool, state_in(&atoms, Lanes::ALL))
    }

    /// Walks with the constants of `like`, or with any. A block is kept for good if `is_refuting`.
    fn walk(
        &mut self,
        pool: usize,
        like: Option<&State>,
        keeps_some: bool,
        is_refuting: &mut dyn FnMut(&Layout, &[Lanes]) -> bool,
    ) {
        let Pool { instance, layout, atoms, simulator, starts: kept, blocks } =
            &mut self.pools[pool];
        let symbols = self.problem.signature.symbols.iter().enumerate();
        let constant = symbols
            .filter(|(_, symbol)| !symbol.is_mutable())
            .flat_map(|(at, _)| instance.cells_of(at));
        let assumed =
            constant.filter_map(|at| Some(instance.cells[at].negated_if(!like?.cells[at])));
        let count = if like.is_some() { STARTS_LIKE_A_STATE } else { STARTS };
        let Some(starts) = simulator.starts(instance, &Vec::from_iter(assumed), count) else {
            return;
        };
        let starts =
            if like.is_some() { starts } else { kept.renewed(starts, count, &mut self.random) };
        let (rounds, mut random) =
            (self.random.usize(LONGEST_WALK / 4..=LONGEST_WALK), self.random.fork());
        let mut round = 0;
        let mut visit = |cells: &[Lanes]| {
            let block = Block { atoms: atoms.run(cells, &mut random), lanes: Lanes::ALL };
            // Most protocols do what they can early, so the early states differ most.
            let is_due =
                keeps_some && random.usize(..3 * round + BLOCKS_OF_A_WALK) < BLOCKS_OF_A_WALK;
            let walked = &mut blocks[Kind::Walked as usize];
            if is_refuting(layout, &block.atoms) {
                blocks[Kind::Refuting as usize].push(block);
            } else if is_due && walked.len() < MOST_BLOCKS {
                walked.push(block);
            } else if is_due {
                walked[random.usize(..MOST_BLOCKS)] = block;
            }
            round += 1;
        };
        visit(&starts);
        let mut steps = (0..self.problem.first_order.actions.len()).rev().cycle();
        let end = simulator.walk(starts, rounds, &mut self.random, |_, _, cells| {
            if steps.next() == Some(0) {
                visit(cells);
            }
        });
        if like.is_none() {
            kept.note_end(&end);
        }
        self.clock.spend(
            (rounds * (simulator.size() + atoms.size()) / 2 + 20 * count * instance.cells.len())
                as u64,
        );
    }

    /// Tests `candidate` on new walks, of which every second has the constants of `near`.
    pub fn test(&mut self, candidate: &Candidate, near: Option<&State>, walks: usize) -> bool {
        let (mut matcher, mut holds) = (Matcher::new(candidate), true);
        for walk in 0..walks {
            let like = near.filter(|_| walk % 2 == 0);
            let pool = match like {
                Some(state) => self.pool(&state.sizes),
                None => self.walked[self.random.usize(..self.walked.len())],
            };
            self.walk(pool, like, walk == 1, &mut |layout, atoms| {
                holds
                    && matcher
                        .violation(layout, atoms, Lanes::ALL)
                        .inspect(|_| holds = false)
                        .is_some()
            });
            if !holds || self.deadline.has_passed() {
                break;
            }
        }
        self.clock.spend(matcher.work);
        holds
    }

    pub fn forget_assumed(&mut self) {
        self.pools.values_mut().for_each(|pool| pool.blocks[Kind::Assumed as usize].clear());
    }

    /// A sample in which `candidate` is false. Those of the pool `first` are preferred.
    pub fn refutation(&mut self, candidate: &Candidate, first: usize) -> Option<Refutation> {
        let (mut matcher, count) = (Matcher::new(candidate), self.pools.len());
        let others = KINDS.into_iter().flat_map(|kind| (0..count).map(move |pool| (pool, kind)));
        let mut order = KINDS
            .map(|kind| (first, kind))
            .into_iter()
            .chain(others.filter(|other| other.0 != first));
        let found = order.find_map(|(pool, kind)| {
            let Pool { layout, blocks, .. } = &self.pools[pool];
            blocks[kind as usize].iter().find_map(|block| {
                let (lanes, values) = matcher.violation(layout, &block.atoms, block.lanes)?;
                Some((kind, Refutation { pool, atoms: state_in(&block.atoms, lanes), values }))
            })
        });
        self.clock.spend(matcher.work);
        let (kind, refutation) = found?;
        if kind == Kind::Walked {
            self.pools[refutation.pool].keep(Kind::Refuting, &refutation.atoms);
        }
        Some(refutation)
    }
}

impl<'a> Samples<Relations<'a>> for LaneSamples<'a> {
    fn refute(&mut self, conjunct: &mut Conjunct) -> bool {
        let is_false = conjunct
            .candidate
            .as_ref()
            .is_some_and(|candidate| self.refutation(candidate, 0).is_some());
        self.refuted += usize::from(is_false);
        is_false
    }

    fn breaks(&mut self, state: &State, conjunct: &Conjunct) -> bool {
        let Some(candidate) = &conjunct.candidate else { return false };
        let (pool, atoms) = self.atoms_of(state);
        let atoms = Vec::from_iter(atoms.into_iter().map(Lanes::all_are));
        Matcher::new(candidate).violation(&self.pools[pool].layout, &atoms, Lanes::ALL).is_some()
    }

    fn aim_at(&mut self, conjunct: &Conjunct, cti: &Cti<State>, doubts: usize) -> bool {
        conjunct.candidate.as_ref().filter(|_| cti.step != Step::Init).is_some_and(|candidate| {
            self.refutation(candidate, 0).is_some()
                || !self.test(candidate, Some(&cti.before), WALKS_FOR_A_DOUBT / doubts)
        })
    }

    /// Where many lemmas have turned out false, adds walks on a large instance, from starts that the solver has chosen.
    fn add_more(&mut self) -> bool {
        if self.refuted < self.refuted_before + REFUTED_BEFORE_BUSY_STARTS
            || self.clock.work() < SHARE_OF_BUSY_STARTS * self.work_on_starts
        {
            return false;
        }
        self.refuted_before = self.refuted;
        let sizes = self.sizes(GROWTH_FOR_BUSY_STARTS);
        let (pool, instance) = (self.pool(&sizes), Instance::new(&self.problem.signature, &sizes));
        let (starts, work) = busy_starts(
            &self.problem.first_order,
            instance,
            BUSY_STARTS,
            &mut self.random,
            self.deadline,
        );
        self.pools[pool].starts.busy.extend(starts);
        self.walked.insert(pool);
        self.work_on_starts += work;
        self.clock.spend(work);
        (0..2 * FIRST_WALKS).for_each(|_| self.walk(pool, None, true, &mut |_, _| false));
        true
    }

    /// Adds samples that have the constants of `state`.
    fn add_like(&mut self, state: &State) {
        let pool = self.pool(&state.sizes);
        self.walk(pool, Some(state), true, &mut |_, _| false);
    }

    fn assume_reachable(&mut self, state: &State, is_initial: bool) {
        let (pool, atoms) = self.atoms_of(state);
        self.pools[pool].keep(if is_initial { Kind::Refuting } else { Kind::Assumed }, &atoms);
    }
}
