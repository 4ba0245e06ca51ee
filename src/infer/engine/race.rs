//! Runs strategies side by side, and passes the lemmas that one proves to the others.
//!
//! Each strategy has a clock that counts its work. Who wins, and what each has heard by when, is settled by
//! those clocks alone. So a seed gives the same proof on any machine and any number of cores.

use crate::base::deadline::Deadline;
use crate::infer::relations::candidates::Candidate;
use crate::infer::relations::tuning::{LEAD, WORK_BETWEEN_REPORTS};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How often a wait looks whether the search was cancelled.
const PATIENCE: Duration = Duration::from_millis(50);

struct Board {
    clocks: Vec<u64>,
    /// Each with its time and the strategy that proved it.
    proved: Vec<((u64, usize), Candidate)>,
}

pub struct Race {
    board: Mutex<Board>,
    has_changed: Condvar,
    cores: usize,
    deadline: Deadline,
}

/// One strategy's place in a race. The others stop waiting for it when it is dropped.
pub struct Clock<'r> {
    race: &'r Race,
    strategy: usize,
    pub work: u64,
    reported: u64,
    /// It has heard all that was proved before this time.
    heard: u64,
}

impl Race {
    pub fn new(strategies: usize, cores: usize, deadline: &Deadline) -> Self {
        let board = Mutex::new(Board { clocks: vec![0; strategies], proved: Vec::new() });
        Self { board, has_changed: Condvar::new(), cores, deadline: deadline.clone() }
    }

    pub fn clock(&self, strategy: usize) -> Clock<'_> {
        Clock { race: self, strategy, work: 0, reported: 0, heard: 0 }
    }

    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<'r> Clock<'r> {
    /// Waits until fewer than `behind` strategies are behind this one, and none is far behind.
    fn report(&mut self, behind: usize) -> MutexGuard<'r, Board> {
        let (race, mut board) = (self.race, self.race.board());
        (board.clocks[self.strategy], self.reported) = (self.work, self.work);
        race.has_changed.notify_all();
        let must_wait = |Board { clocks, .. }: &Board| {
            let others = clocks.iter().copied().zip(0..);
            others.filter(|own| *own < (self.work, self.strategy)).count() >= behind
                || clocks.iter().any(|own| *own < self.work.saturating_sub(LEAD))
        };
        while must_wait(&board) && !race.deadline.has_passed() {
            let woken = race.has_changed.wait_timeout(board, PATIENCE);
            board = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        board
    }

    /// Gives way now and then, so that all strategies advance alike.
    pub fn spend(&mut self, work: u64) {
        self.work += work;
        if self.work >= self.reported + WORK_BETWEEN_REPORTS {
            drop(self.report(self.race.cores));
        }
    }

    /// Returns once no other strategy can do anything at an earlier time.
    pub fn take_turn(&mut self) {
        drop(self.report(1));
    }

    /// Tells the others of `proved`, and gives what they have proved since the last call.
    pub fn exchange(&mut self, proved: Vec<Candidate>) -> Vec<Candidate> {
        let (mut board, own) = (self.report(self.race.cores), self.strategy);
        board.proved.extend(proved.into_iter().map(|lemma| ((self.work, own), lemma)));
        let times = self.heard..self.work.saturating_sub(LEAD);
        self.heard = times.end;
        let is_news = |((time, by), _): &&((u64, usize), _)| *by != own && times.contains(time);
        let mut news = Vec::from_iter(board.proved.iter().filter(is_news).cloned());
        news.sort_by_key(|(stamp, _)| *stamp);
        news.into_iter().map(|(_, lemma)| lemma).collect()
    }
}

impl Drop for Clock<'_> {
    fn drop(&mut self) {
        self.race.board().clocks[self.strategy] = u64::MAX;
        self.race.has_changed.notify_all();
    }
}
