//! Chooses the instances that a model breaks.

use super::counting::{self, CountedSet, Pigeonhole};
use super::hints::{Hint, Reason};
use super::relevance::Known;
use super::term_pool::Restriction;
use super::tuning::INSTANCES_IN_A_ROUND;
use super::{Instantiator, PartialModel, Progress, Source};
use crate::base::diagnostic::Result;
use crate::infer::flows::classes::Class;
use crate::infer::lemmas::states::{Evaluators, Interpretation, State};
use crate::lang::eval::Env;
use crate::lang::resolve::{Term, Type, Var};

impl<'a> Instantiator<'a> {
    /// Adds what the present model breaks. If there is nothing, the search ends.
    pub(super) fn add_violated(
        &mut self,
        evaluators: &mut Evaluators<'a>,
        classes: &[(Type, Class)],
    ) -> Result<Option<Progress>> {
        let (system, program) = (self.system, self.system.program);
        let tests = Vec::from_iter(
            self.sources
                .iter()
                .map(|source| source.is_active)
                .chain(self.sizes.values().chain(self.witnessed.values()).copied()),
        );
        let answers = self.solver.values(&self.encoder.exprs, &tests)?;
        let Some((answers, model)) =
            answers.zip(self.transition.model(&mut self.encoder, &mut self.solver)?)
        else {
            return Ok(Some(Progress::Unknown));
        };
        let (active, sizes) = answers.split_at(self.sources.len());
        let (sizes, applied) = sizes.split_at(self.sizes.len());
        self.pool.dormant.clear();
        for (hint, applies) in self.witnessed.keys().map(|at| &self.hints[*at]).zip(applied) {
            if *applies == 0 || self.pool.is_dormant(&hint.formula) {
                self.pool.dormant.extend(hint.witnesses.iter().cloned());
            }
        }
        let (near, far): (Vec<_>, Vec<_>) =
            self.sizes.keys().zip(sizes).partition(|(set, _)| self.depth_of(set) <= self.deepest);
        let has_deeper_sets = !far.is_empty();
        let vars = Vec::from_iter(self.transition.unknowns.iter().map(|(var, _)| var.clone()));
        let state = State {
            interpretation: Interpretation { sizes: model.sizes, given: model.given }.into(),
            constants: model.values[0].clone(),
            variables: model.values[1].clone(),
        };
        let env = Env::default().with_all(&vars, model.values);
        let evaluator = evaluators.under(&state.interpretation);
        let (mut model, mut chosen) =
            (Restriction::new(&mut self.pool, evaluator, &env), Vec::new());
        let counted = |model: &mut Restriction, (set, size): (&Term, &i128)| {
            let unfolded = program.unfold(set).ok()?;
            let is_constant =
                !unfolded.mentions(&system.state) && !unfolded.mentions(&system.next_state);
            Some(CountedSet {
                term: set.clone(),
                size: *size,
                class: model.pool.classes.of_members(&unfolded),
                is_constant,
            })
        };
        let is_new = |pigeonhole: &Pigeonhole| {
            !self.avoided.contains_key(pigeonhole)
                && self.hints.iter().all(
                    |hint| !matches!(&hint.reason, Reason::Counting(used) if used == pigeonhole),
                )
        };
        let sources = self.sources.iter().enumerate().filter(|(at, _)| active[*at] == 1);
        if model.pool.is_ranked {
            let awake = Vec::from_iter(
                sources
                    .clone()
                    .filter(|(_, source)| !model.pool.is_dormant(&source.occurrence.matrix)),
            );
            let mut sets = Vec::from_iter(
                self.sizes.keys().zip(sizes).filter_map(|set| counted(&mut model, set)),
            );
            sets.retain(|set| !model.pool.is_dormant(&set.term));
            let known = Known::new(program, &mut model, &sets);
            let mut ranked = Vec::from_iter(
                awake.into_iter().flat_map(|(at, source)| known.instances(&mut model, at, source)),
            );
            if let Some(nearest) = ranked.iter().map(|instance| instance.distance).min() {
                ranked.retain(|instance| instance.distance == nearest);
                sets.retain(|set| {
                    model.pool.generation_of(&set.term) < nearest
                        && near.iter().any(|(other, _)| **other == set.term)
                });
                let pigeonholes = counting::broken(program, &mut model, sets, &is_new, false);
                for instance in ranked.into_iter().filter(|_| pigeonholes.is_empty()) {
                    self.pool.generation = instance.generation;
                    self.instantiate(instance.source, instance.terms)?;
                }
                return self.avoid(pigeonholes).map(|()| None);
            }
        }
        let is_ranked = model.pool.is_ranked;
        for (at, Source { occurrence, matrix, used, .. }) in sources.filter(|_| !is_ranked) {
            if occurrence.is_universal {
                let broken = model.counterexamples(
                    &occurrence.vars,
                    matrix,
                    &|terms| !used.contains(terms),
                    INSTANCES_IN_A_ROUND,
                );
                chosen.extend(broken.into_iter().map(|terms| (at, terms)));
            } else if used.is_empty() && !model.has_witness(&occurrence.vars, matrix) {
                chosen.push((at, Vec::new()));
            }
        }
        let mut universal = self
            .sources
            .iter()
            .zip(active)
            .filter(|(source, active)| **active == 1 && source.occurrence.is_universal);
        let unnamed = universal.find_map(|(source, _)| {
            source.occurrence.vars.iter().find(|var| model.lacks_terms(var)).cloned()
        });
        // Witnesses bring new terms, so they wait until the old ones are of no more use.
        let is_instance = |(at, _): &(usize, _)| {
            self.sources[*at].occurrence.is_universal || self.sources[*at].parent.is_none()
        };
        if chosen.iter().any(is_instance) {
            chosen.retain(is_instance);
        }
        let mut pigeonholes = Vec::new();
        if chosen.is_empty() {
            let sets = near.iter().filter_map(|set| counted(&mut model, *set)).collect();
            pigeonholes = counting::broken(program, &mut model, sets, &is_new, true);
        }
        if chosen.is_empty() && pigeonholes.is_empty() {
            if let Some(var) = unnamed {
                return self.name_a_value(&var).map(|()| None);
            }
            let named = |(ty, class): &(Type, Class)| {
                (*class, model.values_of(ty, *class).keys().cloned().collect())
            };
            let open = PartialModel { state, named: classes.iter().map(named).collect() };
            if self.call_lemmas_by_induction()? {
                return Ok(None);
            }
            // A search that can take more lemmas has no need of deeper sets, nor of numbers from other classes.
            if has_deeper_sets && classes.is_empty() {
                self.deepest += 1;
                return Ok(None);
            }
            let is_last =
                !classes.is_empty() || std::mem::replace(&mut self.pool.has_all_numbers, true);
            return Ok(is_last.then_some(Progress::Unproved(open)));
        }
        if chosen.is_empty() && self.equate_unions()? {
            return Ok(None);
        }
        chosen.into_iter().try_for_each(|(source, terms)| self.instantiate(source, terms))?;
        self.avoid(pigeonholes)?;
        Ok(None)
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
