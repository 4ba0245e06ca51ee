//! What a failed search leaves: a small counterexample where it is stuck, and the lemmas that are inductive.

use super::induction::{Obligation, Search, Support};
use super::oracle::{Cti, Induction, Oracle, Settings, Step};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::infer::lemmas::{CONTEXT, Origin};
use crate::infer::{CtiView, Obstacle};
use crate::lang::eval::Value;
use crate::solve::smt::tuning::QUICK_RESOURCE_LIMIT;

impl<'a> Search<'a> {
    /// Keeps the lemmas that are inductive without the property, if there are any.
    /// Once the deadline has passed, those that are still unchecked are given up.
    pub fn into_inductive(mut self, deadline: &'a Deadline) -> Result<Option<Self>> {
        self.set_deadline(deadline);
        let needed = self.needed();
        let is_lost =
            |at: &usize| !needed.contains(at) || self.lemmas[*at].origin == Origin::Property;
        self.give_up(&Vec::from_iter(self.live.iter().copied().filter(is_lost)));
        while self.live.contains(&CONTEXT)
            && let Some((obligation, level)) = self.least_checked(&self.live)
        {
            if deadline.has_passed() || !self.is_kept(obligation, level)? {
                self.give_up(&[obligation.0]);
            }
        }
        Ok((self.live.contains(&CONTEXT) && self.live.len() > 1).then_some(self))
    }

    fn is_kept(&mut self, obligation: Obligation, level: usize) -> Result<bool> {
        if self.support_of(obligation).is_some_and(|used| self.prove(obligation, &used)) {
            return Ok(true);
        }
        let live = Vec::from_iter(self.live.iter().copied());
        let support = match self.check(level, obligation, &live, &[], QUICK_RESOURCE_LIMIT)? {
            Induction::Unchanged => Support::Unchanged,
            Induction::Kept(used) => Support::Lemmas(used),
            Induction::Unknown => {
                return self.prove_with_more(obligation, &self.live.clone(), false);
            }
            Induction::Broken(_) => return Ok(false),
        };
        self.supports.insert(obligation, (support, level + 1));
        Ok(true)
    }

    /// The search's own deadline may have passed, so this has one of its own.
    pub fn obstacle(&mut self, deadline: &Deadline) -> Result<Obstacle> {
        let is_late = self.settings.deadline.has_passed();
        let open = if is_late { self.open_counterexample(deadline)? } else { None };
        let Some((lemma, mut cti)) = open.or(self.last_failure.take()) else {
            return Ok(if is_late { Obstacle::OutOfTime } else { Obstacle::Unverified });
        };
        let Step::Action(action) = cti.step else {
            return Ok(Obstacle::Unsuited("it is false in some initial state"));
        };
        self.shrink(lemma, action, &mut cti, deadline);
        let (Cti { before, arguments, after, .. }, broken) = (*cti, &self.lemmas[lemma]);
        let (view, failing) = crate::explore::step_view(
            self.system,
            self.separator.samples.evaluators.under(&before.interpretation),
            action,
            &before.constants,
            &arguments,
            [&before.variables, &after.variables],
            if broken.vars.is_empty() { &broken.matrix } else { &broken.formula },
        )?;
        let invariant = (!broken.is_required())
            .then(|| self.projection.show(self.system, &broken.claim(self.system.program)));
        let failing = if invariant.is_some() { self.system.actions[action].span } else { failing };
        Ok(Obstacle::Step(Box::new(CtiView {
            view,
            network: Vec::new(),
            invariant,
            failing,
            is_late,
        })))
    }

    /// One against all lemmas so far, for the unproved obligation that is nearest to the property.
    fn open_counterexample(&mut self, deadline: &Deadline) -> Result<Option<(usize, Box<Cti>)>> {
        let (settings, domains) =
            (Settings { deadline, ..self.settings }, self.separator.language.domains);
        let live = Vec::from_iter(self.live.iter().copied());
        for (level, size) in self.sizes.clone().into_iter().enumerate() {
            let mut oracle = Oracle::new(self.system, domains, size, settings)?;
            for goal in self.needed() {
                for step in Step::all(self.system).skip(1) {
                    if self.supports.get(&(goal, step)).is_none_or(|(_, sizes)| *sizes <= level)
                        && !deadline.has_passed()
                        && let Induction::Broken(cti) =
                            oracle.check(&self.lemmas, goal, step, &live, &[])?
                    {
                        return Ok(Some((goal, cti)));
                    }
                }
            }
        }
        Ok(None)
    }

    /// Takes out of both states each member of a set that plays no part, and each entry of a map.
    fn shrink(&mut self, goal: usize, action: usize, cti: &mut Cti, deadline: &Deadline) {
        let (system, action) = (self.system, &self.system.actions[action]);
        let evaluators = &mut self.separator.samples.evaluators;
        let mut holding = Vec::from_iter(self.live.iter().map(|at| &self.lemmas[*at].formula));
        holding.retain(|formula| evaluators.truth(formula, &cti.before) == Some(true));
        let mut is_counterexample = |own: &Cti| {
            let (evaluator, env) = evaluators.enter(&own.before);
            let env = env
                .with_all(&action.parameters, own.arguments.clone())
                .with(&system.next_state, own.after.variables.clone());
            evaluator.holds(&action.formula, &env).unwrap_or(false)
                && evaluators.truth(&self.lemmas[goal].formula, &own.after) == Some(false)
                && holding
                    .iter()
                    .all(|formula| evaluators.truth(formula, &own.before) == Some(true))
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
            value.members().into_iter().map(|own| (Vec::new(), own)).collect()
        }
        Value::Data(_) | Value::Seq(_) => {
            let inside = |(at, part)| {
                members(part).into_iter().map(move |(path, own)| ([vec![at], path].concat(), own))
            };
            value.parts().iter().enumerate().flat_map(inside).collect()
        }
        _ => Vec::new(),
    }
}

fn without(value: &Value, path: &[usize], member: &Value) -> Value {
    let others = |all: &[Value]| all.iter().filter(|own| *own != member).cloned().collect();
    let parts = |first: usize| {
        let part = |(at, own): (usize, &Value)| {
            if at == first { without(own, &path[1..], member) } else { own.clone() }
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
