//! Proves an obligation for instances of every size, by instances of the lemmas.
//!
//! A small instance can keep a lemma only because it is small: it has no room for the messages of a
//! counterexample, or a chain of hosts is short enough to follow. A model of the instances shows that.

use super::induction::{ALL_SIZES, Obligation, Search, Support};
use super::oracle::Step;
use super::valuations::{Existential, Slice};
use crate::base::diagnostic::Result;
use crate::infer::certificate::statements::Statement;
use crate::infer::instantiation::{Instantiator, Progress};
use crate::infer::lemmas::{CONTEXT, Lemma, Origin};
use crate::infer::terms::tuning::{FEW_INSTANCES, MOST_EXTENSIONS, MOST_INSTANCES, MOST_TRIES};
use indexmap::{IndexMap, IndexSet};
use log::debug;

impl<'a> Search<'a> {
    fn statement(&self, lemma: usize) -> Statement {
        Statement::unnamed(self.system.program, &self.lemmas[lemma])
    }

    fn instantiator(&self, (goal, step): Obligation, most: usize) -> Result<Instantiator<'a>> {
        let (classes, size) =
            (self.separator.language.classes.clone(), self.sizes[self.sizes.len() - 1] + 1);
        let mut instantiator =
            Instantiator::new(self.system, classes, step, size, self.settings)?.with_at_most(most);
        instantiator.begin(&self.statement(CONTEXT), &self.statement(goal))?;
        Ok(instantiator)
    }

    /// Those of `lemmas` whose instances prove the obligation, if any do.
    pub(super) fn instantiate(
        &mut self,
        obligation: Obligation,
        lemmas: &[usize],
    ) -> Option<Vec<usize>> {
        let key = (obligation, lemmas.to_vec());
        (!self.unproved.contains(&key)).then_some(())?;
        let progress = self.instantiator(obligation, FEW_INSTANCES).and_then(|mut instantiator| {
            lemmas.iter().try_for_each(|at| instantiator.assume(*at, &self.statement(*at)))?;
            instantiator.search(&[])
        });
        let Ok(Progress::Proved(found)) = progress else {
            debug!("{} at all sizes: no proof from {lemmas:?}", self.describe(obligation));
            self.unproved.insert(key);
            return None;
        };
        debug!("{} at all sizes: follows from {:?}", self.describe(obligation), found.lemmas);
        Some(found.lemmas)
    }

    pub(super) fn prove(&mut self, obligation: Obligation, lemmas: &[usize]) -> bool {
        // A small instance may not allow the step at all, and then needs not even the lemma itself.
        let lemmas = IndexSet::<_>::from_iter(lemmas.iter().copied().chain([obligation.0]));
        let used = self.instantiate(obligation, &Vec::from_iter(lemmas));
        used.map(|used| self.supports.insert(obligation, (Support::Lemmas(used), ALL_SIZES)))
            .is_some()
    }

    /// Takes in more lemmas while there is a model, the likeliest first. With `invents` it then makes new ones.
    /// Says whether that has changed the search, by a proof or by a lemma that was given up.
    pub(super) fn prove_with_more(
        &mut self,
        obligation @ (goal, step): Obligation,
        needed: &IndexSet<usize>,
        invents: bool,
    ) -> Result<bool> {
        let tries = self.tries.entry(obligation).or_default();
        *tries += usize::from(invents);
        if *tries > MOST_TRIES || step == Step::Init {
            return Ok(false);
        }
        let before = self.live.clone();
        // An encoding that fails leaves the obligation to Dafny.
        let used = self.extend(obligation, needed, invents).unwrap_or_default();
        match &used {
            Some(used) => {
                debug!("{} at all sizes: follows from {used:?}", self.describe(obligation))
            }
            None => debug!("{} at all sizes: no proof from any lemmas", self.describe(obligation)),
        }
        if let Some(used) =
            used.filter(|used| used.iter().chain([&goal]).all(|at| self.live.contains(at)))
        {
            self.supports.insert(obligation, (Support::Lemmas(used), ALL_SIZES));
            return Ok(true);
        }
        Ok(before != self.live)
    }

    fn extend(
        &mut self,
        obligation: Obligation,
        needed: &IndexSet<usize>,
        invents: bool,
    ) -> Result<Option<Vec<usize>>> {
        let most = if invents { MOST_INSTANCES } else { FEW_INSTANCES };
        let (mut instantiator, classes) =
            (self.instantiator(obligation, most)?, self.separator.classes());
        let (read, earlier) =
            (self.read_by(obligation), self.support_of(obligation).unwrap_or_default());
        let (mut slice, mut waiting) = (self.separator.slice(&read), IndexMap::new());
        // A proof by instances cannot tell whether it used a lemma that has no variables.
        for at in self.live.iter().rev().filter(|at| {
            needed.contains(*at)
                || !self.lemmas[**at].vars.is_empty()
                || self.lemmas[**at].origin == Origin::Offered
        }) {
            waiting
                .insert(*at, self.separator.slice(std::slice::from_ref(&self.lemmas[*at].formula)));
        }
        let mut more =
            [earlier, vec![obligation.0], Vec::from_iter(self.latest.get(&obligation).copied())]
                .concat();
        more.retain(|at| waiting.contains_key(at));
        for _ in 0..MOST_EXTENSIONS {
            debug!("{} at all sizes: taking in {more:?}", self.describe(obligation));
            for at in more {
                instantiator.assume(at, &self.statement(at))?;
                slice |= waiting.shift_remove(&at).filter(|_| at != CONTEXT).unwrap_or(0);
            }
            let model = match instantiator.search(&classes)? {
                Progress::Proved(found) => return Ok(Some(found.lemmas)),
                Progress::Unproved(model) if self.live.contains(&obligation.0) => model,
                _ => break,
            };
            // The nearest are those that read the least beyond what is read already.
            let distance = |(at, fields): (&usize, &Slice)| {
                let existential =
                    self.cubes.get(at).map_or(Existential::None, |own| own.existential);
                (
                    existential == Existential::Witness,
                    (fields & !slice).count_ones(),
                    existential == Existential::Record,
                )
            };
            let nearest = waiting.iter().map(distance).min();
            more = Vec::from_iter(
                waiting.iter().filter(|own| Some(distance(*own)) == nearest).map(|(at, _)| *at),
            );
            // A witness brings terms that call for more, so a new lemma is tried before those that have one.
            if invents && nearest.is_none_or(|(has_witness, ..)| has_witness) {
                let found = self.separator.separate(&model.state, &read, &model.named)?;
                let is_new = |own: &Lemma| {
                    self.live.iter().all(|at| self.lemmas[*at].formula != own.formula)
                };
                if let Some((lemma, cube)) = found.filter(|(lemma, _)| is_new(lemma)) {
                    more = vec![self.lemmas.len()];
                    self.add(lemma, cube, obligation);
                }
            }
            if more.is_empty() {
                return Ok(instantiator.search(&[])?.proof().map(|found| found.lemmas));
            }
        }
        Ok(None)
    }
}
