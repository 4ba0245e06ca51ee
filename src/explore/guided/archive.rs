//! The states from which walks go on. An *abstraction* keeps some features of a state, and the
//! states that it cannot tell apart are one *cell*. Each cell keeps one of its states, and counts
//! its visits.

use super::features::{Describer, Description, mix};
use super::{Node, Scope};
use crate::explore::guided::tuning::{ABSTRACTIONS, MOST_CELLS, PATIENCE, STRIDE, TOURNAMENT};
use fastrand::Rng;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use std::rc::Rc;

struct Cell {
    node: Rc<Node>,
    visits: u32,
    picks: u32,
}

struct Abstraction {
    /// For each feature, which of its readings is kept, if any.
    readings: Vec<Option<u8>>,
    /// The chance that a feature is kept.
    density: f32,
    keeps_constants: bool,
    keeps_property: bool,
    cells: IndexMap<u64, Cell, FxBuildHasher>,
    /// The cell of the previous state. A step that stays in this cell does not count as a visit.
    present: u64,
    /// How many walks it has begun since it last had a new cell.
    idle: usize,
    /// It counts only runs within this scope, and its walks stay within it.
    scope: Scope,
    most_cells: usize,
}

#[derive(Default)]
pub struct Archive {
    abstractions: Vec<Abstraction>,
}

impl Archive {
    /// Replaces the abstractions that have stopped being of use, and extends the others to new features.
    pub fn renew(
        &mut self,
        describer: &Describer,
        random: &mut Rng,
        draw: impl Fn(&mut Rng) -> Scope,
    ) {
        let features = describer.features();
        let is_spent = |abstraction: &Abstraction| {
            abstraction.cells.len() > abstraction.most_cells || abstraction.idle > PATIENCE
        };
        if let Some(spent) = self.abstractions.iter().position(is_spent) {
            self.abstractions.swap_remove(spent);
        }
        while self.abstractions.len() < ABSTRACTIONS {
            self.abstractions.push(Abstraction {
                readings: Vec::new(),
                density: (random.usize(2..=10) as f32 / features.len().max(16) as f32).min(0.7),
                keeps_constants: random.bool(),
                keeps_property: random.bool(),
                cells: IndexMap::default(),
                present: 0,
                idle: 0,
                scope: draw(random),
                most_cells: MOST_CELLS[random.usize(..MOST_CELLS.len())],
            });
        }
        for abstraction in &mut self.abstractions {
            for feature in &features[abstraction.readings.len()..] {
                let chance = abstraction.density * if feature.is_checked { 2.0 } else { 1.0 };
                abstraction
                    .readings
                    .push((random.f32() < chance).then(|| [0, 0, 1, 1, 1, 2][random.usize(..6)]));
            }
        }
    }

    pub fn pick(&mut self, random: &mut Rng) -> Option<(Rc<Node>, Scope)> {
        let abstraction = random.choice(&mut self.abstractions)?;
        abstraction.idle += 1;
        let (cells, count) = (abstraction.cells.len(), abstraction.cells.len().min(TOURNAMENT));
        // The cells that were found last are the likeliest to be rare.
        let drawn = (0..count).map(|at| cells - 1 - random.usize(..cells.div_ceil(1 + at % 2 * 7)));
        let wear = |at: &usize| {
            let cell = &abstraction.cells[*at];
            (cell.visits + 2 * cell.picks) as usize * 8 + cell.node.used.steps
        };
        let rarest = drawn.min_by_key(wear)?;
        let cell = &mut abstraction.cells[rarest];
        cell.picks += 1;
        Some((
            cell.node.clone(),
            Scope { steps: abstraction.scope.steps + STRIDE, ..abstraction.scope },
        ))
    }

    /// Records a visit to `node`. Says whether that made a new cell in some abstraction.
    pub fn visit(&mut self, node: &Rc<Node>, description: &Description, random: &mut Rng) -> bool {
        let mut is_new = false;
        for abstraction in
            self.abstractions.iter_mut().filter(|abstraction| abstraction.scope.holds(&node.used))
        {
            let key = abstraction.cell_of(description, node.origin);
            if std::mem::replace(&mut abstraction.present, key) == key {
                continue;
            }
            let cell = abstraction.cells.entry(key).or_insert_with(|| {
                (is_new, abstraction.idle) = (true, 0);
                Cell { node: node.clone(), visits: 0, picks: 0 }
            });
            cell.visits = cell.visits.saturating_add(1);
            // Prefer the shorter run, which has more of its scope left. Now and then take a
            // slightly longer one, so that a cell does not keep a dead end for ever.
            if node.used.steps < cell.node.used.steps
                || random.usize(..16) == 0 && node.used.steps < cell.node.used.steps + STRIDE
            {
                cell.node = node.clone();
            }
        }
        is_new
    }
}

impl Abstraction {
    /// The key of the state's cell. The parts are summed, so it does not matter which host has
    /// which.
    fn cell_of(&self, description: &Description, origin: usize) -> u64 {
        let mut cell = mix(
            origin as u64 * u64::from(self.keeps_constants),
            description.property * u64::from(self.keeps_property),
        );
        for part in description.parts() {
            let kept = part.iter().filter_map(|(feature, readings)| {
                Some(readings[usize::from((*self.readings.get(*feature)?)?)])
            });
            cell = cell.wrapping_add(mix(1, kept.fold(0, u64::wrapping_add)));
        }
        cell
    }
}
