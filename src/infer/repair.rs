//! Some CTIs need several changes that agree with each other, which chance does not give. A local
//! search therefore takes a CTI that the assumptions rule out, and changes it until they allow it,
//! while its step goes on breaking the same conjunct.

use crate::explore::FiniteInstance;
use crate::infer::conjuncts::{Check, Conjunct};
use crate::infer::cti::{Cti, CtiSampler};
use crate::infer::mutate::{mutate, with_message};
use crate::infer::samples::Sample;
use crate::infer::tuning::CHANGES;

impl CtiSampler<'_, '_> {
    /// A state that meets `assumed`, from which a step like the seed's breaks `target`.
    pub fn repair(
        &mut self,
        seed: &Cti,
        target: Conjunct,
        assumed: &mut Check,
    ) -> Option<Vec<u32>> {
        let (sample, mut target, mut state) =
            (seed.sample, Check::new([target]), seed.state.clone());
        let (mut faults, mut missing) = self.faults(assumed, sample, &state, usize::MAX);
        for _ in 0..CHANGES {
            let Sample { instance, states, valuations } = &mut self.samples.all[sample];
            let (wanted, other_state) = (
                self.random.choice(&missing).filter(|_| self.random.bool()),
                self.random.choice(&*states)?,
            );
            let changed = match wanted {
                Some(pattern) => {
                    let (variant, leaves) = valuations.pattern(*pattern);
                    with_message(
                        instance,
                        &state,
                        *variant,
                        self.language.leaves[*variant].iter().zip(leaves),
                        self.random,
                    )
                }
                None => mutate(instance, &state, other_state, self.random),
            };
            let Some(changed) = changed else { continue };
            // A worse state is sometimes accepted, so that the search can leave a local minimum.
            let most = faults
                + usize::from(self.random.usize(..if wanted.is_some() { 2 } else { 12 }) == 0);
            let (count, lacking) = self.faults(assumed, sample, &changed, most + 1);
            if count <= most && self.can_break(&mut target, seed, &changed) {
                (state, faults, missing) = (changed, count, lacking);
            }
            if faults == 0 {
                return Some(state);
            }
        }
        None
    }

    fn can_break(&mut self, target: &mut Check, seed: &Cti, state: &[u32]) -> bool {
        if !self.passes(target, seed.sample, state) {
            return false;
        }
        let moves = self.samples.all[seed.sample].instance.moves(state).unwrap_or_default();
        moves
            .iter()
            .filter(|(host, step)| *host == seed.host && step.action == seed.step.action)
            .any(|(host, step)| {
                let after = self.samples.all[seed.sample].instance.after(state, *host, step);
                matches!(after, Ok(Some(after)) if !self.passes(target, seed.sample, &after))
            })
    }
}
