//! Finds every way to fill the holes so that some goals hold. This file does the propagation, and
//! `choices` does the branching.

use super::binders::has_no_range;
use super::finite::row_count;
use super::{Env, Eval, Evaluator, Stuck, Value};
use crate::lang::eval::tuning::MOST_WITNESS_ROWS;
use crate::lang::resolve::{Binary, Binder, Collection, Op, Term, Type};

#[derive(Clone)]
pub struct Goal {
    pub(super) term: Term,
    /// Whether the term is to be true.
    pub(super) holds: bool,
    pub(super) env: Env,
    /// Whether the goal is one of infinitely many instances of a quantifier. It is dropped if it
    /// reads beyond the bound.
    is_bounded: bool,
    /// Whether it is dropped if we cannot compute its value.
    is_optional: bool,
}

impl Goal {
    pub fn new(term: &Term, holds: bool, env: &Env) -> Self {
        Self { term: term.clone(), holds, env: env.clone(), is_bounded: false, is_optional: false }
    }

    pub(super) fn within_bound(self) -> Self {
        Self { is_bounded: true, ..self }
    }

    pub fn if_evaluable(self) -> Self {
        Self { is_optional: true, ..self }
    }

    pub(super) fn about(&self, term: &Term, holds: bool) -> Self {
        Self { term: term.clone(), holds, env: self.env.clone(), ..*self }
    }

    /// The parts of a disjunction, however it is spelt.
    pub(super) fn disjuncts(&self) -> Option<Vec<Goal>> {
        let args = &self.term.args;
        match (&self.term.op, self.holds) {
            (Op::Or, true) | (Op::And, false) => {
                Some(args.iter().map(|arg| self.about(arg, self.holds)).collect())
            }
            (Op::Binary(Binary::Implies), true) => {
                Some(vec![self.about(&args[0], false), self.about(&args[1], true)])
            }
            _ => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    Go,
    Stop,
}

/// A goal that is not decided yet, and why.
pub(super) type Pending = (Goal, Stuck);

pub(super) type Found<'f, 'a> = &'f mut dyn FnMut(&mut Evaluator<'a>) -> Eval<Flow>;

impl<'a> Evaluator<'a> {
    /// Calls `found` at each solution. Holes that no goal needs are left open.
    pub fn solve(&mut self, mut goals: Vec<Goal>, found: Found<'_, 'a>) -> Eval<Flow> {
        loop {
            let filled = self.trail.len();
            let mut pending: Vec<Pending> = Vec::new();
            goals.reverse();
            while let Some(goal) = goals.pop() {
                match self.propagate(&goal, &mut goals) {
                    Ok(true) => {}
                    Ok(false) => {
                        let left = pending.len() + goals.len();
                        if !self.in_quantifier
                            && goal.term.span != Default::default()
                            && self.refuted.is_none_or(|(fewest, _)| left <= fewest)
                        {
                            self.refuted = Some((left, goal.term.span));
                            self.progress = self.progress.max(self.trail.len());
                        }
                        return Ok(Flow::Go);
                    }
                    Err(Stuck::Waits(hole))
                        if self.expand_record(hole) || self.advance_members(hole) =>
                    {
                        goals.push(goal)
                    }
                    Err(Stuck::Beyond(span)) if goal.is_bounded => {
                        self.approximated.set(Some(span))
                    }
                    Err(Stuck::Unable(..)) if goal.is_optional => {}
                    Err(Stuck::Late) => return Err(Stuck::Late),
                    Err(stuck @ Stuck::Waits(_)) => pending.push((goal, stuck)),
                    // An undecided earlier goal may guard this one, as `i < |s|` guards `s[i]`.
                    Err(stuck) if !pending.is_empty() => pending.push((goal, stuck)),
                    Err(Stuck::Beyond(span)) => {
                        self.guessed = Some(span);
                        return Ok(Flow::Go);
                    }
                    Err(stuck) => return Err(stuck),
                }
            }
            if pending.is_empty() {
                return self.report(found);
            }
            if self.trail.len() == filled {
                return self.branch(pending, found);
            }
            goals.extend(pending.into_iter().map(|(goal, _)| goal));
        }
    }

    /// Gives false if the goal fails. Otherwise it holds, or its subgoals are now on `stack`.
    fn propagate(&mut self, goal: &Goal, stack: &mut Vec<Goal>) -> Eval<bool> {
        let (args, holds, env) = (&goal.term.args, goal.holds, &goal.env);
        if let Some(disjuncts) = goal.disjuncts() {
            return self.propagate_disjunction(disjuncts, stack);
        }
        match &goal.term.op {
            Op::Not => stack.push(goal.about(&args[0], !holds)),
            Op::And | Op::Or => stack.extend(args.iter().rev().map(|arg| goal.about(arg, holds))),
            Op::Binary(Binary::Implies) => {
                stack.extend([goal.about(&args[1], false), goal.about(&args[0], true)]);
            }
            Op::Cases => {
                for (test, value) in goal.term.arms() {
                    if self.eval_bool(test, env)? {
                        stack.push(goal.about(value, holds));
                        return Ok(true);
                    }
                }
                return Err(Stuck::Undefined(goal.term.span, "no case matches"));
            }
            Op::Bind(binder, vars)
                if *binder == [Binder::Forall, Binder::Exists][holds as usize] =>
            {
                // Evaluates a small quantifier outright. To solve for its witness would find the
                // same solution once for each witness.
                if self.columns(vars).is_some_and(|all| row_count(&all) <= MOST_WITNESS_ROWS) {
                    match self.eval_bool(&goal.term, env) {
                        Err(Stuck::Waits(hole)) if !self.is_cheap(hole) => {}
                        decided => return Ok(decided? == holds),
                    }
                }
                if self.likely_witness(&goal.term, vars, env).is_some() {
                    return Ok(true);
                }
                let first = self.holes.len();
                let env = self.with_unknowns(env, vars);
                self.require_inhabited(first);
                stack.extend([Goal::new(&args[1], holds, &env), Goal::new(&args[0], true, &env)]);
            }
            Op::Bind(Binder::Forall | Binder::Exists, _) => return self.propagate_all(goal, stack),
            Op::Binary(Binary::Eq) if holds => return self.propagate_equation(goal, stack),
            Op::Is(_, variant) if holds => {
                let value = self.eval(&args[0], env)?;
                return match *self.dereference(&value) {
                    Value::Unknown(hole) if hole >= self.first_local => {
                        self.expand_variant(hole, *variant)
                    }
                    _ => self.eval_bool(&goal.term, env),
                };
            }
            _ => {
                let value = self.eval(&goal.term, env)?;
                return self.unify(&value, &Value::Bool(holds));
            }
        }
        Ok(true)
    }

    fn propagate_disjunction(
        &mut self,
        mut disjuncts: Vec<Goal>,
        stack: &mut Vec<Goal>,
    ) -> Eval<bool> {
        let Some(last) = disjuncts.pop() else { return Ok(false) };
        let mut open = None;
        for disjunct in disjuncts {
            match (self.eval_bool(&disjunct.term, &disjunct.env), &open) {
                (Ok(value), _) if value == disjunct.holds => return Ok(true),
                (Ok(_), _) => {}
                (Err(unable @ Stuck::Unable(..)), None) => open = Some((disjunct, unable)),
                (Err(waits @ Stuck::Waits(_)), None) if !self.sizes.is_empty() => {
                    open = Some((disjunct, waits));
                }
                (Err(stuck), None) | (_, &Some((_, stuck))) => return Err(stuck),
            }
        }
        match open {
            None => stack.push(last),
            // If the others are all false, the one that waits must hold.
            Some((only, waits)) => {
                let value = match (self.eval_bool(&last.term, &last.env), waits) {
                    (Err(later @ Stuck::Waits(_)), Stuck::Unable(..)) => return Err(later),
                    (value, _) => value.map_err(|_| waits)?,
                };
                stack.extend((value != last.holds).then_some(only));
            }
        }
        Ok(true)
    }

    /// Whether the hole is cheap to fill or to enumerate, so that a goal may as well wait for it.
    fn is_cheap(&mut self, hole: usize) -> bool {
        let ty = self.program.base(&self.holes[hole].ty);
        ty == Type::BOOL
            || self.is_element(hole)
            || self.variant_count(hole) == Some(1)
            || self.holes[hole].is_tested && self.universe(&ty.arg(0)).is_some()
    }

    /// A `forall` is one goal for each instance, so that its equations can fill holes.
    fn propagate_all(&mut self, goal: &Goal, stack: &mut Vec<Goal>) -> Eval<bool> {
        let Op::Bind(_, vars) = &goal.term.op else { return Ok(true) };
        if let Some(columns) = self.columns(vars) {
            let defined = self.define_members(goal);
            return defined.unwrap_or_else(|| self.propagate_rows(goal, vars, &columns, stack));
        }
        let waits = match self.eval_bool(&goal.term, &goal.env) {
            Err(Stuck::Waits(hole)) if self.expand_record(hole) => {
                return self.propagate_all(goal, stack);
            }
            Err(Stuck::Waits(hole)) if hole >= self.first_local => Stuck::Waits(hole),
            decided => return Ok(decided? == goal.holds),
        };
        if let Some(defined) = self.define_members(goal) {
            return defined;
        }
        let (mut range, mut body) = (goal.term.args[0].clone(), &goal.term.args[1]);
        if let (Some(true), Some((premise, conclusion)), true) =
            (range.as_bool(), body.as_binary(Binary::Implies), goal.holds)
        {
            (range, body) = (premise.clone(), conclusion);
        }
        let envs = match self.instances(vars, &range, &goal.env, goal.term.span) {
            Err(stuck) if has_no_range(stuck) && self.may_be_bounded(vars, &goal.term) => {
                let columns = self.bounded_columns(vars, &goal.term, &goal.env)?;
                return self.propagate_rows(goal, vars, &columns, stack);
            }
            envs => envs.map_err(|_| waits)?,
        };
        stack.extend(envs.iter().rev().map(|env| Goal::new(body, goal.holds, env)));
        Ok(true)
    }

    fn propagate_equation(&mut self, goal: &Goal, stack: &mut Vec<Goal>) -> Eval<bool> {
        let args = &goal.term.args;
        let (open, known, stuck) =
            match (self.eval(&args[0], &goal.env), self.eval(&args[1], &goal.env)) {
                (Ok(left), Ok(right)) => return self.unify(&left, &right),
                (Err(stuck @ Stuck::Waits(_)), Ok(known)) => (&args[0], known, stuck),
                (Ok(known), Err(stuck @ Stuck::Waits(_))) => (&args[1], known, stuck),
                (Err(stuck), _) | (_, Err(stuck)) => return Err(stuck),
            };
        match (&open.op, self.dereference(&known).clone()) {
            (_, Value::Bool(value)) => stack.push(goal.about(open, value)),
            (Op::Size, Value::Int(length)) => {
                let hole = self.open_collection(&open.args[0], &goal.env).ok_or(stuck)?;
                return match (self.program.collection_of(&self.holes[hole].ty), length) {
                    (_, ..0) => Ok(false),
                    (Some(Collection::Seq), _) => self.expand_sequence(hole, length as usize),
                    (Some(Collection::Set | Collection::Map), 0) => {
                        self.fill_members(hole, Vec::new())
                    }
                    _ => Err(stuck),
                };
            }
            (Op::Field(name), Value::Set(keys)) if &**name == "Keys" => {
                let hole = self.open_collection(&open.args[0], &goal.env).ok_or(stuck)?;
                self.program.collection_of(&self.holes[hole].ty).ok_or(stuck)?;
                return self.fill_members(hole, keys.to_vec());
            }
            _ => return Err(stuck),
        }
        Ok(true)
    }
}
