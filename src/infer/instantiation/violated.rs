//! Chooses the instances that a model breaks.

use super::counting::{self, CountedSet, Pigeonhole};
use super::hints::{Hint, Reason};
use super::relevance::Known;
use super::term_pool::Restriction;
use super::tuning::INSTANCES_IN_A_ROUND;
use super::{Instantiator, PartialModel, Progress, Source};
use crate::base::diagnostic::Result;
use crate::infer::flows::classes::Class;
use crate::infer::lemmas::states::{Evaluators, State};
use crate::lang::eval::Env;
use crate::lang::resolve::{Term, Type, Var};
use crate::model::system::TransitionSystem;

/// What the solver's model says of the terms that it only has names for.
struct Names {
    /// The places of the sources whose conditions hold.
    active: Vec<usize>,
    /// Each counted set, with its size.
    sizes: Vec<(Term, i128)>,
}

/// What to add for one model.
#[derive(Default)]
struct Choice {
    /// Each with its source and its terms, and with its generation where instances are ranked.
    instances: Vec<(usize, Vec<Term>, Option<usize>)>,
    pigeonholes: Vec<(Pigeonhole, Class)>,
}

/// What an instantiator has so far, from which the next hints are chosen.
struct Chooser<'c> {
    sources: &'c [Source],
    names: &'c Names,
    system: &'c TransitionSystem<'c>,
    is_near: &'c dyn Fn(&Term) -> bool,
    is_new: &'c dyn Fn(&Pigeonhole) -> bool,
}

impl Chooser<'_> {
    fn active(&self) -> impl Iterator<Item = (usize, &Source)> {
        self.names.active.iter().map(|at| (*at, &self.sources[*at]))
    }

    fn counted_sets(&self, model: &mut Restriction) -> Vec<CountedSet> {
        let counted = |(set, size): &(Term, i128)| {
            let unfolded = self.system.program.unfold(set).ok()?;
            let quorums = model.pool.electorates.iter().filter(|(_, whole)| *whole == unfolded);
            Some(CountedSet {
                term: set.clone(),
                size: *size,
                quorums: quorums.map(|(quorum, _)| quorum.clone()).collect(),
                class: model.pool.classes.of_members(&unfolded),
                is_constant: !unfolded.mentions(&self.system.state)
                    && !unfolded.mentions(&self.system.next_state),
            })
        };
        self.names.sizes.iter().filter_map(counted).collect()
    }

    /// The instances that are [nearest](super::relevance) to the obligation, or the pigeonholes that are nearer still.
    fn nearest(&self, model: &mut Restriction) -> Choice {
        let (program, mut sets) = (self.system.program, self.counted_sets(model));
        let awake = Vec::from_iter(
            self.active().filter(|(_, source)| !model.pool.is_dormant(&source.occurrence.matrix)),
        );
        sets.retain(|set| !model.pool.is_dormant(&set.term));
        let known = Known::new(program, model, &sets);
        let mut ranked = Vec::from_iter(
            awake.into_iter().flat_map(|(at, source)| known.instances(model, at, source)),
        );
        let Some(nearest) = ranked.iter().map(|instance| instance.distance).min() else {
            return Choice::default();
        };
        sets.retain(|set| {
            model.pool.generation_of(&set.term) < nearest && (self.is_near)(&set.term)
        });
        let pigeonholes = counting::broken(program, model, sets, self.is_new, false);
        ranked.retain(|instance| instance.distance == nearest && pigeonholes.is_empty());
        let instances = ranked.into_iter().map(|it| (it.source, it.terms, Some(it.generation)));
        Choice { instances: instances.collect(), pigeonholes }
    }

    /// A few instances of each quantifier that the model breaks.
    fn all_broken(&self, model: &mut Restriction) -> Choice {
        let mut instances = Vec::new();
        for (at, Source { occurrence, matrix, used, .. }) in self.active() {
            if occurrence.is_universal {
                let is_new = |terms: &Vec<Term>| !used.contains(terms);
                let broken =
                    model.counterexamples(&occurrence.vars, matrix, &is_new, INSTANCES_IN_A_ROUND);
                instances.extend(broken.into_iter().map(|terms| (at, terms, None)));
            } else if used.is_empty() && !model.has_witness(&occurrence.vars, matrix) {
                instances.push((at, Vec::new(), None));
            }
        }
        // Witnesses bring new terms, so they wait until the old ones are of no more use.
        let is_instance = |(at, ..): &(usize, _, _)| {
            self.sources[*at].occurrence.is_universal || self.sources[*at].parent.is_none()
        };
        if instances.iter().any(is_instance) {
            instances.retain(is_instance);
        }
        Choice { instances, pigeonholes: Vec::new() }
    }

    fn pigeonholes(&self, model: &mut Restriction) -> Vec<(Pigeonhole, Class)> {
        let mut sets = self.counted_sets(model);
        sets.retain(|set| (self.is_near)(&set.term));
        counting::broken(self.system.program, model, sets, self.is_new, true)
    }

    /// A variable of a `forall` that has no term to stand for it.
    fn unnamed(&self, model: &mut Restriction) -> Option<Var> {
        let universal = self.active().filter(|(_, source)| source.occurrence.is_universal);
        universal
            .flat_map(|(_, source)| &source.occurrence.vars)
            .find(|var| model.lacks_terms(var))
            .cloned()
    }
}

impl<'a> Instantiator<'a> {
    /// Adds what the present model breaks. If there is nothing, the search ends.
    pub(super) fn add_violated(
        &mut self,
        evaluators: &mut Evaluators<'a>,
        classes: &[(Type, Class)],
    ) -> Result<Option<Progress>> {
        let Some((names, state, env)) = self.read_model()? else {
            return Ok(Some(Progress::Unknown));
        };
        let is_new = |pigeonhole: &Pigeonhole| {
            !self.avoided.contains_key(pigeonhole)
                && self.hints.iter().all(
                    |hint| !matches!(&hint.reason, Reason::Counting(used) if used == pigeonhole),
                )
        };
        let far = Vec::from_iter(
            self.sizes.keys().filter(|set| self.depth_of(set) > self.deepest).cloned(),
        );
        let is_near = |set: &Term| !far.contains(set);
        let chooser = Chooser {
            sources: &self.sources,
            names: &names,
            system: self.system,
            is_near: &is_near,
            is_new: &is_new,
        };
        let model =
            &mut Restriction::new(&mut self.pool, evaluators.under(&state.interpretation), &env);
        let mut choice =
            if model.pool.is_ranked { chooser.nearest(model) } else { chooser.all_broken(model) };
        if choice.instances.is_empty() && choice.pigeonholes.is_empty() {
            choice.pigeonholes = chooser.pigeonholes(model);
            if choice.pigeonholes.is_empty() {
                if let Some(var) = chooser.unnamed(model) {
                    return self.name_a_value(&var).map(|()| None);
                }
                let named = |(ty, class): &(Type, Class)| {
                    (*class, model.values_of(ty, *class).keys().cloned().collect())
                };
                let open = PartialModel { named: classes.iter().map(named).collect(), state };
                let is_last = !self.look_further(!far.is_empty(), classes.is_empty())?;
                return Ok(is_last.then_some(Progress::Unproved(open)));
            } else if self.equate_unions()? {
                return Ok(None);
            }
        }
        for (source, terms, generation) in choice.instances {
            self.pool.generation = generation.unwrap_or(self.pool.generation);
            self.instantiate(source, terms)?;
        }
        self.avoid(choice.pigeonholes).map(|()| None)
    }

    /// Also notes which witnesses mean nothing in this model, and which inclusions hold.
    fn read_model(&mut self) -> Result<Option<(Names, State, Env)>> {
        let tests = Vec::from_iter(self.sources.iter().map(|source| source.is_active).chain(
            self.sizes.values().chain(self.witnessed.values()).chain(&self.inclusions).copied(),
        ));
        let answers = self.solver.values(&self.encoder.exprs, &tests)?;
        let Some((answers, model)) =
            answers.zip(self.transition.model(&mut self.encoder, &mut self.solver)?)
        else {
            return Ok(None);
        };
        let (active, sizes) = answers.split_at(self.sources.len());
        let (sizes, applied) = sizes.split_at(self.sizes.len());
        let (applied, included) = applied.split_at(self.witnessed.len());
        let holding = self.pool.inclusions.iter().zip(included).filter(|(_, holds)| **holds == 1);
        self.pool.electorates = holding.map(|(inclusion, _)| inclusion.clone()).collect();
        self.pool.dormant.clear();
        for (hint, applies) in self.witnessed.keys().map(|at| &self.hints[*at]).zip(applied) {
            if *applies == 0 || self.pool.is_dormant(&hint.formula) {
                self.pool.dormant.extend(hint.witnesses.iter().cloned());
            }
        }
        let names = Names {
            active: (0..active.len()).filter(|at| active[*at] == 1).collect(),
            sizes: self.sizes.keys().cloned().zip(sizes.iter().copied()).collect(),
        };
        let vars = Vec::from_iter(self.transition.unknowns.iter().map(|(var, _)| var.clone()));
        let (state, env) = State::of_model(model, &vars);
        Ok(Some((names, state, env)))
    }

    /// Where a model breaks no instance, tries lemmas by induction. If no more lemmas will come, it then tries deeper
    /// sets, and then numbers of any class. Says whether any of those was left to try.
    fn look_further(&mut self, has_deeper_sets: bool, has_all_lemmas: bool) -> Result<bool> {
        if self.call_lemmas_by_induction()? {
            return Ok(true);
        } else if has_deeper_sets && has_all_lemmas {
            self.deepest += 1;
            return Ok(true);
        }
        Ok(has_all_lemmas && !std::mem::replace(&mut self.pool.has_all_numbers, true))
    }

    /// Adds an arbitrary value of the type of `like`, so that a `forall` over that type has an
    /// instance even if the obligation mentions no such value.
    fn name_a_value(&mut self, like: &Var) -> Result<()> {
        let (witnesses, [condition, formula]) =
            (self.introduce(std::slice::from_ref(like))?, [true; 2].map(Term::bool));
        self.add(
            Hint {
                condition,
                formula,
                witnesses,
                reason: Reason::Quantifier,
                parent: None,
                lemma: None,
            },
            &[],
        )
    }
}
