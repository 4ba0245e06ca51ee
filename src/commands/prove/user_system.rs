//! `prove` on a system of the user's own.

use super::checkpoints::SavedSearch;
use super::drafts::DafnyChecker;
use super::exploration::Pending;
use super::{Attempt, Job, Request, claims, destination};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::commands::account::Model;
use crate::commands::project::{Claimed, Query, UserSystem, is_set_aside, predicate};
use crate::commands::verdict::Check;
use crate::explore::{LaneWalks, lane_walks};
use crate::infer::{Conclusion, Digest, Obstacle, Prover, Strategy};
use crate::lang::resolve::{FunctionId, Type};
use crate::lang::syntax::Files;
use crate::model::claim::Reader;
use crate::model::machine::says_invariant;
use crate::model::system::Projection;

pub fn prove(
    files: &mut Files,
    request: &Request,
    check: &mut Check,
    user_system: UserSystem,
    (query, claimed): (Query, Vec<Claimed>),
) -> Result<Attempt> {
    let (program, machine) = (user_system.program(), &user_system.machine);
    let reader = Reader {
        program,
        machine,
        protocol: None,
        lemmas: &program.contracts(),
        invariants: &query.properties,
    };
    let claims = &claims::read(&reader, &claimed)?;
    (request.progress)(&user_system.choice().to_string());
    let Some(name) = claims::title(program, query.name.as_deref(), claims) else {
        return Err(Diagnostic::error("there is no property to prove")
            .label(
                user_system.machine.next.span,
                "no predicate about this system's state looks like one",
            )
            .help("define `Safety`, or name another predicate with --invariant"));
    };
    if request.strategy == Strategy::Regular {
        return Err(Diagnostic::error("this strategy is for hosts in the generated model")
            .help("leave --strategy out: a system of your own has no regular invariants"));
    }
    let predicates: Vec<_> = request
        .predicates
        .iter()
        .map(|name| predicate(user_system.program(), name))
        .collect::<Result<_>>()?;
    let (property, verifier) = (query.property(program, machine, None)?, check.verifier);
    let system = query.of_machine(
        program,
        machine,
        claims::with_invariants(program, property.clone(), claims),
    )?;
    // The user's own `Inv` is the best start that there is, even if it is not yet inductive.
    let is_own_invariant = |id: &FunctionId| {
        says_invariant(program, *id)
            && program[*id].result == Type::BOOL
            && program[*id].body.is_some()
            && program.is_concrete(program[*id].module)
            && program.check_readable([*id]).is_ok()
            && !user_system.properties.contains(id)
            && !predicates.contains(id)
            && !is_set_aside(files, program, *id, machine)
    };
    let own = Vec::from_iter(program.all_functions().filter(is_own_invariant));
    let offered = predicates
        .iter()
        .chain(&own)
        .filter_map(|id| Some((*id, user_system.machine.about_state(system.program, *id).ok()?)));
    let (mut offered, projection) =
        (Vec::from_iter(offered), Projection::of_machine(&system, &user_system.machine));
    let (system, projection) = query.with_phases((system, projection), &mut offered)?;
    let with_claims = (!claims.is_empty())
        .then(|| query.with_claims(program, machine, None, property, (claims, Default::default())))
        .transpose()?;
    let explored = with_claims.as_ref().unwrap_or(&system);
    let mut attempt = Attempt {
        verdict: check.open_user_system(files, &user_system),
        property: name,
        ..Attempt::default()
    };
    attempt.verdict.add_claims(claimed);
    let mut job = Job { files, location: &user_system.location, check, attempt };
    // Walks of a first-order system take a moment, and leave the evaluator's search little to find.
    let options = request.exploration(explored);
    let has_passed_walks = request.explores
        && claims.is_empty()
        && matches!(lane_walks(&system, request.seed, 1, options.time),
                    LaneWalks::Safe(taken) if taken.len() == system.actions.len());
    let full = request.explores.then_some(Pending {
        system: explored,
        phased: projection.phased.as_ref(),
        options,
        is_due: false,
    });
    let pending =
        full.and_then(|full| if has_passed_walks { Some(full) } else { job.glance(full) });
    job.account(Model::User(&user_system), &request.asked)?;
    if job.attempt.violation.is_some() {
        return Ok(job.attempt);
    }
    let destination = &destination::choose(job.files, request, Some(&user_system), claims);
    let mut checker = DafnyChecker {
        verifier,
        location: &user_system.location,
        destination,
        files: &query.files,
        calls: 0,
        has_given_up: false,
        ahead: None,
        turn: None,
    };
    let saved = &SavedSearch::of(request, &destination.file.name());
    let search = |job: &mut Job| {
        let z3 = crate::solve::smt::Z3::find(request.z3, verifier.solvers())?;
        let prove = |job: &mut Job, deadline: &Deadline| {
            Prover {
                system: &system,
                projection: &projection,
                hosts: None,
                goals: claims.iter().map(|claim| claims::goal(program, machine, claim)).collect(),
                proved: Vec::new(),
                z3: z3.as_ref(),
                strategy: request.strategy,
                offered,
                predicates,
                earlier: Digest::all_in(&destination.last_proof),
                checkpoints: Some(saved),
                compares: request.compares,
                seed: request.seed,
                diagnoses: None,
                deadline,
                progress: request.progress,
            }
            .prove(&mut checker, &mut job.attempt.searches)
        };
        let conclusion = job.beside_exploration(request, pending, prove);
        job.attempt.dafny_calls = checker.calls;
        let Some(conclusion) = conclusion? else { return Ok(()) };
        match conclusion {
            Conclusion::Proved(found) => {
                job.write(&checker, found)?;
                saved.forget();
                let proof = [destination.file.path()];
                job.check
                    .proof_of_user_system(job.files, &user_system, &proof, &mut job.attempt.verdict)
                    .map(|()| job.note_time_out(&destination.file))
            }
            Conclusion::Failed { obstacle, kept } => {
                let mut help = "prove it by hand and run `basilisk verify`".to_string();
                if let Obstacle::Step(_) = obstacle {
                    help = format!(
                        "write a predicate that rules this out and pass it with --predicate, or {help}"
                    );
                }
                if let Some(kept) = kept {
                    help = format!("{}; {help}", job.keep(&checker, kept)?.1);
                }
                job.give_up(obstacle, &checker, help);
                Ok(())
            }
        }
    };
    if let Err(error) = search(&mut job) {
        job.record_error(*error);
    }
    Ok(job.attempt)
}
