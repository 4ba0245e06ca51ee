//! `messageInvariantsAutogen.dfy`: network provenance, and the frame of host provenance.

use super::catalogue::{Catalogue, Lemma, LemmaKind, Signature, at, param};
use super::groups::{HostView, Param, WireView, declared, passed};
use super::names::listed;
use super::provenance::WitnessView;
use super::render::BEFORE;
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
    /// The same, about the message in `msgOps`.
    last: String,
}

#[derive(Serialize)]
struct GroupView {
    #[serde(flatten)]
    host: HostView,
    validity: String,
    skolemization: String,
    takes_step: String,
    open_step: String,
    takes_step_params: String,
    takes_step_call: String,
    /// What says which step was taken: the choices of `Next`, `msgOps` and any extra parameters.
    evidence: String,
    evidence_names: String,
    #[serde(skip)]
    evidence_params: Vec<Param>,
    choices: String,
    extra_names: String,
    taken: String,
    reveals: Vec<String>,
    witnesses: Vec<WitnessView>,
}

impl Emitter<'_> {
    pub(super) fn messages(&self, catalogue: &mut Catalogue) -> Result<Generated> {
        let Input { program, protocol, analysis, .. } = self.input;
        let scope = self.scope();
        let wire = WireView::new(program, &scope, &protocol.wire);
        let mut statements = Statements::new(self, &scope);
        let variants = analysis.senders.iter().enumerate();
        let variants: Vec<_> = variants
            .map(|(variant, senders)| {
                self.variant(&mut statements, variant, senders, &wire.received)
            })
            .collect();
        let witnesses = self.witnesses(&scope, &mut statements).into_iter().enumerate();
        let groups: Vec<_> =
            witnesses.map(|(index, witnesses)| self.group(&scope, index, witnesses)).collect();
        for (index, group) in groups.iter().enumerate() {
            let witnesses = group.witnesses.iter();
            catalogue.lemmas.extend(
                witnesses.map(|witness| {
                    witness.entry(index, &group.host, &group.evidence_params, &wire)
                }),
            );
            catalogue.lemmas.push(group.entry(index, protocol.groups[index].branches.len(), &wire));
        }
        for (index, (variant, senders)) in variants.iter().zip(&analysis.senders).enumerate() {
            catalogue.lemmas.extend(variant.entry(index, senders, &groups, &wire));
        }
        // The module of hidden steps imports only what their text needs.
        let step_scope = self.scope().without_model();
        for index in 0..groups.len() {
            self.host_view(&step_scope, index);
        }
        WireView::new(program, &step_scope, &protocol.wire);
        let context = context! {
            is_sent => self.claim("ExistingMessageIsSent"),
            accounted => self.claim("LastStepIsAccountedFor"),
            account => self.claim("AccountForLastStep"),
            carry => self.claim("CarryMessageInv"),
            steps_module => self.claim("HostSteps"),
            step_imports => step_scope.imports(),
            step_exports => step_scope.aliases(),
            has_spec => self.input.has_spec,
            has_hints => self.input.has_hints_file,
            variants => Serde(&variants),
            groups => Serde(&groups),
            step_predicates => Serde(&statements.predicates.values().collect::<Vec<_>>()),
            wire => Serde(&wire),
            turn => Serde(&self.turn(&scope)),
            step_reveals => self.reveals(&scope, protocol.groups.iter().flat_map(|group| group.opaque.clone())),
            initial_reveals => self.reveals(&scope, protocol.model.conditions()),
            imports => scope.imports(),
        };
        self.renderer.render(super::MESSAGES, "messages/file", context)
    }

    fn variant(
        &self,
        statements: &mut Statements,
        variant: usize,
        senders: &Senders,
        received: &str,
    ) -> VariantView {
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
            statement: statements.with_messages(*form, "inMsg", "msg"),
            last: statements.with_messages(*form, received, "msg"),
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
        let takes_step = name("TakesAStep");
        let step_params =
            printer.params(host.constants.iter().chain([&host.before, &host.after, &host.ops]));
        GroupView {
            host: self.host_view(scope, index),
            validity: name("ReceiveValidity"),
            skolemization: name("ReceiveSkolemization"),
            takes_step_params: declared(&step_params),
            takes_step_call: format!("{takes_step}({})", passed(&step_params)),
            open_step: self.claim(format!("Open{takes_step}")),
            takes_step,
            evidence: declared(&evidence),
            evidence_names: passed(&evidence),
            evidence_params: evidence,
            choices: passed(&printer.params(&group.choices)),
            extra_names: passed(&printer.params(&host.extras)),
            taken: printer.conjuncts(&group.taken).join(" && "),
            reveals: self.reveals(scope, group.opaque.iter().copied()),
            witnesses,
        }
    }
}

impl VariantView {
    /// A variant that no step sends has no lemma.
    fn entry(
        &self,
        variant: usize,
        senders: &Senders,
        groups: &[GroupView],
        wire: &WireView,
    ) -> Option<Lemma> {
        let mut signature = Signature::new(&self.skolemization, [("msg", &wire.message)], "i");
        signature.returns.extend(self.receives.then(|| param("inMsg", &wire.message)));
        signature.returns.extend((!self.names_sender).then(|| param("idx", "nat")));
        signature.requires = vec![format!("msg in v.network.sentMsgs && msg.{}?", self.name)];
        signature.ensures = vec!["v.ValidHistoryIdxStrict(i)".into()];
        let sent_by = |form: &FormView| {
            let host = &groups[form.group].host;
            let bounds = (!self.names_sender || self.groups.len() > 1)
                .then(|| format!("0 <= {} < {}", self.sender, host.count));
            let received = form.receives.then(|| "inMsg in v.network.sentMsgs".to_string());
            let step = at(&form.statement, host, self.sender, "i");
            Vec::from_iter(bounds.into_iter().chain(received).chain([step])).join(" && ")
        };
        signature.ensures_one_of = self.forms.iter().map(sent_by).collect();
        (!self.forms.is_empty()).then(|| Lemma {
            kind: LemmaKind::Message,
            group: None,
            variant: Some(variant),
            leaves: Vec::new(),
            branches: senders.branches.clone(),
            subject: self.name.clone(),
            signature,
        })
    }
}

impl GroupView {
    fn entry(&self, group: usize, branches: usize, wire: &WireView) -> Lemma {
        let state = |entry| at(BEFORE, &self.host, "idx", entry);
        let mut signature = Signature::about_host(&self.skolemization, &self.host);
        signature.returns.extend_from_slice(&self.evidence_params);
        signature.requires.push(format!("{} != {}", state("i"), state("0")));
        signature.ensures.extend([
            format!("{} != {} == {}", state("j"), state("j + 1"), state("i")),
            format!("{} ==> {} in v.network.sentMsgs", wire.receives, wire.received),
        ]);
        signature.ensures_one_of = vec![at(&self.taken, &self.host, "idx", "j")];
        Lemma {
            kind: LemmaKind::Host,
            group: Some(group),
            variant: None,
            leaves: Vec::new(),
            branches: (0..branches).map(|branch| (group, branch)).collect(),
            subject: "the whole state".into(),
            signature,
        }
    }
}
