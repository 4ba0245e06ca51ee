//! Host provenance: each witness, and the lemma that finds the step which made it true.

use super::catalogue::{Lemma, LemmaKind, Signature, at, param};
use super::groups::{HostPrinter, HostView, Param, WireView, declared, passed};
use super::names::{capitalised, listed};
use super::scope::Scope;
use super::statements::{Form, Statements};
use super::{Emitter, Input};
use crate::analysis::{Witness, WitnessKind, in_naming_order};
use crate::protocol::{Group, Hint, Use};
use crate::resolve::Term;
use indexmap::IndexSet;
use serde::Serialize;
use std::collections::HashMap;

#[derive(Serialize, Default)]
pub struct WitnessView {
    /// `shard`, `epoch`, `trigger` or `hint`.
    kind: &'static str,
    condition: String,
    lemma: String,
    /// The variables and the steps, in words.
    fields: String,
    steps: String,
    epoch: String,
    /// The arguments after `idx`, each with its comma.
    params: String,
    args: String,
    description: Vec<String>,
    exclusions: Vec<String>,
    /// The shard's variables, as terms about the host's state.
    variables: Vec<String>,
    frozen: Vec<String>,
    /// A hint's own preconditions.
    requires: Vec<String>,
    leans_on_init: bool,
    /// For a trigger: its invariant, the lemma that proves that, and its body.
    validity: String,
    validity_lemma: String,
    unfolded: String,
    #[serde(flatten)]
    conclusion: Conclusion,
    #[serde(skip)]
    arguments: Vec<Param>,
    #[serde(skip)]
    leaves: Vec<usize>,
    #[serde(skip)]
    is_refined: bool,
}

#[derive(Serialize, Default)]
struct Conclusion {
    /// Whether the lemma returns messages, not the step and its `msgOps`.
    returns_messages: bool,
    returns_sent: bool,
    /// One for each step that can have made the witness true.
    causes: Vec<String>,
    #[serde(skip)]
    branches: Vec<usize>,
}

impl Emitter<'_> {
    /// For each group, its witnesses and then its hints.
    pub(super) fn witnesses(
        &self,
        scope: &Scope,
        statements: &mut Statements,
    ) -> Vec<Vec<WitnessView>> {
        let mut views = Vec::new();
        for (index, stems) in self.stems().into_iter().enumerate() {
            let witnesses = self.input.analysis.groups[index].witnesses.iter().zip(stems);
            views
                .push(Vec::from_iter(witnesses.map(|(witness, stem)| {
                    self.witness(scope, statements, index, witness, &stem)
                })));
        }
        for hint in self.input.hints {
            views[hint.group].push(self.hint(scope, statements, hint));
        }
        views
    }

    /// `<Steps>`, with the fields added where one group would use it twice, and the host where two would.
    fn stems(&self) -> Vec<Vec<String>> {
        let Input { protocol, analysis, .. } = self.input;
        let stems = protocol.groups.iter().zip(&analysis.groups).map(|(group, facts)| {
            let steps = |witness: &Witness| {
                step_names(group, &witness.writers).into_iter().collect::<String>()
            };
            let shards =
                facts.witnesses.iter().filter(|witness| matches!(witness.kind, WitnessKind::Shard));
            let uses = tally(shards.map(steps));
            let name = |leaf: &usize| {
                group.leaves[*leaf].path.last().map_or("State".into(), |name| capitalised(name))
            };
            let stem = |witness: &Witness| {
                let fields: String = witness.leaves.iter().map(name).collect();
                match &witness.kind {
                    WitnessKind::Trigger { name, .. } => name.clone(),
                    WitnessKind::Shard if uses[&steps(witness)] == 1 => steps(witness),
                    WitnessKind::Epoch { epoch, .. } => {
                        format!("{}{fields}In{}", group.host.name, name(epoch))
                    }
                    _ => steps(witness) + &fields,
                }
            };
            facts.witnesses.iter().map(stem).collect::<Vec<_>>()
        });
        let mut stems: Vec<_> = stems.collect();
        let uses = tally(stems.iter().flat_map(|own| own.iter().cloned().collect::<IndexSet<_>>()));
        for (group, own) in protocol.groups.iter().zip(&mut stems) {
            own.iter_mut()
                .filter(|stem| uses[&**stem] > 1)
                .for_each(|stem| stem.insert_str(0, &group.host.name));
        }
        stems
    }

    fn witness(
        &self,
        scope: &Scope,
        statements: &mut Statements,
        index: usize,
        witness: &Witness,
        stem: &str,
    ) -> WitnessView {
        let (program, group) = (self.input.program, &self.input.protocol.groups[index]);
        let mut printer: HostPrinter = self.printer(scope, index);
        witness.args.iter().for_each(|arg| printer.introduce(arg));
        let params = printer.params(&witness.args);
        let state = |leaves: &[usize]| {
            leaves.iter().map(|&leaf| printer.term(&group.before(program, leaf))).collect()
        };
        let path = |leaf: &usize| {
            Some(group.leaves[*leaf].path.join("."))
                .filter(|path| !path.is_empty())
                .unwrap_or("state".into())
        };
        let mut view = WitnessView {
            kind: "shard",
            condition: self.claim(format!("{stem}WitnessCondition")),
            lemma: self.claim(format!("{stem}StepSkolemization")),
            fields: listed(witness.leaves.iter().map(path), "and"),
            steps: listed(step_names(group, &witness.causes), "or"),
            description: printer.conjuncts(&witness.description),
            variables: state(&witness.leaves),
            leans_on_init: witness.leans_on_init,
            leaves: witness.leaves.clone(),
            is_refined: matches!(witness.kind, WitnessKind::Refined),
            conclusion: self.conclusion(statements, index, &witness.writers, &witness.causes),
            ..WitnessView::taking(&params)
        };
        if let WitnessKind::Epoch { epoch, exclusions, frozen } = &witness.kind {
            (view.kind, view.epoch) = ("epoch", path(epoch));
            (view.exclusions, view.frozen) = (printer.conjuncts(exclusions), state(frozen));
        }
        if let WitnessKind::Trigger { name, validity } = &witness.kind {
            (view.kind, view.fields) = ("trigger", name.clone());
            view.validity = self.claim(validity);
            view.validity_lemma = self.claim(format!("Show{validity}"));
            let unfolded = witness
                .description
                .iter()
                .map(|call| program.body_of(call).unwrap_or(call.clone()));
            view.unfolded = printer.term(&program.and(unfolded));
        }
        view
    }

    fn hint(&self, scope: &Scope, statements: &mut Statements, hint: &Hint) -> WitnessView {
        let (program, group) = (self.input.program, &self.input.protocol.groups[hint.group]);
        let function = &program[hint.function];
        let mut printer = self.printer(scope, hint.group);
        function
            .params
            .iter()
            .zip(["c", "v", "i", "idx"])
            .for_each(|(param, name)| printer.spell(param, name));
        let args = &function.params[4..];
        args.iter().for_each(|arg| printer.introduce(arg));
        let named = (0..group.branches.len())
            .filter(|&branch| hint.steps.contains(&group.branches[branch].step));
        let branches = in_naming_order(group, &named.collect::<Vec<_>>());
        let is_own = |clause: &&Term| args.iter().any(|arg| clause.mentions(arg));
        WitnessView {
            kind: "hint",
            condition: scope.printer().function(hint.function),
            lemma: self.claim(format!("{}StepSkolemization", hint.stem)),
            steps: listed(step_names(group, &branches), "or"),
            requires: function
                .requires
                .iter()
                .filter(is_own)
                .map(|clause| printer.term(clause))
                .collect(),
            leans_on_init: true,
            conclusion: self.conclusion(statements, hint.group, &branches, &branches),
            ..WitnessView::taking(&printer.params(args))
        }
    }

    fn conclusion(
        &self,
        statements: &mut Statements,
        group: usize,
        writers: &[usize],
        causes: &[usize],
    ) -> Conclusion {
        let protocol = self.input.protocol;
        let branches = &protocol.groups[group].branches;
        let sends = writers.iter().any(|&branch| branches[branch].send != Use::Never);
        let returns_messages = writers.iter().all(|&branch| branches[branch].recv == Use::Always)
            && (protocol.wire.send.is_some() || !sends);
        let cause = |&branch: &usize| {
            let crate::protocol::Branch { step, recv, send, .. } = branches[branch];
            match returns_messages {
                true => {
                    statements.with_messages(Form { group, step, recv, send }, "inMsg", "outMsg")
                }
                false => statements.with_choices(group, step),
            }
        };
        Conclusion {
            returns_messages,
            returns_sent: returns_messages && sends,
            causes: causes.iter().map(cause).collect::<IndexSet<_>>().into_iter().collect(),
            branches: causes.to_vec(),
        }
    }
}

impl WitnessView {
    fn taking(params: &[Param]) -> Self {
        let comma = if params.is_empty() { "" } else { ", " };
        Self {
            params: format!("{comma}{}", declared(params)),
            args: format!("{comma}{}", passed(params)),
            arguments: params.to_vec(),
            ..Self::default()
        }
    }

    /// `evidence` is what the lemma returns where it returns no messages.
    pub(super) fn entry(
        &self,
        group: usize,
        host: &HostView,
        evidence: &[Param],
        wire: &WireView,
    ) -> Lemma {
        let holds = |entry| format!("{}(c, v, {entry}, idx{})", self.condition, self.args);
        let Conclusion { returns_messages, returns_sent, causes, branches } = &self.conclusion;
        let mut signature = Signature::about_host(&self.lemma, host);
        signature.parameters.extend_from_slice(&self.arguments);
        signature.requires.extend(self.requires.iter().cloned().chain([holds("i")]));
        signature.witness = self.definition(host);
        signature.ensures.extend([format!("!{}", holds("j")), holds("j + 1")]);
        let kept = |x: &String| [at(x, host, "idx", "j + 1"), at(x, host, "idx", "i")].join(" == ");
        signature.ensures.extend(self.frozen.iter().map(kept));
        signature.ensures_one_of = causes.iter().map(|step| at(step, host, "idx", "j")).collect();
        if *returns_messages {
            signature.returns.push(param("inMsg", &wire.message));
            signature.returns.extend(returns_sent.then(|| param("outMsg", &wire.message)));
            signature.ensures.push("inMsg in v.network.sentMsgs".into());
        } else {
            signature.returns.extend_from_slice(evidence);
            signature
                .ensures
                .push(format!("{} ==> {} in v.network.sentMsgs", wire.receives, wire.received));
        }
        let (kind, subject) = match self.kind {
            "hint" => (LemmaKind::Hint, format!("the hint {}", self.condition)),
            "trigger" => (LemmaKind::Hint, format!("the hint {}", self.fields)),
            "epoch" => {
                (LemmaKind::Epoch, format!("{} within the current {}", self.fields, self.epoch))
            }
            _ if self.is_refined => (LemmaKind::Collection, format!("{} alone", self.fields)),
            _ => (LemmaKind::Shard, self.fields.clone()),
        };
        let branches = branches.iter().map(|&branch| (group, branch)).collect();
        let leaves = self.leaves.clone();
        Lemma { kind, group: Some(group), variant: None, leaves, branches, subject, signature }
    }

    /// The conjuncts of the condition at entry `i`; none for a hint, which the user wrote.
    fn definition(&self, host: &HostView) -> Vec<String> {
        let [now, first] =
            ["i", "0"].map(|entry| move |text: &String| at(text, host, "idx", entry));
        let mut conjuncts: Vec<_> =
            self.description.iter().chain(&self.exclusions).map(now).collect();
        if self.kind == "shard" {
            let changes = self.variables.iter().map(|x| format!("{} != {}", now(x), first(x)));
            conjuncts.push(Vec::from_iter(changes).join(" || "));
        } else if !self.leans_on_init {
            conjuncts.push(format!("!({})", first(&self.description.join(" && "))));
        }
        conjuncts
    }
}

fn step_names<'a>(group: &'a Group, branches: &[usize]) -> IndexSet<&'a str> {
    branches.iter().map(|&branch| group.steps[group.branches[branch].step].name.as_str()).collect()
}

fn tally(names: impl Iterator<Item = String>) -> HashMap<String, usize> {
    let mut uses = HashMap::new();
    names.for_each(|name| *uses.entry(name).or_default() += 1);
    uses
}
