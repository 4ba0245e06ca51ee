//! Network provenance: each message in the network was sent by one of the steps that can send it.

use super::abbreviations::Abbreviations;
use super::catalogue::{Lemma, LemmaKind};
use super::names::listed;
use super::scope::Scope;
use super::statements::{Form, Statements};
use super::vocabulary::{holds, local, variables};
use super::{Contract, Emitter, Input};
use crate::lang::resolve::{Code, Quantifier, Term, Type};
use crate::model::protocol::Use;
use indexmap::IndexSet;
use minijinja::{Value, context};

/// How one variant of `Message` is sent.
pub struct Sends<'a> {
    emitter: &'a Emitter<'a>,
    variant: usize,
    pub validity: String,
    lemma: String,
    /// The sender's index is `msg.Src()` where that gives it, and otherwise a variable `idx`.
    names_sender: bool,
    sender: Term,
    /// The history entry at which it was sent.
    entry: Term,
    groups: IndexSet<usize>,
    steps: Vec<SendingStep>,
}

struct SendingStep {
    form: Form,
    /// Says that a host takes the step, which sends `msg` and may receive `inMsg`.
    statement: Term,
    /// Says the same with the message that `msgOps` receives.
    with_ops: Term,
}

impl SendingStep {
    fn receives(&self) -> bool {
        self.form.recv == Use::Always
    }
}

/// How a statement speaks of the message that the sending step received.
#[derive(Clone, Copy)]
enum Received {
    /// It says that there is some such message.
    Quantified,
    /// It says that `inMsg` is that message.
    Chosen,
}

impl<'a> Sends<'a> {
    pub fn new(emitter: &'a Emitter<'a>, statements: &mut Statements, variant: usize) -> Self {
        let Input { program, protocol, analysis, .. } = emitter.input;
        let (words, senders) = (&emitter.words, &analysis.senders[variant]);
        let form = |&(group, branch): &(usize, usize)| {
            let branch = &protocol.groups[group].branches[branch];
            Form { group, step: branch.step, recv: branch.recv, send: Use::Always }
        };
        let forms: IndexSet<_> = senders.branches.iter().map(form).collect();
        let step = |&form: &Form| SendingStep {
            form,
            statement: statements.with_messages(form, &words.in_msg, &words.msg),
            with_ops: statements.with_messages(form, &words.received(), &words.msg),
        };
        let name = protocol.wire.variant_name(program, variant);
        Self {
            emitter,
            variant,
            validity: emitter.claim(format!("Send{name}Validity")),
            lemma: emitter.claim(format!("Send{name}Skolemization")),
            names_sender: senders.names_sender,
            sender: match senders.names_sender {
                true => words.address(&words.msg, "Src"),
                false => local("idx", &Type::NAT),
            },
            entry: local("i", &Type::NAT),
            groups: forms.iter().map(|form| form.group).collect(),
            steps: forms.iter().map(step).collect(),
        }
    }

    fn name(&self) -> &str {
        self.emitter.words.wire.variant_name(self.emitter.input.program, self.variant)
    }

    pub fn receives(&self) -> bool {
        self.steps.iter().any(SendingStep::receives)
    }

    /// Says that the sender is in a group that sends the variant, if `Src()` gives the sender.
    pub fn source_is_valid(&self) -> Option<Term> {
        let Emitter { words, hosts, .. } = self.emitter;
        let ranges = self.groups.iter().map(|&group| hosts[group].in_range(&self.sender));
        let is_variant = words.is_variant(&words.msg, self.variant);
        (self.names_sender && !self.steps.is_empty())
            .then(|| words.program.implies(&is_variant, &words.program.or(ranges)))
    }

    /// The one group that sends the variant, if `ValidMessages` already bounds the sender's index.
    fn bounded_group(&self) -> Option<usize> {
        (self.names_sender && self.groups.len() == 1).then(|| self.groups[0])
    }

    /// Names the sender's two states, where they are well-formed outside the disjunction of steps.
    fn abbreviations(&self) -> Abbreviations {
        let Emitter { words, hosts, .. } = self.emitter;
        let states = |group: usize| hosts[group].step_from(words, &self.sender, &self.entry);
        self.bounded_group()
            .map(|group| Abbreviations::of_states(&states(group)))
            .unwrap_or_default()
    }

    /// Gives the bounds on the sender's index, if they are needed, and the step from `entry`.
    fn taken(&self, step: &SendingStep) -> (Option<Term>, Term) {
        let host = &self.emitter.hosts[step.form.group];
        let binding = host.step_from(&self.emitter.words, &self.sender, &self.entry);
        let bounds = self.bounded_group().is_none().then(|| host.in_range(&self.sender));
        (bounds, host.at(&step.statement, &binding))
    }

    /// Says that one of the steps that pass `test` sent `msg`.
    fn sent_by(&self, scope: &Scope, test: fn(&SendingStep) -> bool, received: Received) -> Code {
        let (words, program) = (&self.emitter.words, self.emitter.input.program);
        let steps = self.steps.iter().filter(|step| test(step));
        let (bounds, taken): (Vec<_>, Vec<_>) = steps.clone().map(|step| self.taken(step)).unzip();
        let names = self.abbreviations().used_in(&taken);
        let exists = scope.code(&holds("ExistingMessage", [&words.v, &words.in_msg]));
        let case = |((step, bounds), taken): ((&SendingStep, &Option<Term>), &Term)| {
            let mut taken = scope.code(&names.shorten(program, taken));
            if step.receives() {
                taken = Code::all([exists.clone(), taken]);
                if let Received::Quantified = received {
                    taken =
                        Quantifier::new("exists", ["inMsg"]).trigger([exists.clone()]).body(taken);
                }
            }
            Code::all(scope.codes(bounds).into_iter().chain([taken]))
        };
        names.define(scope, Code::any_lines(steps.zip(&bounds).zip(&taken).map(case)))
    }

    /// Gives one case for each way in which the step from `v` to `v'` can have sent `msg`.
    pub fn sent_in_last_step(&self, scope: &Scope) -> impl Iterator<Item = Code> {
        let words = &self.emitter.words;
        self.steps.iter().map(move |step| {
            let host = &self.emitter.hosts[step.form.group];
            let binding = host.last_step(words, &self.sender);
            let taken = [host.in_range(&self.sender), host.at(&step.with_ops, &binding)];
            let mut taken = Code::all(scope.codes(&taken));
            if !self.names_sender {
                let exists = Quantifier::new("exists", ["idx"]);
                taken = exists.trigger([scope.code(&binding.after)]).body(taken);
            }
            let mut case = vec![words.is_variant(&words.msg, self.variant)];
            case.extend(step.receives().then(|| words.receives()));
            Code::all(scope.codes(&case).into_iter().chain([taken]))
        })
    }

    /// A variant that no step sends has no lemma.
    pub fn lemma(&self) -> Option<Lemma> {
        let (words, program) = (&self.emitter.words, self.emitter.input.program);
        let (v, msg) = (&words.v, &words.msg);
        let case = |step: &SendingStep| {
            let (bounds, taken) = self.taken(step);
            let received = step.receives().then(|| words.is_sent(v, &words.in_msg));
            program.and(bounds.into_iter().chain(received).chain([taken]))
        };
        let received = self.receives().then_some(&words.in_msg);
        let invariants = ["ValidMessages", &self.validity].map(|name| words.invariant(name, v));
        let contract = Contract {
            name: self.lemma.clone(),
            parameters: variables([&words.c, v, msg]),
            // The sender is a result only where it is a variable.
            results: variables([&self.entry].into_iter().chain(received).chain([&self.sender])),
            invariants: [words.well_formed(v)].into_iter().chain(invariants).collect(),
            requires: vec![
                program.and([words.is_sent(v, msg), words.is_variant(msg, self.variant)]),
            ],
            ensures: vec![words.has_successor(&self.entry)],
            ensures_one_of: self.steps.iter().map(case).collect(),
            received: received.map(|_| 1),
            abbreviations: self.abbreviations(),
            ..Contract::default()
        };
        (!self.steps.is_empty()).then(|| Lemma {
            variant: Some(self.variant),
            branches: self.emitter.input.analysis.senders[self.variant].branches.clone(),
            ..Lemma::new(LemmaKind::Message, self.name().into(), contract)
        })
    }

    pub fn view(&self, scope: &Scope, lemma: Option<&Lemma>) -> Value {
        let Emitter { words, hosts, input, .. } = self.emitter;
        let names = context! { name => self.name(), validity => self.validity.as_str() };
        let Some(Lemma { contract, .. }) = lemma else {
            return context! { contract => (), ..names };
        };
        let step_name = |step: &SendingStep| {
            let group = &input.protocol.groups[step.form.group];
            format!("{}.{}", group.host.name, group.steps[step.form.step].name)
        };
        let has_successor = scope.code(&words.has_successor(&self.entry));
        let chosen = if self.names_sender { &["i"][..] } else { &["i", "idx"] };
        let mut exists = Quantifier::new("exists", chosen.iter().copied());
        if self.names_sender {
            exists = exists.trigger([has_successor.clone()]);
        } else {
            for &group in &self.groups {
                let state = hosts[group].state(&words.entry(&self.entry), &self.sender);
                exists = exists.trigger([has_successor.clone(), scope.code(&state)]);
            }
        }
        let was_sent = self.sent_by(scope, |_| true, Received::Quantified);
        let was_sent = Code::all_lines([has_successor, was_sent]);
        let forall = Quantifier::new("forall", ["msg"])
            .trigger([scope.code(&words.is_sent(&words.v, &words.msg))])
            .range(Code::all(scope.codes(&contract.requires)));
        let among = |test: fn(&SendingStep) -> bool| {
            let is_needed = self.receives() && self.steps.iter().any(test);
            is_needed.then(|| self.sent_by(scope, test, Received::Chosen))
        };
        context! {
            steps => listed(self.steps.iter().map(step_name), "or"),
            body => forall.body(exists.body(was_sent.clone())),
            contract => contract.code(words.program, scope),
            chosen => chosen.join(", "),
            was_sent,
            without_receiving => among(|step| !step.receives()),
            on_receiving => among(SendingStep::receives),
            ..names
        }
    }
}
