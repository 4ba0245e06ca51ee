//! Leaves out the guards that the context already gives, as far as a small instance shows.

use super::transition::Settings;
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Op, Program, Term};
use crate::model::system::TransitionSystem;
use crate::solve::smt::{Answer, Bindings, Encoder, Solver};

pub struct Entailment<'a> {
    program: &'a Program,
    encoder: Encoder<'a>,
    solver: Solver,
    bindings: Bindings,
}

/// Whether it is of a kind that Dafny asks for to make another term well-formed.
pub fn is_guard(program: &Program, formula: &Term) -> bool {
    match formula.op {
        Op::Is(..) => true,
        // A divisor that is a named constant.
        Op::Not => formula.args[0]
            .as_binary(Binary::Eq)
            .is_some_and(|(divisor, zero)| *zero == Term::int(0) && divisor.free_vars().is_empty()),
        Op::Binary(Binary::Lt | Binary::Le) => {
            formula.args[0] == Term::int(0)
                || formula.args[1].op == Op::Size
                    && program.seq_element(&formula.args[1].args[0].ty).is_some()
        }
        Op::Binary(Binary::In) => {
            program.collection_of(&formula.args[1].ty).is_some_and(|kind| kind.is_map())
        }
        Op::Binary(Binary::Implies) | Op::Bind(..) => {
            formula.args[1].conjuncts().iter().all(|part| is_guard(program, part))
        }
        Op::Or => formula.args.iter().all(|part| is_guard(program, part)),
        Op::Call(_) => formula.ty == crate::lang::resolve::Type::BOOL,
        _ => false,
    }
}

impl<'a> Entailment<'a> {
    pub fn new(
        system: &'a TransitionSystem<'a>,
        context: &Term,
        size: usize,
        settings: Settings,
    ) -> Result<Self> {
        let solver = Solver::start(settings.z3, settings.seed, settings.deadline)?;
        let (program, bindings) = (system.program, Bindings::default());
        let mut entailment =
            Self { program, encoder: Encoder::new(program, size), solver, bindings };
        let holds = entailment.encode(context, true)?;
        entailment.solver.assert(&entailment.encoder.exprs, holds);
        Ok(entailment)
    }

    fn encode(&mut self, formula: &Term, holds: bool) -> Result<crate::solve::smt::Expr> {
        for var in formula.free_vars() {
            if self.bindings.get(&var).is_none() {
                self.bindings =
                    std::mem::take(&mut self.bindings).with(&var, self.encoder.unknown(&var)?);
            }
        }
        let claim = self.encoder.claim(&self.program.unfold(formula)?, holds, &self.bindings)?;
        self.encoder.flush(&mut self.solver);
        Ok(claim)
    }

    pub fn can_encode(&mut self, formula: &Term) -> bool {
        self.encode(formula, true).is_ok()
    }

    pub fn follows(&mut self, premises: &[Term], conclusion: &Term) -> bool {
        let implication = self.program.implies(&self.program.and(premises.to_vec()), conclusion);
        let Ok(counterexample) = self.encode(&implication, false) else { return false };
        let switch = self.encoder.switch(&mut self.solver, counterexample);
        self.solver
            .check(&self.encoder.exprs, &[switch])
            .is_ok_and(|answer| answer == Answer::Unsatisfiable)
    }

    /// `term` without the guards that follow from the context and from what stands before them.
    pub fn simplified(&mut self, term: &Term, known: &[Term]) -> Term {
        let (program, args) = (self.program, &term.args);
        let mut known = known.to_vec();
        match term.op {
            Op::And | Op::Or | Op::Binary(Binary::Implies) | Op::Bind(..) => {
                let mut simplified = Vec::new();
                for (at, arg) in args.iter().enumerate() {
                    let is_premise = term.op == Op::And || at == 0 && term.op != Op::Or;
                    let is_given =
                        is_premise && is_guard(program, arg) && self.follows(&known, arg);
                    simplified.push(if is_given {
                        Term::bool(true)
                    } else {
                        self.simplified(arg, &known)
                    });
                    known.extend(match term.op {
                        Op::Or => Some(program.not(arg)),
                        _ => is_premise.then(|| arg.clone()),
                    });
                }
                program.with_args(term, simplified)
            }
            Op::Not => program.not(&self.simplified(&args[0], &known)),
            _ => term.clone(),
        }
    }
}
