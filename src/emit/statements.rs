//! Says that a host took a certain step. Where the user's predicate says all of it, the statement is
//! a call of that predicate; otherwise we write a predicate that does.

use super::Emitter;
use super::groups::{HostPrinter, declared};
use super::scope::Scope;
use crate::protocol::{Group, Step, Use};
use crate::resolve::{Binder, Op, Term, Var};
use indexmap::IndexMap;
use serde::Serialize;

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
    pub group: usize,
    name: String,
    step: String,
    params: String,
    /// The head of the `exists` around the conjuncts, if one is needed.
    exists: Option<String>,
    conjuncts: Vec<String>,
    #[serde(skip)]
    args: Vec<Term>,
}

pub struct Statements<'a> {
    emitter: &'a Emitter<'a>,
    scope: &'a Scope<'a>,
    incoming: Var,
    outgoing: Var,
    pub predicates: IndexMap<Key, StepPredicate>,
}

impl<'a> Statements<'a> {
    pub fn new(emitter: &'a Emitter<'a>, scope: &'a Scope<'a>) -> Self {
        let message = |name| Var::new(name, emitter.input.protocol.wire.message.clone());
        Self {
            emitter,
            scope,
            incoming: message("inMsg"),
            outgoing: message("outMsg"),
            predicates: IndexMap::new(),
        }
    }

    /// The step in terms of the messages that it receives and sends, spelt as given.
    pub fn with_messages(&mut self, form: Form, incoming: &str, outgoing: &str) -> String {
        let group = &self.emitter.input.protocol.groups[form.group];
        let step = &group.steps[form.step];
        let conjuncts = self.specialised(group, step, form);
        let statement = match &conjuncts[..] {
            [call]
                if step.call.as_ref().is_some_and(|own| own.op == call.op)
                    && self.open_vars(group, &conjuncts).is_empty() =>
            {
                call.clone()
            }
            _ => {
                self.call(Key::Messages(form), |this| this.predicate(group, step, form, conjuncts))
            }
        };
        let mut printer = self.emitter.printer(self.scope, form.group);
        printer.spell(&self.incoming, incoming);
        printer.spell(&self.outgoing, outgoing);
        printer.conjunct(&statement)
    }

    /// The step in terms of `msgOps` and the group's choices, for use next to the call of `NextStep`.
    pub fn with_choices(&mut self, group_index: usize, step_index: usize) -> String {
        let program = self.emitter.input.program;
        let group = &self.emitter.input.protocol.groups[group_index];
        let selection = |step: &Step| -> Vec<Term> {
            let selects = |test: &&Term| {
                !test.free_vars().is_empty()
                    && test.free_vars().iter().all(|var| group.choices.contains(var))
            };
            step.conjuncts.iter().filter(selects).cloned().collect()
        };
        let step = &group.steps[step_index];
        let own = selection(step);
        let is_selected = step.call.is_none()
            && !own.is_empty()
            && group.steps.iter().filter(|other| selection(other) == own).count() == 1;
        let printer = self.emitter.printer(self.scope, group_index);
        if is_selected {
            return printer.term(&program.and(own));
        }
        let beyond_dispatch = step.conjuncts.iter().filter(|conjunct| {
            step.call.as_ref() == Some(conjunct) || !group.taken.contains(conjunct)
        });
        let statement = self.close(step, beyond_dispatch.cloned().collect());
        if !statement.any(|term| matches!(term.op, Op::Bind(..))) {
            return printer.term(&statement);
        }
        // Written out at `j + 1`, a quantifier would lose its trigger to the arithmetic.
        let conjuncts = self.close(step, step.conjuncts.clone()).conjuncts();
        let more = self.open_vars(group, &conjuncts).iter().map(Var::term).collect();
        let predicate = |this: &Self| this.declare(group_index, step, more, None, conjuncts);
        printer.term(&self.call(Key::Choices(group_index, step_index), predicate))
    }

    /// A call of the predicate for `key`, which is declared at its first use.
    fn call(&mut self, key: Key, declare: impl FnOnce(&Self) -> StepPredicate) -> Term {
        if !self.predicates.contains_key(&key) {
            let predicate = declare(self);
            self.predicates.insert(key, predicate);
        }
        let StepPredicate { name, args, .. } = &self.predicates[&key];
        Term::formula(Op::Text(name.as_str().into()), args.clone())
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
        [(form.recv, &self.incoming), (form.send, &self.outgoing)]
            .map(|(usage, var)| (usage == Use::Always).then(|| var.term()))
    }

    /// What `msgOps` must be in this form.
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

    /// The step's conjuncts with the form's messages in place of `msgOps`, less those that say nothing new.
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
        let printer: HostPrinter = self.emitter.printer(self.scope, form.group);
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
        let own_call =
            conjuncts.iter().filter(|call| call.mentions(&host.after)).find(covers).cloned();
        // The call of `NextStep` mentions every choice, and the proof has it at hand.
        let trigger = own_call.filter(|_| !open.is_empty()).or_else(|| {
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
        let trigger =
            trigger.map_or(String::new(), |call| format!(" {{:trigger {}}}", printer.term(&call)));
        let exists = (!open.is_empty()).then(|| declared(&printer.params(&open)) + &trigger);
        self.declare(
            form.group,
            step,
            self.messages(form).into_iter().flatten().collect(),
            exists,
            conjuncts,
        )
    }

    /// A predicate over `c`, `v`, `v'` and `more`.
    fn declare(
        &self,
        group: usize,
        step: &Step,
        more: Vec<Term>,
        exists: Option<String>,
        conjuncts: Vec<Term>,
    ) -> StepPredicate {
        let (host, printer) = (
            &self.emitter.input.protocol.groups[group].host,
            self.emitter.printer(self.scope, group),
        );
        let args: Vec<_> =
            host.state().into_iter().chain([host.after.term()]).chain(more).collect();
        let conjuncts = printer.conjuncts(step.presumes.iter().chain(&conjuncts));
        StepPredicate {
            group,
            name: self.emitter.claim(format!("{}Takes{}", host.name, step.name)),
            step: step.name.clone(),
            params: declared(&printer.params(args.iter().filter_map(Term::as_var))),
            exists,
            conjuncts: if conjuncts.is_empty() { vec!["true".into()] } else { conjuncts },
            args,
        }
    }
}
