//! One step of a system as unknowns for Z3, on a small instance or on all.

use super::Step;
use super::states::FieldValues;
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Term, Var};
use crate::model::system::{Action, TransitionSystem};
use crate::solve::smt::tuning::QUICK_RESOURCE_LIMIT;
use crate::solve::smt::{Answer, Bindings, Encoder, Encoding, Model, Solver, Symbolic, Z3};

/// What it takes to start a solver.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub z3: &'a Z3,
    pub seed: u64,
    pub deadline: &'a Deadline,
}

/// The unknowns of one step.
pub struct Transition {
    /// The constants, the state, the parameters and the next state.
    pub unknowns: Vec<(Var, Symbolic)>,
    pub bindings: Bindings,
    pub formula: Term,
}

impl Transition {
    pub fn new(
        encoder: &mut Encoder,
        system: &TransitionSystem,
        step: Step,
        present: &[(Var, Symbolic)],
    ) -> Encoding<Self> {
        let mut vars = Vec::from_iter(present.iter().map(|(var, _)| var.clone()));
        let mut bindings = present
            .iter()
            .fold(Bindings::default(), |all, (var, value)| all.with(var, value.clone()));
        let (formula, bindings) = match step {
            Step::Init => {
                (&system.initial, bindings.with(&system.next_state, present[1].1.clone()))
            }
            Step::Action(at) => {
                let Action { formula, parameters, .. } = &system.actions[at];
                for parameter in parameters {
                    bindings = bindings.with(parameter, encoder.unknown(parameter)?);
                }
                vars.extend(parameters.iter().cloned());
                (formula, encoder.successor(formula, parameters, &system.next_state, bindings)?)
            }
        };
        vars.push(system.next_state.clone());
        let unknowns =
            vars.iter().filter_map(|var| Some((var.clone(), bindings.get(var)?.clone())));
        Ok(Self { unknowns: unknowns.collect(), bindings, formula: formula.clone() })
    }

    /// The constants and the state. Each of `domains` becomes the set of the values in use.
    pub fn present(
        encoder: &mut Encoder,
        system: &TransitionSystem,
        domains: &[FieldValues],
    ) -> Encoding<Vec<(Var, Symbolic)>> {
        let (constants, state) =
            (encoder.unknown(&system.constants)?, encoder.unknown(&system.state)?);
        for FieldValues { set, number_field, .. } in domains {
            encoder.collect_into(*set, number_field.as_deref(), &state, &system.state.ty)?;
        }
        Ok(vec![(system.constants.clone(), constants), (system.state.clone(), state)])
    }

    pub fn model(&self, encoder: &mut Encoder, solver: &mut Solver) -> Result<Option<Model>> {
        encoder.model(
            solver,
            &Vec::from_iter(self.unknowns.iter().map(|(var, value)| (value, &var.ty))),
        )
    }
}

/// The steps that can be taken and change nothing on the instances up to `size`.
pub fn stutters(system: &TransitionSystem, size: usize, settings: Settings) -> Vec<Step> {
    let find = || -> Result<Vec<Step>> {
        let mut encoder = Encoder::new(system.program, size);
        let present = Transition::present(&mut encoder, system, &[])?;
        let mut solver = Solver::start(settings.z3, settings.seed, settings.deadline)?;
        solver.limit = QUICK_RESOURCE_LIMIT;
        let (program, mut found) = (system.program, Vec::new());
        let differs = program.not(&program.relate(
            &system.next_state.term(),
            Binary::Eq,
            &system.state.term(),
        ));
        for step in (0..system.actions.len()).map(Step::Action) {
            let Transition { formula, bindings, .. } =
                Transition::new(&mut encoder, system, step, &present)?;
            let mut answer = |formula: &Term| -> Result<Answer> {
                let holds = encoder.claim(formula, true, &bindings)?;
                let switch = encoder.switch(&mut solver, holds);
                solver.check(&encoder.exprs, &[switch])
            };
            if answer(&program.and([formula.clone(), differs.clone()]))? == Answer::Unsatisfiable
                && answer(&formula)? == Answer::Satisfiable
            {
                found.push(step);
            }
        }
        Ok(found)
    };
    find().unwrap_or_default()
}
