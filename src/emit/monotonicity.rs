//! `monotonicityInvariantsAutogen.dfy`: one predicate for each field that is labelled or inferred.

use super::catalogue::{Catalogue, Invariant, InvariantKind};
use super::groups::HostView;
use super::names::{capitalised, listed};
use super::scope::Scope;
use super::{Emitter, Generated, Input};
use crate::analysis::{Order, Stage, Trend};
use crate::diagnostic::Result;
use crate::protocol::Group;
use crate::resolve::{Program, Term, TypeId};
use indexmap::IndexMap;
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;

#[derive(Serialize)]
struct FieldView {
    predicate: String,
    is_labelled: bool,
    meaning: String,
    /// The field as a term about the earlier state and about the later one.
    past: String,
    now: String,
    relation: Vec<String>,
    #[serde(skip)]
    leaves: Vec<usize>,
}

#[derive(Serialize)]
struct GroupView {
    #[serde(flatten)]
    host: HostView,
    fields: Vec<FieldView>,
}

impl Emitter<'_> {
    pub(super) fn monotonicity(&self, catalogue: &mut Catalogue) -> Result<Generated> {
        let Input { program, protocol, .. } = self.input;
        let scope = self.scope();
        let groups: Vec<_> =
            (0..protocol.groups.len()).map(|index| self.monotonic_group(&scope, index)).collect();
        let has_inferred =
            groups.iter().flat_map(|group| &group.fields).any(|field| !field.is_labelled);
        let labels = self.input.analysis.groups.iter().flat_map(|facts| &facts.labels);
        let orders = program.reachable(
            &labels.map(|label| program.call(label.relation, Vec::new())).collect::<Vec<_>>(),
        );
        let steps = protocol.groups.iter().flat_map(|group| group.opaque.iter().copied());
        let inferred = self.claim("InferredMonotonicity");
        for (index, group) in groups.iter().enumerate() {
            catalogue.invariants.extend(group.fields.iter().map(|field| Invariant {
                name: field.predicate.clone(),
                kind: if field.is_labelled {
                    InvariantKind::Labelled
                } else {
                    InvariantKind::Inferred
                },
                group: Some(index),
                leaves: field.leaves.iter().map(|&leaf| (index, leaf)).collect(),
                meaning: field.meaning.clone(),
                reveal: (!field.is_labelled).then(|| inferred.clone()),
            }));
        }
        let context = context! {
            accounted => self.claim("LastStepIsMonotonic"),
            carry => self.claim("CarryMonotonicityInv"),
            has_spec => self.input.has_spec,
            has_inferred,
            inferred,
            groups => Serde(&groups),
            initial_reveals => self.reveals(&scope, protocol.model.conditions().chain(orders.clone())),
            step_reveals => self.reveals(&scope, steps.chain(orders.clone())),
            order_reveals => self.reveals(&scope, orders),
            imports => scope.imports(),
        };
        self.renderer.render(super::MONOTONICITY, "monotonicity/file", context)
    }

    fn monotonic_group(&self, scope: &Scope, index: usize) -> GroupView {
        let program = self.input.program;
        let (group, facts) =
            (&self.input.protocol.groups[index], &self.input.analysis.groups[index]);
        let (printer, host) = (self.printer(scope, index), &group.host);
        let field =
            |path: &[std::sync::Arc<str>], is_labelled, meaning, relation: Vec<Term>| FieldView {
                predicate: self.claim(format!(
                    "{}{}Monotonic",
                    host.name,
                    path.first().map_or("State".into(), |name| capitalised(name))
                )),
                is_labelled,
                meaning,
                past: printer.term(&program.project(&host.before.term(), path)),
                now: printer.term(&program.project(&host.after.term(), path)),
                relation: printer.conjuncts(&relation),
                leaves: (0..group.leaves.len())
                    .filter(|&leaf| group.leaves[leaf].path.starts_with(path))
                    .collect(),
            };
        let mut fields = Vec::new();
        for label in &facts.labels {
            let name = &label.field.name;
            let states =
                [&host.after, &host.before].map(|state| program.field(&state.term(), name));
            let meaning = format!("{name} only moves forward, in the order that its type defines");
            fields.push(field(
                std::slice::from_ref(name),
                true,
                meaning,
                vec![program.call(label.relation, states.into())],
            ));
        }
        let mut by_field: IndexMap<_, Vec<&Trend>> = IndexMap::new();
        for trend in &facts.trends {
            let path = &group.leaves[trend.leaf].path;
            if !facts.labels.iter().any(|label| path.first() == Some(&label.field.name)) {
                by_field.entry(&path[..path.len().min(1)]).or_default().push(trend);
            }
        }
        let plain: IndexMap<_, _> =
            facts.trends.iter().filter(|t| t.epoch.is_none()).map(|t| (t.leaf, t)).collect();
        for (path, trends) in by_field {
            // "Same epoch at both ends" carries over the steps between only with the epoch's own order.
            let with_epochs = trends.iter().flat_map(|&trend| {
                trend.epoch.map(|epoch| plain[&epoch]).into_iter().chain([trend])
            });
            let relation: indexmap::IndexSet<_> =
                with_epochs.flat_map(|trend| relate(program, group, trend).conjuncts()).collect();
            let meaning = listed(trends.iter().map(|trend| in_words(program, group, trend)), "and");
            fields.push(field(path, false, meaning, relation.into_iter().collect()));
        }
        GroupView { host: self.host_view(scope, index), fields }
    }
}

fn relate(program: &Program, group: &Group, trend: &Trend) -> Term {
    let between = |order: &Order, leaf: usize| {
        let [past, now] = [&group.host.before, &group.host.after]
            .map(|state| program.project(&state.term(), &group.leaves[leaf].path));
        order.relate(program, &past, &now)
    };
    let same_epoch = trend.epoch.map_or(Term::bool(true), |epoch| between(&Order::Same, epoch));
    program.implies(&same_epoch, &between(&trend.order, trend.leaf))
}

pub fn in_words(program: &Program, group: &Group, trend: &Trend) -> String {
    let leaf = &group.leaves[trend.leaf];
    let is_flag = !program.is_integer(&leaf.ty);
    let movement = match &trend.order {
        Order::Same => "never changes",
        Order::Rises if is_flag => "stays true once it is true",
        Order::Falls if is_flag => "stays false once it is false",
        Order::Rises => "never falls",
        Order::Falls => "never rises",
        Order::Grows if program.seq_element(&leaf.ty).is_some() => "is only appended to",
        Order::Grows => "only grows",
        Order::Shrinks => "only shrinks",
        Order::Keys(None) => "keeps its keys",
        Order::Keys(Some(values)) if **values == Order::Same => "keeps its entries",
        Order::Keys(_) => "keeps its keys, whose values only move forward",
        Order::Slots(_, None) => "keeps its slots",
        Order::Slots(..) => "keeps its slots, whose values only move forward",
        Order::Fields(_) => "only moves forward",
        Order::Variants(id, stages) => &variants_in_words(program, *id, stages),
    };
    let name = |leaf: usize| {
        Some(group.leaves[leaf].path.join("."))
            .filter(|path| !path.is_empty())
            .unwrap_or("the state".into())
    };
    let condition =
        trend.epoch.map_or(String::new(), |epoch| format!(" while {} stays the same", name(epoch)));
    format!("{} {movement}{condition}", name(trend.leaf))
}

fn variants_in_words(program: &Program, id: TypeId, stages: &[Stage]) -> String {
    let name = |variant: usize| &*program[id].constructors[variant].name;
    let limit = |(variant, stage): (usize, &Stage)| match (&stage.reaches[..], &stage.fields) {
        ([_], Some(Order::Same)) => Some(format!("never changes once it is {}", name(variant))),
        ([_], Some(_)) => Some(format!("only moves forward once it is {}", name(variant))),
        ([_], None) => Some(format!("stays {} once it is", name(variant))),
        (later, _) => (later.len() < stages.len()).then(|| {
            let onward = later.iter().filter(|&&later| later != variant).map(|&later| name(later));
            format!("goes from {} only to {}", name(variant), listed(onward, "or"))
        }),
    };
    listed(stages.iter().enumerate().filter_map(limit), "and")
}
