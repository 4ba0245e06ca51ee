//! Says whether a step keeps a lemma: by instances of a few lemmas where those prove it for all sizes, and
//! otherwise on small instances.

use super::small_instances::SmallInstances;
use super::tuning::MORE_HOSTS_AT_FIRST;
use super::{Clause, Terms};
use crate::base::diagnostic::Result;
use crate::infer::engine::{ALL_SIZES, Induction, Node, Obligation, Oracle, Query, Support};
use crate::infer::flows::classes::Classes;
use crate::infer::instantiation::Instantiator;
use crate::infer::instantiation::tuning::FEW_INSTANCES;
use crate::infer::lemmas::states::{FieldValues, State};
use crate::infer::lemmas::transition::Settings;
use crate::infer::lemmas::{CONTEXT, Statement, Step};
use crate::model::system::TransitionSystem;
use crate::solve::smt::tuning::QUICK_RESOURCE_LIMIT;
use indexmap::{IndexMap, IndexSet};

pub struct SmtOracle<'a> {
    pub system: &'a TransitionSystem<'a>,
    pub classes: Classes<'a>,
    in_use: &'a [FieldValues],
    pub settings: Settings<'a>,
    first_size: usize,
    /// One for each size that was asked about, the smallest first.
    instances: Vec<SmallInstances<'a>>,
    /// The limit for one query about a small instance, in Z3's units of work.
    pub limit: u64,
    /// The lemmas whose instances were found not to prove an obligation.
    unproved: IndexSet<(Obligation, Vec<usize>)>,
    /// How often more lemmas were sought for an obligation that has no small counterexample.
    pub tries: IndexMap<Obligation, usize>,
    /// Those for which neither a quick look at small instances nor a proof by instances gave an answer.
    pub undecided: IndexSet<Obligation>,
    /// The lemmas that got more samples, since they were hard to prove.
    pub tested: IndexSet<usize>,
    /// The obligations that were tried [locally](super::local), with the lemmas that are then enough, if any are.
    pub local: IndexMap<Obligation, Option<Vec<usize>>>,
    pub restarts: usize,
    pub prefers_small_numbers: bool,
}

impl<'a> Oracle<Terms<'a>> for SmtOracle<'a> {
    fn check(&mut self, query: &Query<Terms<'a>>) -> Result<Induction<State>> {
        if query.level == 1 {
            if let proved @ Induction::Holds(..) = self.confirm(query)? {
                return Ok(proved);
            } else if let Some(broken @ Induction::Broken(_)) = self.among_many_hosts(query) {
                return Ok(broken);
            }
        }
        while self.instances.len() <= query.level {
            self.instances.push(self.instances_of(self.instances.len())?);
        }
        self.instances[query.level].prefers_small_numbers = self.prefers_small_numbers;
        self.instances[query.level].check(query, self.limit)
    }

    /// The lemmas that were enough on a smaller size often prove the obligation for all sizes, with
    /// a few instances.
    fn confirm(&mut self, query: &Query<Terms<'a>>) -> Result<Induction<State>> {
        let Query { lemmas, obligation, earlier: Some(earlier), .. } = *query else {
            return Ok(Induction::Unknown);
        };
        let key = (obligation, earlier.to_vec());
        if self.unproved.contains(&key) {
            return Ok(Induction::Unknown);
        }
        let progress =
            self.instantiator(lemmas, obligation, FEW_INSTANCES).and_then(|mut instantiator| {
                for at in earlier {
                    instantiator.assume(*at, &self.statement(&lemmas[*at].candidate))?;
                }
                instantiator.search(&[])
            });
        Ok(match progress.ok().and_then(|progress| progress.proof()) {
            Some(found) => Induction::Holds(Support::Lemmas(found.lemmas), ALL_SIZES),
            None => {
                self.unproved.insert(key);
                Induction::Unknown
            }
        })
    }
}

impl<'a> SmtOracle<'a> {
    pub fn new(
        system: &'a TransitionSystem<'a>,
        classes: Classes<'a>,
        in_use: &'a [FieldValues],
        first_size: usize,
        settings: Settings<'a>,
    ) -> Self {
        let ((instances, unproved, tries, undecided, restarts), limit) =
            (Default::default(), QUICK_RESOURCE_LIMIT);
        Self {
            system,
            classes,
            in_use,
            settings,
            first_size,
            instances,
            limit,
            unproved,
            tries,
            undecided,
            tested: IndexSet::new(),
            local: IndexMap::new(),
            restarts,
            prefers_small_numbers: false,
        }
    }

    /// Later questions go to new solvers with these settings.
    pub fn start_afresh(&mut self, settings: Settings<'a>) {
        self.settings = settings;
        self.instances.clear();
    }

    pub fn instances_of(&self, level: usize) -> Result<SmallInstances<'a>> {
        SmallInstances::new(self.system, self.in_use, self.first_size + level, self.settings)
    }

    /// With no step and no lemmas, even a large instance is quick to ask.
    fn among_many_hosts(&self, query: &Query<Terms>) -> Option<Induction<State>> {
        (query.obligation.1 == Step::Init).then_some(())?;
        self.instances_of(MORE_HOSTS_AT_FIRST).ok()?.check(query, QUICK_RESOURCE_LIMIT).ok()
    }

    pub fn statement(&self, clause: &Clause) -> Statement {
        Statement::unnamed(self.system.program, &clause.lemma)
    }

    pub fn unbegun(&self, step: Step) -> Result<Instantiator<'a>> {
        let size = self.first_size + self.instances.len().max(2);
        Instantiator::new(self.system, self.classes.clone(), step, size, self.settings)
    }

    /// An instantiator that has begun on the obligation, and gives up after `most` instances.
    pub fn instantiator(
        &self,
        lemmas: &[Node<Terms>],
        (goal, step): Obligation,
        most: usize,
    ) -> Result<Instantiator<'a>> {
        let mut instantiator = self.unbegun(step)?.with_at_most(most);
        instantiator.begin(
            &self.statement(&lemmas[CONTEXT].candidate),
            &self.statement(&lemmas[goal].candidate),
        )?;
        Ok(instantiator)
    }
}
