//! Turns lemmas that are inductive on small instances into a proof, and has the checker judge it.

use super::statements::{self, Statements};
use crate::base::diagnostic::{Result, count};
use crate::infer::certificate::{self, Argument, Certificate};
use crate::infer::flows::classes::Classes;
use crate::infer::instantiation::Instantiator;
use crate::infer::lemmas::entailment::Entailment;
use crate::infer::lemmas::{CONTEXT, Lemma};
use crate::infer::terms::GeneralProver;
use crate::infer::terms::induction::{Obligation, Search, Support};
use crate::infer::terms::oracle::{Settings, Step};
use crate::infer::terms::tuning::MOST_SIZES;
use crate::infer::{Checker, Found, Strategy};
use crate::lang::resolve::{Contract, FunctionId};
use crate::model::system::TransitionSystem;
use indexmap::IndexMap;
use rayon::prelude::*;

pub struct Drafter<'d> {
    pub prover: &'d GeneralProver<'d>,
    pub checker: &'d mut dyn Checker,
    pub strategy: Strategy,
    pub axioms: Vec<Contract>,
    /// The functions that the search has defined, with what each is.
    pub derived: IndexMap<FunctionId, String>,
}

pub enum Judgement {
    Verified(Found),
    /// With the names of Dafny's lemmas that fail, and the lemmas of the search that those are about.
    Rejected(Vec<String>, Vec<usize>),
    OutOfTime,
}

/// Lemmas that are inductive on small instances.
pub struct Inductive {
    pub lemmas: Vec<Lemma>,
    /// Those of `lemmas` that make the invariant.
    pub kept: Vec<usize>,
    pub supports: IndexMap<Obligation, Support>,
    /// That of the largest of those instances.
    pub size: usize,
    /// Whether the search can go on to larger ones.
    pub may_grow: bool,
}

type Arguments = IndexMap<Obligation, Argument>;

impl Drafter<'_> {
    /// The property may be inductive as it stands, or with what the user has offered.
    pub fn without_search(
        &mut self,
        system: &TransitionSystem,
        lemmas: &[Lemma],
    ) -> Result<Option<Found>> {
        let mut kept: Vec<_> = (0..lemmas.len()).collect();
        loop {
            let statements = statements::state(system, lemmas, &kept, &self.derived, None);
            let obligations =
                kept.iter().flat_map(|lemma| Step::all(system).map(|step| (*lemma, step)));
            let arguments = obligations
                .map(|own| (own, Argument { support: kept.clone(), ..Argument::default() }))
                .collect();
            let (judgement, failures) =
                self.judge(&system.over(&statements.program), &statements, &arguments, true)?;
            if let Judgement::Verified(found) = judgement {
                return Ok(Some(found));
            }
            if failures.is_empty() || failures.iter().any(|(lemma, _)| lemmas[*lemma].is_required())
            {
                return Ok(None);
            }
            kept.retain(|lemma| failures.iter().all(|(failed, _)| failed != lemma));
        }
    }

    pub fn certify_search(&mut self, search: &Search, is_whole: bool) -> Result<Judgement> {
        let inductive = Inductive {
            lemmas: search.lemmas.clone(),
            kept: search.live.iter().copied().collect(),
            supports: search.supports.iter().map(|(own, (it, _))| (*own, it.clone())).collect(),
            size: search.sizes[search.sizes.len() - 1],
            may_grow: is_whole && search.sizes.len() < MOST_SIZES,
        };
        let classes = &search.separator.language.classes;
        self.certify(search.system, classes, search.settings, &inductive, is_whole)
    }

    /// It is rejected without asking if a larger instance is likely to show why.
    pub fn certify(
        &mut self,
        system: &TransitionSystem,
        classes: &Classes,
        settings: Settings,
        inductive: &Inductive,
        is_whole: bool,
    ) -> Result<Judgement> {
        let (progress, size) = (self.prover.progress, inductive.size + 1);
        let settings = Settings { deadline: self.prover.deadline, ..settings };
        progress(&format!(
            "{} on instances up to size {}; choosing instances for Dafny",
            count(inductive.kept.len() - 1, "inductive conjunct"),
            inductive.size
        ));
        let (all, mut kept) = (&inductive.lemmas, inductive.kept.clone());
        kept.sort();
        let mut entailment = Entailment::new(system, &all[CONTEXT].matrix, size, settings).ok();
        let statements = statements::state(system, all, &kept, &self.derived, entailment.as_mut());
        let (system, lemmas) = (&system.over(&statements.program), &statements.of_lemmas);
        let classes = classes.clone().over(system.program);
        let obligations =
            kept.iter().flat_map(|lemma| Step::all(system).map(|step| (*lemma, step)));
        let supports =
            Vec::from_iter(obligations.map(|own| (own, inductive.supports[&own].clone())));
        let argue = |((goal, step), support): (Obligation, Support)| {
            let (is_unchanged, mut support) = match support {
                Support::Unchanged => (lemmas[&goal].is_plain, vec![goal]),
                Support::Lemmas(used) => (false, used),
            };
            let prove = |support: &[usize]| {
                Instantiator::new(system, classes.clone(), step, size, settings)?
                    .prove(lemmas, goal, support)
            };
            let mut instantiation =
                (!is_unchanged).then(|| prove(&support).ok().flatten()).flatten();
            // What is enough on a small instance need not be enough on all.
            if !is_unchanged && instantiation.is_none() && step != Step::Init {
                (instantiation, support) = (prove(&kept).ok().flatten(), kept.clone());
            }
            if let Some(own) = &instantiation {
                support.retain(|at| own.lemmas.contains(at));
            }
            (
                (goal, step),
                Argument {
                    uses_triggers: !is_unchanged && instantiation.is_none(),
                    support,
                    is_unchanged,
                    instantiation,
                },
            )
        };
        let mut arguments =
            Arguments::from_iter(supports.into_par_iter().map(argue).collect::<Vec<_>>());
        for ((goal, step), _) in arguments.iter().filter(|(_, own)| own.uses_triggers) {
            log::debug!("[{goal}] {} has no instances to give Dafny", step.describe(system));
        }
        if inductive.may_grow && arguments.values().any(|argument| argument.uses_triggers) {
            return Ok(Judgement::Rejected(Vec::new(), Vec::new()));
        }
        loop {
            progress("Dafny checks the draft");
            let (judgement, failures) = self.judge(system, &statements, &arguments, is_whole)?;
            let mut is_changed = false;
            for obligation in failures {
                is_changed |= !std::mem::replace(&mut arguments[&obligation].uses_triggers, true);
            }
            if let Judgement::Rejected(names, _) = &judgement {
                progress(&format!("Dafny does not verify {}", names.join(", ")));
            }
            if !is_changed {
                return Ok(judgement);
            }
        }
    }

    /// Gives also the obligations that fail.
    fn judge(
        &mut self,
        system: &TransitionSystem,
        statements: &Statements,
        arguments: &Arguments,
        is_whole: bool,
    ) -> Result<(Judgement, Vec<Obligation>)> {
        let Certificate { proof, invariants, obligations } = certificate::write(
            system,
            self.prover.projection,
            statements,
            &self.axioms,
            arguments,
            is_whole,
        );
        Ok(match self.checker.failures(&proof, self.prover.deadline.at)? {
            None => (Judgement::OutOfTime, Vec::new()),
            Some(names) if names.is_empty() => (
                Judgement::Verified(Found { proof, strategy: self.strategy, invariants }),
                Vec::new(),
            ),
            Some(names) => {
                let failures: Vec<_> = obligations
                    .into_iter()
                    .filter(|(_, name)| names.contains(name))
                    .map(|(own, _)| own)
                    .collect();
                (
                    Judgement::Rejected(names, failures.iter().map(|(lemma, _)| *lemma).collect()),
                    failures,
                )
            }
        })
    }
}
