//! Finds a few bits of one row, such that no good row has them all.
//!
//! The good rows are too many to list. They are learnt one at a time, from the sets that they refute.

use crate::base::deadline::Deadline;
use fixedbitset::FixedBitSet;
use std::rc::Rc;

const BLOCK: usize = u64::BITS as usize;

#[derive(Default)]
pub struct GoodRows {
    rows: Vec<FixedBitSet>,
    /// For each 64 rows and each bit, those of the rows that have the bit.
    columns: Vec<Vec<u64>>,
    /// No set may have all the bits of one of these.
    pub banned: Vec<FixedBitSet>,
    /// Nor of one of these, for now.
    pub postponed: Vec<Vec<usize>>,
}

/// How many more bits a set may have, and how much they may weigh.
#[derive(Clone, Copy)]
pub struct Room {
    pub length: usize,
    pub weight: u32,
}

/// Gives a good row that has all of these bits, if there is one.
pub type Refute<'r> = &'r mut dyn FnMut(&[usize]) -> Option<FixedBitSet>;

impl GoodRows {
    pub fn push(&mut self, row: FixedBitSet) {
        let (block, place) = (self.rows.len() / BLOCK, self.rows.len() % BLOCK);
        self.columns.resize_with(block + 1, || vec![0; row.len()]);
        row.ones().for_each(|bit| self.columns[block][bit] |= 1 << place);
        self.rows.push(row);
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Forgets the rows at these places.
    pub fn remove(&mut self, places: &[usize]) {
        self.columns.clear();
        let rows = std::mem::take(&mut self.rows).into_iter().enumerate();
        rows.filter(|(at, _)| !places.contains(at)).for_each(|(_, row)| self.push(row));
    }

    /// The rows that have all of `bits`, in blocks.
    fn having(&self, bits: &[usize]) -> Vec<u64> {
        let block = |(at, columns): (usize, &Vec<u64>)| {
            let all = u64::MAX >> (BLOCK - (self.rows.len() - at * BLOCK).min(BLOCK));
            bits.iter().fold(all, |rows, bit| rows & columns[*bit])
        };
        self.columns.iter().enumerate().map(block).collect()
    }

    /// Bits of `bad` that fit into `room`. Those that come early are preferred.
    pub fn hitting_set(
        &mut self,
        bad: &FixedBitSet,
        weights: &[u32],
        room: Room,
        refute: Refute,
        deadline: &Deadline,
    ) -> Option<Vec<usize>> {
        let (chosen, distances, differences) = Default::default();
        let tried = FixedBitSet::with_capacity(bad.len());
        let lightest = bad.ones().map(|bit| weights[bit]).min().unwrap_or(0);
        let mut search = Search {
            good: self,
            bad,
            weights,
            lightest,
            refute,
            deadline,
            chosen,
            distances,
            differences,
            tried,
        };
        search.extend(room).then_some(search.chosen)
    }
}

struct Search<'s> {
    good: &'s mut GoodRows,
    bad: &'s FixedBitSet,
    weights: &'s [u32],
    lightest: u32,
    refute: Refute<'s>,
    deadline: &'s Deadline,
    chosen: Vec<usize>,
    /// For each good row, how many bits of the bad row it lacks. `differences` lists those bits on
    /// demand.
    distances: Vec<usize>,
    differences: Vec<Option<Rc<[u32]>>>,
    /// The bits that are of no use together with a part of `chosen`.
    tried: FixedBitSet,
}

impl Search<'_> {
    fn extend(&mut self, room: Room) -> bool {
        if self.good.banned.iter().any(|bits| bits.ones().all(|bit| self.chosen.contains(&bit))) {
            return false;
        }
        if self.good.postponed.iter().any(|bits| bits.iter().all(|bit| self.chosen.contains(bit))) {
            return false;
        }
        let mut left = self.good.having(&self.chosen);
        if left.iter().all(|block| *block == 0) {
            let Some(row) = (self.refute)(&self.chosen) else { return true };
            self.good.push(row);
            left = self.good.having(&self.chosen);
        }
        if room.length == 0
            || room.weight < self.lightest
            || room.length > 1 && self.deadline.has_passed()
        {
            return false;
        }
        let (mut known, mut failed, mut skipped) = (self.good.len(), Vec::new(), Vec::new());
        for bit in self.fewest_choices(&left).iter().map(|bit| *bit as usize) {
            let Some(weight) =
                room.weight.checked_sub(self.weights[bit]).filter(|_| !self.tried[bit])
            else {
                continue;
            };
            let is_last = room.length == 1 || weight < self.lightest;
            if std::mem::replace(&mut known, self.good.len()) != known {
                left = self.good.having(&self.chosen);
            }
            let blocks = || left.iter().zip(&self.good.columns);
            // A bit is no better than one that failed, if it is no lighter and rules out no further
            // row. That does not follow if the other may have failed for being postponed.
            let is_worse = |other: &usize| {
                self.weights[*other] <= self.weights[bit]
                    && blocks().all(|(rows, has)| rows & has[*other] & !has[bit] == 0)
                    && self.good.postponed.iter().all(|bits| !bits.contains(other))
            };
            if is_last && blocks().any(|(rows, has)| rows & has[bit] != 0) {
                continue;
            } else if !is_last && failed.iter().any(is_worse) {
                skipped.push(bit);
            } else {
                self.chosen.push(bit);
                if self.extend(Room { length: room.length - 1, weight }) {
                    return true;
                }
                failed.extend(self.chosen.pop());
            }
            self.tried.insert(bit);
        }
        failed.into_iter().chain(skipped).for_each(|bit| self.tried.remove(bit));
        false
    }

    /// What the most similar of these rows lacks. One of those bits must be chosen.
    fn fewest_choices(&mut self, rows: &[u64]) -> Rc<[u32]> {
        let unmeasured = &self.good.rows[self.distances.len()..];
        self.distances.extend(unmeasured.iter().map(|row| self.bad.difference_count(row)));
        self.differences.resize(self.distances.len(), None);
        let places = rows.iter().enumerate().flat_map(|(block, rows)| {
            let rests =
                std::iter::successors(Some(*rows), |rest| Some(rest & rest.wrapping_sub(1)));
            rests
                .take_while(|rest| *rest != 0)
                .map(move |rest| block * BLOCK + rest.trailing_zeros() as usize)
        });
        let Some(nearest) = places.min_by_key(|at| self.distances[*at]) else { return Rc::new([]) };
        let lacking =
            || self.bad.difference(&self.good.rows[nearest]).map(|bit| bit as u32).collect();
        self.differences[nearest].get_or_insert_with(lacking).clone()
    }
}

#[cfg(test)]
#[test]
fn a_hitting_set_is_found_exactly_where_plain_enumeration_finds_one() {
    let mut random = fastrand::Rng::with_seed(0);
    let deadline = Deadline::new(std::time::Instant::now() + std::time::Duration::from_secs(3600));
    let bits = |mask: usize| FixedBitSet::with_capacity_and_blocks(10, [mask]);
    let mask = |bits: &[usize]| bits.iter().map(|bit| 1 << bit).sum::<usize>();
    for _ in 0..300 {
        let good = Vec::from_iter(
            (0..random.usize(..100)).map(|_| random.usize(..1024) & random.usize(..1024)),
        );
        let mut refute =
            |set: &[usize]| good.iter().copied().find(|row| mask(set) & !row == 0).map(bits);
        let mut learnt = GoodRows::default();
        for _ in 0..8 {
            let (bad, length, weight) = (random.usize(..1024), random.usize(..5), random.u32(..16));
            let weights = [(); 10].map(|()| random.u32(1..5));
            learnt.postponed =
                Vec::from_iter((0..random.usize(..3)).map(|_| random.choose_multiple(0..10, 2)));
            let postponed = Vec::from_iter(learnt.postponed.iter().map(|bits| mask(bits)));
            let separates = |set: usize| {
                set & !bad == 0
                    && bits(set).ones().map(|bit| weights[bit]).sum::<u32>() <= weight
                    && set.count_ones() as usize <= length
                    && good.iter().all(|row| set & !row != 0)
                    && postponed.iter().all(|bits| bits & !set != 0)
            };
            match learnt.hitting_set(
                &bits(bad),
                &weights,
                Room { length, weight },
                &mut refute,
                &deadline,
            ) {
                Some(set) => assert!(separates(mask(&set))),
                None => assert!(!(0..1024).any(separates)),
            }
        }
    }
}
