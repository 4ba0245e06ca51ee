//! The verdict on a system of the user's own. Nothing stands between their `Next` and the theorem.

use super::closing::Proofs;
use super::derivation::Problem as Induction;
use super::theorem::{self, Writer, is_proved};
use super::unproved::{BY_INDUCTION, Explanation};
use super::{Check, Claim, SystemDescription, Theorem, Verdict, argument, contracts, vacuity};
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
        self.opening(
            Vec::from_iter(warning),
            Claim { property, system, theorem: None, part: self.part() },
        )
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
        let Some(&safety) =
            user_system.properties.first().filter(|_| is_verified && verdict.stop().is_none())
        else {
            return Ok(());
        };
        let sets = dafny::compatible_sets(files, roots)?;
        let read = |roots| {
            Proofs::read(files, user_system.program(), &user_system.inputs.added, roots, verdict)
        };
        let all = sets.into_iter().map(read).collect::<Result<Vec<_>>>()?;
        let run = [
            Var::new(
                "run",
                Type::collection(Collection::Seq, vec![user_system.machine.state.var.ty.clone()]),
            ),
            Var::new("i", Type::NAT),
        ];
        let constants = Some(&user_system.machine.constants.var)
            .filter(|_| !user_system.machine.constants.parts.is_empty());
        let mut attempts = Vec::new();
        for proofs in &all {
            let induction = induction(user_system, proofs)?;
            let argument = argument::find(&induction, &proofs.contracts, constants, &run, safety);
            attempts.push((proofs, induction, argument));
        }
        let Some((proofs, problem, argument)) =
            attempts.into_iter().min_by_key(|(.., argument)| argument::rank(argument.as_ref()))
        else {
            return Ok(());
        };
        let mut report = Report::default();
        if argument.is_some() {
            let includes = [&proofs.roots[..], &user_system.inputs.roots].concat();
            let writer = Writer {
                problem: &problem,
                contracts: &proofs.contracts,
                includes: &includes,
                syntax: self.verifier.function_syntax(files, &includes)?,
                constants,
                reveals: Vec::new(),
            };
            let written = writer.write(argument.as_ref(), &[], false)?;
            report = self.run_scratch(
                files,
                theorem::FILE,
                &written.text,
                &format!("{name}, the closing theorem"),
            )?;
            if let Some(stop) =
                report.stop.as_ref().filter(|stop| !matches!(stop, Stop::Rejected(_)))
            {
                verdict.stop_at(stop);
                return Ok(());
            }
            if let Some(claim) = verdict.claim.as_mut().filter(|_| is_proved(&written, &report)) {
                claim.theorem = Some(Theorem { lemmas: written.lemmas, text: written.text });
                let called = problem.program.reachable([&user_system.machine.next]).into_iter();
                let reveals = called.filter(|id| problem.program[*id].is_opaque).collect();
                return self.settle_preconditions(
                    files,
                    &user_system.machine,
                    &Writer { reveals, ..writer },
                    verdict,
                );
            }
        }
        let explanation = Explanation {
            problem: &problem,
            contracts: &proofs.contracts,
            safety,
            advice: BY_INDUCTION,
        };
        verdict.problems.push(self.unproved(*argument::explain(
            &explanation,
            argument.as_ref(),
            &report,
        )));
        Ok(())
    }
}

fn induction<'p>(user_system: &UserSystem, proofs: &'p Proofs) -> Result<Induction<'p>> {
    let (program, machine) = (&proofs.program, &user_system.machine);
    let vars = [&machine.constants.var, &machine.state.var, &machine.next_state]
        .into_iter()
        .chain(&machine.choices);
    let mut values: Vec<_> = vars.map(Var::term).collect();
    let parts = [
        (&machine.constants, &values[0]),
        (&machine.state, &values[1]),
        (&machine.state, &values[2]),
    ];
    let parts: Vec<_> = parts
        .into_iter()
        .filter(|(bundle, _)| bundle.parts.len() > 1)
        .flat_map(|(bundle, whole)| bundle.split(program, whole))
        .collect();
    values.extend(parts);
    let goal = user_system
        .properties
        .iter()
        .map(|id| machine.claim(program, *id))
        .collect::<Result<Vec<_>>>()?;
    let (required, of_step) = machine.preconditions(program);
    Ok(Induction {
        program,
        rules: contracts::rules(program, &proofs.contracts, &values),
        is_users: vec![true; proofs.contracts.len()],
        state: machine.state.var.clone(),
        next_state: machine.next_state.clone(),
        init: machine.init.clone(),
        next: machine.next.clone(),
        starts: machine.starts(program),
        steps: machine.steps(program),
        choices: machine.choices.clone(),
        chosen: program.and(
            of_step
                .into_iter()
                .filter(|part| machine.choices.iter().any(|choice| part.mentions(choice)))
                .chain([machine.next.clone()]),
        ),
        well_formed: indexmap::IndexSet::<_>::from_iter(
            required
                .iter()
                .cloned()
                .chain(goal.iter().flat_map(|part| program.total_preconditions(part))),
        )
        .into_iter()
        .collect(),
        required: program.and(required),
        goal,
    })
}
