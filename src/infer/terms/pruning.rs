//! Cuts the lemmas of a search down to those that a proof states.

use super::induction::{ALL_SIZES, Search, Support};
use super::oracle::Induction;
use super::valuations::Existential;
use crate::base::diagnostic::Result;
use crate::solve::smt::tuning::QUICK_RESOURCE_LIMIT;
use indexmap::IndexSet;

impl Search<'_> {
    /// Gives up a lemma that is hard to keep, if small instances can do without it by now. Many a true
    /// lemma takes more to prove than the property does.
    pub(super) fn replace(&mut self, lemma: usize) -> Result<bool> {
        if self.lemmas[lemma].is_required() || self.replaced.contains(&self.lemmas[lemma].formula) {
            return Ok(false);
        }
        let (needed, mut rest) = (self.needed(), Vec::from_iter(self.live.iter().copied()));
        // An existential can keep a lemma on a small instance just by filling it.
        let is_universal = |own: &usize| {
            self.cubes.get(own).is_none_or(|cube| cube.existential == Existential::None)
        };
        rest.retain(|own| *own != lemma && (needed.contains(own) || is_universal(own)));
        let evaluators = &mut self.separator.samples.evaluators;
        let is_ruled_out = |state| {
            rest.iter()
                .any(|own| evaluators.truth(&self.lemmas[*own].formula, state) == Some(false))
        };
        if !self.ruled_out.get(&lemma).is_some_and(is_ruled_out) {
            return Ok(false);
        }
        let mut users = Vec::from_iter(
            self.supports.keys().copied().filter(|own| own.0 != lemma && needed.contains(&own.0)),
        );
        users.retain(|own| self.support_of(*own).is_some_and(|used| used.contains(&lemma)));
        let (dispensable, mut supports) = (self.dispensable(&needed), Vec::new());
        for user in users {
            let Induction::Kept(used) =
                self.check(0, user, &rest, &dispensable, QUICK_RESOURCE_LIMIT)?
            else {
                return Ok(false);
            };
            supports.push((user, (Support::Lemmas(used), 1)));
        }
        self.replaced.insert(self.lemmas[lemma].formula.clone());
        self.supports.extend(supports);
        self.withdraw(&[lemma]);
        Ok(true)
    }

    /// The lemmas that no proof uses so far, the largest first.
    pub(super) fn dispensable(&self, needed: &IndexSet<usize>) -> Vec<usize> {
        let mut all = Vec::from_iter(self.live.difference(needed).copied());
        all.sort_by_key(|lemma| std::cmp::Reverse(self.lemmas[*lemma].formula.size));
        all
    }

    /// Does without each lemma that the others can replace, the largest first.
    pub fn prune(&mut self) -> Result<()> {
        self.live = self.needed();
        let mut optional: Vec<_> =
            self.live.iter().copied().filter(|at| !self.lemmas[*at].is_required()).collect();
        optional.sort_by_key(|lemma| std::cmp::Reverse(self.lemmas[*lemma].formula.size));

        'lemmas: for lemma in optional {
            let rest: Vec<_> = self.live.iter().copied().filter(|own| *own != lemma).collect();
            let mut supports = self.supports.clone();
            for (&(goal, step), (support, checked)) in &mut supports {
                if matches!(support, Support::Lemmas(used) if used.contains(&lemma))
                    && rest.contains(&goal)
                {
                    let small = self.check(0, (goal, step), &rest, &[], QUICK_RESOURCE_LIMIT)?;
                    let Induction::Kept(used) = small else { continue 'lemmas };
                    let earlier = self.support_of((goal, step)).unwrap_or_default();
                    let likely = IndexSet::<_>::from_iter(
                        used.into_iter().chain(earlier).filter(|at| rest.contains(at)),
                    );
                    let Some(used) = self.instantiate((goal, step), &Vec::from_iter(likely)) else {
                        continue 'lemmas;
                    };
                    (*support, *checked) = (Support::Lemmas(used), ALL_SIZES);
                }
            }
            self.supports = supports;
            self.live = self.needed();
        }
        Ok(())
    }
}
