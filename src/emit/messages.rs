//! `messageInvariantsAutogen.dfy`: network provenance, and the frame of host provenance.

use super::groups::{HostView, WireView, declared, passed};
use super::names::listed;
use super::provenance::WitnessView;
use super::scope::Scope;
use super::statements::{Form, Statements};
use super::{Emitter, Generated, Input};
use crate::analysis::Senders;
use crate::diagnostic::Result;
use crate::protocol::Use;
use indexmap::IndexSet;
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;

#[derive(Serialize)]
struct VariantView {
    name: String,
    validity: String,
    skolemization: String,
    /// The steps that send it, in words.
    steps: String,
    /// The sender's index: `msg.Src()`, or a variable `idx`.
    sender: &'static str,
    names_sender: bool,
    receives: bool,
    groups: IndexSet<usize>,
    forms: Vec<FormView>,
}

#[derive(Serialize)]
struct FormView {
    group: usize,
    receives: bool,
    statement: String,
}

#[derive(Serialize)]
struct GroupView {
    #[serde(flatten)]
    host: HostView,
    validity: String,
    skolemization: String,
    step_at: String,
    sends_lemma: String,
    keeps_lemma: String,
    /// What says which step was taken: the choices of `Next`, `msgOps` and any extra parameters.
    evidence: String,
    evidence_names: String,
    choices: String,
    taken: String,
    reveals: Vec<String>,
    witnesses: Vec<WitnessView>,
}

impl Emitter<'_> {
    pub(super) fn messages(&self) -> Result<Generated> {
        let Input { program, protocol, analysis, .. } = self.input;
        let scope = self.scope();
        let mut statements = Statements::new(self, &scope);
        let variants = analysis.senders.iter().enumerate();
        let variants: Vec<_> = variants.map(|(variant, senders)| self.variant(&mut statements, variant, senders)).collect();
        let witnesses = self.witnesses(&scope, &mut statements).into_iter().enumerate();
        let groups: Vec<_> = witnesses.map(|(index, witnesses)| self.group(&scope, index, witnesses)).collect();
        let context = context! {
            has_spec => self.input.has_spec,
            has_hints => self.input.has_hints_file,
            variants => Serde(&variants),
            groups => Serde(&groups),
            step_predicates => Serde(&statements.predicates.values().collect::<Vec<_>>()),
            wire => Serde(&WireView::new(program, &scope, &protocol.wire)),
            turns => Serde(&self.turns(&scope)),
            initial_reveals => self.reveals(&scope, protocol.model.conditions()),
            imports => scope.imports(),
        };
        self.renderer.render(super::MESSAGES, "messages/file", context)
    }

    fn variant(&self, statements: &mut Statements, variant: usize, senders: &Senders) -> VariantView {
        let Input { program, protocol, .. } = self.input;
        let form = |&(group, branch): &(usize, usize)| {
            let branch = &protocol.groups[group].branches[branch];
            Form { group, step: branch.step, recv: branch.recv, send: Use::Always }
        };
        let forms: IndexSet<_> = senders.branches.iter().map(form).collect();
        let name = protocol.wire.variant_name(program, variant);
        let step_name = |form: &Form| {
            let group = &protocol.groups[form.group];
            format!("{}.{}", group.host.name, group.steps[form.step].name)
        };
        let view = |form: &Form| FormView {
            group: form.group,
            receives: form.recv == Use::Always,
            statement: statements.with_messages(*form, "msg"),
        };
        VariantView {
            name: name.into(),
            validity: self.claim(format!("Send{name}Validity")),
            skolemization: self.claim(format!("Send{name}Skolemization")),
            steps: listed(forms.iter().map(step_name), "or"),
            sender: if senders.names_sender { "msg.Src()" } else { "idx" },
            names_sender: senders.names_sender,
            receives: forms.iter().any(|form| form.recv == Use::Always),
            groups: forms.iter().map(|form| form.group).collect(),
            forms: forms.iter().map(view).collect(),
        }
    }

    fn group(&self, scope: &Scope, index: usize, witnesses: Vec<WitnessView>) -> GroupView {
        let group = &self.input.protocol.groups[index];
        let (host, printer) = (&group.host, self.printer(scope, index));
        let evidence = printer.params(group.choices.iter().chain([&host.ops]).chain(&host.extras));
        let name = |suffix: &str| self.claim(format!("{}{suffix}", host.name));
        GroupView {
            host: self.host_view(scope, index),
            validity: name("ReceiveValidity"),
            skolemization: name("ReceiveSkolemization"),
            step_at: name("StepAt"),
            sends_lemma: name("SendsByItsSteps"),
            keeps_lemma: name("KeepsMessageInv"),
            evidence: declared(&evidence),
            evidence_names: passed(&evidence),
            choices: passed(&printer.params(&group.choices)),
            taken: printer.conjuncts(&group.taken).join(" && "),
            reveals: self.reveals(scope, group.opaque.iter().copied()),
            witnesses,
        }
    }
}
