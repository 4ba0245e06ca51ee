//! The invariant that each host of a group keeps its state or takes a step, and the lemma that finds
//! the step behind a host's whole state. Every finer lemma calls that one.

use super::abbreviations::Abbreviations;
use super::catalogue::{Lemma, LemmaKind};
use super::hosts::Binding;
use super::scope::Scope;
use super::vocabulary::{holds, offset, variables};
use super::{Contract, Emitter, names};
use crate::lang::resolve::{Code, Quantifier, Term};
use minijinja::{Value, context};

/// The names are claimed first, because the witnesses refer to them.
pub struct HostSteps {
    group: usize,
    pub validity: String,
    /// The predicate that says that the host takes a step, and the lemma that shows its body.
    takes_step: String,
    pub open_step: String,
    pub contract: Contract,
    /// This binds host `idx` in the step from entry `j`.
    pub step: Binding,
    /// These bind host `idx` at entry 0 and at entry `i`.
    pub first: Binding,
    pub now: Binding,
}

impl HostSteps {
    pub fn entry(&self, branches: usize) -> Lemma {
        Lemma {
            group: Some(self.group),
            branches: (0..branches).map(|branch| (self.group, branch)).collect(),
            ..Lemma::new(LemmaKind::Host, "the whole state".into(), self.contract.clone())
        }
    }

    pub fn takes_step(&self, binding: &Binding, msg_ops: &Term) -> Term {
        holds(&self.takes_step, binding.terms().chain([msg_ops]))
    }
}

impl Emitter<'_> {
    pub(super) fn host_steps(&self, index: usize) -> HostSteps {
        let (words, program) = (&self.words, self.input.program);
        let (group, host) = (&self.input.protocol.groups[index], &self.hosts[index]);
        let name = |suffix: &str| self.claim(format!("{}{suffix}", group.host.name));
        let (takes_step, validity) = (name("TakesAStep"), name("ReceiveValidity"));
        let (v, i, idx) = (&words.v, &words.i, &words.idx);
        let state = |entry: &Term| host.state(&words.entry(entry), idx);
        let step = host.step_from(words, idx, &words.j);
        let evidence = group.choices.iter().chain([&group.host.ops]).chain(&group.host.extras);
        let contract = Contract {
            name: name("ReceiveSkolemization"),
            parameters: variables([&words.c, v, i, idx]),
            results: variables([&words.j].into_iter().chain(&host.renamed(evidence))),
            invariants: vec![words.well_formed(v), words.invariant(&validity, v)],
            requires: vec![
                program.and([words.is_entry(v, i), host.in_range(idx)]),
                words.differ(&state(i), &state(&Term::int(0))),
            ],
            ensures: vec![
                words.is_earlier(),
                words.is_entry(v, &offset(i, -1)),
                self.is_latest_change(index),
                words.differ(&step.before, &step.after),
                program.equal(&step.after, &state(i)),
                words.receives_from_network(),
            ],
            ensures_one_of: vec![host.all_at(&group.taken, &step)],
            abbreviations: Abbreviations::of_states(&step),
            ..Contract::default()
        };
        let open_step = self.claim(format!("Open{takes_step}"));
        let [first, now] = [&Term::int(0), i].map(|entry| host.within(idx, &words.entry(entry)));
        HostSteps { group: index, validity, takes_step, open_step, contract, step, first, now }
    }

    /// Says that `j` is the entry just before `i`, unless the host did not change there.
    fn is_latest_change(&self, group: usize) -> Term {
        let (words, program) = (&self.words, self.input.program);
        let state = |entry: &Term| self.hosts[group].state(&words.entry(entry), &words.idx);
        let previous = offset(&words.i, -1);
        program.or([
            program.equal(&words.j, &previous),
            program.equal(&state(&previous), &state(&words.i)),
        ])
    }

    /// The group's part of the module that hides the steps, which has a scope of its own.
    pub(super) fn hidden_step_view(&self, scope: &Scope, steps: &HostSteps) -> Value {
        let (host, msg_ops) = (&self.hosts[steps.group], &self.words.msg_ops);
        let binding = host.parameter_binding();
        let params = variables(binding.terms().chain([msg_ops]));
        let (call, acts) =
            (scope.code(&steps.takes_step(&binding, msg_ops)), host.acts(scope, &binding));
        let forall = Quantifier::new("forall", scope.declared(&params)).trigger([call.clone()]);
        context! {
            takes_step => steps.takes_step.as_str(),
            open_step => steps.open_step.as_str(),
            signature => scope.signature(&format!("ghost predicate {}", steps.takes_step), &params),
            meaning => forall.body(call.iff(acts.clone())),
            acts,
        }
    }

    pub(super) fn host_steps_view(&self, scope: &Scope, steps: &HostSteps) -> Value {
        let (words, program) = (&self.words, self.input.program);
        let (group, host) = (&self.input.protocol.groups[steps.group], &self.hosts[steps.group]);
        let (j, idx) = (&words.j, &words.idx);
        let step = host.step_from(words, idx, j);
        let target = host.state(&words.entry(&words.i), idx);
        let acted = [steps.takes_step(&step, &words.msg_ops), words.receives_from_network()];
        let acted = scope.codes(&acted);
        let range =
            [words.has_successor(j), host.in_range(idx), words.differ(&step.before, &step.after)];
        let invariant = Quantifier::new("forall", ["j", "idx"])
            .trigger(scope.codes([&range[0], &step.before]))
            .range(Code::all(scope.codes(&range)))
            .body(Quantifier::new("exists", ["msgOps"]).body(Code::all_lines(acted.clone())));
        let choices = [
            (vec![words.msg_ops.clone()], Code::all(acted)),
            (host.renamed(&group.host.extras), scope.code(&host.next(&step))),
            (host.renamed(&group.choices), scope.code(&host.all_at(&group.taken, &step))),
        ];
        let choices = choices.into_iter().filter(|(vars, _)| !vars.is_empty());
        let choices = choices
            .map(|(vars, condition)| context! { names => names(&variables(&vars)), condition });
        context! {
            name => &*group.host.name,
            validity => steps.validity.as_str(),
            open_step => steps.open_step.as_str(),
            body => Code::all_lines([scope.code(&words.well_formed(&words.v)), invariant]),
            contract => steps.contract.code(program, scope),
            is_unchanged => scope.code(&program.equal(&step.before, &target)),
            results => names(&steps.contract.results),
            recursion => steps.contract.call(&scope.printer(), &[j.clone(), idx.clone()]),
            choices => choices.collect::<Vec<_>>(),
            reveals => self.reveals(scope, group.opaque.iter().copied()),
        }
    }
}
