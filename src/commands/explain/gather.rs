//! Joins the protocol's steps with the catalogue of generated names.

use super::signature::{Param, ShortName, Signature, Usage};
use super::{Explanation, Field, Host, Invariant, Lemma, Message, Shard, Step, VERSION};
use crate::codegen::emit::Scope;
use crate::codegen::emit::catalogue::{self, LemmaKind};
use crate::commands::project::Project;
use crate::lang::source::{Sources, paths};
use crate::model::protocol::{Branch, Group, Use};
use indexmap::IndexSet;

impl Explanation {
    pub fn of(project: &Project, sources: &Sources) -> Self {
        let Project { program, protocol, catalogue, .. } = project;
        let scope = &Scope::of(program, protocol);
        let hosts: Vec<_> =
            (0..protocol.groups.len()).map(|index| host(project, scope, sources, index)).collect();
        let messages = protocol.wire.variants(program).map(|index| {
            let fields = program.fields(&protocol.wire.message, index);
            let fields =
                fields.iter().map(|field| Param::new(scope, &field.name, &field.ty)).collect();
            let name = variant_name(project, index);
            let steps = |variants: fn(&Step) -> &Vec<String>| {
                let steps = hosts.iter().flat_map(|host| &host.steps);
                steps
                    .filter(|step| variants(step).contains(&name))
                    .map(|step| step.id.clone())
                    .collect()
            };
            let (sent_by, received_by) = (steps(|step| &step.sends), steps(|step| &step.receives));
            Message { name, fields, sent_by, received_by }
        });
        Self {
            version: VERSION,
            source: paths::display(&project.location.source),
            about: None,
            messages: messages.collect(),
            hosts,
            lemmas: catalogue.lemmas.iter().map(|entry| lemma(project, scope, entry)).collect(),
            invariants: catalogue
                .invariants
                .iter()
                .map(|entry| invariant(project, entry))
                .collect(),
        }
    }
}

fn host(project: &Project, scope: &Scope, sources: &Sources, index: usize) -> Host {
    let group = &project.protocol.groups[index];
    let mut in_source_order: Vec<_> = group.steps.iter().collect();
    in_source_order.sort_by_key(|step| step.span);
    // A predicate that `Next` reaches in two ways is one step to its author.
    let mut seen = IndexSet::new();
    in_source_order.retain(|step| seen.insert(&step.name));
    let steps = in_source_order.into_iter().map(|step| {
        let is_of_step = |branch: &&Branch| group.steps[branch.step].name == step.name;
        let branches = || group.branches.iter().filter(is_of_step);
        let name = |&variant: &usize| variant_name(project, variant);
        Step {
            id: id(group, &step.name),
            name: step.name.clone(),
            file: paths::display(&sources.file(step.span.file).path),
            line: sources.line(step.span),
            receives: unique(branches().flat_map(|branch| &branch.received).map(name)),
            sends: unique(branches().flat_map(|branch| &branch.sent).map(name)),
            writes: unique(
                branches().flat_map(|branch| branch.written()).map(|leaf| field_id(group, leaf)),
            ),
        }
    });
    let steps: Vec<_> = steps.collect();
    let fields = group.leaves.iter().enumerate().map(|(leaf, field)| {
        let id = field_id(group, leaf);
        let writers = steps.iter().filter(|step| step.writes.contains(&id));
        let written_by = writers.map(|step| step.id.clone()).collect();
        Field { id, name: field_name(group, leaf), ty: scope.ty(&field.ty), written_by }
    });
    let fields: Vec<_> = fields.collect();
    let lemmas = project.catalogue.lemmas.iter();
    let shards =
        lemmas.filter(|lemma| lemma.kind == LemmaKind::Shard && lemma.group == Some(index));
    let shards = shards.map(|lemma| Shard {
        fields: lemma.leaves.iter().map(|&leaf| field_id(group, leaf)).collect(),
        written_by: fields[lemma.leaves[0]].written_by.clone(),
        lemma: lemma.contract.name.clone(),
    });
    let shards = shards.collect();
    Host {
        name: group.host.name.to_string(),
        group: group.field.to_string(),
        fields,
        steps,
        shards,
    }
}

fn lemma(project: &Project, scope: &Scope, entry: &catalogue::Lemma) -> Lemma {
    let groups = &project.protocol.groups;
    let lemma_group = entry.group.map(|group| &groups[group]);
    let branches = || {
        entry
            .branches
            .iter()
            .map(|&(group, branch)| (&groups[group], &groups[group].branches[branch]))
    };
    let sender = |&variant: &usize| {
        let found = project.catalogue.lemmas.iter().find(|lemma| lemma.variant == Some(variant));
        found.map(|lemma| lemma.contract.name.clone())
    };
    // A lemma about a message returns the received one only where the step is sure to have one.
    let followed =
        branches().filter(|(_, branch)| lemma_group.is_some() || branch.recv == Use::Always);
    let ids = |leaves: &[usize]| {
        leaves.iter().filter_map(|&leaf| Some(field_id(lemma_group?, leaf))).collect()
    };
    let short_name = |short: &catalogue::ShortName| ShortName {
        name: short.contract.name.clone(),
        condition: short.condition.clone(),
        fields: ids(&short.leaves),
        usage: Usage::new(scope, &short.contract),
    };
    Lemma {
        signature: Signature::new(scope, entry),
        kind: entry.kind,
        subject: entry.subject.clone(),
        host: lemma_group.map(|group| group.host.name.to_string()),
        message: entry.variant.map(|variant| variant_name(project, variant)),
        fields: ids(&entry.leaves),
        steps: unique(branches().map(|(group, branch)| id(group, &group.steps[branch.step].name))),
        short_names: entry.short_names.iter().map(short_name).collect(),
        next: unique(followed.flat_map(|(_, branch)| &branch.received).filter_map(sender)),
    }
}

fn invariant(project: &Project, entry: &catalogue::Invariant) -> Invariant {
    let groups = &project.protocol.groups;
    let proof =
        entry.reveal.as_ref().map_or(";".into(), |name| format!(" by {{ reveal {name}(); }}"));
    Invariant {
        name: entry.name.clone(),
        kind: entry.kind,
        meaning: entry.meaning.clone(),
        host: entry.group.map(|group| groups[group].host.name.to_string()),
        fields: entry.leaves.iter().map(|&(group, leaf)| field_id(&groups[group], leaf)).collect(),
        reveal: entry.reveal.clone(),
        assertion: format!("assert {}(c, v){proof}", entry.name),
    }
}

fn variant_name(project: &Project, variant: usize) -> String {
    project.protocol.wire.variant_name(&project.program, variant).into()
}

fn field_name(group: &Group, leaf: usize) -> String {
    let path = &group.leaves[leaf].path;
    if path.is_empty() { "state".into() } else { path.join(".") }
}

fn field_id(group: &Group, leaf: usize) -> String {
    id(group, &field_name(group, leaf))
}

fn id(group: &Group, name: &str) -> String {
    format!("{}.{name}", group.host.name)
}

fn unique(names: impl Iterator<Item = String>) -> Vec<String> {
    names.collect::<IndexSet<_>>().into_iter().collect()
}
