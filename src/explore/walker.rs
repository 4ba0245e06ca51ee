//! Random steps among all that the tables list, for a search that wants samples.

use super::FiniteInstance;
use super::growth::TOO_LARGE;
use super::tables::Move;
use crate::lang::eval::Eval;
use fastrand::Rng;
use fixedbitset::FixedBitSet;

/// Each walk draws its own weights for the hosts and the actions. If all moves were equally likely,
/// hosts would time out for ever and no message would ever be late.
pub struct Walker {
    pub state: Vec<u32>,
    /// There is one for each host and each action.
    weights: Vec<f32>,
    highest_peak: u32,
    bits: FixedBitSet,
}

impl Walker {
    pub fn new(
        instance: &dyn FiniteInstance,
        start: Vec<u32>,
        highest_peak: u32,
        random: &mut Rng,
    ) -> Self {
        let system = instance.shared().steps;
        let spread = [0, 3, 6][random.usize(..3)];
        let mut weight = || 0.5f32.powi(random.i32(0..=spread));
        let of_action: Vec<_> = (0..system).map(|_| weight()).collect();
        let weights =
            (0..instance.shared().hosts * system).map(|at| of_action[at % system] * weight());
        let highest_peak = highest_peak.min(TOO_LARGE as u32 - 1);
        Self { state: start, weights: weights.collect(), highest_peak, bits: FixedBitSet::new() }
    }

    /// Takes a random step. Gives `None` if there is none to take.
    pub fn step(
        &mut self,
        instance: &mut dyn FiniteInstance,
        random: &mut Rng,
    ) -> Eval<Option<(usize, Move)>> {
        instance.learn(&self.state, &mut self.bits)?;
        let (mut total, mut chosen) = (0.0, None);
        for (host, step) in instance.shared().enabled(&self.state, &self.bits) {
            if step.peak <= self.highest_peak {
                let weight = self.weights[host * instance.shared().steps + step.action as usize];
                total += weight;
                if random.f32() * total <= weight {
                    chosen = Some((host, step));
                }
            }
        }
        let Some((host, step)) = chosen.map(|(host, step)| (host, step.clone())) else {
            return Ok(None);
        };
        let Some(next) = instance.after(&self.state, host, &step)? else { return Ok(None) };
        self.state = next;
        Ok(Some((host, step)))
    }
}
