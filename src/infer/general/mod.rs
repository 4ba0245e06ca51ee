//! Searches for an inductive invariant of any transition system, with or without hosts.
//!
//! Z3 finds the counterexamples to induction on small instances, sampled runs keep the candidates
//! honest, and Dafny judges the result for instances of every size.

mod certificate;
mod classes;
mod definedness;
mod induction;
mod instantiation;
mod language;
mod lemmas;
mod names;
mod oracle;
mod prefixes;
mod quantifiers;
mod scripts;
mod separation;
mod states;
mod templates;
mod term_pool;
#[cfg(test)]
mod tests;
mod valuations;

use super::{Checker, Conclusion, CtiView, Found, Obstacle, Strategy};
use crate::diagnostic::{Result, count};
use crate::machine::StateMachine;
use crate::resolve::{FunctionId, Term, Var};
use crate::smt::Z3;
use crate::system::TransitionSystem;
use crate::tuning::general::{FIRST_SIZE, LARGEST_FIRST_SIZE, MOST_SIZES, STAGES};
use certificate::{Argument, Certificate};
use indexmap::IndexMap;
use induction::{Obligation, Outcome, Search, Support};
use instantiation::Instantiator;
use language::Language;
use lemmas::{CONTEXT, Lemma};
use oracle::{Cti, Oracle, Settings, Step};
use rayon::prelude::*;
use separation::Separator;
use states::{Evaluators, State};
use std::time::Instant;

pub struct GeneralProver<'p> {
    pub system: &'p TransitionSystem<'p>,
    pub machine: &'p StateMachine,
    pub z3: Option<&'p Z3>,
    /// The user's predicates: invariants to try, or atoms for the candidates.
    pub predicates: Vec<FunctionId>,
    pub checker: &'p mut dyn Checker,
    pub seed: u64,
    pub deadline: Instant,
    pub progress: &'p dyn Fn(&str),
}

impl<'p> GeneralProver<'p> {
    pub fn prove(&mut self) -> Result<Conclusion> {
        let (system, program) = (self.system, self.system.program);
        (self.progress)("sampling reachable states");
        let samples = states::reachable(system, self.seed, self.deadline).unwrap_or_default();
        let offered =
            self.predicates.iter().filter_map(|id| self.machine.about_state(program, *id).ok());
        let mut evaluators = Evaluators::new(system);
        let mut is_always_true =
            |formula: &Term| samples.iter().all(|sample| evaluators.holds(formula, sample));
        let lemmas = lemmas::first_lemmas(system, &Vec::from_iter(offered), &mut is_always_true)?;
        let Some(z3) = self.z3 else {
            (self.progress)("no Z3 was found (see --z3), so no invariant can be inferred");
            return self.without_search(&lemmas, "no Z3 was found to infer an invariant with");
        };
        let settings = Settings { z3, seed: self.seed, deadline: self.deadline };
        match first_size(system, &lemmas, settings) {
            Ok(Some(size)) => self.search(lemmas, samples, size, settings),
            Ok(None) => self.without_search(&lemmas, "no small instance has an initial state"),
            Err(error) => match self.without_search(&lemmas, "")? {
                Conclusion::Failed { .. } => Ok(failed(Obstacle::Unsupported(error))),
                proved => Ok(proved),
            },
        }
    }

    /// The property may be inductive as it stands, or with what the user has offered.
    fn without_search(&mut self, lemmas: &[Lemma], why: &'static str) -> Result<Conclusion> {
        let mut kept: Vec<_> = (0..lemmas.len()).collect();
        loop {
            let obligations =
                kept.iter().flat_map(|lemma| Step::all(self.system).map(|step| (*lemma, step)));
            let arguments = obligations
                .map(|own| (own, Argument { support: kept.clone(), ..Argument::default() }))
                .collect();
            let failures = match self.judge(lemmas, &arguments)? {
                Ok(conclusion) => return Ok(conclusion),
                Err(failures) => failures,
            };
            if failures.is_empty() || failures.keys().any(|(lemma, _)| lemmas[*lemma].is_required())
            {
                return Ok(failed(Obstacle::Unsuited(why)));
            }
            kept.retain(|lemma| failures.keys().all(|(failed, _)| failed != lemma));
        }
    }

    fn search(
        &mut self,
        lemmas: Vec<Lemma>,
        samples: Vec<State>,
        size: usize,
        settings: Settings<'p>,
    ) -> Result<Conclusion> {
        let (system, program) = (self.system, self.system.program);
        let call = |id: &FunctionId| {
            let own = |param: &Var| {
                [&system.constants, &system.state]
                    .into_iter()
                    .find(|own| program.same_type(&own.ty, &param.ty))
                    .unwrap_or(param)
                    .term()
            };
            program.call(*id, program[*id].params.iter().map(own).collect())
        };
        let formulas: Vec<_> = lemmas.iter().map(|lemma| &lemma.formula).collect();
        let language =
            Language::new(system, &formulas, &Vec::from_iter(self.predicates.iter().map(call)));
        let separator = Separator::new(
            language,
            samples,
            lemmas[CONTEXT].matrix.conjuncts(),
            STAGES[0],
            self.deadline,
        );
        let (supports, oracles, last_failure) = Default::default();
        let (live, sizes) = ((0..lemmas.len()).collect(), vec![size, size + 1]);
        let mut search = Search {
            system,
            settings,
            separator,
            lemmas,
            live,
            supports,
            sizes,
            oracles,
            last_failure,
        };
        for stage in STAGES {
            (self.progress)(&format!(
                "trying invariants of up to {} and {}",
                count(stage.variables, "variable"),
                count(stage.literals, "literal")
            ));
            search.separator.enter(stage);
            loop {
                match search.run()? {
                    Outcome::Inductive => {}
                    Outcome::Stuck => break,
                    Outcome::OutOfTime if search.last_failure.is_none() => {
                        return Ok(failed(Obstacle::OutOfTime));
                    }
                    Outcome::OutOfTime => return stuck(&mut search, true),
                }
                search.prune()?;
                if let Some(conclusion) = self.certify(&search)? {
                    return Ok(conclusion);
                }
                search.sizes.push(size + search.sizes.len());
            }
        }
        stuck(&mut search, false)
    }

    /// `None` if the invariant should first be tried on a larger instance.
    fn certify(&mut self, search: &Search) -> Result<Option<Conclusion>> {
        let (system, lemmas, settings) = (self.system, &search.lemmas, search.settings);
        let (classes, size) =
            (&search.separator.language.classes, search.sizes[search.sizes.len() - 1] + 1);
        let can_grow = search.sizes.len() < MOST_SIZES;
        (self.progress)(&format!(
            "{} on instances up to size {}; choosing instances for Dafny",
            count(search.live.len() - 1, "inductive conjunct"),
            size - 1
        ));
        let obligations: Vec<_> = search
            .live
            .iter()
            .flat_map(|lemma| Step::all(system).map(|step| (*lemma, step)))
            .collect();
        let supports: Vec<_> =
            obligations.iter().map(|own| (*own, search.supports[own].0.clone())).collect();
        let argue = |((goal, step), support): (Obligation, Support)| {
            let (is_unchanged, support) = match support {
                Support::Unchanged => (lemmas[goal].is_plain(), vec![goal]),
                Support::Lemmas(used) => (false, used),
            };
            let instantiator = (!is_unchanged)
                .then(|| Instantiator::new(system, classes.clone(), step, size, settings));
            let instantiation = instantiator.and_then(|own| {
                own.and_then(|own| own.prove(lemmas, goal, step, &support)).ok().flatten()
            });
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
            IndexMap::<_, _>::from_iter(supports.into_par_iter().map(argue).collect::<Vec<_>>());
        if std::env::var_os("TRACE").is_some() {
            eprintln!(
                "no hints: {:?}",
                Vec::from_iter(arguments.iter().filter(|(_, a)| a.uses_triggers).map(|(o, _)| o))
            );
        }
        if search.sizes.len() == 2 && arguments.values().any(|argument| argument.uses_triggers) {
            return Ok(None);
        }
        loop {
            (self.progress)("Dafny checks the draft");
            let failures = match self.judge(lemmas, &arguments)? {
                Ok(conclusion) => return Ok(Some(conclusion)),
                Err(failures) => failures,
            };
            let mut is_changed = false;
            for obligation in failures.keys() {
                is_changed |= !std::mem::replace(&mut arguments[obligation].uses_triggers, true);
            }
            if !is_changed {
                let names = failures.into_values().collect();
                return Ok((!can_grow).then(|| failed(Obstacle::Rejected(names))));
            }
        }
    }

    /// The conclusion, or else the obligations that fail, with their lemmas' names.
    fn judge(
        &mut self,
        lemmas: &[Lemma],
        arguments: &IndexMap<Obligation, Argument>,
    ) -> Result<std::result::Result<Conclusion, IndexMap<Obligation, String>>> {
        let Certificate { proof, invariants, mut obligations } =
            certificate::write(self.system, self.machine, lemmas, arguments);
        Ok(match self.checker.failures(&proof, self.deadline)? {
            None => Ok(failed(Obstacle::OutOfTime)),
            Some(names) if names.is_empty() => {
                Ok(Conclusion::Proved(Found { proof, strategy: Strategy::Auto, invariants }))
            }
            Some(names) => {
                obligations.retain(|_, name| names.contains(name));
                if obligations.is_empty() {
                    Ok(failed(Obstacle::Rejected(names)))
                } else {
                    Err(obligations)
                }
            }
        })
    }
}

fn failed(obstacle: Obstacle) -> Conclusion {
    Conclusion::Failed { kept: None, obstacle }
}

/// The smallest size that has an initial state. It is an error if the system cannot be encoded.
fn first_size(
    system: &TransitionSystem,
    lemmas: &[Lemma],
    settings: Settings,
) -> Result<Option<usize>> {
    for size in FIRST_SIZE..=LARGEST_FIRST_SIZE {
        let mut oracle = Oracle::new(system, size, settings)?;
        if oracle.has_initial_state()? {
            return oracle.encode_all(lemmas).map(|()| Some(size));
        }
    }
    Ok(None)
}

fn stuck(search: &mut Search, is_late: bool) -> Result<Conclusion> {
    let Some((lemma, cti)) = search.last_failure.take() else {
        return Ok(failed(Obstacle::Unverified));
    };
    let Cti { step: Step::Action(action), before, arguments, after } = *cti else {
        return Ok(failed(Obstacle::Unsuited("it is false in some initial state")));
    };
    let evaluator = search.separator.evaluators.under(&before.interpretation);
    let states = [&before.variables, &after.variables];
    let (view, failing) = crate::explore::step_view(
        search.system,
        evaluator,
        action,
        &before.constants,
        &arguments,
        states,
        &search.lemmas[lemma].matrix,
    )?;
    Ok(failed(Obstacle::Step(Box::new(CtiView { view, network: Vec::new(), failing, is_late }))))
}
