//! Runs several policies side by side, and passes the lemmas that one proves to the others.
//!
//! Each search has a clock that counts its work. Who wins, and what each has heard by when, is settled by
//! those clocks alone. So a seed gives the same proof on any machine and any number of cores.

use super::backend::{Backend, Candidate, Samples};
use super::policy::Policy;
use super::search::Search;
use super::tuning::{LEAD, WORK_BETWEEN_REPORTS};
use crate::base::deadline::Deadline;
use crate::infer::lemmas::Origin;
use std::cell::Cell;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How often a wait looks whether the search was cancelled.
const PATIENCE: Duration = Duration::from_millis(50);

struct Board<C> {
    clocks: Vec<u64>,
    /// Each with its time and the search that proved it.
    proved: Vec<((u64, usize), C)>,
}

pub struct Race<C> {
    board: Mutex<Board<C>>,
    has_changed: Condvar,
    cores: usize,
    deadline: Deadline,
}

/// One search's place in a race. The others stop waiting for it when it is dropped.
pub struct Clock<'r, C> {
    race: &'r Race<C>,
    place: usize,
    work: Cell<u64>,
    reported: Cell<u64>,
    /// It has heard all that was proved before this time.
    heard: Cell<u64>,
}

impl<C> Race<C> {
    pub fn new(searches: usize, cores: usize, deadline: &Deadline) -> Self {
        let board = Mutex::new(Board { clocks: vec![0; searches], proved: Vec::new() });
        Self { board, has_changed: Condvar::new(), cores, deadline: deadline.clone() }
    }

    pub fn clock(&self, place: usize) -> Clock<'_, C> {
        let (work, reported, heard) = Default::default();
        Clock { race: self, place, work, reported, heard }
    }

    fn board(&self) -> MutexGuard<'_, Board<C>> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<'r, C: Clone> Clock<'r, C> {
    pub fn work(&self) -> u64 {
        self.work.get()
    }

    /// Waits until fewer than `behind` searches are behind this one, and none is far behind.
    fn report(&self, behind: usize) -> MutexGuard<'r, Board<C>> {
        let (race, work, mut board) = (self.race, self.work(), self.race.board());
        board.clocks[self.place] = work;
        self.reported.set(work);
        race.has_changed.notify_all();
        let must_wait = |Board { clocks, .. }: &Board<C>| {
            let others = clocks.iter().copied().zip(0..);
            others.filter(|other| *other < (work, self.place)).count() >= behind
                || clocks.iter().any(|other| *other < work.saturating_sub(LEAD))
        };
        while must_wait(&board) && !race.deadline.has_passed() {
            let woken = race.has_changed.wait_timeout(board, PATIENCE);
            board = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        board
    }

    /// Counts the work, and leaves it to a later [`Clock::spend`] to give way.
    pub fn charge(&self, work: u64) {
        self.work.set(self.work() + work);
    }

    /// Gives way now and then, so that all searches advance alike.
    pub fn spend(&self, work: u64) {
        self.charge(work);
        if self.work() >= self.reported.get() + WORK_BETWEEN_REPORTS {
            drop(self.report(self.race.cores));
        }
    }

    /// Whether its search is the first in the race.
    pub fn is_first(&self) -> bool {
        self.place == 0
    }

    /// Returns once no other search can do anything at an earlier time.
    pub(super) fn take_turn(&self) {
        drop(self.report(1));
    }

    /// Tells the others of `proved`, and gives what they have proved since the last call.
    fn exchange(&self, proved: Vec<C>) -> Vec<C> {
        let mut board = self.report(self.race.cores);
        board.proved.extend(proved.into_iter().map(|lemma| ((self.work(), self.place), lemma)));
        let end = self.work().saturating_sub(LEAD);
        let times = self.heard.replace(end)..end;
        let is_news =
            |((time, by), _): &&((u64, usize), C)| *by != self.place && times.contains(time);
        let mut news = Vec::from_iter(board.proved.iter().filter(is_news).cloned());
        news.sort_by_key(|(stamp, _)| *stamp);
        news.into_iter().map(|(_, lemma)| lemma).collect()
    }
}

impl<C> Drop for Clock<'_, C> {
    fn drop(&mut self) {
        self.race.board().clocks[self.place] = u64::MAX;
        self.race.has_changed.notify_all();
    }
}

impl<B: Backend> Search<'_, B> {
    /// Gives the others in the race the lemmas that are inductive by themselves, and takes in theirs.
    pub(super) fn exchange(&mut self) {
        let Some(clock) = self.clock else { return };
        let mut proved = self.graph.inductive_core();
        proved.retain(|at| self.graph.origin(*at) == Origin::Inferred && !self.shared.contains(at));
        self.shared.extend(&proved);
        let ours = proved.iter().map(|lemma| self.graph.candidate(*lemma).clone()).collect();
        for mut theirs in clock.exchange(ours) {
            let fits = !theirs.is_existential() || self.policy() != Policy::UniversalFirst;
            let is_new =
                self.graph.live.iter().all(|lemma| *self.graph.candidate(*lemma) != theirs);
            if fits && is_new && !self.samples.refute(&mut theirs) {
                let lemma = self.add(theirs);
                self.shared.push(lemma);
            }
        }
    }
}
