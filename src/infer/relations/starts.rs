//! The initial states that an instance's walks start from.
//!
//! Under most constants that meet a system's axioms, little can happen. So the starts from which a walk has
//! changed the most stay, and the others make way for new ones.

use crate::solve::first_order::Lanes;

#[derive(Default)]
pub struct Starts {
    cells: Vec<Lanes>,
    /// For each lane, how many cells its last walk changed.
    progress: Vec<usize>,
    /// Starts that the solver has chosen so that much can happen. Once there are any, every second lane has one.
    pub busy: Vec<Vec<bool>>,
}

impl Starts {
    /// Replaces the `count` starts with the least progress by the first lanes of `fresh`, and
    /// returns all starts.
    pub fn renewed(
        &mut self,
        fresh: Vec<Lanes>,
        count: usize,
        random: &mut fastrand::Rng,
    ) -> Vec<Lanes> {
        if self.progress.is_empty() {
            self.cells = fresh;
            return self.cells.clone();
        }
        let mut lanes = Vec::from_iter(0..Lanes::COUNT);
        lanes.sort_by_key(|lane| self.progress[*lane]);
        for (cell, fresh) in self.cells.iter_mut().zip(fresh) {
            lanes[..count].iter().enumerate().for_each(|(from, to)| cell.set(*to, fresh.get(from)));
        }
        for lane in (0..Lanes::COUNT).step_by(2) {
            let Some(start) = random.choice(&self.busy) else { break };
            self.cells.iter_mut().zip(start).for_each(|(cell, truth)| cell.set(lane, *truth));
        }
        self.cells.clone()
    }

    pub fn note_end(&mut self, end: &[Lanes]) {
        let changes =
            |lane| self.cells.iter().zip(end).filter(|(a, b)| a.get(lane) != b.get(lane)).count();
        self.progress = (0..Lanes::COUNT).map(changes).collect();
    }
}
