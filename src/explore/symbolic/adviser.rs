//! Asks Z3 for one outcome of a step from a known state.

use super::{capacities, encoder};
use crate::base::deadline::Deadline;
use crate::explore::pins::{self, Pin};
use crate::explore::symbolic::tuning::{
    FREE_MISSES, MOST_KEPT_WITNESSES, STEP_RESOURCE_LIMIT, TICKS_PER_QUESTION,
};
use crate::lang::eval::{Evaluator, Value};
use crate::lang::resolve::{Binder, Op, Program, Term, Type, Var};
use crate::solve::smt::{Answer, Bindings, Solver, Z3};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

pub struct StepQuestion {
    pub formula: Term,
    pub known: Vec<(Var, Value)>,
    /// The unknowns.
    pub parameters: Vec<Var>,
    pub next_state: Var,
}

#[derive(Clone)]
struct Advice {
    pins: Vec<Pin>,
    /// For the `exists` inside the step, which the evaluator may be unable to solve.
    witnesses: Vec<(Type, Value)>,
}

#[derive(Default)]
struct Tally {
    requests: usize,
    /// The questions that count against the step's ration.
    misses: usize,
    /// Whether the evaluator has found outcomes of the step by itself. Each question then counts. Otherwise a step that
    /// fills any free slot would ask for one slot after another.
    is_within_reach: bool,
}

pub struct Adviser {
    z3: Z3,
    deadline: Deadline,
    /// It starts with the first question, which most searches never ask.
    solver: Option<Solver>,
    /// By the step and the known values. Instances that differ in their bound ask the same.
    answers: FxHashMap<(usize, Vec<Value>), Option<Advice>>,
    tallies: FxHashMap<usize, Tally>,
}

impl Adviser {
    pub fn new(z3: Z3, deadline: Deadline) -> Self {
        let (answers, tallies) = Default::default();
        Self { z3, deadline, solver: None, answers, tallies }
    }

    pub fn note_unaided_outcome(&mut self, step: usize) {
        self.tallies.entry(step).or_default().is_within_reach = true;
    }

    /// Values for the unknowns that may be an outcome of `step` in the instance of `evaluator`.
    pub fn suggest(
        &mut self,
        evaluator: &mut Evaluator,
        step: usize,
        question: &StepQuestion,
    ) -> Option<Vec<Pin>> {
        let Advice { pins, witnesses } = self.advice(evaluator, step, question)?;
        let kept = &mut evaluator.likely_witnesses;
        kept.retain(|known| !witnesses.contains(known));
        kept.truncate(MOST_KEPT_WITNESSES);
        kept.splice(0..0, witnesses);
        Some(pins)
    }

    fn advice(
        &mut self,
        evaluator: &mut Evaluator,
        step: usize,
        question: &StepQuestion,
    ) -> Option<Advice> {
        let mut given = Vec::from_iter(&evaluator.given);
        given.sort();
        let known = question.known.iter().map(|(_, value)| value);
        let known = known.chain(given.into_iter().map(|(_, value)| value));
        let key = (step, Vec::from_iter(known.cloned()));
        if let Some(answer) = self.answers.get(&key) {
            return answer.clone();
        }
        let tally = self.tallies.entry(step).or_default();
        tally.requests += 1;
        if tally.misses >= FREE_MISSES + tally.requests.isqrt() {
            return None;
        }
        evaluator.ticks += TICKS_PER_QUESTION;
        let largest_type = evaluator.sizes.values().max().map_or(0, |size| *size as usize);
        let mut capacities = capacities(&[&question.formula], largest_type).into_iter();
        let answer = capacities.find_map(|capacity| self.ask(evaluator, question, capacity));
        let tally = self.tallies.entry(step).or_default();
        tally.misses += usize::from(answer.is_none() || tally.is_within_reach);
        self.answers.entry(key).or_insert(answer).clone()
    }

    fn ask(
        &mut self,
        evaluator: &Evaluator,
        question: &StepQuestion,
        capacity: usize,
    ) -> Option<Advice> {
        let (mut encoder, mut known) = (encoder(evaluator.program, capacity), Bindings::default());
        for (id, count) in &evaluator.sizes {
            encoder.fix_size(*id, *count as usize);
        }
        for (id, value) in &evaluator.given {
            if evaluator.program[*id].params.is_empty() {
                encoder.fix_constant(*id, value).ok()?;
            }
        }
        for (var, value) in &question.known {
            known = known.with(var, encoder.known(value).ok()?);
        }
        let StepQuestion { formula, parameters, next_state, .. } = question;
        let mut chosen = IndexSet::new();
        let formula = without_choices(evaluator.program, formula, &mut chosen);
        let unknowns = Vec::from_iter(chosen.iter().chain(parameters).chain([next_state]).cloned());
        let (is_taken, bindings) =
            encoder.step(&formula, &unknowns[..unknowns.len() - 1], next_state, &known).ok()?;
        if self.solver.is_none() {
            self.solver = Solver::start(&self.z3, 0, &self.deadline).ok();
        }
        let solver = self.solver.as_mut()?;
        solver.reset(0);
        solver.limit = STEP_RESOURCE_LIMIT;
        let switch = encoder.switch(solver, is_taken);
        (solver.check(&encoder.exprs, &[switch]).ok()? == Answer::Satisfiable).then_some(())?;
        let wanted = unknowns.iter().map(|var| Some((bindings.get(var)?, &var.ty)));
        let model = encoder.model(solver, &wanted.collect::<Option<Vec<_>>>()?).ok()??;
        let pins = pins::of_vars(&unknowns[chosen.len()..], &model.values[chosen.len()..]);
        let witnesses = chosen.iter().map(|var| var.ty.clone()).zip(model.values).collect();
        Some(Advice { pins, witnesses })
    }
}

/// `formula` with the variables of its outer `exists` set free, and added to `chosen`.
fn without_choices(program: &Program, formula: &Term, chosen: &mut IndexSet<Var>) -> Term {
    match &formula.op {
        Op::And | Op::Or => {
            program.map_args(formula, |part| without_choices(program, part, chosen))
        }
        Op::Cases => program.map_arms(formula, |arm| without_choices(program, arm, chosen)),
        // A helper that is called twice binds the same variables twice.
        Op::Bind(Binder::Exists, vars) if vars.iter().all(|var| !chosen.contains(var)) => {
            chosen.extend(vars.iter().cloned());
            without_choices(program, &program.and(formula.args.clone()), chosen)
        }
        _ => formula.clone(),
    }
}
