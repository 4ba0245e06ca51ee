//! The initial states that an instance's walks start from.
//!
//! Under most constants that meet a system's axioms, little can happen. So the starts from which a walk has
//! changed the most stay, and the others make way for new ones.

use crate::solve::first_order::Lanes;

#[derive(Default)]
pub struct Starts {
    cells: Vec<Lanes>,
    /// For each lane, in how many cells its last walk ended up different.
    progress: Vec<usize>,
}

impl Starts {
    /// The first `count` lanes of `fresh` replace as many of the worst. Gives all of them.
    pub fn renewed(&mut self, fresh: Vec<Lanes>, count: usize) -> Vec<Lanes> {
        if self.progress.is_empty() {
            self.cells = fresh;
            return self.cells.clone();
        }
        let mut lanes = Vec::from_iter(0..Lanes::COUNT);
        lanes.sort_by_key(|lane| self.progress[*lane]);
        for (own, fresh) in self.cells.iter_mut().zip(fresh) {
            lanes[..count].iter().enumerate().for_each(|(from, to)| own.set(*to, fresh.get(from)));
        }
        self.cells.clone()
    }

    pub fn note_end(&mut self, end: &[Lanes]) {
        let changes =
            |lane| self.cells.iter().zip(end).filter(|(a, b)| a.get(lane) != b.get(lane)).count();
        self.progress = (0..Lanes::COUNT).map(changes).collect();
    }
}
