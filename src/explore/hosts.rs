//! An instance of a system whose hosts and network were recognised. A step is solved once for each
//! state of its host and each message, however many global states hold them.

use super::firing::{Firing, Situation, fire};
use super::instance::{FiniteInstance, StepCoverage};
use super::observer::Observer;
use super::search::Space;
use super::starts::{Starts, starts};
use super::tables::{ILL_FORMED, Local, Move, NOTHING, Tables};
use super::{Distributed, Run, Size, Trace};
use crate::diagnostic::Result;
use crate::eval::{Env, Eval, Evaluator, Stuck, Value};
use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::time::Instant;

/// One choice of constants, with an initial state in which other states can be tried.
pub struct Configuration {
    pub c: Value,
    pub v: Value,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct LocalState {
    pub configuration: usize,
    pub host: usize,
    pub value: Value,
    /// Whether the step that led here broke a `requires` of `Next`.
    pub is_outside_precondition: bool,
}

pub struct HostInstance<'a> {
    pub system: &'a Distributed<'a>,
    pub evaluator: Evaluator<'a>,
    pub size: Size,
    /// The group of each host, and its index there.
    pub hosts: Vec<(usize, usize)>,
    pub configurations: Vec<Configuration>,
    pub starts: Vec<Vec<u32>>,
    pub found: Starts,
    pub locals: IndexSet<LocalState, FxBuildHasher>,
    pub messages: IndexSet<Value, FxBuildHasher>,
    pub tables: Tables,
    pub coverage: StepCoverage,
    /// How often a step or the property was evaluated, which is the slow part.
    pub evaluations: usize,
    pub(super) observer: Observer,
    is_well_formed: Vec<bool>,
}

impl<'a> HostInstance<'a> {
    /// It has the runs of the model, which leave out a step that breaks `WF` or a precondition.
    pub fn new(system: &'a Distributed<'a>, size: &Size, seed: u64) -> Eval<Self> {
        Self::build(system, size, seed, false, None)
    }

    /// With `checks_conditions`, such a step is taken, and is a violation.
    pub(super) fn build(
        system: &'a Distributed<'a>,
        size: &Size,
        seed: u64,
        checks_conditions: bool,
        deadline: Option<Instant>,
    ) -> Eval<Self> {
        let (evaluator, found) = starts(&system.into(), size, seed, deadline)?;
        let members =
            |(group, &count): (usize, &usize)| (0..count).map(move |index| (group, index));
        let hosts: Vec<_> = size.groups.iter().enumerate().flat_map(members).collect();
        let bound = size.bound as u32;
        let mut instance = Self {
            system,
            size: size.clone(),
            tables: Tables {
                hosts: hosts.len(),
                steps: system.steps.len(),
                bound,
                checks_conditions,
                locals: Vec::new(),
                observations: Default::default(),
            },
            hosts,
            configurations: Vec::new(),
            starts: Vec::new(),
            locals: IndexSet::default(),
            messages: IndexSet::from_iter([Value::Bool(false)]),
            coverage: StepCoverage {
                guessed: found.guessed.into_iter().collect(),
                ..StepCoverage::default()
            },
            evaluations: 0,
            observer: Observer::new(system, &evaluator),
            is_well_formed: Vec::new(),
            evaluator,
            found,
        };
        for (c, v) in instance.found.found.clone() {
            instance.add_start(c, v)?;
        }
        Ok(instance)
    }

    fn add_start(&mut self, c: Value, v: Value) -> Eval<()> {
        let system = self.system;
        let configuration = self
            .configurations
            .iter()
            .position(|configuration| configuration.c == c)
            .unwrap_or_else(|| {
                self.configurations.push(Configuration { c, v: v.clone() });
                self.configurations.len() - 1
            });
        let h = &system.program.field_value(&v, "history").parts()[0];
        let mut state = vec![0];
        for (host, (group, index)) in self.hosts.clone().into_iter().enumerate() {
            let value = system.program.field_value(h, &system.protocol.groups[group].field).parts()
                [index]
                .clone();
            let local = LocalState { configuration, host, value, is_outside_precondition: false };
            state.extend(self.local(local)?);
        }
        for message in system
            .program
            .field_value(system.program.field_value(&v, "network"), "sentMsgs")
            .parts()
        {
            let message = self.message(message.clone());
            self.tables.send(&mut state, message);
        }
        state[0] = self.observe(&state, None)?;
        self.starts.push(state);
        Ok(())
    }

    pub fn message(&mut self, value: Value) -> u32 {
        self.messages.insert_full(value).0 as u32
    }

    /// `None` for a state that `WF` forbids, unless that is a violation.
    pub fn local(&mut self, state: LocalState) -> Eval<Option<u32>> {
        let checks = self.tables.checks_conditions;
        if let Some(known) = self.locals.get_index_of(&state) {
            return Ok((checks || self.is_well_formed[known]).then_some(known as u32));
        }
        let (system, (group, index)) = (self.system, self.hosts[state.host]);
        let Configuration { c, v } = &self.configurations[state.configuration];
        let mut is_well_formed = system.local_wf[group].as_bool() == Some(true) || {
            let (h, field) = (
                &system.program.field_value(v, "history").parts()[0],
                &system.protocol.groups[group].field,
            );
            let mut states = system.program.field_value(h, field).parts().to_vec();
            states[index] = state.value.clone();
            let h = system.program.with_field_value(h, field, Value::seq(states));
            let env = Env::default().with(&system.names.c, c.clone()).with(&system.names.h, h);
            self.evaluator.holds(&system.local_wf[group], &env)?
        };
        if checks && is_well_formed {
            let own = &system.protocol.groups[group];
            let mut env = Env::default().with(&own.host.before, state.value.clone());
            if let Some(constants) = &own.host.constants {
                env = env.with(
                    constants,
                    system.program.field_value(c, &own.constants_field).parts()[index].clone(),
                );
            }
            is_well_formed = !state.is_outside_precondition
                && self.evaluator.holds(&system.state_preconditions[group], &env)?;
        }
        let id = self.locals.len() as u32;
        let view = match is_well_formed {
            true => self.observer.view(
                system,
                (state.configuration, state.host),
                group,
                id,
                &state.value,
            ),
            false => ILL_FORMED,
        };
        self.tables.locals.push(Local { view, ..Local::default() });
        self.is_well_formed.push(is_well_formed);
        self.locals.insert(state);
        Ok((checks || is_well_formed).then_some(id))
    }

    /// The observation that belongs in `state[0]`, if the one before it was `earlier`.
    pub fn observe(&mut self, state: &[u32], earlier: Option<u32>) -> Eval<u32> {
        let view = |local: &u32| self.tables.locals[*local as usize].view;
        let views: Box<[u32]> = self.tables.locals_of(state).iter().map(view).collect();
        if views.contains(&ILL_FORMED) {
            return Ok(ILL_FORMED);
        }
        let key = (views, earlier.filter(|_| self.observer.reads_history));
        if let Some(known) = self.observer.observations.get_index_of(&key) {
            return Ok(known as u32);
        }
        self.evaluations += 1;
        let env = self.observed_env(state, key.1);
        if !self.evaluator.holds(&self.system.global_wf, &env)? {
            return Ok(ILL_FORMED);
        }
        let violates =
            !self.observer.reads_network && !self.evaluator.holds(&self.system.checked, &env)?;
        self.observer.violates.push(violates);
        Ok(self.observer.observations.insert_full(key).0 as u32)
    }

    /// With `is_outside_precondition`, the ways to take the step that break a `requires` of `Next`.
    pub fn firings(
        &mut self,
        local: u32,
        action: usize,
        message: u32,
        is_outside_precondition: bool,
    ) -> Eval<Vec<Firing>> {
        let (system, LocalState { configuration, host, value, .. }) =
            (self.system, &self.locals[local as usize]);
        let (group, index) = self.hosts[*host];
        let (action, received) =
            (&system.steps[action], (message != NOTHING).then(|| &self.messages[message as usize]));
        let applies =
            received.map_or(action.is_spontaneous, |m| action.receives.contains(&m.variant()));
        let formula = match is_outside_precondition {
            true => action.outside_precondition.as_ref(),
            false => applies.then_some(&action.formula),
        };
        let Some(formula) = formula.filter(|_| action.group == group) else {
            return Ok(Vec::new());
        };
        self.evaluations += 1;
        let constants = system.program.field_value(
            &self.configurations[*configuration].c,
            &system.group(action).constants_field,
        );
        let situation =
            Situation { constants: constants.parts().get(index), before: value, received };
        let firings = fire(system, &mut self.evaluator, action, formula, &situation);
        self.coverage.guessed.extend(self.evaluator.guessed.take());
        firings
    }

    fn list_moves(&mut self, local: u32, message: u32) -> Eval<()> {
        for action in 0..self.system.steps.len() {
            let inside = self.firings(local, action, message, false)?;
            // A body need not be defined where its precondition is false.
            let outside =
                self.tables.checks_conditions.then(|| self.firings(local, action, message, true));
            if let Some(Err(Stuck::Late)) = outside {
                return Err(Stuck::Late);
            }
            self.coverage.unchecked.extend(matches!(outside, Some(Err(_))).then_some(action));
            let outside =
                outside.and_then(Eval::ok).into_iter().flatten().map(|firing| (firing, true));
            for (firing, is_outside_precondition) in
                inside.into_iter().map(|firing| (firing, false)).chain(outside)
            {
                let (value, before) = (firing.after, self.locals[local as usize].clone());
                let after = LocalState { value, is_outside_precondition, ..before };
                let Some(to) = self.local(after)? else { continue };
                self.coverage.fired.insert(action);
                self.coverage.cut.extend((firing.peak > self.size.bound).then_some(action));
                let sends: Box<_> =
                    firing.sent.into_iter().map(|sent| self.message(sent)).collect();
                let (action, peak) = (action as u32, firing.peak as u32);
                if to != local || !sends.is_empty() {
                    self.tables.locals[local as usize].moves.push(Move {
                        action,
                        receives: message,
                        to,
                        peak,
                        sends,
                    });
                }
            }
        }
        self.tables.locals[local as usize].known.grow_and_insert(message as usize);
        Ok(())
    }
}

impl FiniteInstance for HostInstance<'_> {
    fn size(&self) -> &Size {
        &self.size
    }

    fn starts(&self) -> (&[Vec<u32>], &Starts) {
        (&self.starts, &self.found)
    }

    fn coverage(&self) -> &StepCoverage {
        &self.coverage
    }

    fn set_deadline(&mut self, deadline: Option<Instant>) {
        self.evaluator.deadline = deadline;
    }

    fn evaluator(&self) -> &Evaluator<'_> {
        &self.evaluator
    }

    fn evaluations(&self) -> usize {
        self.evaluations
    }

    fn trace(&mut self, run: &Run, is_shortest: bool) -> Result<Trace> {
        super::host_trace::trace(self, run, is_shortest)
    }

    fn learn(&mut self, state: &[u32], bits: &mut FixedBitSet) -> Eval<()> {
        if !self.tables.knows(state, bits) {
            for &local in self.tables.locals_of(state) {
                for &message in [NOTHING].iter().chain(self.tables.network(state)) {
                    if !self.tables.locals[local as usize].known.contains(message as usize) {
                        self.list_moves(local, message)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn after(&mut self, state: &[u32], host: usize, step: &Move) -> Eval<Option<Vec<u32>>> {
        let mut next = state.to_vec();
        let known = self.tables.observation_after(state, host, step);
        self.tables.apply(&mut next, host, step, known.unwrap_or(ILL_FORMED));
        if known.is_none() {
            next[0] = self.observe(&next, Some(state[0]))?;
            let view = self.tables.locals[step.to as usize].view;
            self.tables.observations.insert((state[0], view), next[0]);
        }
        Ok((next[0] != ILL_FORMED || self.tables.checks_conditions).then_some(next))
    }
}

impl Space for HostInstance<'_> {
    type Shared = Tables;
    type Error = Stuck;

    fn shared(&self) -> &Tables {
        &self.tables
    }

    fn prepare(&mut self, state: &[u32]) -> Eval<()> {
        let mut bits = FixedBitSet::new();
        self.learn(state, &mut bits)?;
        let tables = &self.tables;
        let is_new = |(host, step): &(usize, &Move)| {
            step.peak <= tables.bound && tables.observation_after(state, *host, step).is_none()
        };
        let new: Vec<_> =
            tables.enabled(state, &bits).filter(is_new).map(|(h, m)| (h, m.clone())).collect();
        new.iter().try_for_each(|(host, step)| self.after(state, *host, step).map(drop))
    }

    /// Whether the property is false there.
    fn is_goal(&mut self, state: &[u32]) -> Eval<bool> {
        if state[0] == ILL_FORMED {
            return Ok(true);
        } else if !self.observer.reads_network {
            return Ok(self.observer.violates[state[0] as usize]);
        }
        self.evaluations += 1;
        let env = self.observed_env(state, self.observer.observations[state[0] as usize].1);
        Ok(!self.evaluator.holds(&self.system.checked, &env)?)
    }
}
