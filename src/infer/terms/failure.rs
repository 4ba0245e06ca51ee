//! What a failed search leaves: a small counterexample where it is stuck, and the lemmas that are inductive.

use super::TermSearch;
use super::tuning::SMALL_NUMBERS;
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::explore::step_view;
use crate::infer::engine::{Cti, Induction, Obligation, Oracle, Query};
use crate::infer::lemmas::states::State;
use crate::infer::lemmas::transition::Settings;
use crate::infer::lemmas::{CONTEXT, Origin, Step};
use crate::infer::{CtiView, Obstacle};
use crate::lang::eval::{Value, show};
use crate::lang::resolve::Term;

impl<'a> TermSearch<'_, 'a> {
    /// The search's own deadline may have passed, so what follows a failure has another.
    fn go_on_until(&mut self, deadline: &'a Deadline) {
        self.oracle.start_afresh(Settings { deadline, ..self.oracle.settings });
    }

    /// Keeps the lemmas that are inductive without the goals, and says whether there are any.
    /// Once the deadline has passed, those that are still unchecked are given up.
    pub(super) fn keep_inductive(&mut self, deadline: &'a Deadline) -> Result<bool> {
        self.go_on_until(deadline);
        let goals =
            self.graph.live_where(|origin| origin.is_required() && origin != Origin::Context);
        // Those that no proof has used may be many, so they are tried only if there are no others.
        let mut unused = self.graph.unused();
        let has_others =
            self.graph.live_where(Origin::is_in_doubt).iter().any(|at| !unused.contains(at));
        unused.retain(|at| has_others || self.graph.origin(*at) != Origin::Inferred);
        self.give_up(&[unused, goals].concat());
        while self.graph.live.contains(&CONTEXT)
            && let Some((obligation, level)) = self.graph.open(&self.graph.live, self.sizes)
        {
            if deadline.has_passed() || !self.is_kept(obligation, level)? {
                self.give_up(&[obligation.0]);
            }
        }
        Ok(self.graph.live.contains(&CONTEXT)
            && !self.graph.live_where(Origin::is_in_doubt).is_empty())
    }

    fn is_kept(&mut self, obligation: Obligation, level: usize) -> Result<bool> {
        let (assumed, earlier) = (&self.graph.assumable(), self.graph.support_of(obligation));
        let query = Query {
            lemmas: &self.graph.lemmas,
            obligation,
            level,
            assumed,
            dispensable: &[],
            earlier: earlier.as_deref(),
        };
        let answer = match self.oracle.confirm(&query)? {
            Induction::Unknown => self.ask(obligation, level, assumed, &[], None)?,
            proved => proved,
        };
        match answer {
            Induction::Holds(support, sizes) => {
                _ = self.graph.supports.insert(obligation, (support, sizes))
            }
            Induction::Unknown => return self.prove_with_more(obligation, false),
            Induction::Broken(_) => return Ok(false),
        }
        Ok(true)
    }

    pub(super) fn obstacle(&mut self, deadline: &'a Deadline) -> Result<Obstacle> {
        let is_late = self.limits.deadline.has_passed();
        let open = if is_late { self.open_counterexample(deadline)? } else { None };
        // Lemmas that came later may have ruled the last failure out.
        let is_open = |(goal, cti): &(usize, Box<Cti<State>>)| {
            !is_late || !self.graph.supports.contains_key(&(*goal, cti.step))
        };
        let Some((goal, cti)) = open.or(self.last_failure.take().filter(is_open)) else {
            self.stuck = self.oracle.undecided.last().copied().or(self.stuck);
            self.save(is_late);
            return Ok(match self.oracle.undecided.last() {
                Some((_, Step::Action(at))) => {
                    Obstacle::Undecided(self.oracle.system.actions[*at].name.clone())
                }
                _ if is_late => Obstacle::OutOfTime,
                _ => Obstacle::Unverified,
            });
        };
        self.stuck = Some((goal, cti.step));
        self.save(is_late);
        self.shown(goal, cti, deadline)
    }

    /// Shrinks a counterexample to `goal`, and puts it in the user's terms.
    pub(super) fn shown(
        &mut self,
        goal: usize,
        mut cti: Box<Cti<State>>,
        deadline: &'a Deadline,
    ) -> Result<Obstacle> {
        let (system, is_late) = (self.oracle.system, self.limits.deadline.has_passed());
        let is_large = |value: &Value| {
            value.any(&mut |part| matches!(part, Value::Int(number) if number.abs() > SMALL_NUMBERS[0].into()))
        };
        if [&cti.before.constants, &cti.before.variables]
            .into_iter()
            .chain(&cti.arguments)
            .any(is_large)
        {
            self.go_on_until(deadline);
            self.oracle.prefers_small_numbers = true;
            for level in [0, self.sizes - 1] {
                if let Induction::Broken(small) =
                    self.ask((goal, cti.step), level, &self.graph.assumable(), &[], None)?
                {
                    cti = small;
                    break;
                }
            }
            self.oracle.prefers_small_numbers = false;
        }
        let Step::Action(action) = cti.step else {
            return Ok(Obstacle::Unsuited("it is false in some initial state"));
        };
        let (broken, projection) =
            (self.graph.candidate(goal).lemma.clone(), self.separator.projection);
        let blamed = if broken.origin.is_about_a_state() {
            self.shrink(goal, action, &mut cti, deadline);
            if broken.vars.is_empty() { &broken.matrix } else { &broken.formula }
        } else {
            &Term::bool(false)
        };
        let Cti { before, arguments, after, .. } = *cti;
        let (evaluator, env) = self.samples.reached.evaluators.enter(&before);
        let mut network = Vec::new();
        for (_, sent) in
            system.variables.iter().filter(|(name, _)| projection.is_of_model && name == "network")
        {
            let (ty, messages) = (system.program.base(&sent.ty), evaluator.value(sent, &env)?);
            if system.program.collection_of(&ty).is_some() {
                network.extend(
                    messages
                        .members()
                        .iter()
                        .map(|message| show(system.program, message, &ty.arg(0))),
                );
            }
        }
        let states = [&before.variables, &after.variables];
        let (view, failing) =
            step_view(system, evaluator, action, &before.constants, &arguments, states, blamed)?;
        let is_of_property = matches!(broken.origin, Origin::Context | Origin::Property);
        let invariant = (!broken.origin.is_required())
            .then(|| projection.show(system, &broken.claim(system.program)));
        let failing = if is_of_property { failing } else { system.actions[action].span };
        Ok(Obstacle::Step(Box::new(CtiView {
            view,
            network,
            invariant,
            failing,
            is_of_goal: !broken.origin.is_about_a_state(),
            is_late,
        })))
    }

    /// A counterexample that meets all lemmas so far, for the unproved obligation that is nearest
    /// to the property.
    pub(super) fn open_counterexample(
        &mut self,
        deadline: &'a Deadline,
    ) -> Result<Option<(usize, Box<Cti<State>>)>> {
        self.go_on_until(deadline);
        let (assumed, needed) = (self.graph.assumable(), self.graph.needed());
        let all = Vec::from_iter(needed.iter().flat_map(|goal| self.graph.obligations(*goal)));
        for (level, obligation @ (goal, step)) in itertools::iproduct!(0..self.sizes, all) {
            if step != Step::Init
                && self.graph.supports.get(&obligation).is_none_or(|(_, sizes)| *sizes <= level)
                && !deadline.has_passed()
                && let Induction::Broken(cti) = self.ask(obligation, level, &assumed, &[], None)?
            {
                return Ok(Some((goal, cti)));
            }
        }
        Ok(None)
    }

    /// Takes out of both states each member of a set that plays no part, and each entry of a map.
    fn shrink(&mut self, goal: usize, action: usize, cti: &mut Cti<State>, deadline: &Deadline) {
        let (system, action) = (self.oracle.system, &self.oracle.system.actions[action]);
        let evaluators = &mut self.samples.reached.evaluators;
        let formula_of = |lemma: usize| &self.graph.candidate(lemma).lemma.formula;
        let mut holding = Vec::from_iter(self.graph.assumable().into_iter().map(formula_of));
        holding.retain(|formula| evaluators.truth(formula, &cti.before) == Some(true));
        let mut is_counterexample = |cti: &Cti<State>| {
            let (evaluator, env) = evaluators.enter(&cti.before);
            let env = env
                .with_all(&action.parameters, cti.arguments.clone())
                .with(&system.next_state, cti.after.variables.clone());
            evaluator.holds(&action.formula, &env).unwrap_or(false)
                && evaluators.truth(formula_of(goal), &cti.after) == Some(false)
                && holding
                    .iter()
                    .all(|formula| evaluators.truth(formula, &cti.before) == Some(true))
        };
        let mut is_smaller = true;
        while std::mem::take(&mut is_smaller) {
            for (path, member) in members(&cti.before.variables) {
                let mut smaller = cti.clone();
                for state in [&mut smaller.before, &mut smaller.after] {
                    state.variables = without(&state.variables, &path, &member);
                }
                if !deadline.has_passed()
                    && smaller.before != cti.before
                    && is_counterexample(&smaller)
                {
                    (*cti, is_smaller) = (smaller, true);
                }
            }
        }
    }
}

/// The members of the sets and the keys of the maps in `value`, each with the positions that lead to it.
fn members(value: &Value) -> Vec<(Vec<usize>, Value)> {
    match value {
        Value::Set(_) | Value::Multiset(_) | Value::Map(_) => {
            value.members().into_iter().map(|member| (Vec::new(), member)).collect()
        }
        Value::Data(_) | Value::Seq(_) => {
            let inside = |(at, part)| {
                members(part)
                    .into_iter()
                    .map(move |(path, member)| ([vec![at], path].concat(), member))
            };
            value.parts().iter().enumerate().flat_map(inside).collect()
        }
        _ => Vec::new(),
    }
}

fn without(value: &Value, path: &[usize], member: &Value) -> Value {
    let others = |all: &[Value]| all.iter().filter(|other| *other != member).cloned().collect();
    let parts = |first: usize| {
        let part = |(at, value): (usize, &Value)| {
            if at == first { without(value, &path[1..], member) } else { value.clone() }
        };
        value.parts().iter().enumerate().map(part).collect()
    };
    match (value, path) {
        (Value::Set(all), []) => Value::set(others(all)),
        (Value::Multiset(all), []) => Value::multiset(others(all)),
        (Value::Map(all), []) => {
            Value::map(all.iter().filter(|(key, _)| key != member).cloned().collect())
        }
        (Value::Data(data), [first, ..]) => Value::data(data.id, data.variant, parts(*first)),
        (Value::Seq(_), [first, ..]) => Value::seq(parts(*first)),
        _ => value.clone(),
    }
}
