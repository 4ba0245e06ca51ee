//! Adds lemmas until an obligation holds *locally*: from the lemmas at its own terms, such as the host that acts.
//!
//! A small instance may keep a lemma through a long chain: some member of a quorum is ahead, so a lemma holds of that
//! member, and so on. Such a proof has too many instances to find. A lemma that says where the chain ends makes it short.

use super::separation::Focus;
use super::small_instances::Refutation;
use super::tuning::{MOST_INVENTIONS, MOST_LOCAL_INSTANCES};
use super::valuations::Existential;
use super::{Clause, TermSearch};
use crate::base::diagnostic::Result;
use crate::infer::engine::{Activity, Obligation};
use crate::infer::instantiation::Instantiator;
use crate::infer::instantiation::tuning::FEW_INSTANCES;
use crate::infer::lemmas::states::State;
use crate::infer::lemmas::{Lemma, Step};
use crate::lang::eval::Env;
use crate::lang::resolve::{Program, Term, Var};
use itertools::Itertools;

impl TermSearch<'_, '_> {
    /// Says whether the obligation holds locally, with any new lemmas.
    pub(super) fn make_local(&mut self, obligation @ (goal, step): Obligation) -> Result<bool> {
        let (system, program) = (self.oracle.system, self.oracle.system.program);
        let lemma = &self.graph.candidate(goal).lemma;
        if step == Step::Init
            || !lemma.origin.is_kept_by_induction()
            || self.has_tried_locally(obligation)
        {
            return Ok(false);
        }
        let Ok(mut own) = self.oracle.instantiator(&self.graph.lemmas, obligation, FEW_INSTANCES)
        else {
            return Ok(false);
        };
        let vars = own.goal_vars.clone();
        let at_goal = program.substitute(
            &lemma.matrix,
            &lemma.vars,
            &Vec::from_iter(vars.iter().map(Var::term)),
        );
        let broken = program.not(&system.primed(&at_goal));
        let mut added = Vec::new();
        for _ in 0..=MOST_INVENTIONS {
            let assumed = self.graph.assumable();
            let premises = assumed
                .iter()
                .map(|at| at_own_terms(program, &self.graph.candidate(*at).lemma, &mut own));
            let premises = Vec::from_iter(premises);
            let (state, env) = match self.oracle.instances_of(1)?.refute(
                Some(step),
                (&vars, &broken),
                &premises,
            )? {
                Refutation::Found(state, env) => (state, env),
                Refutation::None(core) => {
                    log::debug!("{}: holds locally", self.describe(obligation));
                    self.oracle.local.insert(
                        obligation,
                        Some(core.iter().map(|at| assumed[*at]).chain([goal]).unique().collect()),
                    );
                    return Ok(self.graph.live.contains(&goal));
                }
                _ => break,
            };
            let found = self.false_at_own_terms(obligation, (&state, &env), &mut own)?;
            let Some(clause) = found.filter(|clause| self.is_new(clause)) else { break };
            added.push(self.add_for(obligation, clause));
        }
        log::debug!("{}: no lemmas make it local", self.describe(obligation));
        self.oracle.local.insert(obligation, None);
        self.give_up(&added);
        Ok(!self.graph.live.contains(&goal))
    }

    /// A local proof no longer counts once one of its lemmas is gone.
    fn has_tried_locally(&self, obligation: Obligation) -> bool {
        let used = self.oracle.local.get(&obligation);
        used.is_some_and(|used| used.iter().flatten().all(|at| self.graph.live.contains(at)))
    }

    pub(super) fn is_new(&self, clause: &Clause) -> bool {
        self.graph.live.iter().all(|at| self.graph.candidate(*at) != clause)
    }

    /// A clause that `state` breaks at the values of the terms that `own` has.
    pub(super) fn false_at_own_terms(
        &mut self,
        (goal, step): Obligation,
        (state, env): (&State, &Env),
        own: &mut Instantiator,
    ) -> Result<Option<Clause>> {
        let evaluator = self.samples.reached.evaluators.under(&state.interpretation);
        let named = Vec::from_iter(self.separator.classes().into_iter().map(|(ty, class)| {
            let terms = own.terms_like(&ty, class);
            (class, terms.iter().filter_map(|term| evaluator.value(term, env).ok()).collect())
        }));
        let found = self.during(Activity::Separating, |search| {
            let goal = (search.graph.candidate(goal), step);
            search.separator.lightest(
                &mut search.samples,
                state,
                goal,
                Focus::At(&named),
                Existential::Guard,
            )
        })?;
        Ok(found)
    }
}

/// The instances of `lemma` at the terms that `own` has, or the whole lemma if there are too many.
fn at_own_terms(program: &Program, lemma: &Lemma, own: &mut Instantiator) -> Term {
    let columns = Vec::from_iter(lemma.vars.iter().map(|var| own.terms_for(var)));
    if lemma.vars.is_empty()
        || columns.iter().map(Vec::len).product::<usize>() > MOST_LOCAL_INSTANCES
    {
        return lemma.formula.clone();
    }
    let rows = columns.into_iter().multi_cartesian_product();
    program.and(rows.map(|terms| program.substitute(&lemma.matrix, &lemma.vars, &terms)))
}
