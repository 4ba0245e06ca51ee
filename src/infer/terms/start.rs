//! Sets up the search over terms, runs it, and says what came of it.

use super::atoms::{Families, families};
use super::language::Language;
use super::oracle::SmtOracle;
use super::reached::Reached;
use super::samples::TermSamples;
use super::separation::ClauseSeparator;
use super::small_instances::SmallInstances;
use super::tuning::{FIRST_SAMPLES, FIRST_SIZE, LARGEST_FIRST_SIZE, MOST_SIZES};
use super::{Clause, TermSearch, Terms};
use crate::base::diagnostic::Result;
use crate::infer::certificate::{Drafter, Inductive};
use crate::infer::engine::{Backend, Limits, Report, StopReason};
use crate::infer::flows::aliases::Aliases;
use crate::infer::flows::classes::Classes;
use crate::infer::lemmas::digests::DigestKind;
use crate::infer::lemmas::entailment::Entailment;
use crate::infer::lemmas::first::{call_on_state, first_lemmas};
use crate::infer::lemmas::given::{given_lemmas, prove_lone_ones_again};
use crate::infer::lemmas::transition::Settings;
use crate::infer::lemmas::{CONTEXT, Lemma, Origin};
use crate::infer::tuning::{SHARE_BEFORE_A_COMPARISON, SHARE_OF_THE_SEARCH};
use crate::infer::{Conclusion, Obstacle};
use crate::lang::resolve::Term;
use crate::model::system::TransitionSystem;
use std::time::Instant;

/// `system` has the axioms in its initial condition. `found` are invariants from the other back end.
pub fn prove(
    drafter: &mut Drafter,
    system: &TransitionSystem,
    context: &Lemma,
    found: Vec<Lemma>,
) -> Result<Conclusion> {
    let (prover, program, start) = (drafter.prover, system.program, Instant::now());
    let deadline = &prover.deadline.share(if prover.compares {
        SHARE_BEFORE_A_COMPARISON
    } else {
        SHARE_OF_THE_SEARCH
    });
    let settings = prover.z3.map(|z3| Settings { z3, seed: prover.seed, deadline });
    let size = settings.map(|settings| first_size(system, settings)).transpose();
    let mut entailment = match (settings, &size) {
        (Some(settings), Ok(Some(Some(size)))) => {
            Entailment::new(system, &context.matrix, size + 1, settings).ok()
        }
        _ => None,
    };
    (prover.progress)("sampling reachable states");
    let sampled = &prover.system.over(program);
    let mut reached = Reached::new(sampled, prover.hosts.unwrap_or(sampled), prover.seed, deadline);
    let mut is_plausible = |origin, formula: &Term, is_last_try| {
        // The user's `forall` may become one that can be evaluated, once the values in use are known.
        let is_plausible = program.unfold(formula).is_ok_and(|unfolded| {
            reached.counterexample(&unfolded, 0).is_none_or(|at| {
                origin == Origin::Offered
                    && reached.evaluators.truth(&unfolded, &reached.states[at]).is_none()
            })
        });
        if !is_plausible && is_last_try && origin == Origin::Offered {
            prover.leave_out(formula);
        }
        is_plausible
    };
    let initial = system.init.conjuncts().into_iter().map(|part| (Origin::Initial, None, part));
    let suggested = prover.suggestions().chain(initial).collect();
    let mut lemmas = first_lemmas(
        system,
        context,
        drafter.targets,
        suggested,
        entailment.as_mut(),
        &mut is_plausible,
    )?;
    let obstacle = match (settings, size) {
        (Some(settings), Ok(Some(Some(size)))) => {
            let given = prover
                .proved
                .iter()
                .flat_map(|invariant| given_lemmas(system, prover.projection, invariant));
            // In a wrong protocol one may be false, and `verify` is then the one to say so.
            let Reached { states, evaluators, .. } = &mut reached;
            lemmas.extend(given.filter(|Lemma { formula, .. }| {
                entailment.as_mut().is_some_and(|solver| solver.can_encode(formula))
                    && states
                        .iter()
                        .take(FIRST_SAMPLES)
                        .all(|state| evaluators.truth(formula, state) != Some(false))
            }));
            lemmas.extend(found);
            let report = Report::new(Terms::NAME, prover.strategy.policies()[0], start);
            return search(drafter, system, lemmas, reached, (size, settings), report);
        }
        (None, _) => {
            (prover.progress)("no Z3 was found (see --z3), so no invariant can be inferred");
            Obstacle::Unsuited("no Z3 was found to infer an invariant with")
        }
        (_, Err(error)) => Obstacle::Unsupported(error),
        _ if deadline.has_passed() => return Ok(Obstacle::OutOfTime.into()),
        _ => Obstacle::Unsuited("no small instance has an initial state"),
    };
    if prover.diagnoses.is_some() {
        return Ok(obstacle.into());
    }
    Ok(drafter.without_search(system, &lemmas)?.map_or(obstacle.into(), Conclusion::Proved))
}

fn search(
    drafter: &mut Drafter,
    plain: &TransitionSystem,
    lemmas: Vec<Lemma>,
    reached: Reached,
    (first_size, settings): (usize, Settings),
    report: Report,
) -> Result<Conclusion> {
    let (prover, mut program) = (drafter.prover, plain.program.clone());
    let (known, lemmas): (Vec<_>, Vec<_>) =
        lemmas.into_iter().partition(|lemma| prover.compares && lemma.origin == Origin::Offered);
    let predicates = prover.predicates.iter().filter(|_| !prover.compares);
    let predicates = Vec::from_iter(predicates.map(|id| call_on_state(plain, *id)));
    let unfolded =
        predicates.iter().map(|call| plain.program.unfold(call)).collect::<Result<Vec<_>>>()?;
    // The given lemmas speak of every message, so they would merge the indices of all groups into
    // one class.
    let of_user = lemmas.iter().filter(|lemma| lemma.origin != Origin::Given);
    let formulas = Vec::from_iter(of_user.map(|lemma| &lemma.formula).chain(&unfolded));
    let (mut classes, aliases) =
        (Classes::of_system(plain, &formulas), Aliases::new(plain, &lemmas[CONTEXT].formula));
    let Families { all: families, computed, in_use, ordered } = families(
        &mut program,
        plain,
        (&mut classes, &aliases),
        &lemmas,
        &predicates,
        prover.projection.is_of_model,
    );
    drafter.derived.extend(families.iter().flat_map(|family| family.definitions()));

    let (system, classes, in_use) = (&plain.over(&program), classes.over(&program), &in_use[..]);
    // These come after a failure, and outlive the search that uses them.
    let (for_comparison, for_obstacle, for_keeping);
    let mut samples = TermSamples::new(reached.with_domains(system, in_use));
    let language = Language {
        system,
        classes,
        aliases,
        families,
        computed,
        ordered,
        in_use,
        variables: Default::default(),
    };
    let separator = ClauseSeparator::new(
        language,
        prover.projection,
        &mut samples,
        lemmas[CONTEXT].conjuncts(),
        settings.deadline,
    );
    let oracle =
        SmtOracle::new(system, separator.language.classes.clone(), in_use, first_size, settings);
    let first = |lemma: Lemma| {
        (lemma.origin, Clause { lemma: lemma.within(&program, in_use), cube: None, sampled: 0 })
    };
    let limits = Limits {
        deadline: settings.deadline.clone(),
        first_size,
        largest_size: first_size + MOST_SIZES - 1,
    };
    let mut search = TermSearch::new(
        system.step_names(),
        prove_lone_ones_again(lemmas).into_iter().map(first),
        (samples, separator, oracle),
        limits,
        report,
    );
    (search.progress, search.checkpoints) = (prover.progress, prover.checkpoints);
    search.drop_refuted();
    for (at, node) in search.graph.lemmas.iter().enumerate() {
        if node.origin == Origin::Offered && !search.graph.live.contains(&at) {
            prover.leave_out(&node.candidate.lemma.claim(&program));
        }
    }
    let recalled = prover.recalled(|digest| match digest.kind {
        DigestKind::FirstOrder => Ok(None),
        _ => search.separator.recall(&mut search.samples, digest),
    })?;
    recalled.into_iter().for_each(|clause| _ = search.add(clause));

    if let Some(show) = prover.diagnoses {
        for_obstacle = settings.deadline.clone();
        drafter.diagnosis = search.diagnose(&for_obstacle, &drafter.derived, show)?;
        return Ok(Obstacle::Unverified.into());
    }

    let certify = |drafter: &mut Drafter, search: &TermSearch, is_whole| {
        let inductive = Inductive::of(search, is_whole, |clause| Ok(clause.lemma.clone()))?
            .with_equations(&program)?;
        drafter.certify(
            system,
            &search.separator.language.classes,
            search.oracle.settings,
            &inductive,
        )
    };
    let reason =
        search.run(&mut |search: &TermSearch| certify(drafter, search, true), prover.progress)?;
    if prover.compares {
        let known = Vec::from_iter(known.into_iter().map(|lemma| first(lemma).1));
        let share = |done: usize| {
            prover.deadline.share(SHARE_OF_THE_SEARCH * done as f64 / known.len() as f64)
        };
        for_comparison = Vec::from_iter((1..=known.len()).map(share));
        search.report.known = search.compare(&known, &for_comparison)?;
    }
    drafter.reports.push(search.report.clone());
    if let Some(found) = drafter.found.take() {
        return Ok(Conclusion::Proved(found));
    }
    for_obstacle = prover.deadline.share(0.15);
    let obstacle = match reason {
        StopReason::Rejected | StopReason::NoCandidate | StopReason::OutOfTime
            if let Some(id) = drafter.unmastered =>
        {
            Obstacle::Induction { function: program[id].name.to_string(), span: program[id].span() }
        }
        StopReason::Rejected => Obstacle::Rejected(std::mem::take(&mut drafter.rejected)),
        _ if prover.deadline.has_passed() => Obstacle::OutOfTime,
        _ => search.obstacle(&for_obstacle)?,
    };
    for_keeping = prover.deadline.share(0.3);
    if search.keep_inductive(&for_keeping)? {
        certify(drafter, &search, false)?;
    }
    Ok(Conclusion::Failed { kept: drafter.found.take(), obstacle })
}

/// The smallest size that has an initial state. It is an error if the system cannot be encoded.
fn first_size(system: &TransitionSystem, settings: Settings) -> Result<Option<usize>> {
    for size in FIRST_SIZE..=LARGEST_FIRST_SIZE {
        let mut instances = SmallInstances::new(system, &[], size, settings)?;
        if instances.has_initial_state()? {
            return instances.encode_all().map(|()| Some(size));
        }
    }
    Ok(None)
}
