//! Searches for an inductive invariant of any transition system, with or without hosts.
//!
//! Z3 finds the counterexamples to induction on small instances, sampled runs keep the candidates
//! honest, and Dafny judges the result for instances of every size.

pub mod all_sizes;
pub mod atoms;
pub mod cubes;
pub mod failure;
pub mod first_order;
pub mod hitting_set;
pub mod induction;
pub mod language;
pub mod oracle;
pub mod prefixes;
pub mod pruning;
pub mod samples;
pub mod separation;
pub mod term_graph;
#[cfg(test)]
mod tests;
pub mod tuning;
pub mod valuations;

use super::{Checker, Conclusion, Obstacle, Strategy};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::{Result, count};
pub use crate::infer::certificate::IN_SOME_PHASE;
use crate::infer::certificate::drafts::Drafter;
pub(super) use crate::infer::certificate::drafts::{Inductive, Judgement};
pub use crate::infer::certificate::names::camel_case;
use crate::infer::flows::aliases::Aliases;
use crate::infer::flows::classes::Classes;
use crate::infer::lemmas::Origin;
pub use crate::infer::lemmas::definedness::total;
pub use crate::infer::lemmas::digests::{Digest, DigestKind};
use crate::infer::lemmas::entailment::Entailment;
pub(super) use crate::infer::lemmas::{CONTEXT, Lemma};
#[cfg(test)]
pub(super) use crate::infer::lemmas::{context, given_lemmas};
use crate::infer::terms::atoms::templates::Miner;
use crate::infer::terms::tuning::{FIRST_SIZE, LARGEST_FIRST_SIZE, MOST_SIZES, STAGES};
use crate::infer::tuning::SHARE_OF_THE_SEARCH;
use crate::infer::{
    flows::effects,
    lemmas::{self, axioms},
};
use crate::lang::resolve::{FunctionId, Term};
use crate::model::system::{Distributed, Projection, TransitionSystem};
use crate::solve::smt::Z3;
use atoms::{arcs as rings, senders};
pub(super) use induction::{Obligation, Support};
use induction::{Outcome, Search};
use language::Language;
pub(super) use oracle::Step;
use oracle::{Oracle, Settings};
use samples::Samples;
use separation::Separator;

pub struct GeneralProver<'p> {
    pub system: &'p TransitionSystem<'p>,
    pub projection: &'p Projection,
    /// The hosts whose states and network are the system's state. They are far quicker to run.
    pub hosts: Option<&'p Distributed<'p>>,
    pub z3: Option<&'p Z3>,
    pub strategy: Strategy,
    /// Formulas about the state that the user believes to be invariants, each with its predicate.
    pub offered: Vec<(FunctionId, Term)>,
    /// The user's predicates, as atoms for the candidates.
    pub predicates: Vec<FunctionId>,
    /// The invariants of the last proof.
    pub earlier: Vec<Digest>,
    pub seed: u64,
    pub deadline: &'p Deadline,
    pub progress: &'p (dyn Fn(&str) + Sync),
}

impl GeneralProver<'_> {
    pub fn prove(&self, checker: &mut dyn Checker) -> Result<Conclusion> {
        let (program, axioms) = (self.system.program, axioms::axioms(self.system));
        let init = program.and(
            std::iter::once(self.system.init.clone())
                .chain(axioms.iter().map(|own| axioms::formula(program, own))),
        );
        let initial = program.and([
            self.system.initial.clone(),
            program.unfold(&program.and(axioms.iter().map(|own| axioms::formula(program, own))))?,
        ]);
        let system = &TransitionSystem { init, initial, ..self.system.over(program) };
        let context = lemmas::context(system)?;
        let settings = self.z3.map(|z3| Settings { z3, seed: self.seed, deadline: self.deadline });
        let (strategy, derived) = (Strategy::Solver, Default::default());
        let mut drafter = Drafter { prover: self, checker, strategy, axioms, derived };
        if let Some(settings) = settings
            && let Some(conclusion) =
                self.search_relations(system, &context, settings, &mut drafter)?
        {
            return Ok(conclusion);
        }
        let deadline = &self.deadline.share(SHARE_OF_THE_SEARCH);
        let settings = settings.map(|own| Settings { deadline, ..own });
        let size = settings.map(|own| first_size(system, own)).transpose();
        let mut entailment = match (settings, &size) {
            (Some(settings), Ok(Some(Some(size)))) => {
                Entailment::new(system, &context.matrix, size + 1, settings).ok()
            }
            _ => None,
        };
        (self.progress)("sampling reachable states");
        let mut samples = Samples::new(self.system, self.hosts, self.seed, deadline);
        let lemmas = lemmas::first_lemmas(
            system,
            context,
            &self.offered,
            &mut samples,
            entailment.as_mut(),
            &|claim| self.leave_out(system, claim),
        )?;
        let obstacle = match (settings, size) {
            (Some(settings), Ok(Some(Some(size)))) => {
                return self.search(system, lemmas, samples, size, settings, &mut drafter);
            }
            (None, _) => {
                (self.progress)("no Z3 was found (see --z3), so no invariant can be inferred");
                Obstacle::Unsuited("no Z3 was found to infer an invariant with")
            }
            (_, Err(error)) => Obstacle::Unsupported(error),
            _ if deadline.has_passed() => return Ok(failed(Obstacle::OutOfTime)),
            _ => Obstacle::Unsuited("no small instance has an initial state"),
        };
        Ok(drafter.without_search(system, &lemmas)?.map_or(failed(obstacle), Conclusion::Proved))
    }

    fn say_recalled(&self, recalled: usize) {
        if !self.earlier.is_empty() {
            let all = count(self.earlier.len(), "invariant");
            (self.progress)(&format!("starting from {recalled} of the last proof's {all}"));
        }
    }

    fn leave_out(&self, system: &TransitionSystem, claim: &Term) {
        (self.progress)(&format!(
            "not tried as an invariant, since it cannot be seen to hold of every sample: {}",
            self.projection.show(system, claim)
        ));
    }

    fn search(
        &self,
        plain: &TransitionSystem,
        lemmas: Vec<Lemma>,
        samples: Samples,
        size: usize,
        settings: Settings,
        drafter: &mut Drafter,
    ) -> Result<Conclusion> {
        let (mut program, context) = (plain.program.clone(), lemmas[CONTEXT].conjuncts());
        let predicates =
            Vec::from_iter(self.predicates.iter().map(|id| lemmas::call_on_state(plain, *id)));
        let unfolded =
            predicates.iter().map(|call| plain.program.unfold(call)).collect::<Result<Vec<_>>>()?;
        let formulas = Vec::from_iter(lemmas.iter().map(|lemma| &lemma.formula).chain(&unfolded));
        let (mut classes, aliases) =
            (Classes::of_system(plain, &formulas), Aliases::new(plain, &lemmas[CONTEXT].formula));
        let effects = effects::effects(plain, &context, &aliases, &mut classes);
        let senders = senders::define(&mut program, plain, &context, &effects, &mut classes);
        let domains = senders::define_field_values(&mut program, &senders);
        drafter.derived.extend(senders.iter().map(|set| (set.function, set.comment.clone())));

        let between = rings::define_between(&mut program);
        drafter.derived.insert(between, rings::COMMENT.into());

        let system = &plain.over(&program);
        let mut classes = classes.over(&program);
        let stated = Vec::from_iter(lemmas[1..].iter().map(|lemma| &lemma.matrix));
        let templates = Miner::new(system, &mut classes, &aliases, &lemmas[CONTEXT].matrix).mine(
            &stated,
            &predicates,
            &effects,
            &senders,
        );
        let language = Language {
            system,
            classes,
            aliases,
            templates,
            domains: &domains,
            between,
            variables: Default::default(),
        };
        let separator = Separator::new(
            language,
            samples.with_domains(system, &domains),
            context,
            settings.deadline,
        );
        let lemmas = Vec::from_iter(lemmas.into_iter().map(|own| own.within(&program, &domains)));
        let mut search = Search::new(system, self.projection, settings, separator, lemmas, size);
        search.drop_refuted();
        for (at, lemma) in search.lemmas.iter().enumerate() {
            if lemma.origin == Origin::Offered && !search.live.contains(&at) {
                self.leave_out(system, &lemma.claim(&program));
            }
        }
        self.say_recalled(search.recall(&self.earlier)?);
        let mut obstacle = None;
        for stage in STAGES {
            (self.progress)(&format!(
                "trying invariants of up to {} and {}",
                count(stage.variables, "variable"),
                count(stage.literals, "literal")
            ));
            search.separator.enter(stage);
            while obstacle.is_none() && search.run()? == Outcome::Inductive {
                let unpruned = search.live.clone();
                search.prune()?;
                let judgement = drafter.certify_search(&search, true)?;
                search.live = unpruned;
                match judgement {
                    Judgement::Verified(found) => return Ok(Conclusion::Proved(found)),
                    Judgement::OutOfTime => obstacle = Some(Obstacle::OutOfTime),
                    Judgement::Rejected(_, lemmas) if search.ban(&lemmas) => {}
                    Judgement::Rejected(names, _)
                        if !names.is_empty() && search.give_up_existentials() => {}
                    Judgement::Rejected(names, _) if search.sizes.len() >= MOST_SIZES => {
                        obstacle = Some(Obstacle::Rejected(names))
                    }
                    Judgement::Rejected(..) => search.grow(),
                }
            }
            if obstacle.is_some() || settings.deadline.has_passed() {
                break;
            }
        }
        let obstacle = obstacle.map_or_else(|| search.obstacle(&self.deadline.share(0.15)), Ok)?;
        let deadline = self.deadline.share(0.3);
        let kept = match search.into_inductive(&deadline)? {
            Some(inductive) => drafter.certify_search(&inductive, false)?,
            None => Judgement::OutOfTime,
        };
        Ok(Conclusion::Failed {
            kept: if let Judgement::Verified(found) = kept { Some(found) } else { None },
            obstacle,
        })
    }
}

fn failed(obstacle: Obstacle) -> Conclusion {
    Conclusion::Failed { kept: None, obstacle }
}

/// The smallest size that has an initial state. It is an error if the system cannot be encoded.
fn first_size(system: &TransitionSystem, settings: Settings) -> Result<Option<usize>> {
    for size in FIRST_SIZE..=LARGEST_FIRST_SIZE {
        let mut oracle = Oracle::new(system, &[], size, settings)?;
        if oracle.has_initial_state()? {
            return oracle.encode_all().map(|()| Some(size));
        }
    }
    Ok(None)
}
