//! `prove` on hosts in a history-preserving model.

use super::checkpoints::SavedSearch;
use super::drafts::{DafnyChecker, MODULE};
use super::exploration::Pending;
use super::{Attempt, Job, Request, claims, destination};
use crate::base::cores::{self, side_by_side};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::codegen::emit::{self, Generated, Origin, Renderer};
use crate::codegen::output::Plan;
use crate::commands::account::Model;
use crate::commands::project::{Claimed, Project, Query, machine_of, names_of};
use crate::commands::verdict::{self, Check, LookAhead};
use crate::infer::{
    Checker, Conclusion, Digest, Found, Goal, Obstacle, ProvedInvariant, Prover, Strategy, regular,
};
use crate::lang::resolve::{FunctionId, Program, Term};
use crate::lang::source::paths;
use crate::lang::syntax::Files;
use crate::model::claim::{Claim, Reader};
use crate::model::system::{Distributed, Projection, TransitionSystem, about_state};
use crate::solve::smt::Z3;
use std::sync::OnceLock;

const REST: &str = "safetyProofRest.dfy";

pub fn prove(
    files: &mut Files,
    request: &Request,
    check: &mut Check,
    mut project: Project,
    (mut query, claimed): (Query, Vec<Claimed>),
) -> Result<Attempt> {
    let predicates = request.predicates.iter().map(|name| query.find(files, &mut project, name));
    let predicates = predicates.collect::<Result<_>>()?;
    let (program, protocol) = (&project.program, &project.protocol);
    let machine = &machine_of(program, protocol)?;
    let reader = Reader {
        program,
        machine,
        protocol: Some(protocol),
        lemmas: &program.contracts(),
        invariants: &query.properties,
    };
    let claims = &claims::read(&reader, &claimed)?;
    let Some(property) = claims::title(program, query.name.as_deref(), claims) else {
        let mut error = Diagnostic::error("there is no `Safety` to prove").help(format!(
            "define `Safety(c, v)` in `module Obligations` of {}",
            paths::display(&project.location.out.join(emit::SPEC))
        ));
        let left_out = verdict::left_out_files(files, &project, &[]);
        error.labels.extend(
            left_out.iter().map(|file| (file.span, "this run leaves this file out".into())),
        );
        error.labels.extend(
            project.omitted.iter().map(|module| (module.places[0], module.warning().message)),
        );
        return Err(error);
    };
    let safety = query.property(program, machine, Some(protocol))?;
    let system = query.of_model(
        program,
        protocol,
        names_of(program, protocol, machine),
        claims::with_invariants(program, safety.clone(), claims),
    )?;
    let explored = query.with_claims(
        program,
        machine,
        Some(protocol),
        safety,
        (claims, Default::default()),
    )?;
    let options = request.exploration(&explored);
    let mut attempt =
        Attempt { verdict: check.open(files, &project), property, ..Attempt::default() };
    attempt.verdict.add_claims(claimed);
    let mut job = Job { files, location: &project.location, check, attempt };
    let full = request.explores.then(|| Pending {
        system: &explored,
        phased: None,
        options: options.clone(),
        is_due: false,
    });
    let pending = full.and_then(|full| job.glance(full));
    if query.phases.is_some() && request.explores && job.attempt.violation.is_none() {
        let current = Projection::for_phases(&system)?;
        let (product, projection) = query.with_phases(current, &mut [])?;
        job.explore(&product, projection.phased.as_ref(), &options);
    }
    job.account(Model::Hosts(&project), &request.asked)?;
    if job.attempt.violation.is_some() || project.has_findings() {
        return Ok(job.attempt);
    }
    let renamed = |term: &Term| {
        program.substitute(
            term,
            std::slice::from_ref(&machine.next_state),
            &[system.next_state.term()],
        )
    };
    let goals = claims
        .iter()
        .map(|claim| claims::goal(program, machine, claim).map(&|term| Some(renamed(term))))
        .collect::<Option<_>>()
        .unwrap_or_default();
    let wanted = Wanted { query: &query, system: &system, predicates, claims, goals };
    if let Err(error) = job.search(request, &project, wanted, pending) {
        job.record_error(*error);
    }
    Ok(job.attempt)
}

/// What is to be proved of the model, and with which of the user's predicates.
struct Wanted<'w> {
    query: &'w Query,
    system: &'w TransitionSystem<'w>,
    predicates: Vec<FunctionId>,
    claims: &'w [Claim],
    goals: Vec<Goal>,
}

impl Job<'_, '_> {
    fn search(
        &mut self,
        request: &Request,
        project: &Project,
        wanted: Wanted,
        pending: Option<Pending>,
    ) -> Result<()> {
        let verifier = self.check.verifier;
        self.check.regenerate(self.files, project)?;
        let (location, destination) =
            (&project.location, &destination::choose(self.files, request, None, wanted.claims));
        let (ahead, turn) = (&LookAhead::new(verifier, self.files, project), &OnceLock::new());
        let mut checker = DafnyChecker {
            verifier,
            location,
            destination,
            files: &wanted.query.files,
            calls: 0,
            has_given_up: false,
            ahead: Some(ahead),
            turn: Some(turn),
        };
        let saved = &SavedSearch::of(request, &destination.file.name());
        let infer = |job: &mut Self, deadline: &Deadline| {
            job.infer((request, deadline, saved), project, wanted, &mut checker)
        };
        let conclusion = self.beside_exploration(request, pending, infer);
        self.attempt.dafny_calls = checker.calls;
        let Some(conclusion) = conclusion? else { return Ok(()) };
        match conclusion {
            Conclusion::Proved(found) => {
                let is_regular = found.strategy == Strategy::Regular;
                self.write(&checker, found)?;
                saved.forget();
                if is_regular {
                    ahead.check_in_halves(&destination.file.path());
                }
                self.check
                    .proof(self.files, project, destination.file.path(), &mut self.attempt.verdict)
                    .map(|()| self.note_time_out(&destination.file))
            }
            Conclusion::Failed { kept, obstacle } => {
                let help = match kept.filter(|kept| !kept.invariants.is_empty()) {
                    Some(kept) => Some(self.keep_with_rest(project, &checker, kept)?),
                    None => None,
                };
                let by_hand = "write `SafetyFollows` or `SafetyStep` in proof.dfy, as docs/generated.md shows";
                self.give_up(obstacle, &checker, help.unwrap_or(by_hand.into()));
                Ok(())
            }
        }
    }

    /// Has Dafny try the regular invariants alone, and searches for more meanwhile. The first proof wins if it
    /// holds, whichever is found sooner.
    fn infer(
        &mut self,
        (request, deadline, saved): (&Request, &Deadline, &SavedSearch),
        project: &Project,
        wanted: Wanted,
        checker: &mut DafnyChecker,
    ) -> Result<Conclusion> {
        let Wanted { query, system: model, ref goals, .. } = wanted;
        let hosts = hosts_of(model)?;
        let last_proof = &checker.destination.last_proof;
        let earlier = Digest::all_in(last_proof);
        let is_repair = !earlier.is_empty() && last_proof.contains("SafetyHolds(");
        let tries_regular = match request.strategy {
            Strategy::Regular if query.phases.is_some() || !goals.is_empty() => {
                let what = if goals.is_empty() { "phase structure" } else { "claim but `Safety`" };
                return Err(Diagnostic::error(format!("the strategy `regular` takes no {what}"))
                    .help("leave --strategy out"));
            }
            Strategy::Auto => query.phases.is_none() && !is_repair && goals.is_empty(),
            strategy => strategy == Strategy::Regular,
        };
        let (ahead, turn) = (checker.ahead, checker.turn);
        let pass_turn = || _ = turn.map(|turn| turn.set(()));
        if !tries_regular {
            pass_turn();
            return self.find_invariants(
                (request, deadline, saved),
                project,
                wanted,
                earlier,
                checker,
            );
        }
        (request.progress)("trying the regular invariants alone");
        let (proof, rival) =
            (regular::draft(&project.analysis, &project.catalogue, hosts)?, deadline.separate());
        let alone = DafnyChecker { ahead: None, turn: None, ..*checker };
        let is_at_once = request.strategy == Strategy::Auto && cores::available() > 1;
        checker.calls += 1;
        let try_regular = || {
            let failures = { alone }.failures(&proof, deadline);
            let has_failed = matches!(&failures, Ok(Some(failed)) if !failed.is_empty());
            if !has_failed {
                rival.cancel();
            }
            pass_turn();
            ahead.filter(|_| has_failed && is_at_once).inspect(|ahead| ahead.check_model());
            failures
        };
        let mut search = |wanted| {
            self.find_invariants(
                (request, &rival, saved),
                project,
                wanted,
                earlier.clone(),
                checker,
            )
        };
        let (searched, failures) = match is_at_once {
            true => side_by_side(|| Ok(search(wanted)), try_regular),
            false => (Err(wanted), try_regular()),
        };
        let conclusion = match failures?.as_deref() {
            Some([]) => Conclusion::Proved(Found {
                proof,
                strategy: Strategy::Regular,
                invariants: Vec::new(),
            }),
            Some(_) if request.strategy == Strategy::Auto => {
                return searched.unwrap_or_else(search);
            }
            Some(_) => Obstacle::Unverified.into(),
            None => Obstacle::OutOfTime.into(),
        };
        self.attempt.searches.clear();
        checker.calls = 1;
        Ok(conclusion)
    }

    fn find_invariants(
        &mut self,
        (request, deadline, saved): (&Request, &Deadline, &SavedSearch),
        project: &Project,
        Wanted { query, system: model, predicates, goals, .. }: Wanted,
        earlier: Vec<Digest>,
        checker: &mut DafnyChecker,
    ) -> Result<Conclusion> {
        let hosts = hosts_of(model)?;
        let about_state = |id: &FunctionId| {
            Some((*id, about_state(model.program, hosts.protocol, &hosts.names, *id).ok()?))
        };
        let mut offered = Vec::from_iter(predicates.iter().filter_map(about_state));
        let named = offered.len();
        let Some(current) = Projection::of_model(model, &mut offered) else {
            return Ok(Obstacle::Unsuited(
                "the model does not have the usual `Hosts`, `Last` and `WF`",
            )
            .into());
        };
        if offered.len() < named {
            (request.progress)(
                "a --predicate that reads earlier entries of the history is not tried as an invariant, since Safety reads only the last",
            );
        }
        let projected = |term: &Term| {
            if current.1.parts.is_empty() {
                Some(term.clone())
            } else {
                current.1.project(&current.0, term)
            }
        };
        let Some(goals) = goals.iter().map(|goal| goal.map(&projected)).collect() else {
            return Ok(Obstacle::Unsuited(
                "a claim about each step reads earlier entries of the history",
            )
            .into());
        };
        let (current, projection) = query.with_phases(current, &mut offered)?;
        let is_plain = !projection.parts.is_empty() && projection.phased.is_none();
        let program = project.with_regular_invariants(self.files)?;
        let z3 = Z3::find(request.z3, checker.verifier.solvers())?;
        let prover = Prover {
            system: &current.over(&program),
            projection: &projection,
            hosts: model.standard_model().filter(|_| is_plain).and(Some(model)),
            goals,
            proved: if is_plain { proved_by_gen(project, &program) } else { Vec::new() },
            offered,
            predicates,
            earlier,
            checkpoints: Some(saved),
            compares: request.compares,
            z3: z3.as_ref(),
            strategy: request.strategy,
            seed: request.seed,
            diagnoses: None,
            deadline,
            progress: request.progress,
        };
        prover.prove(checker, &mut self.attempt.searches)
    }

    /// Like `keep`, but also writes a file in which the user can finish the proof.
    fn keep_with_rest(
        &mut self,
        project: &Project,
        checker: &DafnyChecker,
        kept: Found,
    ) -> Result<String> {
        let (out, (is_kept, said)) = (&self.location.out, self.keep(checker, kept)?);
        if !is_kept {
            return Ok(said);
        }
        if !out.join(REST).exists() {
            let Project { program, protocol, analysis, .. } = project;
            let context = minijinja::context! {
                model => program.module_path(protocol.model.module),
                bundles => analysis.bundles(),
                file => checker.destination.file.name(),
                proof => format!("{MODULE}{}", checker.destination.file.suffix),
            };
            let Generated { name, text } =
                Renderer::new(&Origin::default())?.render(REST, "prove/rest", context)?;
            self.check.write(self.files, &Plan::of_new_files(out, [(name, &*text)])?)?;
        }
        Ok(format!("{said}; finish `SafetyStep` in {}", paths::display(&out.join(REST))))
    }
}

fn hosts_of<'s, 'a>(model: &'s TransitionSystem<'a>) -> Result<&'s Distributed<'a>> {
    model
        .distributed
        .as_ref()
        .ok_or_else(|| Diagnostic::error("the search for a proof needs hosts and a network"))
}

/// `MessageInv` and its like, with the lemmas that prove them.
fn proved_by_gen(project: &Project, program: &Program) -> Vec<ProvedInvariant> {
    let proved = |bundle| {
        let module = program.top_module(&format!("{bundle}Invariants"))?;
        Some(ProvedInvariant {
            predicate: program.function_in(module, &format!("{bundle}Inv"))?,
            at_first: format!("InitImplies{bundle}Inv"),
            kept: format!("{bundle}InvInductive"),
        })
    };
    project.analysis.bundles().into_iter().filter_map(proved).collect()
}
