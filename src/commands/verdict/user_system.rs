//! The verdict on a system of the user's own. Nothing stands between their `Next` and the theorem.

use super::claims::Setting;
use super::closing::Proofs;
use super::derivation::Problem as Induction;
use super::theorem::{self, Writer, is_proved};
use super::unproved::{BY_INDUCTION, Explanation};
use super::{Aim, Check, SystemDescription, Theorem, Verdict, argument, vacuity};
use crate::base::diagnostic::Result;
use crate::commands::project::{Query, UserSystem};
use crate::dafny::{self, Report, Status, Stop};
use crate::lang::resolve::{Collection, Type, Var};
use crate::lang::source::paths;
use crate::lang::syntax::Files;
use std::path::PathBuf;

impl Check<'_> {
    /// Starts the verdict with what is known before Dafny runs.
    pub fn open_user_system(&self, files: &Files, user_system: &UserSystem) -> Verdict {
        let (program, machine, choice) =
            (user_system.program(), &user_system.machine, user_system.choice());
        let next = &program[machine.next_function()];
        let places = [machine.init.span, machine.next.span];
        let warning = vacuity::problem(
            files,
            self.verifier,
            Query::default().user_system(user_system),
            places,
        );
        let system = SystemDescription {
            module: program.module_path(next.module),
            path: paths::display(&files.sources.file(next.span().file).path),
            generated: false,
            hosts: Vec::new(),
            shared_constants: Vec::new(),
            user_system: Some(choice.clone()),
        };
        let property = (!choice.invariants.is_empty()).then(|| choice.invariants.join(" && "));
        let mut verdict = self.opening(
            Vec::from_iter(warning),
            Aim { property, system, theorem: None, part: self.part() },
        );
        verdict.add_invariants(program, &user_system.properties);
        verdict
    }

    /// Checks `roots` and all that they include, and builds the theorem from their lemmas.
    pub fn proof_of_user_system(
        &mut self,
        files: &mut Files,
        user_system: &UserSystem,
        roots: &[PathBuf],
        verdict: &mut Verdict,
    ) -> Result<()> {
        let name = paths::display(&user_system.location.source);
        let report = self.run(files, roots, self.scope, None, &name)?;
        self.record(files, roots, &name, report, Default::default(), verdict)?;
        let is_verified = verdict.report.as_ref().map(Report::status) == Some(Status::Verified);
        if !is_verified || verdict.stop().is_some() || verdict.claims.is_empty() {
            return Ok(());
        }
        let sets = dafny::compatible_sets(files, roots)?;
        let read = |roots| {
            Proofs::read(files, user_system.program(), &user_system.inputs.added, roots, verdict)
        };
        let all = sets.into_iter().map(read).collect::<Result<Vec<_>>>()?;
        let (machine, includes) = (&user_system.machine, &user_system.inputs.roots);
        let setting = &Setting {
            machine,
            protocol: None,
            invariants: &user_system.properties,
            includes,
            title: &name,
        };
        let best = self.close_property(files, &all, setting, verdict)?;
        if verdict.stop().is_none() {
            self.close_claims(files, &all, setting, verdict)?;
        }
        let Some((proofs, problem)) =
            best.filter(|_| verdict.claims.iter().any(|claim| claim.theorem.is_some()))
        else {
            return Ok(());
        };
        let (program, includes) = (problem.program, [&proofs.roots[..], includes].concat());
        let reveals = program
            .reachable([&machine.next])
            .into_iter()
            .filter(|id| program[*id].is_opaque)
            .collect();
        let writer =
            Writer { reveals, ..self.writer(files, (proofs, &problem), &includes, setting)? };
        self.settle_preconditions(files, machine, &writer, verdict)
    }

    /// Builds the theorem of the invariants, if there are any. Gives the proofs that suit it best.
    fn close_property<'p>(
        &mut self,
        files: &mut Files,
        all: &'p [Proofs],
        setting: &Setting,
        verdict: &mut Verdict,
    ) -> Result<Option<(&'p Proofs, Induction<'p>)>> {
        let (machine, safety) = (setting.machine, setting.invariants.first().copied());
        let run = [
            Var::new("run", Type::collection(Collection::Seq, vec![machine.state.var.ty.clone()])),
            Var::new("i", Type::NAT),
        ];
        let mut attempts = Vec::new();
        for proofs in all {
            let goal = setting
                .invariants
                .iter()
                .map(|id| machine.claim(&proofs.program, *id))
                .collect::<Result<_>>()?;
            let induction = Induction::of_machine(
                &proofs.program,
                machine,
                &proofs.contracts,
                Vec::new(),
                goal,
            );
            let argument = safety.and_then(|safety| {
                argument::find(&induction, &proofs.contracts, setting.constants(), &run, safety)
            });
            attempts.push((proofs, induction, argument));
        }
        let Some((proofs, problem, argument)) =
            attempts.into_iter().min_by_key(|(.., argument)| argument::rank(argument.as_ref()))
        else {
            return Ok(None);
        };
        let (Some(safety), mut report) = (safety, Report::default()) else {
            return Ok(Some((proofs, problem)));
        };
        if argument.is_some() {
            let includes = [&proofs.roots[..], setting.includes].concat();
            let written = self.writer(files, (proofs, &problem), &includes, setting)?.write(
                argument.as_ref(),
                &[],
                false,
            )?;
            report = self.run_scratch(
                files,
                theorem::FILE,
                &written.text,
                &format!("{}, the closing theorem", setting.title),
            )?;
            if let Some(stop) =
                report.stop.as_ref().filter(|stop| !matches!(stop, Stop::Rejected(_)))
            {
                verdict.stop_at(stop);
                return Ok(None);
            } else if is_proved(&written, &report) {
                verdict.note_theorem(Theorem { lemmas: written.lemmas, text: written.text });
                return Ok(Some((proofs, problem)));
            }
        }
        let predicate = &proofs.program[safety];
        let explanation = Explanation {
            problem: &problem,
            contracts: &proofs.contracts,
            name: &predicate.name,
            span: predicate.span(),
            predicate: Some(safety),
            advice: BY_INDUCTION,
        };
        verdict.problems.push(self.unproved(*argument::explain(
            &explanation,
            argument.as_ref(),
            &report,
        )));
        Ok(Some((proofs, problem)))
    }

    pub(super) fn writer<'w>(
        &self,
        files: &mut Files,
        (proofs, problem): (&'w Proofs, &'w Induction<'w>),
        includes: &'w [PathBuf],
        setting: &'w Setting,
    ) -> Result<Writer<'w>> {
        Ok(Writer {
            problem,
            contracts: &proofs.contracts,
            includes,
            syntax: self.verifier.function_syntax(files, includes)?,
            constants: setting.constants(),
            reveals: Vec::new(),
            claim: None,
        })
    }
}
