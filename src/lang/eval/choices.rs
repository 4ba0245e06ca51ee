//! Branching. The solver prefers a case split that is exhaustive. If there is none, it tries a few
//! values of a type, and records that the search is incomplete.

use super::domains::subsets;
use super::intervals::WIDEST_RANGE;
use super::solve::{Found, Pending};
use super::{Breadth, Eval, Evaluator, Flow, Goal, Stuck, Value};
use crate::lang::eval::tuning::WIDE_RANGE;
use crate::lang::resolve::{Binary, Collection, Head, Op, Type};
use crate::lang::source::Span;
use itertools::Itertools;

const LARGEST_SUPERSET: usize = 12;
pub(super) const TOO_MANY_SUBSETS: &str =
    "it has too many subsets to try; a set may have 12 members, which is 4,096 subsets";
pub(super) const TOO_MANY_NUMBERS: &str = "it has too many values to try; a range may have 4,096";

impl<'a> Evaluator<'a> {
    pub(super) fn branch(&mut self, pending: Vec<Pending>, found: Found<'_, 'a>) -> Eval<Flow> {
        let waiting = pending.iter().enumerate().filter_map(|(at, (_, stuck))| match stuck {
            Stuck::Waits(hole) => Some((at, *hole)),
            _ => None,
        });
        let waiting: Vec<_> = waiting.collect();
        if let Some(&(_, outer)) = waiting.iter().find(|(_, hole)| *hole < self.first_local) {
            return Err(Stuck::Waits(outer));
        }
        let goals: Vec<_> = pending.into_iter().map(|(goal, _)| goal).collect();
        for &(at, hole) in &waiting {
            let goal = &goals[at];
            if let Some((target, options)) = self.candidates_from(goal) {
                return self.try_each(options, goal.term.span, &mut |evaluator, option| {
                    match evaluator.unify(&target, &option)? {
                        true => evaluator.solve([&goals[..at], &goals[at + 1..]].concat(), found),
                        false => Ok(Flow::Go),
                    }
                });
            }
            if let Some(constraints) = self.relax(hole) {
                return self.solve([constraints, goals].concat(), found);
            }
            if self.is_finite(hole, &goals) {
                return self.enumerate(hole, &goals, &mut |m| m.solve(goals.clone(), found));
            }
            if let Some(cases) = self.case_split(goal) {
                return self.try_each(cases, goal.term.span, &mut |evaluator, case| {
                    evaluator.solve([&goals[..at], &case, &goals[at + 1..]].concat(), found)
                });
            }
        }
        let hole = waiting[0].1;
        if self.in_quantifier {
            self.oversized = self.oversized.or(self.why_oversized(hole, &goals));
        }
        self.enumerate(hole, &goals, &mut |evaluator| evaluator.solve(goals.clone(), found))
    }

    /// Explains why a hole is guessed although `goals` leave it finitely many values: there are too
    /// many numbers, or too many subsets. `None` if neither is the reason.
    fn why_oversized(&mut self, hole: usize, goals: &[Goal]) -> Option<&'static str> {
        let interval = self.interval(hole, goals);
        if interval.least.and(interval.most).is_some() {
            return Some(TOO_MANY_NUMBERS);
        }
        let is_subset = |goal: &Goal| {
            let (term, env) = (&goal.term, &goal.env);
            goal.holds
                && matches!(term.op, Op::Binary(Binary::Le | Binary::Lt))
                && self.program.collection_of(&term.args[0].ty) == Some(Collection::Set)
                && self.open_collection(&term.args[0], env) == Some(hole)
                && self
                    .ground_eval(&term.args[1], env)
                    .is_ok_and(|all| all.size() > LARGEST_SUPERSET)
        };
        goals.iter().any(is_subset).then_some(TOO_MANY_SUBSETS)
    }

    fn try_each<T>(
        &mut self,
        mut options: Vec<T>,
        span: Span,
        attempt: &mut dyn FnMut(&mut Self, T) -> Eval<Flow>,
    ) -> Eval<Flow> {
        if let Some(random) = &mut self.shuffle {
            random.shuffle(&mut options);
        }
        for option in options {
            self.tick()?;
            self.fuel = self.fuel.checked_sub(1).ok_or(Stuck::Spent(span))?;
            if self.scoped(|evaluator| attempt(evaluator, option))? == Flow::Stop {
                return Ok(Flow::Stop);
            }
        }
        Ok(Flow::Go)
    }

    /// The values that `x in s`, `x <= s` or `x < s` leaves for `x`.
    fn candidates_from(&mut self, goal: &Goal) -> Option<(Value, Vec<Value>)> {
        let Op::Binary(operator @ (Binary::In | Binary::Le | Binary::Lt)) = goal.term.op else {
            return None;
        };
        let whole =
            match self.eval_head(&goal.term.args[1], &goal.env).ok().filter(|_| goal.holds)? {
                map @ Value::Map(_) => map,
                other => self.ground(&other).ok()?,
            };
        let mut options = match (operator, &whole) {
            _ if whole.rest().is_some() => return None,
            (Binary::In, _) => whole.members(),
            (_, Value::Set(items)) if items.len() <= LARGEST_SUPERSET => {
                subsets(items, items.len(), usize::MAX).into_iter().map(Value::set).collect()
            }
            (_, Value::Seq(items)) => {
                (0..=items.len()).map(|length| Value::seq(items[..length].to_vec())).collect()
            }
            _ => return None,
        };
        options.retain(|option| operator != Binary::Lt || *option != whole);
        Some((self.eval(&goal.term.args[0], &goal.env).ok()?, options))
    }

    /// Cases that exclude each other, and of which one holds if the goal does.
    fn case_split(&self, goal: &Goal) -> Option<Vec<Vec<Goal>>> {
        let args = &goal.term.args;
        let is_disjunction = goal.term.op != Op::Cases;
        let arms: Vec<(Goal, Option<Goal>)> = match (&goal.term.op, goal.disjuncts()) {
            (_, Some(disjuncts)) => disjuncts.into_iter().map(|goal| (goal, None)).collect(),
            (Op::Cases, _) => {
                let arm =
                    |(test, value)| (goal.about(test, true), Some(goal.about(value, goal.holds)));
                goal.term.arms().map(arm).collect()
            }
            (Op::Binary(Binary::Eq), _) if args[0].ty == Type::BOOL => {
                let case = |left| {
                    vec![goal.about(&args[0], left), goal.about(&args[1], left == goal.holds)]
                };
                return Some(vec![case(false), case(true)]);
            }
            _ => return None,
        };
        let case = |at: usize| {
            let earlier = arms[..at].iter().map(|(test, _)| {
                let denied = test.about(&test.term, !test.holds);
                // A disjunct is denied only so that no solution is found twice.
                if is_disjunction { denied.if_evaluable() } else { denied }
            });
            earlier.chain([arms[at].0.clone()]).chain(arms[at].1.clone()).collect()
        };
        Some((0..arms.len()).map(case).collect())
    }

    /// The number of constructors, if the hole is a datatype or a tuple.
    pub(super) fn variant_count(&self, hole: usize) -> Option<usize> {
        let ty = self.program.unalias(&self.holes[hole].ty);
        match ty.head {
            Head::Tuple => Some(1),
            Head::Named(id) => Some(self.program[id].constructors.len()).filter(|count| *count > 0),
            _ => None,
        }
    }

    /// Whether to try only a few values of a number. That is done if no goal narrows it and other
    /// open holes have its type, like the four bytes of an address. All their combinations would be
    /// too many.
    fn is_sampled(&mut self, hole: usize, goals: &[Goal]) -> bool {
        let ty = self.holes[hole].ty.clone();
        let is_number = self.program.is_integer(&ty) || self.program.bit_width(&ty).is_some();
        // A quantifier must be exact, unless the length of a sequence was guessed already.
        if self.in_quantifier && self.guessed.is_none()
            || !is_number
            || self.interval(hole, goals).finite() != self.interval(hole, &[]).finite()
        {
            return false;
        }
        let is_peer = |other: &&mut super::Hole| other.ty == ty && other.value.is_none();
        let peers: Vec<_> = self.holes.iter_mut().filter(is_peer).collect();
        if goals.is_empty() && peers.len() > 1 {
            peers.into_iter().for_each(|peer| peer.is_one_of_many = true);
        }
        self.holes[hole].is_one_of_many
    }

    /// The choices of members for a set or a map whose size one of `goals` gives.
    fn members_by_count(
        &mut self,
        hole: usize,
        goals: &[Goal],
        breadth: Breadth,
    ) -> Eval<Option<Vec<Vec<Value>>>> {
        let (ty, span) = (self.program.base(&self.holes[hole].ty), self.holes[hole].span);
        if !matches!(self.program.collection_of(&ty), Some(Collection::Set | Collection::Map)) {
            return Ok(None);
        }
        let count = goals.iter().filter(|goal| goal.holds).find_map(|goal| {
            let (size, count) = goal.term.equation_sides().find(|(side, _)| side.op == Op::Size)?;
            (self.open_collection(&size.args[0], &goal.env)? == hole)
                .then(|| self.ground_eval(count, &goal.env).ok()?.as_index())?
        });
        let Some(count) = count.filter(|count| *count <= LARGEST_SUPERSET) else { return Ok(None) };
        let [numbers, others] = [breadth.numbers, breadth.others].map(|limit| limit.max(count + 1));
        let domain = self.domain(&ty.arg(0), Breadth { numbers, others }, span)?;
        let items = &domain.values[..domain.values.len().min(LARGEST_SUPERSET)];
        if !domain.is_complete || items.len() < domain.values.len() {
            self.guessed = Some(span);
        }
        Ok(Some(items.iter().cloned().combinations(count).collect()))
    }

    fn is_finite(&mut self, hole: usize, goals: &[Goal]) -> bool {
        let ty = self.holes[hole].ty.clone();
        match self.variant_count(hole) {
            Some(_) => !self.is_recursive(&ty),
            None => {
                ty == Type::BOOL
                    || self.is_element(hole)
                    || self.interval(hole, goals).finite().is_some()
            }
        }
    }

    /// Fills `hole` with each value of its type that the bounds among `goals` allow.
    pub(super) fn enumerate(
        &mut self,
        hole: usize,
        goals: &[Goal],
        then: Found<'_, 'a>,
    ) -> Eval<Flow> {
        if let Some(constraints) = self.relax(hole) {
            return self.solve(constraints, then);
        }
        let (ty, span) = (self.holes[hole].ty.clone(), self.holes[hole].span);
        if self.holes[hole].candidates.is_some() || self.list_candidates(hole, false) {
            return match self.open_candidate(hole) {
                Some(candidate) => self.enumerate(candidate, &[], then),
                None if self.advance_members(hole) => then(self),
                None => Ok(Flow::Go),
            };
        }
        // A counterexample to a `forall` is often just beyond the values that the states hold.
        let mut breadth = self.breadth_of(&ty, self.breadth);
        if self.in_quantifier {
            (breadth.numbers, breadth.others) = (breadth.numbers + 2, breadth.others + 1);
        }
        let mut go_on =
            |evaluator: &mut Self, fits: bool| if fits { then(evaluator) } else { Ok(Flow::Go) };
        if let Some(count) = self.variant_count(hole) {
            if self.holes[hole].depth > breadth.others && self.is_recursive(&ty) {
                self.guessed = Some(span);
                return Ok(Flow::Go);
            }
            return self.try_each((0..count).collect(), span, &mut |evaluator, variant| {
                evaluator.expand_variant(hole, variant).and_then(|fits| go_on(evaluator, fits))
            });
        }
        if self.program.seq_element(&ty).is_some() && !self.is_subset_type(hole) {
            self.guessed = Some(span);
            let texts = self.literals_of(&ty).into_iter().map(Err);
            let options = (0..breadth.others).map(Ok).chain(texts).collect();
            return self.try_each(options, span, &mut |evaluator, option| {
                let fits = match option {
                    Ok(length) => evaluator.expand_sequence(hole, length)?,
                    Err(text) => evaluator.fill(hole, text)?,
                };
                go_on(evaluator, fits)
            });
        }
        if let Some(choices) = self.members_by_count(hole, goals, breadth)? {
            return self.try_each(choices, span, &mut |evaluator, members| {
                evaluator.fill_members(hole, members).and_then(|fits| go_on(evaluator, fits))
            });
        }
        let interval = self.interval(hole, goals);
        let count = breadth.numbers as i64;
        let numbers = |range: std::ops::RangeInclusive<i64>| range.map(Value::Int).collect();
        let (mut options, mut is_complete): (Vec<_>, _) =
            match (interval.finite(), interval.least, interval.most) {
                (Some(range), ..) => (numbers(range), true),
                (_, Some(least), _) if least > -WIDEST_RANGE => {
                    (numbers(least..=least.max(0).saturating_add(count - 1)), false)
                }
                (_, _, Some(most)) if most < count => {
                    (numbers(most.saturating_sub(count)..=most), false)
                }
                _ => {
                    let domain = self.domain(&ty, breadth, span)?;
                    (domain.values.clone(), domain.is_complete)
                }
            };
        if options.len() > WIDE_RANGE && self.is_sampled(hole, goals) {
            options.retain(|option| option.as_index().is_some());
            options.truncate(breadth.numbers);
            is_complete = false;
        }
        if !is_complete {
            self.guessed = Some(span);
            let mut literals = self.literals_of(&ty);
            literals.retain(|literal| !options.contains(literal));
            options.extend(literals);
        }
        self.try_each(options, span, &mut |evaluator, value| {
            evaluator.fill(hole, value).and_then(|fits| go_on(evaluator, fits))
        })
    }
}
