//! Constants and initial states for groups of given sizes.

use super::Size;
use super::interpretations::interpretations;
use super::pins::{self, Pin};
use super::reduction::abstract_values;
use crate::explore::tuning::{FUEL, LARGEST_INITIAL_LITERAL, MOST_STARTS, SAMPLED_STARTS};
use crate::lang::eval::{Breadth, Env, Eval, Evaluator, Flow, Goal, Stuck, Value};
use crate::lang::resolve::{FunctionId, Program, Term, Var};
use crate::lang::source::Span;
use crate::model::system::{Dimension, Distributed, Theory, TransitionSystem};
use indexmap::IndexSet;
use std::time::Instant;

#[derive(Default)]
pub struct Starts {
    /// Pairs of `c` and `v`.
    pub found: IndexSet<(Value, Value)>,
    /// Whether these are only some of those within the bound.
    pub is_sample: bool,
    /// Where only the smallest of endlessly many values were tried.
    pub guessed: Option<Span>,
    /// The condition that failed when the fewest others were left.
    pub refuted: Option<Span>,
    /// How much had been solved by then.
    pub progress: usize,
}

/// What makes a state initial.
#[derive(Clone)]
pub struct Initial<'s> {
    /// The constants and the state.
    pub vars: [&'s Var; 2],
    pub program: &'s Program,
    pub formula: &'s Term,
    pub dimensions: &'s [Dimension],
    pub given: &'s [(FunctionId, Term)],
    pub theory: &'s Theory,
    pub relevant: Option<Vec<Vec<usize>>>,
    /// See [`Evaluator::literals`] and [`Evaluator::bounds`].
    pub literals: Vec<Value>,
    pub bounds: &'s [(String, usize)],
    /// Parts of the constants and the state whose values are known.
    pub pinned: Vec<Pin>,
    /// See [`Evaluator::memory`].
    pub memory: usize,
    /// Whether one initial state is enough.
    pub wants_one: bool,
}

impl<'s> Initial<'s> {
    /// An evaluator that knows the sizes of the abstract types, and the values of the open
    /// constants and functions.
    pub fn evaluator(&self, size: &Size) -> Eval<Evaluator<'s>> {
        let mut evaluator = Evaluator::with_constants(self.program, size.breadth(), self.given)?;
        let sizes = self.dimensions.iter().zip(&size.groups);
        evaluator
            .sizes
            .extend(sizes.filter_map(|(dimension, n)| Some((dimension.abstract_type?, *n as u32))));
        evaluator.given.extend(size.given.iter().cloned());
        (evaluator.tied, evaluator.memory) = (self.theory.tied.clone(), self.memory);
        (evaluator.literals, evaluator.bounds) = (self.literals.clone(), self.bounds.to_vec());
        Ok(evaluator)
    }
}

impl<'s> From<&'s TransitionSystem<'_>> for Initial<'s> {
    fn from(system: &'s TransitionSystem) -> Self {
        Self {
            vars: [&system.constants, &system.state],
            formula: &system.initial,
            relevant: system.relevant_parts(),
            program: system.program,
            given: &system.given,
            theory: &system.theory,
            dimensions: &system.dimensions,
            literals: Vec::new(),
            bounds: &[],
            pinned: Vec::new(),
            memory: usize::MAX,
            wants_one: false,
        }
    }
}

impl<'s> From<&'s Distributed<'_>> for Initial<'s> {
    fn from(system: &'s Distributed) -> Self {
        Self {
            vars: [&system.names.c, &system.names.v],
            formula: &system.start,
            relevant: None,
            program: system.program,
            given: &system.given,
            theory: &system.theory,
            dimensions: &system.dimensions,
            literals: Vec::new(),
            bounds: &[],
            pinned: Vec::new(),
            memory: usize::MAX,
            wants_one: false,
        }
    }
}

/// The evaluator of an instance, and its initial states.
pub fn starts<'s>(
    initial: &Initial<'s>,
    size: &Size,
    seed: u64,
    deadline: Option<Instant>,
) -> Eval<(Evaluator<'s>, Starts)> {
    let mut evaluator = initial.evaluator(size)?;
    evaluator.deadline = deadline;
    if size.given.is_empty() {
        let all = interpretations(initial, size, seed, deadline)?;
        let Some(first) = all.found.into_iter().next() else {
            let starts = Starts { guessed: all.guessed, refuted: all.refuted, ..Starts::default() };
            return Ok((evaluator, starts));
        };
        evaluator.given.extend(first);
    }
    let mut starts = solve(initial, &mut evaluator, size, seed)?;
    if !evaluator.sizes.is_empty() {
        let pairs = starts.found.into_iter().map(|(c, v)| Value::seq(vec![c, v]));
        let kept = abstract_values::representatives(&evaluator, pairs.collect()).into_iter();
        starts.found =
            kept.map(|pair| (pair.parts()[0].clone(), pair.parts()[1].clone())).collect();
    }
    Ok((evaluator, starts))
}

fn solve(initial: &Initial, evaluator: &mut Evaluator, size: &Size, seed: u64) -> Eval<Starts> {
    let for_steps = evaluator.breadth;
    let mut starts = Starts::default();
    // Each literal multiplies the initial states, so the smallest instances do without.
    let is_tried = |literal: &Value| {
        size.bound > 1 && !matches!(literal, Value::Int(n) if *n > LARGEST_INITIAL_LITERAL)
    };
    evaluator.literals.retain(is_tried);
    // Ids that must all differ need as many numbers as there are hosts.
    let mut widths = vec![for_steps.numbers.min(size.bound + 1), for_steps.numbers];
    widths.dedup();
    for numbers in widths {
        evaluator.breadth = Breadth { numbers, ..for_steps };
        let most = if initial.wants_one { 1 } else { MOST_STARTS + 1 };
        starts.is_sample = !starts.collect(initial, evaluator, size, most)?;
        if starts.is_sample && !initial.wants_one {
            let listed = std::mem::take(&mut starts.found);
            evaluator.shuffle = Some(fastrand::Rng::with_seed(seed));
            for _ in 0..SAMPLED_STARTS {
                let before = starts.found.len();
                if !starts.collect(initial, evaluator, size, 1)?
                    && starts.found.len() == before
                    && before == 0
                {
                    break;
                }
            }
            evaluator.shuffle = None;
            starts.found.extend(listed.into_iter().take(2));
        }
        if !starts.found.is_empty() {
            break;
        }
    }
    (starts.guessed, starts.refuted) =
        (evaluator.guessed.take(), evaluator.refuted.map(|(_, span)| span));
    starts.progress = evaluator.progress;
    (evaluator.breadth, evaluator.literals) = (for_steps, initial.literals.clone());
    Ok(starts)
}

impl Starts {
    /// Adds at most `most`, and says whether those were all.
    fn collect(
        &mut self,
        initial: &Initial,
        evaluator: &mut Evaluator,
        size: &Size,
        mut most: usize,
    ) -> Eval<bool> {
        let program = evaluator.program;
        let sizes = initial.dimensions.iter().zip(&size.groups).flat_map(|(dimension, count)| {
            dimension.sizes.iter().map(|size| program.equal(size, &Term::int(*count)))
        });
        let conditions: Vec<_> = sizes.chain([initial.formula.clone()]).collect();
        evaluator.fuel = FUEL;
        let flow = evaluator.scoped(|evaluator| {
            let wanted = initial.vars.map(|var| evaluator.unknown(&var.ty, var.span));
            let env = Env::default()
                .with(initial.vars[0], wanted[0].clone())
                .with(initial.vars[1], wanted[1].clone());
            let mut goals = pins::goals(program, &initial.pinned, &env);
            goals.extend(conditions.iter().map(|term| Goal::new(term, true, &env)));
            evaluator.solve(goals, &mut |evaluator| {
                evaluator.settle_relevant(&wanted, initial.relevant.as_deref(), &mut |_, pair| {
                    self.found.insert((pair[0].clone(), pair[1].clone()));
                    most -= 1;
                    Ok(if most == 0 { Flow::Stop } else { Flow::Go })
                })
            })
        });
        match flow {
            Err(Stuck::Spent(_)) => Ok(false),
            other => Ok(other? == Flow::Go),
        }
    }
}
