//! The states from which walks go on. A *projection* keeps some features of a state, and the states that
//! it cannot tell apart are one *cell*. Each cell keeps one of them, and counts its visits.

use super::features::{Describer, Description, mix};
use super::{Node, Scope};
use crate::explore::guided::tuning::{MOST_CELLS, PATIENCE, PROJECTIONS, STRIDE, TOURNAMENT};
use fastrand::Rng;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use std::rc::Rc;

struct Cell {
    node: Rc<Node>,
    visits: u32,
    picks: u32,
}

struct Projection {
    /// For each feature, which of its readings is kept, if any.
    readings: Vec<Option<u8>>,
    /// The chance that a feature is kept.
    density: f32,
    keeps_constants: bool,
    keeps_property: bool,
    cells: IndexMap<u64, Cell, FxBuildHasher>,
    /// The cell of the state before, which a step that changes nothing kept does not visit again.
    present: u64,
    /// How many walks it has begun since it last had a new cell.
    idle: usize,
    /// Only runs within this count, and its walks keep to it.
    scope: Scope,
    most_cells: usize,
}

#[derive(Default)]
pub struct Archive {
    projections: Vec<Projection>,
}

impl Archive {
    /// Replaces the projections that have stopped being of use, and extends the others to new features.
    pub fn renew(
        &mut self,
        describer: &Describer,
        random: &mut Rng,
        draw: impl Fn(&mut Rng) -> Scope,
    ) {
        let features = describer.features();
        let is_spent = |own: &Projection| own.cells.len() > own.most_cells || own.idle > PATIENCE;
        if let Some(spent) = self.projections.iter().position(is_spent) {
            self.projections.swap_remove(spent);
        }
        while self.projections.len() < PROJECTIONS {
            self.projections.push(Projection {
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
        for own in &mut self.projections {
            for feature in &features[own.readings.len()..] {
                let chance = own.density * if feature.is_checked { 2.0 } else { 1.0 };
                own.readings
                    .push((random.f32() < chance).then(|| [0, 0, 1, 1, 1, 2][random.usize(..6)]));
            }
        }
    }

    pub fn pick(&mut self, random: &mut Rng) -> Option<(Rc<Node>, Scope)> {
        let projection = random.choice(&mut self.projections)?;
        projection.idle += 1;
        let (cells, count) = (projection.cells.len(), projection.cells.len().min(TOURNAMENT));
        // The cells that were found last are the likeliest to be rare.
        let drawn = (0..count).map(|at| cells - 1 - random.usize(..cells.div_ceil(1 + at % 2 * 7)));
        let wear = |at: &usize| {
            let own = &projection.cells[*at];
            (own.visits + 2 * own.picks) as usize * 8 + own.node.used.steps
        };
        let rarest = drawn.min_by_key(wear)?;
        let cell = &mut projection.cells[rarest];
        cell.picks += 1;
        Some((
            cell.node.clone(),
            Scope { steps: projection.scope.steps + STRIDE, ..projection.scope },
        ))
    }

    /// Says whether some projection had not seen its like.
    pub fn visit(&mut self, node: &Rc<Node>, description: &Description, random: &mut Rng) -> bool {
        let mut is_new = false;
        for projection in self.projections.iter_mut().filter(|own| own.scope.holds(&node.used)) {
            let key = projection.cell_of(description, node.origin);
            if std::mem::replace(&mut projection.present, key) == key {
                continue;
            }
            let cell = projection.cells.entry(key).or_insert_with(|| {
                (is_new, projection.idle) = (true, 0);
                Cell { node: node.clone(), visits: 0, picks: 0 }
            });
            cell.visits = cell.visits.saturating_add(1);
            // A short run has used up the least. Another now and then keeps a dead end from staying.
            if node.used.steps < cell.node.used.steps
                || random.usize(..16) == 0 && node.used.steps < cell.node.used.steps + STRIDE
            {
                cell.node = node.clone();
            }
        }
        is_new
    }
}

impl Projection {
    /// The sum over the parts does not depend on which host has which.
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
