//! `monotonicityInvariantsAutogen.dfy`: one predicate for each field that is labelled or inferred.

use super::abbreviations::Abbreviations;
use super::catalogue::{Catalogue, Invariant, InvariantKind, Obligation};
use super::hosts::{Binding, HostTerms};
use super::names::{capitalised, listed};
use super::orders_in_words::in_words;
use super::scope::Scope;
use super::vocabulary::{holds, variables};
use super::{Bundle, Contract, Emitter, Generated, Input};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Code, Program, Quantifier, Term};
use crate::model::analysis::{Order, Trend};
use crate::model::protocol::Group;
use indexmap::{IndexMap, IndexSet};
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;
use std::sync::Arc;

/// A field of a host, and how its value in `v'` relates to its value in `v`.
struct MonotonicField {
    group: usize,
    predicate: String,
    path: Vec<Arc<str>>,
    is_labelled: bool,
    meaning: String,
    relation: Vec<Term>,
}

#[derive(Serialize)]
struct FieldView<'a> {
    predicate: &'a str,
    is_labelled: bool,
    comment: String,
    signature: Code,
    body: Code,
}

impl Emitter<'_> {
    pub(super) fn monotonicity(&self, catalogue: &mut Catalogue) -> Result<Generated> {
        let Input { program, protocol, analysis, .. } = self.input;
        let (scope, words) = (self.scope_with_hosts(), &self.words);
        let groups: Vec<_> =
            (0..self.hosts.len()).map(|group| self.monotonic_fields(group)).collect();
        let fields = || groups.iter().flatten();
        let labels = analysis.groups.iter().flat_map(|facts| &facts.labels);
        let orders = program.reachable(
            &labels.map(|label| program.call(label.relation, Vec::new())).collect::<Vec<_>>(),
        );
        let inferred = self.claim("InferredMonotonicity");
        catalogue.invariants.extend(fields().map(|field| self.monotonic_entry(field, &inferred)));

        let (bundle, summary) = (Bundle::MONOTONICITY, self.claim("LastStepIsMonotonic"));
        let states = [&words.c, &words.v, &words.next];
        let holds_in = |state| words.invariant(&bundle.predicate(), state);
        let carry = Contract {
            name: self.claim("CarryMonotonicityInv"),
            parameters: variables(states),
            requires: vec![program.and([holds_in(&words.v), holds(&summary, states)])],
            ensures: vec![holds_in(&words.next)],
            ..Contract::default()
        };
        catalogue.obligations.extend([
            (bundle.base_case(), Obligation::OrdersAreReflexive),
            (bundle.inductive_step(), Obligation::StepsKeepOrders),
            (carry.name.clone(), Obligation::OrdersAreTransitive),
        ]);
        let steps = self.hosts.iter().zip(&groups).filter(|(_, fields)| !fields.is_empty());
        let steps = Vec::from_iter(
            steps.map(|(host, fields)| self.last_step_is_monotonic(&scope, host, fields)),
        );
        let as_statement = |(forall, body): &(Quantifier, Code)| {
            forall.clone().head().clauses([("ensures", body.clone())])
        };
        let summed_up = steps.iter().cloned().map(|(forall, body)| forall.body(body));
        let needs_proof = |fields: &&Vec<MonotonicField>| {
            fields.len() > 1 || fields.iter().any(|field| field.is_labelled)
        };
        let context = context! {
            has_spec => self.input.has_spec,
            bundle => Serde(self.bundle(&scope, bundle)),
            fields => Serde(Vec::from_iter(fields().map(|field| self.field_view(&scope, field)))),
            has_inferred => fields().any(|field| !field.is_labelled),
            inferred,
            summary,
            summary_body => Code::all_lines(self.history_grows(&scope).into_iter().chain(summed_up)),
            step_proofs => Vec::from_iter(steps.iter().map(as_statement)),
            history_proofs => Vec::from_iter(groups.iter().filter(needs_proof).map(|fields| self.history_proof(&scope, fields))),
            carry => carry.code(program, &scope),
            carry_call => carry.call(&scope.printer(), std::slice::from_ref(&words.next)),
            initial_reveals => self.reveals(&scope, protocol.model.conditions().chain(orders.clone())),
            step_reveals => self.reveals(&scope, self.opaque_in_steps().chain(orders.clone())),
            order_reveals => self.reveals(&scope, orders),
            imports => scope.imports(),
        };
        self.renderer.render(super::MONOTONICITY, "monotonicity/file", context)
    }

    fn monotonic_fields(&self, index: usize) -> Vec<MonotonicField> {
        let program = self.input.program;
        let (group, facts) =
            (&self.input.protocol.groups[index], &self.input.analysis.groups[index]);
        let host = &group.host;
        let field = |path: &[Arc<str>], is_labelled, meaning, relation| {
            let name = path.first().map_or("State".into(), |name| capitalised(name));
            let predicate = self.claim(format!("{}{name}Monotonic", host.name));
            MonotonicField {
                group: index,
                predicate,
                path: path.into(),
                is_labelled,
                meaning,
                relation,
            }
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
            // Adds the order of the epoch itself. Without it, an epoch that is equal at two entries
            // could have changed in between.
            let with_epochs = trends.iter().flat_map(|&trend| {
                trend.epoch.map(|epoch| plain[&epoch]).into_iter().chain([trend])
            });
            let relation: IndexSet<_> =
                with_epochs.flat_map(|trend| relate(program, group, trend).conjuncts()).collect();
            let meaning = listed(trends.iter().map(|trend| in_words(program, group, trend)), "and");
            fields.push(field(path, false, meaning, relation.into_iter().collect()));
        }
        fields
    }

    fn monotonic_entry(&self, field: &MonotonicField, inferred: &str) -> Invariant {
        let leaves = self.input.protocol.groups[field.group].leaves.iter().enumerate();
        let leaves = leaves.filter(|(_, leaf)| leaf.path.starts_with(&field.path));
        Invariant {
            name: field.predicate.clone(),
            kind: if field.is_labelled { InvariantKind::Labelled } else { InvariantKind::Inferred },
            group: Some(field.group),
            leaves: leaves.map(|(leaf, _)| (field.group, leaf)).collect(),
            meaning: field.meaning.clone(),
            reveal: (!field.is_labelled).then(|| inferred.into()),
        }
    }

    /// Relates `fields`, which are of one group, at any two entries of the history of `state`.
    fn over_history(
        &self,
        scope: &Scope,
        state: &Term,
        fields: &[MonotonicField],
    ) -> (Quantifier, Code) {
        let (words, host) = (&self.words, &self.hosts[fields[0].group]);
        let (program, i, j, idx) = (words.program, &words.i, &words.j, &words.idx);
        let binding = host.between(idx, &words.entry_of(state, i), &words.entry_of(state, j));
        let range = [
            words.is_entry(state, i),
            words.is_entry(state, j),
            program.relate(i, Binary::Le, j),
            host.in_range(idx),
        ];
        let forall =
            fields.iter().fold(Quantifier::new("forall", ["i", "j", "idx"]), |forall, field| {
                let states = [&binding.before, &binding.after];
                forall.trigger(states.map(|host| scope.code(&program.project(host, &field.path))))
            });
        let relation = IndexSet::<_>::from_iter(fields.iter().flat_map(|field| &field.relation));
        let relation = host.all_at(relation, &binding).conjuncts();
        let body = Abbreviations::of_states(&binding).conjunction(program, scope, &relation);
        (forall.range(Code::all(scope.codes(&range))), body)
    }

    /// Proves all fields in one `forall` statement. With one statement for each field, the solver
    /// would apply each to every pair of history entries.
    fn history_proof(&self, scope: &Scope, fields: &[MonotonicField]) -> Code {
        let (forall, body) = self.over_history(scope, &self.words.next, fields);
        forall.head().clauses([("ensures", body)])
    }

    fn field_view<'f>(&self, scope: &Scope, field: &'f MonotonicField) -> FieldView<'f> {
        let (words, host) = (&self.words, &self.hosts[field.group]);
        let (forall, body) = self.over_history(scope, &words.v, std::slice::from_ref(field));
        let head = format!("ghost predicate {}", field.predicate);
        FieldView {
            predicate: &field.predicate,
            is_labelled: field.is_labelled,
            comment: format!("In each {}, {}.", host.host.name, field.meaning),
            signature: scope.signature(&head, &variables([&words.c, &words.v])),
            body: forall.body(body),
        }
    }

    /// Says that the step from `v` to `v'` keeps the order of each of a group's fields.
    fn last_step_is_monotonic(
        &self,
        scope: &Scope,
        host: &HostTerms,
        fields: &[MonotonicField],
    ) -> (Quantifier, Code) {
        let (words, program) = (&self.words, self.input.program);
        let whole = host.last_step(words, &words.idx);
        let names = Abbreviations::of_states(&whole);
        let [past, now] = [&whole.before, &whole.after].map(|state| names.shorten(program, state));
        let keeps = |field: &MonotonicField| {
            let between = |before: &Term, after: &Term| {
                let binding =
                    Binding { before: before.clone(), after: after.clone(), ..whole.clone() };
                host.all_at(&field.relation, &binding)
            };
            if !field.is_labelled {
                return between(&past, &now);
            }
            // A user's order need only be reflexive on the values that the field really takes.
            program.implies(
                &between(&past, &past),
                &program.and([between(&past, &now), between(&now, &now)]),
            )
        };
        let orders: IndexSet<_> =
            fields.iter().flat_map(|field| keeps(field).conjuncts()).collect();
        let orders = Code::all_lines(scope.codes(&orders));
        let forall = Quantifier::new("forall", ["idx"])
            .trigger([scope.code(&whole.after)])
            .range(scope.code(&host.in_range(&words.idx)));
        (forall, names.define(scope, scope.code(&words.differ(&now, &past)).implies(orders)))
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
