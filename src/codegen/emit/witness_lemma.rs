//! The lemma that goes back through the history to the step that made a witness condition true.

use super::hosts::HostTerms;
use super::names::listed;
use super::statements::Form;
use super::stems::step_names;
use super::triggers::TriggerView;
use super::vocabulary::{offset, variables};
use super::witnesses::Witnesses;
use super::{Contract, names};
use crate::lang::resolve::{Code, Term, Var};
use crate::model::protocol::{Branch, Use};
use indexmap::IndexSet;
use minijinja::Value;
use serde::Serialize;

#[derive(Serialize)]
pub struct WitnessView {
    /// The witness condition, then what the lemma ensures.
    pub predicates: Vec<Predicate>,
    pub comment: String,
    pub contract: Code,
    reveals: Vec<String>,
    /// The lemma calls itself on entry `j` if the condition already holds there.
    held_before: Code,
    results: String,
    recursion: Code,
    /// Where there is a lemma about the writers, this calls it in place of `find_step`.
    writers: Option<Value>,
    /// The call that finds the step from `j`, and the variables that take its results.
    find_step: Code,
    evidence: String,
    /// The values of `inMsg` and `outMsg`, where the lemma returns them.
    received: Option<Code>,
    sent: Option<Code>,
    pub trigger: Option<TriggerView>,
}

#[derive(Serialize)]
pub struct Predicate {
    pub comment: String,
    pub signature: Code,
    pub body: Code,
}

/// What a lemma traces, whether we found it or the user wrote it as a hint.
pub struct Traced<'t> {
    pub lemma: String,
    /// Calls the witness condition at a history entry.
    pub condition: &'t dyn Fn(&Term) -> Term,
    pub args: &'t [Term],
    pub writers: &'t [usize],
    pub causes: &'t [usize],
    /// Terms about the host's state that cannot change while the condition holds.
    pub frozen: Vec<Term>,
    pub leans_on_init: bool,
    /// All that the condition and `frozen` read of the host, where that is known.
    pub leaves: Vec<usize>,
}

impl Witnesses<'_, '_> {
    /// Gives the lemma's contract and its proof. The caller words the contract.
    pub fn trace(&mut self, host: &HostTerms, traced: &Traced) -> (Contract, WitnessView) {
        let (emitter, scope, group, steps) =
            (self.emitter, self.scope, self.host_group(), self.steps);
        let (words, program) = (&emitter.words, emitter.input.program);
        let (i, j, idx, later) = (&words.i, &words.j, &words.idx, offset(&words.j, 1));
        let step = &steps.step;
        let still_holds = |entry: &Term| {
            let value = |term, at| host.at(term, &host.within(idx, &words.entry(at)));
            let kept = traced
                .frozen
                .iter()
                .map(|term| program.equal(&value(term, entry), &value(term, i)));
            [(traced.condition)(entry)].into_iter().chain(kept).collect::<Vec<_>>()
        };
        let writers = || traced.writers.iter().map(|&branch| &group.branches[branch]);
        let sends = writers().any(|branch| branch.send != Use::Never);
        let returns_messages = writers().all(|branch| branch.recv == Use::Always)
            && (words.wire.send.is_some() || !sends);
        let cause = |&branch: &usize| {
            let Branch { step, recv, send, .. } = group.branches[branch];
            let form = Form { group: self.group, step, recv, send };
            match returns_messages {
                true => self.statements.with_messages(form, &words.in_msg, &words.out_msg),
                false => self.statements.with_choices(self.group, step),
            }
        };
        let causes: IndexSet<_> = traced.causes.iter().map(cause).collect();
        let mut contract = Contract {
            name: traced.lemma.clone(),
            parameters: variables([&words.c, &words.v, i, idx].into_iter().chain(traced.args)),
            results: steps.contract.results.clone(),
            invariants: [self.has_history, &steps.validity]
                .map(|name| words.invariant(name, &words.v))
                .into(),
            requires: vec![(traced.condition)(i)],
            ensures: vec![words.is_earlier(), program.not(&(traced.condition)(j))],
            ensures_one_of: causes.iter().map(|cause| host.at(cause, step)).collect(),
            received: returns_messages.then_some(1),
            abbreviations: steps.contract.abbreviations.clone(),
            ..Contract::default()
        };
        let [holds_before, holds_after] = [j, &later].map(still_holds);
        contract.ensures.extend(holds_after);
        if returns_messages {
            let sent = sends.then_some(&words.out_msg);
            contract.results = variables([j, &words.in_msg].into_iter().chain(sent));
            contract.ensures.push(words.is_sent(&words.v, &words.in_msg));
        } else {
            contract
                .ensures
                .extend([host.all_at(&group.taken, step), words.receives_from_network()]);
        }

        let initial = emitter.input.protocol.model.conditions().filter(|_| traced.leans_on_init);
        let mut reveals = emitter.reveals(scope, group.opaque.iter().copied().chain(initial));
        reveals.splice(0..0, traced.leans_on_init.then(|| "ValidHistory".into()));
        let writers = returns_messages.then(|| self.writer_lemma(&traced.leaves)).flatten();
        let earlier = Vec::from_iter([j, idx].into_iter().chain(traced.args).cloned());
        let sent = words.sends_one().filter(|_| returns_messages && sends);
        let evidence: &[Var] = &steps.contract.results[1..];
        let view = WitnessView {
            predicates: Vec::new(),
            comment: format!(
                "The step from entry j made the condition true. Only {} can do that.",
                listed(step_names(group, traced.causes), "or")
            ),
            contract: "".into(),
            reveals,
            held_before: Code::all(scope.codes(&holds_before)),
            results: names(&contract.results),
            recursion: contract.call(&scope.printer(), &earlier),
            writers: writers.map(|name| self.call_of_writer_lemma(&name)),
            find_step: steps.contract.call(&scope.printer(), &[later.clone(), idx.clone()]),
            evidence: names(evidence),
            received: returns_messages.then(|| scope.code(&words.received())),
            sent: sent.map(|[is_sent, sent]| {
                scope.code(&program.if_else(is_sent, sent, words.in_msg.clone()))
            }),
            trigger: None,
        };
        (contract, view)
    }
}
