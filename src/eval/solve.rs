//! Finds every way to fill the holes so that some goals hold. This half draws what follows without
//! a choice; `choices` makes the choices.

use super::value::flatten;
use super::{Env, Eval, Machine, Stuck, Value};
use crate::resolve::{Binary, Binder, Collection, Op, Term, Var};
use crate::source::Span;

#[derive(Clone)]
pub struct Goal {
    pub(super) term: Term,
    /// Whether the term is to be true.
    pub(super) holds: bool,
    pub(super) env: Env,
    /// The term is no formula, but a variable whose value must lie in its disputed types.
    is_type_check: bool,
}

impl Goal {
    pub fn new(term: &Term, holds: bool, env: &Env) -> Self {
        Self { term: term.clone(), holds, env: env.clone(), is_type_check: false }
    }

    /// These go after the other goals, so that only the values in a solution are checked.
    pub(super) fn type_checks(vars: &[Var], env: &Env) -> impl Iterator<Item = Self> {
        let disputed = vars.iter().filter(|var| var.dispute.is_some());
        disputed.map(|var| Self { is_type_check: true, ..Self::new(&var.term(), true, env) })
    }

    pub(super) fn about(&self, term: &Term, holds: bool) -> Self {
        Self::new(term, holds, &self.env)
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

pub(super) type Found<'f, 'a> = &'f mut dyn FnMut(&mut Machine<'a>) -> Eval<Flow>;

impl<'a> Machine<'a> {
    /// Calls `found` at each solution. Holes that no goal needs are left open.
    pub fn solve(&mut self, mut goals: Vec<Goal>, found: Found<'_, 'a>) -> Eval<Flow> {
        loop {
            let filled = self.trail.len();
            let mut pending: Vec<Pending> = Vec::new();
            goals.reverse();
            while let Some(goal) = goals.pop() {
                match self.advance(&goal, &mut goals) {
                    Ok(true) => {}
                    Ok(false) => {
                        let left = pending.len() + goals.len();
                        if !self.is_testing && self.refuted.is_none_or(|(fewest, _)| left <= fewest)
                        {
                            self.refuted = Some((left, goal.term.span));
                        }
                        return Ok(Flow::Go);
                    }
                    Err(Stuck::Waits(hole)) if self.open_record(hole) => goals.push(goal),
                    Err(stuck @ Stuck::Waits(_)) => pending.push((goal, stuck)),
                    // An earlier goal may be what guards this one.
                    Err(stuck) if !pending.is_empty() => pending.push((goal, stuck)),
                    Err(stuck) => return Err(stuck),
                }
            }
            if pending.is_empty() {
                return found(self);
            }
            if self.trail.len() == filled {
                return self.branch(pending, found);
            }
            goals.extend(pending.into_iter().map(|(goal, _)| goal));
        }
    }

    /// Calls `found` with each way to fill the holes that `values` still have.
    pub fn settle(
        &mut self,
        values: &[Value],
        found: &mut dyn FnMut(&mut Self, Vec<Value>) -> Eval<Flow>,
    ) -> Eval<Flow> {
        match values.iter().map(|value| self.ground(value)).collect() {
            Ok(ground) => found(self, ground),
            Err(Stuck::Waits(hole)) if hole >= self.floor => {
                self.try_type(hole, &[], &mut |machine| machine.settle(values, found))
            }
            Err(stuck) => Err(stuck),
        }
    }

    /// False if the goal fails. Otherwise it holds, or what is left of it went onto `stack`.
    fn advance(&mut self, goal: &Goal, stack: &mut Vec<Goal>) -> Eval<bool> {
        let (args, holds, env) = (&goal.term.args, goal.holds, &goal.env);
        if let Some(disjuncts) = goal.disjuncts() {
            return self.advance_disjunction(disjuncts, stack);
        }
        match &goal.term.op {
            _ if goal.is_type_check => self.check_type(&goal.term, env)?,
            Op::Not => stack.push(goal.about(&args[0], !holds)),
            Op::And | Op::Or => stack.extend(args.iter().rev().map(|arg| goal.about(arg, holds))),
            Op::Binary(Binary::Implies) => {
                stack.extend([goal.about(&args[1], false), goal.about(&args[0], true)]);
            }
            Op::Cases => {
                for (test, value) in goal.term.arms() {
                    if self.truth(test, env)? {
                        stack.push(goal.about(value, holds));
                        return Ok(true);
                    }
                }
                return Err(Stuck::Undefined(goal.term.span, "no case matches"));
            }
            Op::Bind(binder, vars)
                if *binder == [Binder::Forall, Binder::Exists][holds as usize] =>
            {
                let env = self.with_unknowns(env, vars);
                stack.extend(Goal::type_checks(vars, &env));
                stack.extend([Goal::new(&args[1], holds, &env), Goal::new(&args[0], true, &env)]);
            }
            Op::Bind(Binder::Forall | Binder::Exists, _) => return self.advance_all(goal, stack),
            Op::Binary(Binary::Eq) if holds => return self.advance_equation(goal, stack),
            Op::Is(_, variant) if holds => {
                let value = self.eval(&args[0], env)?;
                return match *self.follow(&value) {
                    Value::Unknown(hole) if hole >= self.floor => self.open_variant(hole, *variant),
                    _ => self.truth(&goal.term, env),
                };
            }
            _ => {
                let value = self.eval(&goal.term, env)?;
                return self.unify(&value, &Value::Bool(holds));
            }
        }
        Ok(true)
    }

    fn advance_disjunction(
        &mut self,
        mut disjuncts: Vec<Goal>,
        stack: &mut Vec<Goal>,
    ) -> Eval<bool> {
        let Some(last) = disjuncts.pop() else { return Ok(false) };
        for disjunct in disjuncts {
            if self.truth(&disjunct.term, &disjunct.env)? == disjunct.holds {
                return Ok(true);
            }
        }
        stack.push(last);
        Ok(true)
    }

    /// A `forall` is one goal for each instance, so that its equations can fill holes.
    fn advance_all(&mut self, goal: &Goal, stack: &mut Vec<Goal>) -> Eval<bool> {
        let waits = match self.truth(&goal.term, &goal.env) {
            Err(Stuck::Waits(hole)) if self.open_record(hole) => {
                return self.advance_all(goal, stack);
            }
            Err(Stuck::Waits(hole)) if hole >= self.floor => Stuck::Waits(hole),
            decided => return Ok(decided? == goal.holds),
        };
        if let Some((hole, members)) = self.defined_members(goal) {
            return self.fill_members(hole, members);
        }
        let Op::Bind(_, vars) = &goal.term.op else { return Err(waits) };
        let (mut range, mut body) = (goal.term.args[0].clone(), &goal.term.args[1]);
        if let (Some(true), Some((premise, conclusion)), true) =
            (range.as_bool(), body.as_binary(Binary::Implies), goal.holds)
        {
            (range, body) = (premise.clone(), conclusion);
        }
        let envs = self.instances(vars, &range, &goal.env, goal.term.span).map_err(|_| waits)?;
        stack.extend(envs.iter().rev().map(|env| Goal::new(body, goal.holds, env)));
        Ok(true)
    }

    fn advance_equation(&mut self, goal: &Goal, stack: &mut Vec<Goal>) -> Eval<bool> {
        let args = &goal.term.args;
        let (open, known, stuck) =
            match (self.eval(&args[0], &goal.env), self.eval(&args[1], &goal.env)) {
                (Ok(left), Ok(right)) => return self.unify(&left, &right),
                (Err(stuck @ Stuck::Waits(_)), Ok(known)) => (&args[0], known, stuck),
                (Ok(known), Err(stuck @ Stuck::Waits(_))) => (&args[1], known, stuck),
                (Err(stuck), _) | (_, Err(stuck)) => return Err(stuck),
            };
        match (&open.op, self.follow(&known).clone()) {
            (_, Value::Bool(value)) => stack.push(goal.about(open, value)),
            (Op::Size, Value::Int(length)) => {
                let hole = self.open_collection(&open.args[0], &goal.env).ok_or(stuck)?;
                return match (self.program.collection_of(&self.holes[hole].ty), length) {
                    (_, ..0) => Ok(false),
                    (Some(Collection::Seq), _) => self.open_sequence(hole, length as usize),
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

    /// Fills holes so that the two are equal. It waits where a hole meets a hole.
    pub(super) fn unify(&mut self, left: &Value, right: &Value) -> Eval<bool> {
        let (left, right) = (self.follow(left).clone(), self.follow(right).clone());
        match (&left, &right) {
            (Value::Unknown(a), Value::Unknown(b)) if a == b => Ok(true),
            (Value::Unknown(a), Value::Unknown(b)) => Err(Stuck::Waits(*a.min(b))),
            (Value::Unknown(hole), other) | (other, Value::Unknown(hole)) => {
                let opened = match (self.ground(other), other) {
                    _ if *hole < self.floor => return Err(Stuck::Waits(*hole)),
                    (Ok(value), _) => return self.fill(*hole, value),
                    (Err(stuck), _) if self.is_subset_type(*hole) => return Err(stuck),
                    (_, Value::Data(data)) => self.open_variant(*hole, data.variant)?,
                    (_, Value::Map(_)) => self.fill_members(*hole, other.members())?,
                    _ => self.open_sequence(*hole, other.size())?,
                };
                Ok(opened && self.unify(&left, &right)?)
            }
            (Value::Data(_) | Value::Seq(_), _) if left != right => {
                if left.variant() != right.variant() || left.size() != right.size() {
                    return Ok(false);
                }
                let mut outcome = Ok(true);
                for (a, b) in left.parts().iter().zip(right.parts()) {
                    match self.unify(a, b) {
                        Ok(false) => return Ok(false),
                        other => outcome = outcome.and(other),
                    }
                }
                outcome
            }
            (Value::Map(a), Value::Map(b)) if a != b => self.unify(&flatten(a), &flatten(b)),
            (Value::Function(closure), _) if left != right => {
                Err(Stuck::Unable(closure.0.0.span, "it is compared with another function"))
            }
            _ => Ok(left == right),
        }
    }

    /// False if the value is not of the hole's type, as -1 is no `nat`.
    pub(super) fn fill(&mut self, hole: usize, value: Value) -> Eval<bool> {
        let fits = self.fits(&value, &self.holes[hole].ty.clone())?;
        if fits {
            self.put(hole, value);
        }
        Ok(fits)
    }

    pub(super) fn put(&mut self, hole: usize, value: Value) {
        self.holes[hole].value = Some(value);
        self.trail.push(hole);
    }

    /// A constraint can be checked only on a whole value, so such a hole is never filled in parts.
    pub(super) fn is_subset_type(&self, hole: usize) -> bool {
        let ty = &self.holes[hole].ty;
        self.program.unalias(ty) != self.program.base(ty)
    }

    fn open_record(&mut self, hole: usize) -> bool {
        hole >= self.floor
            && self.holes[hole].value.is_none()
            && self.holes[hole].depth <= self.breadth.others
            && self.variant_count(hole) == Some(1)
            && matches!(self.open_variant(hole, 0), Ok(true))
    }

    /// Fills a hole with a constructor of new holes.
    pub(super) fn open_variant(&mut self, hole: usize, variant: usize) -> Eval<bool> {
        if self.is_subset_type(hole) {
            return Err(Stuck::Waits(hole));
        }
        let (ty, span) = (self.program.base(&self.holes[hole].ty), self.holes[hole].span);
        let id = self.program.datatype(&ty);
        let fields: Vec<_> = match id {
            None => ty.args.iter().map(|ty| (ty.clone(), span)).collect(),
            Some(_) => {
                // What a quantifier leaves open is best shown at its variable.
                let place = |field: Span| if self.is_testing { span } else { field };
                self.program
                    .fields(&ty, variant)
                    .into_iter()
                    .map(|f| (f.ty, place(f.span)))
                    .collect()
            }
        };
        let depth = self.holes[hole].depth + usize::from(self.is_recursive(&ty));
        let first = self.holes.len();
        let fields = fields.iter().map(|(ty, span)| self.unknown(ty, *span)).collect();
        self.holes[first..].iter_mut().for_each(|field| field.depth = depth);
        self.put(hole, Value::data(id, variant, fields));
        Ok(true)
    }

    pub(super) fn open_sequence(&mut self, hole: usize, length: usize) -> Eval<bool> {
        let (ty, span) = (self.program.base(&self.holes[hole].ty), self.holes[hole].span);
        if self.is_subset_type(hole) {
            return Err(Stuck::Waits(hole));
        }
        self.fuel = self.fuel.checked_sub(length as u64).ok_or(Stuck::Spent(span))?;
        let (first, depth) = (self.holes.len(), self.holes[hole].depth);
        let items = (0..length).map(|_| self.unknown(&ty.arg(0), span)).collect();
        self.holes[first..].iter_mut().for_each(|item| item.depth = depth);
        self.put(hole, Value::seq(items));
        Ok(true)
    }
}
