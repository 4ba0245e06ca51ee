//! Runs the strategies for hosts side by side. The first proof stops the other search.

use super::Request;
use super::drafts::DafnyChecker;
use crate::base::deadline::Deadline;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::commands::project::{Project, Query};
use crate::commands::prove::tuning::SHARE_OF_THE_SOLVER;
use crate::explore::Options;
use crate::infer::{
    Checker, Conclusion, Digest, GeneralProver, Milestone, Obstacle, Proof, Prover, Strategy,
};
use crate::lang::resolve::FunctionId;
use crate::model::system::{Projection, TransitionSystem, about_state};
use crate::solve::smt::Z3;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// Holds drafts back until the other search is unlikely to succeed. Which proof is written then
/// depends on the seed, and not on which search is faster.
struct Waiting<'w> {
    checker: DafnyChecker<'w>,
    turn: &'w OnceLock<()>,
    deadline: &'w Deadline,
}

impl Checker for Waiting<'_> {
    fn failures(&mut self, proof: &Proof, deadline: Instant) -> Result<Option<Vec<String>>> {
        self.turn.wait();
        if self.deadline.has_passed() { Ok(None) } else { self.checker.failures(proof, deadline) }
    }
}

pub fn search(
    request: &Request,
    project: &Project,
    query: &Query,
    system: &TransitionSystem,
    options: &Options,
    predicates: Vec<FunctionId>,
    checker: &mut DafnyChecker,
) -> Result<Conclusion> {
    let hosts = system
        .distributed
        .as_ref()
        .ok_or_else(|| Diagnostic::error("the search for a proof needs hosts and a network"))?;
    let strategy = match (request.strategy, &query.phases) {
        (Strategy::Auto | Strategy::Solver, Some(_)) => Strategy::Solver,
        (_, Some(_)) => {
            return Err(Diagnostic::error(
                "for hosts, only the strategy `solver` takes a phase structure",
            )
            .help("leave --strategy out"));
        }
        (own, None) => own,
    };
    let deadline = &Deadline::new(request.deadline);
    let asks_solver = matches!(strategy, Strategy::Auto | Strategy::Solver);
    let z3 = if asks_solver { Z3::find(request.z3, checker.verifier.solvers())? } else { None };
    let offered = predicates.iter().filter_map(|id| {
        Some((*id, about_state(system.program, hosts.protocol, &hosts.names, *id).ok()?))
    });
    let mut offered = Vec::from_iter(offered);
    let named = offered.len();
    let current = Projection::of_model(system, &mut offered).filter(|_| asks_solver);
    if current.is_some() && offered.len() < named {
        (request.progress)(
            "a --predicate that reads earlier entries of the history is not tried as an invariant, since Safety reads only the last",
        );
    }
    let current = current.map(|own| query.with_phases(own, &mut offered)).transpose()?;
    let (last_proof, has_one_core) =
        (&checker.destination.last_proof, crate::base::cores::available() == 1);
    let earlier = Digest::all_in(last_proof);
    let is_repair = !earlier.is_empty() && last_proof.contains("SafetyHolds(");
    let solver = current.as_ref().map(|(current, projection)| GeneralProver {
        system: current,
        hosts: system
            .standard_model()
            .filter(|_| !projection.parts.is_empty() && projection.phased.is_none()),
        projection,
        z3: z3.as_ref(),
        strategy: Strategy::Solver,
        offered,
        predicates: predicates.clone(),
        earlier,
        seed: request.seed,
        deadline,
        progress: request.progress,
    });
    if strategy == Strategy::Solver || is_repair && solver.is_some() && z3.is_some() {
        let obstacle =
            Obstacle::Unsuited("the model does not have the usual `Hosts`, `Last` and `WF`");
        return solver
            .map_or(Ok(Conclusion::Failed { kept: None, obstacle }), |own| own.prove(checker));
    }
    let [has_begun, turn, has_kept, has_ended] = [(); 4].map(|()| OnceLock::new());
    let mut waiting = Waiting { checker: checker.clone(), turn: &turn, deadline };
    let is_proof =
        |conclusion: &Result<Conclusion>| matches!(conclusion, Ok(Conclusion::Proved(_)));
    let patience = deadline.share(if has_one_core { 1.0 } else { SHARE_OF_THE_SOLVER });
    let reached = |milestone| {
        has_begun.get_or_init(|| {
            if asks_solver && z3.is_none() {
                (request.progress)(
                    "no Z3 was found (see --z3), so the strategy `solver` is left out",
                );
            }
        });
        if milestone != Milestone::Searching {
            turn.get_or_init(|| ());
        }
        while milestone == Milestone::UnlikelyToSucceed
            && has_ended.get().is_none()
            && !patience.has_passed()
        {
            std::thread::sleep(Duration::from_millis(50));
        }
        if milestone == Milestone::GivingUp {
            has_ended.wait();
            has_kept.get().inspect(|()| deadline.cancel());
        }
    };
    let (own, other) = std::thread::scope(|scope| {
        let beside = || {
            let _end = Signal(&has_ended);
            if has_one_core { &turn } else { &has_begun }.wait();
            let conclusion = solver
                .as_ref()
                .filter(|_| z3.is_some() && !deadline.has_passed())?
                .prove(&mut waiting);
            if is_proof(&conclusion) {
                deadline.cancel();
            }
            if matches!(&conclusion, Ok(Conclusion::Failed { kept: Some(kept), .. }) if !kept.invariants.is_empty())
            {
                has_kept.get_or_init(|| ());
            }
            Some(conclusion)
        };
        let other = std::thread::Builder::new()
            .stack_size(crate::lang::source::limits::STACK_BYTES)
            .spawn_scoped(scope, beside);
        let own = {
            let _end = [&has_begun, &turn].map(Signal);
            let (analysis, catalogue, progress) =
                (&project.analysis, &project.catalogue, request.progress);
            let own = Prover {
                analysis,
                catalogue,
                system: hosts,
                options,
                predicates,
                checker,
                deadline,
                progress,
                reached: &reached,
            }
            .prove(strategy);
            if is_proof(&own) {
                deadline.cancel();
            }
            own
        };
        let other = other
            .ok()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        (own, other.flatten())
    });
    checker.calls += waiting.checker.calls;
    if let (Err(error), Some(Ok(Conclusion::Proved(_)))) = (&own, &other) {
        (request.progress)(&format!("another search had stopped: {}", error.message));
    }
    match (own, other) {
        (own, _) if is_proof(&own) => own,
        (_, Some(other)) if is_proof(&other) => other,
        // The solver's counterexample has survived more candidates.
        (
            Ok(Conclusion::Failed { kept, obstacle }),
            Some(Ok(Conclusion::Failed { kept: more, obstacle: later })),
        ) => {
            let says_more = matches!(later, Obstacle::Step(_) | Obstacle::Rejected(_));
            let kept = more.filter(|own| !own.invariants.is_empty()).or(kept);
            Ok(Conclusion::Failed { kept, obstacle: if says_more { later } else { obstacle } })
        }
        (own, _) => own,
    }
}

/// Lets those that wait go on when it is dropped, even in a panic.
struct Signal<'s>(&'s OnceLock<()>);

impl Drop for Signal<'_> {
    fn drop(&mut self) {
        self.0.get_or_init(|| ());
    }
}
