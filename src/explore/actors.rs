//! Who acts in each action of any system, and which message it takes from where. A walk that fixes both
//! solves a step much faster, and can follow a message to its receiver. These are guesses from the form of
//! the actions, and a wrong one only costs time.

use super::instance::Choice;
use crate::lang::eval::{Env, Evaluator, Goal, Value};
use crate::lang::logic;
use crate::lang::resolve::{Binary, Op, Term, Var};
use crate::model::system::{Action, TransitionSystem};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

#[derive(Default)]
struct Form {
    /// A group, by its number, and the index or key of the one that changes.
    actor: Option<(usize, Term)>,
    /// The condition under which the action takes a message, and that message.
    receipt: Option<(Term, Term)>,
}

pub struct Actors<'a> {
    system: &'a TransitionSystem<'a>,
    forms: Vec<Form>,
    /// These and `stores` are parts of the present state.
    groups: IndexSet<Term>,
    stores: IndexSet<Term>,
    /// The group and the key of each host. The number after the last host stands for the actions
    /// that have no actor.
    hosts: Vec<(usize, Value)>,
    /// The messages, by number. Number 0 stands for no message.
    messages: IndexSet<Value, FxBuildHasher>,
}

impl<'a> Actors<'a> {
    /// `start` binds an initial state.
    pub fn of(system: &'a TransitionSystem<'a>, evaluator: &mut Evaluator, start: &Env) -> Self {
        let (groups, stores, messages) =
            (IndexSet::new(), IndexSet::new(), [Value::Bool(false)].into_iter().collect());
        let mut actors =
            Self { system, forms: Vec::new(), groups, stores, hosts: Vec::new(), messages };
        actors.forms = system.actions.iter().map(|action| actors.read(action)).collect();
        for (at, group) in actors.groups.iter().enumerate() {
            let keys = match evaluator.value(group, start) {
                Ok(Value::Seq(items)) => (0..items.len()).map(Value::count).collect(),
                Ok(map @ Value::Map(_)) if map.rest().is_none() => map.members(),
                _ => Vec::new(),
            };
            actors.hosts.extend(keys.into_iter().map(|key| (at, key)));
        }
        for form in &mut actors.forms {
            form.actor.take_if(|(group, _)| {
                actors.hosts.iter().all(|(host_group, _)| host_group != group)
            });
        }
        actors
    }

    fn read(&mut self, action: &Action) -> Form {
        let (system, program, mut form) = (self.system, self.system.program, Form::default());
        let is_chosen = |term: &Term| {
            let vars = term.free_vars();
            !vars.is_empty() && vars.iter().all(|var| action.parameters.contains(var))
        };
        let is_of = |term: &Term, state: &Var| term.free_vars().iter().eq([state]);
        let changes_one = |part: &Term| {
            let state = if part.op == Op::Store { &system.state } else { &system.next_state };
            matches!(part.op, Op::Index | Op::Store)
                && part.args[0].path_from(state).is_some()
                && is_chosen(&part.args[1])
                && program.datatype(&program.entry_types(&part.args[0].ty).1).is_some()
        };
        if let Some(part) = action.formula.find(&mut |part| changes_one(part)) {
            let group = program.substitute(
                &part.args[0],
                std::slice::from_ref(&system.next_state),
                &[system.state.term()],
            );
            form.actor = Some((self.groups.insert_full(group).0, part.args[1].clone()));
        }
        for part in action.formula.conjuncts() {
            let (when, test) = part
                .as_binary(Binary::Implies)
                .map_or((Term::bool(true), &part), |(a, b)| (a.clone(), b));
            if let Some((message, store)) = test.as_binary(Binary::In)
                && is_chosen(message)
                && is_of(store, &system.state)
                && program.datatype(&message.ty).is_some()
                && (when.as_bool().is_some() || is_chosen(&when))
                && self.stores.first().is_none_or(|first| program.same_type(&first.ty, &store.ty))
            {
                self.stores.insert(store.clone());
                form.receipt = Some((when, message.clone()));
            }
        }
        form
    }

    pub fn choices(&self) -> Vec<Choice> {
        let (program, mut choices) = (self.system.program, Vec::new());
        for (action, form) in self.forms.iter().enumerate() {
            let (facts, mut inputs) = (self.system.actions[action].formula.conjuncts(), vec![None]);
            if let Some((when, message)) = &form.receipt
                && let Some(id) =
                    program.datatype(&message.ty).filter(|_| !logic::refutes(program, &facts, when))
            {
                inputs.retain(|_| !logic::proves(program, &facts, when));
                let is_possible =
                    |at: &usize| !logic::refutes(program, &facts, &program.is(message, id, *at));
                inputs.extend((0..program[id].constructors.len()).filter(is_possible).map(Some));
            }
            let acts = |host: &usize| {
                form.actor.as_ref().map(|(group, _)| group)
                    == self.hosts.get(*host).map(|(group, _)| group)
            };
            for host in (0..=self.hosts.len()).filter(acts) {
                choices.extend(inputs.iter().map(|receives| Choice {
                    host,
                    action,
                    receives: *receives,
                }));
            }
        }
        choices
    }

    /// That the step is by that host, and receives that message or none.
    pub fn goals(&self, choice: Choice, message: u32, env: &Env) -> Vec<Goal> {
        let (form, mut goals) = (&self.forms[choice.action], Vec::new());
        let equation = |term: &Term, value: &Value| {
            let known = Var::new("known", term.ty.clone());
            let formula = Term::formula(Op::Binary(Binary::Eq), vec![term.clone(), known.term()]);
            Goal::new(&formula, true, &env.with(&known, value.clone()))
        };
        goals.extend(
            form.actor.iter().map(|(_, index)| equation(index, &self.hosts[choice.host].1)),
        );
        if let Some((when, taken)) = &form.receipt {
            goals.push(Goal::new(when, choice.receives.is_some(), env));
            goals
                .extend(choice.receives.map(|_| equation(taken, &self.messages[message as usize])));
        }
        goals
    }

    /// The state of the host, if the action has one.
    pub fn host_state(
        &self,
        evaluator: &mut Evaluator,
        choice: Choice,
        env: &Env,
    ) -> Option<Value> {
        let (group, key) = self.hosts.get(choice.host)?;
        match evaluator.value(&self.groups[*group], env).ok()? {
            Value::Map(entries) => {
                entries.iter().find(|(entry_key, _)| entry_key == key).map(|(_, item)| item.clone())
            }
            items => items.parts().get(key.as_index()?).cloned(),
        }
    }

    /// The numbers of the messages that the state of `env` holds, and that of `earlier` does not.
    pub fn sent(
        &mut self,
        evaluator: &mut Evaluator,
        env: &Env,
        earlier: Option<&Env>,
    ) -> Vec<u32> {
        let mut sent = Vec::new();
        for store in &self.stores {
            let mut members =
                |env| evaluator.value(store, env).map_or(Vec::new(), |contents| contents.members());
            let (now, before) = (members(env), earlier.map_or(Vec::new(), members));
            let new = now.into_iter().filter(|message| {
                matches!(message, Value::Data(_)) && before.binary_search(message).is_err()
            });
            sent.extend(new.map(|message| self.messages.insert_full(message).0 as u32));
        }
        sent
    }

    pub fn variant_of(&self, message: u32) -> usize {
        self.messages[message as usize].variant()
    }
}
