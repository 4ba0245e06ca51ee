//! Starts a search again once its lemmas lead nowhere.

use super::TermSearch;
use super::tuning::{LEMMAS_BEFORE_A_RESTART, MOST_RESTARTS, MOST_TRIES, MOST_UNDECIDED};
use crate::infer::engine::Obligation;
use crate::infer::lemmas::Origin;
use crate::infer::lemmas::transition::Settings;
use log::debug;

impl TermSearch<'_, '_> {
    /// Whether several obligations are undecided, or the search has added more lemmas than proofs tend to need.
    pub(super) fn is_astray(&self) -> bool {
        self.oracle.undecided.len() >= MOST_UNDECIDED
            || self.report.added >= LEMMAS_BEFORE_A_RESTART << (2 * self.oracle.restarts)
    }

    /// Lemmas that lead nowhere can make an obligation too hard for Z3 to decide. Once its tries are used
    /// up, this drops those that no proof uses, and takes another seed. If the proof itself has gone astray, all
    /// inferred lemmas go. Says whether it dropped any.
    pub(super) fn restart(&mut self, obligation: Obligation) -> bool {
        let is_astray = self.is_astray();
        let mut unused = if is_astray { self.graph.assumable() } else { self.graph.unused() };
        unused.retain(|lemma| self.graph.origin(*lemma) == Origin::Inferred);
        let has_tries = self.oracle.tries.get(&obligation).is_none_or(|tries| *tries <= MOST_TRIES);
        if has_tries && !is_astray || unused.is_empty() || self.oracle.restarts == MOST_RESTARTS {
            return false;
        }
        self.oracle.undecided.retain(|_| !is_astray);
        debug!("{} leads nowhere, so the search starts again", self.describe(obligation));
        self.give_up(&unused);
        self.graph.supports.shift_remove(&obligation);
        let oracle = &mut self.oracle;
        oracle.start_afresh(Settings {
            seed: fastrand::Rng::with_seed(oracle.settings.seed).u64(..),
            ..oracle.settings
        });
        oracle.restarts += 1;
        oracle.tries.clear();
        true
    }
}
