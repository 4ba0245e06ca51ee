//! The cheap proof: the regular invariants alone, with their witness lemmas chained back from the
//! fields that `Safety` mentions.

use super::mining::{below, has_key};
use super::page::{Page, StatementView};
use super::parts::Statement;
use super::shapes::{is_indexed, on_host};
use crate::analysis::Analysis;
use crate::emit::Catalogue;
use crate::emit::catalogue::{Lemma, LemmaKind, Signature};
use crate::eval::{Breadth, Machine, spell};
use crate::resolve::{Term, Var};
use crate::system::Rules;
use minijinja::context;
use minijinja::value::{Serde, Value};
use serde::Serialize;
use std::cell::Cell;

const LONGEST_CHAIN: usize = 3;
const MOST_CALLS: usize = 4;

#[derive(Serialize)]
struct PartView {
    statement: StatementView,
    ownership: Vec<String>,
    links: Vec<Link>,
}

/// A call of a witness lemma, and those that follow from the message that it gives.
#[derive(Serialize)]
struct Link {
    condition: String,
    call: String,
    next: Vec<Link>,
}

struct Chainer<'c> {
    analysis: &'c Analysis,
    catalogue: &'c Catalogue,
    page: &'c Page<'c>,
    calls: Cell<usize>,
}

pub fn draft(
    analysis: &Analysis,
    catalogue: &Catalogue,
    rules: &Rules,
    parts: &[Statement],
) -> Value {
    let page = Page::new(rules);
    let chainer = Chainer { analysis, catalogue, page: &page, calls: Cell::new(0) };
    let view = |part| {
        let part = page.enter(part);
        let (ownership, links) = (chainer.ownership(&part), chainer.links(&part));
        // The ownership invariants say it outright, and the rest would only distract.
        PartView {
            statement: page.view(&part),
            links: if ownership.is_empty() { links } else { Vec::new() },
            ownership,
        }
    };
    let parts: Vec<_> = parts.iter().map(view).collect();
    let hidden = catalogue.invariants.iter().filter_map(|invariant| invariant.reveal.clone());
    let traces = parts.iter().any(|part| part.ownership.is_empty());
    let mut reveals: indexmap::IndexSet<_> =
        hidden.chain(["ValidHistory".into()]).filter(|_| traces).collect();
    reveals.extend(page.reveals([&rules.property]));
    context! {
        parts => Serde(&parts),
        reveals => Serde(&reveals),
        bundles => analysis.bundles(),
        safety => page.printer().term(&rules.property),
        safety_in_run => page.safety_in_run(),
        imports => page.scope.imports(),
    }
}

impl Chainer<'_> {
    /// Puts the labels before the solver, for each key that the statement names or else for any one.
    fn ownership(&self, part: &Statement) -> Vec<String> {
        let (rules, program, printer) =
            (self.page.rules, self.page.rules.program, self.page.printer());
        let Some(ownership) = &self.analysis.ownership else { return Vec::new() };
        let key = &ownership.key;
        let hosts = part.hosts(rules);
        let is_key = |var: &&Var| {
            program.same_type(&var.ty, &key.ty) && hosts.iter().all(|(_, index)| !index.is_var(var))
        };
        let mut keys: Vec<_> = part.vars.iter().filter(is_key).map(Var::term).collect();
        let breadth = Breadth { numbers: 1, others: 1 };
        if let (true, Ok(domain)) =
            (keys.is_empty(), Machine::new(program, breadth).domain(&key.ty, breadth, key.span))
        {
            let has_literal = |value: &&crate::eval::Value| {
                !value.any(&mut |part| matches!(part, crate::eval::Value::Abstract(..)))
            };
            keys.extend(
                domain
                    .values
                    .iter()
                    .filter(has_literal)
                    .take(MOST_CALLS)
                    .map(|value| spell(program, value, &key.ty)),
            );
        }
        let mut facts = Vec::new();
        for (group, index) in &hosts {
            for (owner, value) in ownership
                .owners
                .iter()
                .filter(|o| o.group == *group)
                .flat_map(|o| keys.iter().map(move |k| (o, k)))
            {
                let owns = program.substitute(
                    &owner.owns,
                    std::slice::from_ref(key),
                    std::slice::from_ref(value),
                );
                let owns = on_host(rules, *group, &owns, index, &rules.names.h.term());
                let owns =
                    program.and(self.in_range(part, *group, index).into_iter().chain([owns]));
                facts.push(format!(
                    "{} ==> !NoHostOwnsKeyMain(c, v, {})",
                    printer.term(&owns),
                    printer.term(value)
                ));
            }
        }
        facts
    }

    fn in_range(&self, part: &Statement, group: usize, index: &Term) -> Vec<Term> {
        let rules = self.page.rules;
        below(rules.program, index, &rules.count(group))
            .into_iter()
            .filter(|bound| !part.premises.contains(bound))
            .collect()
    }

    fn links(&self, part: &Statement) -> Vec<Link> {
        let (rules, printer, mut links) = (self.page.rules, self.page.printer(), Vec::new());
        for (group, index) in part.hosts(rules) {
            let own = &rules.protocol.groups[group];
            let leaf = |leaf: usize| {
                on_host(
                    rules,
                    group,
                    &own.before(rules.program, leaf),
                    &index,
                    &rules.names.h.term(),
                )
            };
            let is_relevant = |lemma: &&Lemma| {
                lemma.group == Some(group)
                    && matches!(
                        lemma.kind,
                        LemmaKind::Shard | LemmaKind::Collection | LemmaKind::Epoch
                    )
                    && lemma
                        .leaves
                        .iter()
                        .any(|at| part.premises.iter().any(|premise| premise.contains(&leaf(*at))))
            };
            let values = self.values(part, (0..own.leaves.len()).map(leaf));
            for lemma in self.catalogue.lemmas.iter().filter(is_relevant) {
                let mut calls = vec![(
                    self.in_range(part, group, &index),
                    vec!["|v.history| - 1".to_string(), printer.term(&index)],
                )];
                for parameter in &lemma.signature.parameters[4..] {
                    let is_it = |ty: &str| ty.rsplit('.').next() == parameter.ty.rsplit('.').next();
                    let fitting: Vec<_> =
                        values.iter().filter(|(_, value)| is_it(&self.type_name(value))).collect();
                    let longer = |(guards, args): &(Vec<Term>, Vec<String>)| {
                        let with = |(more, value): &&(Vec<Term>, Term)| {
                            (
                                [&guards[..], more].concat(),
                                [&args[..], &[printer.term(value)]].concat(),
                            )
                        };
                        fitting.iter().map(with).collect::<Vec<_>>()
                    };
                    calls = calls.iter().flat_map(longer).take(MOST_CALLS).collect();
                }
                let link = |(guards, args): (Vec<Term>, Vec<String>)| {
                    self.link(
                        &lemma.signature,
                        guards.iter().map(|guard| printer.conjunct(guard)).collect(),
                        &args,
                        0,
                    )
                };
                links.extend(calls.into_iter().map(link));
            }
        }
        links
    }

    /// Without declaring an import for it.
    fn type_name(&self, value: &Term) -> String {
        Page::new(self.page.rules).printer().ty(&value.ty)
    }

    /// What could be an argument of a witness, each with its guards.
    fn values(
        &self,
        part: &Statement,
        leaves: impl Iterator<Item = Term>,
    ) -> Vec<(Vec<Term>, Term)> {
        let (rules, program) = (self.page.rules, self.page.rules.program);
        let hosts = part.hosts(rules);
        let vars = part
            .vars
            .iter()
            .map(Var::term)
            .filter(|var| hosts.iter().all(|(_, index)| index != var));
        let mut values: Vec<_> = vars.map(|var| (Vec::new(), var)).collect();
        let keys = values.clone();
        for leaf in leaves {
            let fits = |key: &&(Vec<Term>, Term)| {
                let wanted = program.entry_types(&leaf.ty).0;
                is_indexed(rules, &leaf.ty)
                    && program.same_type(&program.base(&key.1.ty), &program.base(&wanted))
            };
            values.extend(
                keys.iter()
                    .filter(fits)
                    .map(|(_, key)| (has_key(program, &leaf, key), program.index(&leaf, key))),
            );
            values.push((Vec::new(), leaf));
        }
        values
    }

    fn link(
        &self,
        signature: &Signature,
        guards: Vec<String>,
        args: &[String],
        depth: usize,
    ) -> Link {
        self.calls.set(self.calls.get() + 1);
        let message = format!("cause{}", self.calls.get());
        let names: Vec<_> =
            signature.parameters[2..].iter().map(|parameter| &*parameter.name).zip(args).collect();
        let conditions = guards
            .into_iter()
            .chain(signature.requires.iter().map(|clause| replace_names(clause, &names)));
        let mut next = Vec::new();
        if signature.returns.iter().any(|result| result.name == "inMsg")
            && depth + 1 < LONGEST_CHAIN
        {
            let senders =
                self.catalogue.lemmas.iter().filter(|lemma| lemma.kind == LemmaKind::Message);
            next.extend(senders.map(|lemma| {
                self.link(&lemma.signature, Vec::new(), std::slice::from_ref(&message), depth + 1)
            }));
        }
        let results = signature
            .returns
            .iter()
            .map(|result| if result.name == "inMsg" && !next.is_empty() { &*message } else { "_" });
        let call = format!(
            "var {} := {}(c, v, {})",
            Vec::from_iter(results).join(", "),
            signature.name,
            args.join(", ")
        );
        Link { condition: Vec::from_iter(conditions).join(" && "), call, next }
    }
}

/// Puts arguments for parameters in a lemma's precondition.
fn replace_names(clause: &str, names: &[(&str, &String)]) -> String {
    let is_letter = |letter: char| letter.is_alphanumeric() || "_'?.".contains(letter);
    let word = |word: &str| {
        let end = word.find(|letter| letter == '.' || !is_letter(letter)).unwrap_or(word.len());
        let found = names.iter().find(|(name, _)| *name == &word[..end]);
        found.map_or(word.to_string(), |(_, value)| format!("{value}{}", &word[end..]))
    };
    clause.split_inclusive(|letter| !is_letter(letter)).map(word).collect()
}
