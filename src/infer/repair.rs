//! Some counterexamples need several faults that agree with each other, which chance does not give.
//! So a local search takes one that the assumptions rule out, and changes it until they do not,
//! while its step goes on breaking the same claim.

use super::claims::{Check, Claim};
use super::hunt::{Counterexample, Hunter};
use super::lab::Bench;
use super::mutate::{forge, mutate};
use crate::explore::FiniteInstance;

const CHANGES: usize = 60;

impl Hunter<'_, '_> {
    /// A state that meets `assumed`, from which a step like the seed's breaks `target`.
    pub fn repair(
        &mut self,
        seed: &Counterexample,
        target: Claim,
        assumed: &mut Check,
    ) -> Option<Vec<u32>> {
        let (bench, mut target, mut state) = (seed.bench, Check::new([target]), seed.state.clone());
        let (mut faults, mut missing) = self.faults(assumed, bench, &state, usize::MAX);
        for _ in 0..CHANGES {
            let Bench { instance, samples, rows } = &mut self.lab.benches[bench];
            let (wanted, donor) = (
                self.random.choice(&missing).filter(|_| self.random.bool()),
                self.random.choice(&*samples)?,
            );
            let changed = match wanted {
                Some(pattern) => {
                    let (variant, leaves) = rows.pattern(*pattern);
                    forge(
                        instance,
                        &state,
                        *variant,
                        self.language.leaves[*variant].iter().zip(leaves),
                        self.random,
                    )
                }
                None => mutate(instance, &state, donor, self.random),
            };
            let Some(changed) = changed else { continue };
            // Now and then it must get worse before it can get better.
            let most = faults
                + usize::from(self.random.usize(..if wanted.is_some() { 2 } else { 12 }) == 0);
            let (count, lacking) = self.faults(assumed, bench, &changed, most + 1);
            if count <= most && self.is_threatened(&mut target, seed, &changed) {
                (state, faults, missing) = (changed, count, lacking);
            }
            if faults == 0 {
                return Some(state);
            }
        }
        None
    }

    fn is_threatened(&mut self, target: &mut Check, seed: &Counterexample, state: &[u32]) -> bool {
        if !self.passes(target, seed.bench, state) {
            return false;
        }
        let moves = self.lab.benches[seed.bench].instance.moves(state).unwrap_or_default();
        moves.iter().filter(|(host, step)| *host == seed.host && step.rule == seed.step.rule).any(
            |(host, step)| {
                let after = self.lab.benches[seed.bench].instance.after(state, *host, step);
                matches!(after, Ok(Some(after)) if !self.passes(target, seed.bench, &after))
            },
        )
    }
}
