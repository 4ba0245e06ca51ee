//! What the search does where small instances have no counterexample, or Z3 cannot tell.
//!
//! A small instance can keep a lemma only because it is small: it has no room for the messages of a
//! counterexample, or a chain of hosts is short enough to follow. So the obligation is proved for every size,
//! by instances of the lemmas. Where those have a model, that calls for another lemma.

use super::TermSearch;
use super::separation::Focus;
use super::tuning::{MOST_EXTENSIONS, MOST_INVENTIONS, MOST_TRIES, ROUNDS_OF_A_HARD_TEST};
use super::valuations::{Existential, Slice};
use crate::base::diagnostic::Result;
use crate::infer::engine::{ALL_SIZES, Activity, Cti, Induction, Obligation, Samples, Support};
use crate::infer::instantiation::Progress;
use crate::infer::instantiation::tuning::{FEW_INSTANCES, MOST_INSTANCES};
use crate::infer::lemmas::states::State;
use crate::infer::lemmas::{CONTEXT, Origin, Step};
use crate::solve::smt::tuning::RESOURCE_LIMIT;
use indexmap::IndexMap;
use log::debug;

impl TermSearch<'_, '_> {
    /// See [`Backend::reconsider`](crate::infer::engine::Backend::reconsider).
    pub(super) fn insist(
        &mut self,
        obligation @ (goal, step): Obligation,
        level: usize,
        mut answer: Induction<State>,
    ) -> Result<Option<Induction<State>>> {
        if matches!(answer, Induction::Broken(_)) && self.is_astray() && self.restart(obligation) {
            return Ok(None);
        }
        let is_open = matches!(
            answer,
            Induction::Unknown | Induction::Holds(Support::Lemmas(_), 2..ALL_SIZES)
        );
        if is_open {
            // Each lemma about a picked quorum has many instances, so a proof is sought only after the cheaper steps.
            let is_costly =
                self.graph.live.iter().any(|at| {
                    self.graph.candidate(*at).lemma.picks_a_set(self.oracle.system.program)
                });
            if is_costly && self.ease(obligation, level, &answer)? {
                return Ok(None);
            } else if let Some(used) = self.prove_by_ranked_instances(obligation, level, &answer) {
                return Ok(Some(Induction::Holds(Support::Lemmas(used), ALL_SIZES)));
            } else if self.ease(obligation, level, &answer)? {
                return Ok(None);
            }
        }
        if let Induction::Unknown = answer {
            // Z3 is quick to find a small counterexample, and slow to show that there is none.
            if self.prove_with_more(obligation, level > 0)? {
                return Ok(None);
            }
            let quick = std::mem::replace(&mut self.oracle.limit, RESOURCE_LIMIT);
            answer =
                self.ask(obligation, level, &self.graph.assumable(), &self.graph.unused(), None)?;
            self.oracle.limit = quick;
            if !matches!(answer, Induction::Broken(_)) {
                self.oracle.undecided.insert(obligation);
                if self.is_astray() && self.restart(obligation) {
                    return Ok(None);
                }
            }
        }
        let is_changed = match &answer {
            Induction::Holds(used @ Support::Lemmas(_), 2..ALL_SIZES) => {
                self.graph.supports.insert(obligation, (used.clone(), level));
                self.replace(goal)? || self.prove_with_more(obligation, true)?
            }
            Induction::Holds(..) => false,
            Induction::Unknown => {
                self.replace(goal)?
                    || self.prove_with_more(obligation, true)?
                    || self.restart(obligation)
            }
            Induction::Broken(cti) if self.is_genuine(goal, cti) => {
                step != Step::Init && self.replace(goal)?
            }
            Induction::Broken(_) => {
                answer = Induction::Unknown;
                false
            }
        };
        // A step may need more hosts than the instances have, as a faulty one does where `3 * f < n`.
        let is_unproved = matches!(
            answer,
            Induction::Unknown | Induction::Holds(Support::Lemmas(_), 2..ALL_SIZES)
        );
        if is_unproved
            && !is_changed
            && self.may_grow()
            && let Induction::Broken(cti) =
                self.ask(obligation, level + 1, &self.graph.assumable(), &[], None)?
            && self.is_genuine(goal, &cti)
        {
            return Ok(Some(Induction::Broken(cti)));
        }
        if let Induction::Unknown = answer {
            // Dafny may still see it, with all that is known.
            let mut known = self.graph.needed();
            known.retain(|lemma| self.graph.origin(*lemma).is_about_a_state());
            answer = Induction::Holds(Support::Lemmas(known.into_iter().collect()), level + 1);
        }
        Ok((!is_changed).then_some(answer))
    }

    /// Tries to refute the lemmas of a hard obligation, or else to give it a short proof. Says whether either worked.
    fn ease(
        &mut self,
        obligation @ (goal, _): Obligation,
        level: usize,
        answer: &Induction<State>,
    ) -> Result<bool> {
        if level == 0 {
            return Ok(false);
        }
        let mut doubted = vec![goal];
        if let Induction::Holds(Support::Lemmas(used), _) = answer {
            doubted.extend(used);
        }
        Ok(self.test_harder(doubted) || self.make_local(obligation)?)
    }

    /// A lemma that only small instances keep may be false in larger ones. Says whether new samples have refuted one of these.
    fn test_harder(&mut self, mut lemmas: Vec<usize>) -> bool {
        lemmas.retain(|at| {
            self.graph.origin(*at) == Origin::Inferred && self.oracle.tested.insert(*at)
        });
        if lemmas.is_empty() {
            return false;
        }
        self.during(Activity::Sampling, |search| {
            search.samples.add_more();
            for at in lemmas.iter().cycle().take(ROUNDS_OF_A_HARD_TEST * lemmas.len()) {
                search.samples.walk_towards(search.graph.candidate(*at));
            }
        });
        self.drop_refuted();
        lemmas.iter().any(|at| !self.graph.live.contains(at))
    }

    /// The lemmas of a proof by ranked instances.
    fn prove_by_ranked_instances(
        &mut self,
        obligation @ (goal, step): Obligation,
        level: usize,
        answer: &Induction<State>,
    ) -> Option<Vec<usize>> {
        (step != Step::Init).then_some(())?;
        let local = self
            .oracle
            .local
            .get(&obligation)
            .and_then(Option::as_ref)
            .filter(|used| used.iter().all(|at| self.graph.live.contains(at)));
        let mut support =
            local.cloned().or(self.graph.support_of(obligation)).unwrap_or(vec![goal]);
        if let (None, Induction::Holds(Support::Lemmas(used), _)) = (local, answer) {
            support.extend(used);
        }
        let spare = if local.is_some() { vec![CONTEXT] } else { self.graph.assumable() };
        let stated = |at: &usize| (*at, self.oracle.statement(self.graph.candidate(*at)));
        let lemmas =
            IndexMap::<_, _>::from_iter(spare.iter().chain([&goal]).chain(&support).map(stated));
        let lemma = |at: usize| &lemmas[&at];
        let premises = [&support, &spare].map(|all| {
            Vec::from_iter(all.iter().copied().filter(|at| {
                *at != goal
                    && self.graph.origin(*at).is_kept_by_induction()
                    && self.graph.origin(*at) != Origin::Property
            }))
        });
        // Where the user has given invariants, those often imply the property.
        let has_hints = !self.graph.live_where(|origin| origin == Origin::Offered).is_empty();
        let implied = (has_hints && self.graph.origin(goal) == Origin::Property).then(|| {
            self.oracle
                .unbegun(Step::Init)
                .ok()?
                .derive(&lemma, goal, premises.each_ref().map(Vec::as_slice))
                .ok()?
        });
        if let Some(Some(proof)) = implied {
            debug!("{}: [{goal}] is implied by {:?}", self.policy(), proof.lemmas);
            for each in self.graph.obligations(goal).filter(|(_, step)| *step != Step::Init) {
                self.graph
                    .supports
                    .insert(each, (Support::Lemmas(proof.lemmas.clone()), ALL_SIZES));
            }
            return Some(proof.lemmas);
        }
        let mut instantiator = self.oracle.unbegun(step).ok()?;
        // Where even the smallest instance is undecided, a lemma is often still missing.
        if level == 0 && !has_hints {
            instantiator = instantiator.with_at_most(FEW_INSTANCES);
        }
        let proof =
            instantiator.prove_by_ranked_instances(&lemma, goal, [&support, &spare]).ok()??;
        debug!("{} at all sizes: follows from {:?}", self.describe(obligation), proof.lemmas);
        Some(proof.lemmas)
    }

    /// An infinite collection or a deep recursion can make the encoding differ from the evaluator.
    fn is_genuine(&mut self, goal: usize, cti: &Cti<State>) -> bool {
        let (graph, mut assumed) =
            (&self.graph, self.graph.live_where(Origin::is_kept_by_induction));
        assumed.retain(|_| cti.step != Step::Init);
        let mut truth = |lemma: usize, state| self.samples.truth(graph.candidate(lemma), state);
        (!graph.origin(goal).is_about_a_state() || truth(goal, &cti.after) != Some(true))
            && assumed.into_iter().all(|lemma| truth(lemma, &cti.before) != Some(false))
    }

    /// Takes in more lemmas while there is a model, the likeliest first. With `invents` it then makes new ones.
    /// Says whether that has changed the search, by a proof or by a lemma that was added or given up.
    pub(super) fn prove_with_more(
        &mut self,
        obligation @ (goal, step): Obligation,
        invents: bool,
    ) -> Result<bool> {
        let tries = self.oracle.tries.entry(obligation).or_default();
        *tries += usize::from(invents);
        if *tries > MOST_TRIES || step == Step::Init {
            return Ok(false);
        }
        let before = self.graph.live.clone();
        // An encoding that fails leaves the obligation to Dafny.
        let used = self.extend(obligation, invents).unwrap_or_default();
        match &used {
            Some(used) => {
                debug!("{} at all sizes: follows from {used:?}", self.describe(obligation))
            }
            None => debug!("{} at all sizes: no proof from any lemmas", self.describe(obligation)),
        }
        let is_live = |lemma: &usize| self.graph.live.contains(lemma);
        if let Some(used) = used.filter(|used| used.iter().chain([&goal]).all(is_live)) {
            self.graph.supports.insert(obligation, (Support::Lemmas(used), ALL_SIZES));
            return Ok(true);
        }
        Ok(before != self.graph.live)
    }

    fn extend(
        &mut self,
        obligation @ (goal, step): Obligation,
        invents: bool,
    ) -> Result<Option<Vec<usize>>> {
        let most = if invents { MOST_INSTANCES } else { FEW_INSTANCES };
        let mut instantiator = self.oracle.instantiator(&self.graph.lemmas, obligation, most)?;
        let (classes, needed) = (self.separator.classes(), self.graph.needed());
        let (mut slice, mut waiting) =
            (self.separator.slice_of((self.graph.candidate(goal), step)), IndexMap::new());
        for at in self.graph.assumable().into_iter().rev() {
            let lemma = &self.graph.candidate(at).lemma;
            // A proof by instances cannot tell whether it used a lemma that has no variables.
            if !invents
                || needed.contains(&at)
                || !lemma.vars.is_empty()
                || lemma.origin == Origin::Offered
            {
                waiting.insert(at, self.separator.slice(std::slice::from_ref(&lemma.formula)));
            }
        }
        let mut more = self.graph.support_of(obligation).unwrap_or(vec![goal]);
        more.extend(self.graph.latest.get(&obligation));
        more.retain(|at| waiting.contains_key(at));
        let mut invented = Vec::new();
        for _ in 0..MOST_EXTENSIONS {
            debug!("{} at all sizes: taking in {more:?}", self.describe(obligation));
            for at in more {
                instantiator.assume(at, &self.oracle.statement(self.graph.candidate(at)))?;
                slice |= waiting.shift_remove(&at).filter(|_| at != CONTEXT).unwrap_or(0);
            }
            let model = match instantiator.search(&classes)? {
                Progress::Proved(found) => return Ok(Some(found.lemmas)),
                Progress::Unproved(model) if self.graph.live.contains(&goal) => model,
                _ => break,
            };
            if invented.len() == MOST_INVENTIONS && self.graph.origin(goal) == Origin::Inferred {
                self.give_up(&invented);
                break;
            }
            // The nearest are those that read the least beyond what is read already.
            let distance = |(at, fields): (&usize, &Slice)| {
                let existential = self.graph.candidate(*at).existential();
                (
                    existential == Existential::Witness,
                    (fields & !slice).count_ones(),
                    existential == Existential::Record,
                )
            };
            let nearest = waiting.iter().map(distance).min();
            more = waiting
                .iter()
                .filter(|entry| Some(distance(*entry)) == nearest)
                .map(|(at, _)| *at)
                .collect();
            // A witness brings terms that call for more, so a new lemma is tried before those that have one.
            if invents && nearest.is_none_or(|(has_witness, ..)| has_witness) {
                let found = self.during(Activity::Separating, |search| {
                    let (goal, any) = ((search.graph.candidate(goal), step), Existential::Witness);
                    search.separator.lightest(
                        &mut search.samples,
                        &model.state,
                        goal,
                        Focus::PartiallyAt(&model.named),
                        any,
                    )
                })?;
                if let Some(clause) = found.filter(|clause| self.is_new(clause)) {
                    more = vec![self.add_for(obligation, clause)];
                    invented.extend(&more);
                }
            }
            if more.is_empty() {
                return Ok(instantiator.search(&[])?.proof().map(|found| found.lemmas));
            }
        }
        Ok(None)
    }
}
