//! Whether what a claim takes for a run is one of the system's runs.
//!
//! `Init(run[0]) && forall i :: Next(run[i], run[i + 1])` is. With `|| Crash(run[i], run[i + 1])` the claim is about
//! more runs, and a proof for the system would not settle it.

use super::{Formulas, Reader, unreadable};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Binder, FunctionId, Op, Term};
use std::cell::Cell;

/// Looks for a call that a formula cannot hold without.
struct Demand<'d> {
    reader: &'d Reader<'d>,
    wanted: Vec<FunctionId>,
    /// Whether `run[i + 1] == run[i]` was found as an alternative to it.
    has_pause: Cell<bool>,
}

impl Reader<'_> {
    /// Whether `definition` lets a state repeat. It is an error if it admits any other run that the system lacks.
    pub(super) fn may_stutter(&self, definition: &[Term]) -> Result<bool> {
        let (program, machine) = (self.program, self.machine);
        let Some(first) = definition.iter().find(|part| !program.reachable([*part]).is_empty())
        else {
            return Ok(false);
        };
        let init = machine.init_function();
        let implied =
            program.reachable(program[init].body.iter().filter(|_| program[init].is_implied));
        let [start, step] =
            [[init].into_iter().chain(implied).collect(), machine.step_functions(program)]
                .map(|wanted| Demand { reader: self, wanted, has_pause: Cell::new(false) });
        for (demand, lacking) in [(&start, "start in any state"), (&step, "take other steps")] {
            if !definition.iter().any(|part| demand.is_met_by(part, &[])) {
                let why =
                    format!("its premise admits runs that {lacking}, which are not the system's");
                return Err(unreadable(&why, first.span));
            }
        }
        Ok(step.has_pause.get())
    }

    /// What `formulas` say of a state that repeats.
    pub(super) fn of_pauses(&self, formulas: &Formulas) -> Formulas {
        let (program, now) = (self.program, [self.machine.state.var.term()]);
        let pairs = formulas.since.iter().map(|(earlier, since)| (earlier, since));
        let all = pairs.chain([(&self.machine.next_state, &formulas.each_step)]);
        let always = all
            .map(|(other, formula)| program.substitute(formula, std::slice::from_ref(other), &now));
        Formulas { always: program.and(always), ..Formulas::default() }
    }
}

impl Demand<'_> {
    /// `within` has the recursive functions whose bodies are being read.
    fn is_met_by(&self, formula: &Term, within: &[FunctionId]) -> bool {
        let (program, args) = (self.reader.program, &formula.args);
        let is_met = |part: &Term| self.is_met_by(part, within);
        let is_state = |side: &Term| {
            matches!(side.op, Op::Index | Op::Apply | Op::Var(_))
                && program.same_type(&side.ty, &self.reader.machine.state.var.ty)
        };
        match formula.op {
            Op::And | Op::Bind(Binder::Exists, _) | Op::Cases => args.iter().any(is_met),
            Op::Bind(Binder::Forall, _) | Op::Binary(Binary::Implies) => is_met(&args[1]),
            Op::Or => {
                // A test of the length, as in `|run| == 1 || ...`, is no other kind of step.
                let (pauses, others): (Vec<_>, Vec<_>) =
                    (args.iter()).filter(|part| part.any(is_state)).partition(|part| {
                        part.op == Op::Binary(Binary::Eq) && part.args.iter().all(is_state)
                    });
                let holds = !others.is_empty() && others.into_iter().all(is_met);
                self.has_pause.set(self.has_pause.get() || holds && !pauses.is_empty());
                holds
            }
            Op::Call(id) if self.wanted.contains(&id) || within.contains(&id) => true,
            Op::Call(id) => {
                program[id].body.iter().any(|body| self.is_met_by(body, &[within, &[id]].concat()))
                    && program
                        .reachable([formula])
                        .iter()
                        .any(|called| self.wanted.contains(called))
            }
            // A step that is a function gives the next state.
            Op::Binary(Binary::Eq) => {
                formula.any(|part| matches!(part.op, Op::Call(id) if self.wanted.contains(&id)))
            }
            _ => false,
        }
    }
}
