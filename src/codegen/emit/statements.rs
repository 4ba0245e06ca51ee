//! Says that a host took a certain step. Where the user's predicate says all of it, the statement is
//! a call of that predicate; otherwise we write a predicate that does.

use super::Emitter;
use super::scope::Scope;
use super::vocabulary::{holds, variables};
use crate::lang::resolve::{Binder, Code, Op, Quantifier, Term, Var};
use crate::model::protocol::{Group, Step, Use};
use indexmap::IndexMap;
use serde::Serialize;
use std::collections::HashMap;

/// A step, with one way of using the network.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Form {
    pub group: usize,
    pub step: usize,
    pub recv: Use,
    pub send: Use,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Key {
    Messages(Form),
    /// A group and one of its steps.
    Choices(usize, usize),
}

#[derive(Serialize)]
pub struct StepPredicate {
    comment: String,
    signature: Code,
    body: Code,
    /// Its call on the host's own variables.
    #[serde(skip)]
    call: Term,
}

pub struct Statements<'a> {
    emitter: &'a Emitter<'a>,
    scope: &'a Scope<'a>,
    pub predicates: IndexMap<Key, StepPredicate>,
    /// For each group, how many of its steps have each [`selection`].
    selections: Vec<HashMap<Vec<Term>, usize>>,
}

/// The conjuncts of a step that speak of the group's choices alone, such as `step.Tick?`.
fn selection(group: &Group, step: &Step) -> Vec<Term> {
    let selects = |test: &&Term| {
        let free = test.free_vars();
        !free.is_empty() && free.iter().all(|var| group.choices.contains(var))
    };
    step.conjuncts.iter().filter(selects).cloned().collect()
}

impl<'a> Statements<'a> {
    pub fn new(emitter: &'a Emitter<'a>, scope: &'a Scope<'a>) -> Self {
        let tally = |group: &Group| {
            let mut counts = HashMap::new();
            for step in &group.steps {
                *counts.entry(selection(group, step)).or_default() += 1;
            }
            counts
        };
        let selections = emitter.input.protocol.groups.iter().map(tally).collect();
        Self { emitter, scope, predicates: IndexMap::new(), selections }
    }

    /// States the step in terms of the host's own variables and the two messages.
    pub fn with_messages(&mut self, form: Form, incoming: &Term, outgoing: &Term) -> Term {
        let group = &self.emitter.input.protocol.groups[form.group];
        let step = &group.steps[form.step];
        let conjuncts = self.specialised(group, step, form);
        let statement = match &conjuncts[..] {
            [call]
                if step.call.as_ref().is_some_and(|step_call| step_call.op == call.op)
                    && self.open_vars(group, &conjuncts).is_empty() =>
            {
                call.clone()
            }
            _ => {
                self.call(Key::Messages(form), |this| this.predicate(group, step, form, conjuncts))
            }
        };
        let words = &self.emitter.words;
        if [incoming, outgoing] == [&words.in_msg, &words.out_msg] {
            return statement;
        }
        let messages = variables([&words.in_msg, &words.out_msg]);
        words.program.substitute(&statement, &messages, &[incoming.clone(), outgoing.clone()])
    }

    /// States the step in terms of `msgOps` and the group's choices, to stand next to `NextStep`.
    pub fn with_choices(&mut self, group_index: usize, step_index: usize) -> Term {
        let program = self.emitter.input.program;
        let group = &self.emitter.input.protocol.groups[group_index];
        let step = &group.steps[step_index];
        let selectors = selection(group, step);
        let is_selected = step.call.is_none()
            && !selectors.is_empty()
            && self.selections[group_index][&selectors] == 1;
        if is_selected {
            return program.and(selectors);
        }
        let beyond_dispatch = step.conjuncts.iter().filter(|conjunct| {
            step.call.as_ref() == Some(conjunct) || !group.taken.contains(conjunct)
        });
        let statement = self.close(step, beyond_dispatch.cloned().collect());
        if !statement.any(|term| matches!(term.op, Op::Bind(..))) {
            return statement;
        }
        // Written out at `j + 1`, a quantifier would lose its trigger to the arithmetic.
        let conjuncts = self.close(step, step.conjuncts.clone()).conjuncts();
        let more = self.open_vars(group, &conjuncts).iter().map(Var::term).collect();
        let predicate = |this: &Self| this.declare(group_index, step, more, None, conjuncts);
        self.call(Key::Choices(group_index, step_index), predicate)
    }

    /// Calls the predicate for `key`, which is declared at its first use.
    fn call(&mut self, key: Key, declare: impl FnOnce(&Self) -> StepPredicate) -> Term {
        if !self.predicates.contains_key(&key) {
            let predicate = declare(self);
            self.predicates.insert(key, predicate);
        }
        self.predicates[&key].call.clone()
    }

    /// Binds the variables that the step's own `exists` chose.
    fn close(&self, step: &Step, mut conjuncts: Vec<Term>) -> Term {
        let program = self.emitter.input.program;
        let first = conjuncts
            .iter()
            .position(|conjunct| step.binders.iter().any(|var| conjunct.mentions(var)));
        let inner = program.and(conjuncts.split_off(first.unwrap_or(conjuncts.len())));
        let used: Vec<_> = step.binders.iter().filter(|var| inner.mentions(var)).cloned().collect();
        program.and(conjuncts.into_iter().chain([program.quantify(
            Binder::Exists,
            &used,
            Term::bool(true),
            inner,
        )]))
    }

    fn open_vars(&self, group: &Group, conjuncts: &[Term]) -> Vec<Var> {
        let candidates = group.choices.iter().chain([&group.host.ops]).chain(&group.host.extras);
        candidates
            .filter(|var| conjuncts.iter().any(|conjunct| conjunct.mentions(var)))
            .cloned()
            .collect()
    }

    fn messages(&self, form: Form) -> [Option<Term>; 2] {
        let words = &self.emitter.words;
        [(form.recv, &words.in_msg), (form.send, &words.out_msg)]
            .map(|(usage, message)| (usage == Use::Always).then(|| message.clone()))
    }

    /// Says what `msgOps` must be in this form.
    fn links(&self, group: &Group, form: Form) -> Vec<Term> {
        let (program, wire) = (self.emitter.input.program, &self.emitter.input.protocol.wire);
        let ([incoming, outgoing], ops) = (self.messages(form), group.host.ops.term());
        let receives = incoming.map(|message| {
            program.equal(&program.field(&ops, "recv"), &wire.recv.build(Some(&message)))
        });
        receives
            .into_iter()
            .chain(outgoing.map(|message| wire.sends(program, &ops, &message)))
            .collect()
    }

    /// Puts the form's messages in place of `msgOps`, and drops the conjuncts that say nothing new.
    fn specialised(&self, group: &Group, step: &Step, form: Form) -> Vec<Term> {
        let (program, wire) = (self.emitter.input.program, &self.emitter.input.protocol.wire);
        let ([incoming, outgoing], ops) = (self.messages(form), &group.host.ops);
        let recv = (form.recv != Use::Maybe).then(|| wire.recv.build(incoming.as_ref()));
        let send = wire
            .send
            .as_ref()
            .filter(|_| form.send != Use::Maybe)
            .map(|send| send.build(outgoing.as_ref()));
        let whole = wire
            .build(program, incoming.as_ref(), outgoing.as_ref())
            .filter(|_| recv.is_some() && send.is_some());
        let specialise = |conjunct: &Term| {
            program.rewrite(conjunct, &mut |part| match part
                .path_from(ops)?
                .iter()
                .map(|name| &**name)
                .collect::<Vec<_>>()[..]
            {
                [] => whole.clone(),
                ["recv"] => recv.clone(),
                ["send"] => send.clone(),
                _ => None,
            })
        };
        let repeated = step.call.as_ref().filter(|call| {
            program.preconditions(call).iter().all(|pre| Some(pre) == step.presumes.as_ref())
        });
        let repeated = repeated
            .and_then(|call| program.body_of(call))
            .map_or(Vec::new(), |body| body.conjuncts());
        let fresh = step.conjuncts.iter().filter(|conjunct| !repeated.contains(conjunct));
        let mut conjuncts: Vec<_> =
            fresh.flat_map(|conjunct| specialise(conjunct).conjuncts()).collect();
        for choice in group.choices.iter().chain(&group.host.extras) {
            let only_tests = |conjunct: &Term| conjunct.free_vars().iter().eq([choice]);
            if conjuncts.iter().filter(|conjunct| conjunct.mentions(choice)).all(only_tests) {
                conjuncts.retain(|conjunct| !conjunct.mentions(choice));
            }
        }
        if conjuncts.iter().any(|conjunct| conjunct.mentions(ops)) {
            conjuncts.splice(0..0, self.links(group, form));
        }
        self.close(step, conjuncts).conjuncts()
    }

    fn predicate(
        &self,
        group: &Group,
        step: &Step,
        form: Form,
        conjuncts: Vec<Term>,
    ) -> StepPredicate {
        let (scope, terms) = (self.scope, &self.emitter.hosts[form.group]);
        let host = &group.host;
        let mut open = self.open_vars(group, &conjuncts);
        let is_pattern = |term: &Term| {
            term.args.iter().all(|arg| {
                !arg.any(|t| !matches!(t.op, Op::Var(_) | Op::Field(_) | Op::Construct(..)))
            })
        };
        let covers = |call: &&Term| {
            matches!(call.op, Op::Call(_))
                && is_pattern(call)
                && open.iter().all(|var| call.mentions(var))
        };
        let step_call =
            conjuncts.iter().filter(|call| call.mentions(&host.after)).find(covers).cloned();
        // The call of `NextStep` mentions every choice, and the proof has it at hand.
        let trigger = step_call.filter(|_| !open.is_empty()).or_else(|| {
            let dispatch = group.taken.iter().find(|call| {
                matches!(call.op, Op::Call(_))
                    && call.mentions(&host.after)
                    && group.choices.iter().all(|var| call.mentions(var))
            });
            let dispatch = dispatch
                .filter(|call| !open.is_empty() && open.iter().all(|var| call.mentions(var)))?;
            open = self.open_vars(group, std::slice::from_ref(dispatch));
            Some(dispatch.clone())
        });
        let exists = (!open.is_empty()).then(|| {
            let exists =
                Quantifier::new("exists", scope.declared(&variables(&terms.renamed(&open))));
            let trigger =
                trigger.map(|call| scope.code(&terms.at(&call, &terms.parameter_binding())));
            trigger.into_iter().fold(exists, |exists, call| exists.trigger([call]))
        });
        self.declare(
            form.group,
            step,
            self.messages(form).into_iter().flatten().collect(),
            exists,
            conjuncts,
        )
    }

    /// Declares a predicate over `c`, `v`, `v'` and `more`.
    fn declare(
        &self,
        group: usize,
        step: &Step,
        more: Vec<Term>,
        exists: Option<Quantifier>,
        conjuncts: Vec<Term>,
    ) -> StepPredicate {
        let (scope, terms) = (self.scope, &self.emitter.hosts[group]);
        let (host, binding) = (terms.host, terms.parameter_binding());
        let name = self.emitter.claim(format!("{}Takes{}", host.name, step.name));
        let args: Vec<_> =
            host.state().into_iter().chain([host.after.term()]).chain(more).collect();
        let params: Vec<_> = args.iter().map(|arg| terms.at(arg, &binding)).collect();
        let conjuncts = step.presumes.iter().chain(&conjuncts);
        let body = Code::all_lines(conjuncts.map(|part| scope.code(&terms.at(part, &binding))));
        StepPredicate {
            comment: format!("All that {}.Next asks of the step {}.", host.name, step.name),
            signature: scope.signature(&format!("ghost predicate {name}"), &variables(&params)),
            body: exists.into_iter().fold(body, |body, exists| exists.body(body)),
            call: holds(&name, &args),
        }
    }
}
