//! Shows that no step of the user's own system breaks what its `Next` requires of the later state.

use super::argument::Argument;
use super::theorem::{self, Writer, has_passed, is_proved};
use super::{Check, Problem, Verdict};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::syntax::Files;
use crate::model::machine::StateMachine;
use crate::model::system::Implication;

impl Check<'_> {
    /// Proves each such precondition from `WF` alone, or else from the proof's invariants. What is
    /// left becomes an assumption.
    pub(super) fn settle_preconditions(
        &mut self,
        files: &mut Files,
        machine: &StateMachine,
        writer: &Writer,
        verdict: &mut Verdict,
    ) -> Result<()> {
        let program = writer.problem.program;
        let Some(obligation) = Implication::of_machine(program, machine) else { return Ok(()) };
        let induction = writer.problem.derive(true).map(Box::new).map(Argument::Induction);
        for argument in [None].into_iter().chain(induction.as_ref().map(Some)) {
            let written =
                writer.write(argument, std::slice::from_ref(&obligation), argument.is_some())?;
            let report = self.run_scratch(
                files,
                theorem::FILE,
                &written.text,
                "the precondition of the step",
            )?;
            if has_passed(&report, &written.conditions[0])
                && (argument.is_none() || is_proved(&written, &report))
            {
                return Ok(());
            }
        }
        let assumed = format!(
            "no step breaks the precondition of {}",
            program.function_path(machine.next_function())
        );
        let finding = Diagnostic::finding(format!("the proof assumes that {assumed}"))
            .code("assumption")
            .label(obligation.conclusion.span, "Dafny cannot show this, and a step that breaks it is in no run")
            .help("prove an invariant that implies it, or move the `requires` into the body if it is meant as a guard");
        verdict.problems.push(Problem::assumption(files, assumed, *finding));
        Ok(())
    }
}
