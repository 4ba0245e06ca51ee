//! `messageInvariantsAutogen.dfy`: gathers network and host provenance, and proves their bundle.

use super::bundles::STEPPED;
use super::catalogue::{Catalogue, Obligation};
use super::host_steps::HostSteps;
use super::scope::Scope;
use super::sends::Sends;
use super::statements::Statements;
use super::vocabulary::{holds, variables};
use super::witnesses::{Provenance, Witnesses};
use super::writers::WriterLemmas;
use super::{Bundle, Contract, Emitter, Generated, Input};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Code, Quantifier};
use minijinja::value::Serde;
use minijinja::{Value, context};

impl Emitter<'_> {
    /// Gives the file, and the module of short names for its lemmas.
    pub(super) fn messages(&self, catalogue: &mut Catalogue) -> Result<(Generated, String)> {
        let Input { program, protocol, analysis, hints, .. } = self.input;
        let (scope, words) = (self.scope_with_messages(), &self.words);
        let mut statements = Statements::new(self, &scope);
        let sends = protocol.wire.variants(program);
        let sends: Vec<_> =
            sends.map(|variant| Sends::new(self, &mut statements, variant)).collect();
        let groups: Vec<_> = (0..self.hosts.len()).map(|group| self.host_steps(group)).collect();
        let has_history = self.claim("WellFormedAndValidHistory");

        let (mut witnesses, mut writer_lemmas) = (Vec::new(), Vec::new());
        for (group, stems) in self.stems().into_iter().enumerate() {
            let (statements, steps) = (&mut statements, &groups[group]);
            let mut writer = Witnesses {
                emitter: self,
                scope: &scope,
                statements,
                group,
                steps,
                has_history: &has_history,
                writer_lemmas: WriterLemmas::new(&protocol.groups[group]),
            };
            let found = analysis.groups[group].witnesses.iter().zip(stems);
            witnesses.extend(found.map(|(witness, stem)| writer.generated(witness, &stem)));
            for (position, hint) in hints.iter().enumerate().filter(|(_, hint)| hint.group == group)
            {
                let hint = writer.hint(hint);
                let lemma = hint.entry.contract.name.clone();
                catalogue.obligations.insert(lemma, Obligation::Hint(position));
                witnesses.push(hint);
            }
            catalogue.writer_lemmas.extend(writer.writer_lemmas.names());
            writer_lemmas.push(writer.writer_lemma_views());
        }
        let validities = groups.iter().map(|steps| &*steps.validity);
        let invariants: Vec<_> = [&*has_history].into_iter().chain(validities).collect();
        let short = self.short_names(&mut witnesses, &invariants);
        let triggers = witnesses.iter().filter_map(|witness| witness.view.trigger.as_ref());
        let triggers = Value::from(Serde(triggers.collect::<Vec<_>>()));

        let defined = |witness: &Provenance| {
            witness
                .definition
                .as_ref()
                .map_or(&witness.entry.contract, |definition| &definition.contract)
                .name
                .clone()
        };
        catalogue.writer_lemmas.extend(witnesses.iter().map(defined));
        let long_names = Vec::from_iter(
            witnesses
                .iter()
                .map(|witness| witness.long_names.clone())
                .filter(|view| !view.is_none()),
        );
        let (mut group_views, mut witnesses) = (Vec::new(), witnesses.into_iter().peekable());
        for (index, steps) in groups.iter().enumerate() {
            let is_of_group = |witness: &Provenance| witness.entry.group == Some(index);
            let mut views = Vec::new();
            while let Some(Provenance { entry, view, .. }) = witnesses.next_if(is_of_group) {
                catalogue.lemmas.push(entry);
                views.push(view);
            }
            catalogue.lemmas.push(steps.entry(protocol.groups[index].branches.len()));
            group_views.push(
                context! { witnesses => Serde(&views), writer_lemmas => std::mem::take(&mut writer_lemmas[index]), ..self.host_steps_view(&scope, steps) },
            );
        }
        let mut variant_views = Vec::new();
        for variant in &sends {
            let lemma = variant.lemma();
            variant_views.push(variant.view(&scope, lemma.as_ref()));
            catalogue.lemmas.extend(lemma);
        }
        let sources: Vec<_> = sends.iter().filter_map(Sends::source_is_valid).collect();
        let each_message = Quantifier::new("forall", ["msg"])
            .range(scope.code(&words.is_sent(&words.v, &words.msg)));
        // The module of hidden steps imports only what their text needs.
        let step_scope = self.scope_with_messages().without_model();
        let hidden: Vec<_> =
            groups.iter().map(|steps| self.hidden_step_view(&step_scope, steps)).collect();
        let context = context! {
            has_spec => self.input.has_spec,
            has_hints => self.input.has_hints_file,
            message => scope.ty(&protocol.wire.message),
            is_sent => self.claim("ExistingMessageIsSent"),
            some_step_receives => sends.iter().any(Sends::receives),
            valid_messages => match &sources[..] {
                [] => "true".into(),
                _ => each_message.body(Code::all_lines(scope.codes(&sources))),
            },
            has_history => has_history.as_str(),
            variants => variant_views,
            groups => group_views,
            triggers,
            long_names,
            short => short.clone(),
            step_predicates => Serde(&statements.predicates.values().collect::<Vec<_>>()),
            proof => self.message_proof(&scope, catalogue, &groups, &sends),
            hidden,
            steps_module => self.claim("HostSteps"),
            step_imports => step_scope.imports(),
            step_exports => Code::list(step_scope.aliases()),
            exports => Code::list(scope.aliases().into_iter().chain([program.module_path(protocol.model.module)])),
            imports => scope.imports(),
        };
        let short = self.renderer.render(super::REGULAR, "short_names", context! { short })?;
        Ok((self.renderer.render(super::MESSAGES, "messages/file", context)?, short.text))
    }

    /// The inductive step has two halves, which meet in a predicate that sums up the last step.
    fn message_proof(
        &self,
        scope: &Scope,
        catalogue: &mut Catalogue,
        groups: &[HostSteps],
        sends: &[Sends],
    ) -> Value {
        let (words, program) = (&self.words, self.input.program);
        let (c, v, next, msg_ops) = (&words.c, &words.v, &words.next, &words.msg_ops);
        let (summary, all) = (self.claim("LastStepIsAccountedFor"), [c, v, next, msg_ops]);
        let holds_in = |state| words.invariant(&Bundle::MESSAGE.predicate(), state);
        let account = Contract {
            name: self.claim("AccountForLastStep"),
            parameters: variables([c, v, next]),
            results: variables([msg_ops]),
            set_aside: vec![(STEPPED, holds("Next", [c, v, next]))],
            ensures: vec![holds(&summary, all)],
            ..Contract::default()
        };
        let carry = Contract {
            name: self.claim("CarryMessageInv"),
            parameters: variables(all),
            requires: vec![program.and([holds_in(v), holds(&summary, all)])],
            ensures: vec![holds_in(next)],
            ..Contract::default()
        };
        catalogue.obligations.insert(account.name.clone(), Obligation::SourceIsSender);
        let further_args = [next.clone(), msg_ops.clone()];
        context! {
            bundle => Serde(self.bundle(scope, Bundle::MESSAGE)),
            summary => scope.signature(&format!("ghost predicate {{:no_inline}} {summary}"), &carry.parameters),
            summary_body => self.last_step_summary(scope, groups, sends),
            account => account.code(program, scope),
            account_call => account.call(&scope.printer(), &further_args[..1]),
            carry => carry.code(program, scope),
            carry_call => carry.call(&scope.printer(), &further_args),
            is_summed_up => scope.code(&holds(&summary, all)),
            step_is_summed_up => scope.code(&holds(&summary, [c, v, next, &self.actor_ops()])),
            history_grows => Code::all_lines(self.stays_valid(scope)),
            reveals => self.reveals(scope, self.opaque_in_steps()),
        }
    }

    /// What `Next` says of `v'` whichever step is taken.
    fn stays_valid(&self, scope: &Scope) -> Vec<Code> {
        let words = &self.words;
        let [was_valid, is_valid] =
            [&words.v, &words.next].map(|state| words.invariant("ValidVariables", state));
        let stays = scope.code(&words.program.implies(&was_valid, &is_valid));
        self.history_grows(scope).into_iter().chain([stays]).collect()
    }

    fn last_step_summary(&self, scope: &Scope, groups: &[HostSteps], sends: &[Sends]) -> Code {
        let (words, program) = (&self.words, self.input.program);
        let (states, msg, idx) = ([&words.v, &words.next], &words.msg, &words.idx);
        let exists = |state, message| holds("ExistingMessage", [state, message]);
        let [old, new] = states.map(|state| words.sent_messages(state));
        let [existed, still_exists] = states.map(|state| scope.code(&exists(state, msg)));
        let received = words.received();
        let arrived =
            program.and([words.is_sent(&words.next, &received), exists(&words.next, &received)]);
        let mut facts = self.stays_valid(scope);
        facts.extend([
            scope.code(&program.relate(&old, Binary::Le, &new)),
            Quantifier::new("forall", ["msg"])
                .trigger([existed.clone()])
                .range(existed)
                .body(still_exists),
            scope.code(&program.implies(&words.receives(), &arrived)),
        ]);
        for (host, steps) in self.hosts.iter().zip(groups) {
            let step = host.last_step(words, idx);
            let changes =
                program.and([host.in_range(idx), words.differ(&step.after, &step.before)]);
            let forall = Quantifier::new("forall", ["idx"]).trigger([scope.code(&step.after)]);
            let acts = steps.takes_step(&step, &words.msg_ops);
            facts.push(forall.range(scope.code(&changes)).body(scope.code(&acts)));
        }
        let [was_sent, is_sent] = states.map(|state| words.is_sent(state, msg));
        let forall = Quantifier::new("forall", ["msg"]).trigger([scope.code(&is_sent)]);
        let is_new = scope.code(&program.and([is_sent, program.not(&was_sent)]));
        let cases = sends.iter().flat_map(|variant| variant.sent_in_last_step(scope));
        facts.push(forall.range(is_new).body(Code::any_lines(cases)));
        Code::all_lines(facts)
    }
}
