//! Sets up a search over relations for each policy, and has them race.

use super::oracle::SatOracle;
use super::problem::Problem;
use super::samples::LaneSamples;
use super::separation::GraphSeparator;
use super::tuning::{FIRST_SIZE, LARGEST_SIZE};
use super::{Conjunct, Relations};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::infer::certificate::{Drafter, Inductive};
use crate::infer::engine::{
    Backend, Clock, Judgement, Limits, Policy, Race, Report, Search, StopReason,
};
use crate::infer::flows::classes::Classes;
use crate::infer::lemmas::entailment::Entailment;
use crate::infer::lemmas::first::{call_on_state, first_lemmas};
use crate::infer::lemmas::transition::Settings;
use crate::infer::lemmas::{Lemma, Origin};
use crate::infer::tuning::{SHARE_OF_A_RELATIONAL_PART, SHARE_OF_RELATIONS};
use crate::lang::resolve::{FunctionId, Var};
use crate::model::system::TransitionSystem;
use anyhow::Context;
use std::sync::mpsc::{Sender, channel};
use std::time::Instant;

/// Lemmas to judge, and where the answer goes.
type Submission = (Inductive, Sender<Judgement>);

/// Leaves a proof with `drafter`, if it finds one. Where only some goals are first-order, it gives the
/// invariants that prove those.
pub fn prove(
    drafter: &mut Drafter,
    system: &TransitionSystem,
    context: &Lemma,
    settings: Settings,
) -> Result<Vec<Lemma>> {
    let prover = drafter.prover;
    let mut entailment = Entailment::new(system, &context.matrix, FIRST_SIZE + 1, settings).ok();
    let suggested = prover.suggestions().collect();
    let lemmas = first_lemmas(
        system,
        context,
        drafter.targets,
        suggested,
        entailment.as_mut(),
        &mut |_, _, _| true,
    )?;
    let classes =
        Classes::of_system(system, &Vec::from_iter(lemmas.iter().map(|lemma| &lemma.formula)));
    let atom = |id: &FunctionId| {
        let call = call_on_state(system, *id);
        let is_argument = |var: &Var| *var != system.constants && *var != system.state;
        (call.free_vars().into_iter().filter(is_argument).collect(), call)
    };
    let atoms = Vec::from_iter(prover.predicates.iter().map(atom));
    let Some(mut problem) = Problem::new(system, prover.projection, lemmas, &atoms) else {
        return Ok(Vec::new());
    };
    (problem.progress, problem.checkpoints) = (prover.progress, prover.checkpoints);
    let is_whole = problem.has_whole_steps && problem.has_whole_goals;
    let (subject, share) = match is_whole {
        true => ("the system", SHARE_OF_RELATIONS),
        false => ("a part of the system", SHARE_OF_A_RELATIONAL_PART),
    };
    (prover.progress)(&format!(
        "{subject} is first-order; trying invariants with `forall` and `exists`"
    ));
    let earlier = prover.recalled(|digest| {
        Ok(problem.recall(digest).map(|candidate| problem.conjunct(candidate)))
    })?;
    let mut found = Vec::new();
    let mut judge = |inductive: &Inductive| {
        if problem.has_whole_goals {
            return drafter.certify(system, &classes, settings, inductive);
        }
        let kept = inductive.kept.iter().map(|at| &inductive.lemmas[*at]);
        found.extend(kept.filter(|lemma| lemma.origin == Origin::Inferred).cloned());
        Ok(Judgement::Stop(StopReason::Accepted))
    };
    let policies = Vec::from_iter(prover.strategy.policies().iter().copied());
    let reports =
        race(&problem, &earlier, policies, prover.seed, &prover.deadline.share(share), &mut judge)?;
    drafter.reports.extend(reports);
    Ok(found)
}

/// `judge` gets each search's lemmas in the order of their work, until it says to stop.
pub(super) fn race(
    problem: &Problem,
    earlier: &[Conjunct],
    mut policies: Vec<Policy>,
    seed: u64,
    deadline: &Deadline,
    judge: &mut dyn FnMut(&Inductive) -> Result<Judgement>,
) -> Result<Vec<Report>> {
    let Some(least) = &problem.least_sizes(deadline) else { return Ok(Vec::new()) };
    // Of two that have done the same work, the one with fewer existentials wins.
    policies.sort_by_key(|policy| *policy != Policy::UniversalFirst);
    let (until_won, mut seeds) = (&deadline.separate(), fastrand::Rng::with_seed(seed));
    let race = Race::new(policies.len(), crate::base::cores::available(), until_won);
    std::thread::scope(|scope| {
        let ((submit, submissions), mut threads) = (channel::<Submission>(), Vec::new());
        let referee = || {
            for (place, policy) in policies.into_iter().enumerate() {
                let (clock, seed, submit) = (race.clock(place), seeds.u64(..), submit.clone());
                let work = move || {
                    run(problem, (least, earlier), (policy, seed), &clock, until_won, &submit)
                };
                let builder =
                    std::thread::Builder::new().stack_size(crate::base::cores::STACK_BYTES);
                threads.push(builder.spawn_scoped(scope, work).context("cannot start a thread")?);
            }
            drop(submit);
            for (inductive, answer) in submissions {
                let judgement = match judge(&inductive)? {
                    // If Dafny rejects the proof but blames no lemma, other lemmas would not help.
                    Judgement::Rejected(blamed) if blamed.is_empty() => {
                        Judgement::Stop(StopReason::Rejected)
                    }
                    judgement => judgement,
                };
                let is_over = matches!(judgement, Judgement::Stop(_));
                _ = answer.send(judgement);
                if is_over {
                    break;
                }
            }
            Result::Ok(())
        };
        let refereed = referee();
        let is_late = deadline.has_passed();
        until_won.cancel();
        let report = |thread: std::thread::ScopedJoinHandle<Result<Report>>| {
            let mut report =
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            if report.stopped == StopReason::OutOfTime && !is_late {
                report.stopped = StopReason::Overtaken;
            }
            Ok(report)
        };
        refereed.and(threads.into_iter().map(report).collect())
    })
}

/// `least` are sizes that have an initial state.
fn run<'a>(
    problem: &'a Problem<'a>,
    (least, earlier): (&[usize], &[Conjunct]),
    (policy, seed): (Policy, u64),
    clock: &'a Clock<'a, Conjunct>,
    deadline: &'a Deadline,
    submit: &Sender<Submission>,
) -> Result<Report> {
    let report = Report::new(Relations::NAME, policy, Instant::now());
    let samples = LaneSamples::new(problem, least, seed, clock, deadline);
    let first = Vec::from_iter(
        problem.first.iter().map(|(lemma, conjunct)| (lemma.origin, conjunct.clone())),
    );
    let oracle = SatOracle { problem, instances: Vec::new(), clock, deadline };
    let parts = (samples, GraphSeparator::new(problem, policy), oracle);
    let limits =
        Limits { deadline: deadline.clone(), first_size: FIRST_SIZE, largest_size: LARGEST_SIZE };
    let mut search =
        Search::<Relations>::new(problem.system.step_names(), first, parts, limits, report);
    (search.clock, search.progress) = (Some(clock), problem.progress);
    search.checkpoints = problem.checkpoints.filter(|_| clock.is_first());
    earlier.iter().for_each(|conjunct| _ = search.add(conjunct.clone()));
    let mut judge = |search: &Search<Relations>| {
        let mut written = problem.first.iter().map(|(lemma, _)| lemma.clone());
        let inductive =
            Inductive::of(search, true, |conjunct| match (written.next(), &conjunct.candidate) {
                (None, Some(candidate)) => problem.lemma(candidate),
                (lemma, _) => Ok(lemma.context("a lemma has no formula")?),
            })?;
        let (answer, judgement) = channel();
        let is_sent = !deadline.has_passed() && submit.send((inductive, answer)).is_ok();
        Ok(is_sent
            .then(|| judgement.recv().ok())
            .flatten()
            .unwrap_or(Judgement::Stop(StopReason::OutOfTime)))
    };
    search.run(&mut judge, &|stage| log::debug!("{policy}: {stage}"))?;
    Ok(search.report)
}
