//! The cheap proof: the regular invariants alone, with their witness lemmas chained back from the
//! fields that `Safety` mentions.

mod parts;
mod proof_module;
mod tuning;

use super::Proof;
use crate::base::diagnostic::Result;
use crate::codegen::emit::catalogue::{Lemma, LemmaKind};
use crate::codegen::emit::{Catalogue, Contract};
use crate::infer::lemmas::definedness::in_range;
use crate::lang::eval::{Breadth, Evaluator, spell};
use crate::lang::resolve::{Binary, Code, Collection, Head, Program, Term, Type, Var};
use crate::model::analysis::Analysis;
use crate::model::system::Distributed;
use minijinja::context;
use minijinja::value::{Serde, Value};
use parts::{Statement, parts};
use proof_module::{ProofModule, StatementView};
use serde::Serialize;
use std::cell::Cell;
use tuning::{LONGEST_CHAIN, MOST_CALLS};

#[derive(Serialize)]
struct PartView {
    statement: StatementView,
    ownership: Vec<String>,
    links: Vec<Link>,
}

/// A call of a witness lemma, and those that follow from the message that it gives.
#[derive(Serialize)]
struct Link {
    condition: Code,
    results: String,
    call: Code,
    next: Vec<Link>,
}

struct Chainer<'c> {
    analysis: &'c Analysis,
    catalogue: &'c Catalogue,
    proof_module: &'c ProofModule<'c>,
    calls: Cell<usize>,
}

pub fn draft(analysis: &Analysis, catalogue: &Catalogue, system: &Distributed) -> Result<Proof> {
    let context = context_of(analysis, catalogue, system, &parts(system)?);
    Ok(Proof { template: "prove/regular", context, denies_warnings: false })
}

/// Makes a term over a host's own `c` and `v` speak of the host `index` of `group`.
fn on_host(system: &Distributed, group: usize, term: &Term, index: &Term) -> Term {
    let (program, names, group) = (system.program, &system.names, &system.protocol.groups[group]);
    let of_host =
        |whole: &Var, field: &str| program.index(&program.field(&whole.term(), field), index);
    let constants = group
        .host
        .constants
        .iter()
        .map(|var| (var.clone(), of_host(&names.c, &group.constants_field)));
    let (vars, values): (Vec<_>, Vec<_>) =
        constants.chain([(group.host.before.clone(), of_host(&names.h, &group.field))]).unzip();
    program.substitute(term, &vars, &values)
}

/// What makes `collection[key]` well-formed. `None` if the key does not fit, or that is a string.
fn has_key(program: &Program, collection: &Term, key: &Term) -> Option<Vec<Term>> {
    let (ty, kind) = (&collection.ty, program.collection_of(&collection.ty)?);
    let is_text = program.seq_element(ty).is_some_and(|item| matches!(item.head, Head::Builtin(_)));
    (!is_text
        && program.same_type(&program.base(&key.ty), &program.base(&program.entry_types(ty).0)))
    .then_some(())?;
    match kind {
        Collection::Seq => Some(in_range(program, key, collection)),
        _ => kind.is_map().then(|| vec![program.relate(key, Binary::In, collection)]),
    }
}

fn context_of(
    analysis: &Analysis,
    catalogue: &Catalogue,
    system: &Distributed,
    parts: &[Statement],
) -> Value {
    let proof_module = ProofModule::new(system);
    let chainer = Chainer { analysis, catalogue, proof_module: &proof_module, calls: Cell::new(0) };
    let view = |part| {
        let part = proof_module.enter(part);
        let (ownership, links) = (chainer.ownership(&part), chainer.links(&part));
        // The ownership invariants say it outright, and the rest would only distract.
        PartView {
            statement: proof_module.view(&part),
            links: if ownership.is_empty() { links } else { Vec::new() },
            ownership,
        }
    };
    let parts: Vec<_> = parts.iter().map(view).collect();
    let hidden = catalogue.invariants.iter().filter_map(|invariant| invariant.reveal.clone());
    let traces = parts.iter().any(|part| part.ownership.is_empty());
    let mut reveals: indexmap::IndexSet<_> =
        hidden.chain(["ValidHistory".into()]).filter(|_| traces).collect();
    reveals.extend(proof_module.reveals([&system.property]));
    context! {
        parts => Serde(&parts),
        reveals => Serde(&reveals),
        bundles => analysis.bundles(),
        safety => proof_module.printer().term(&system.property),
        safety_in_run => proof_module.safety_in_run(),
        imports => proof_module.scope.imports(),
    }
}

impl Chainer<'_> {
    /// Mentions the ownership labels to the solver, for each key that the statement names, or else
    /// for an arbitrary key.
    fn ownership(&self, part: &Statement) -> Vec<String> {
        let (system, program, printer) = (
            self.proof_module.system,
            self.proof_module.system.program,
            self.proof_module.printer(),
        );
        let Some(ownership) = &self.analysis.ownership else { return Vec::new() };
        let key = &ownership.key;
        let hosts = part.hosts(system);
        let is_key = |var: &&Var| {
            program.same_type(&var.ty, &key.ty) && hosts.iter().all(|(_, index)| !index.is_var(var))
        };
        let mut keys: Vec<_> = part.vars.iter().filter(is_key).map(Var::term).collect();
        let breadth = Breadth { numbers: 1, others: 1 };
        if let (true, Ok(domain)) =
            (keys.is_empty(), Evaluator::new(program, breadth).domain(&key.ty, breadth, key.span))
        {
            let has_literal = |value: &&crate::lang::eval::Value| {
                !value.any(&mut |part| matches!(part, crate::lang::eval::Value::Abstract(..)))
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
                let owns = on_host(system, *group, &owns, index);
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
        let system = self.proof_module.system;
        let program = system.program;
        let lower = (program.base(&index.ty) != Type::NAT)
            .then(|| program.relate(&Term::int(0), Binary::Le, index));
        lower
            .into_iter()
            .chain([program.relate(index, Binary::Lt, &system.count(group))])
            .filter(|bound| !part.premises.contains(bound))
            .collect()
    }

    fn links(&self, part: &Statement) -> Vec<Link> {
        let (system, mut links) = (self.proof_module.system, Vec::new());
        for (group, index) in part.hosts(system) {
            let hosts = &system.protocol.groups[group];
            let leaf =
                |leaf: usize| on_host(system, group, &hosts.before(system.program, leaf), &index);
            let exists = |leaf: usize| {
                on_host(system, group, &hosts.leaves[leaf].exists(), &index).conjuncts()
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
            let values =
                self.values(part, (0..hosts.leaves.len()).map(|at| (exists(at), leaf(at))));
            for lemma in self.catalogue.lemmas.iter().filter(is_relevant) {
                let mut calls = vec![(
                    self.in_range(part, group, &index),
                    vec![self.catalogue.last_entry.clone(), index.clone()],
                )];
                for parameter in &lemma.contract.further_parameters()[2..] {
                    let fits = |value: &Term| system.program.same_type(&value.ty, &parameter.ty);
                    let fitting: Vec<_> = values.iter().filter(|(_, value)| fits(value)).collect();
                    let longer = |(guards, args): &(Vec<Term>, Vec<Term>)| {
                        let with = |(more, value): &&(Vec<Term>, Term)| {
                            (
                                [&guards[..], more].concat(),
                                [&args[..], std::slice::from_ref(value)].concat(),
                            )
                        };
                        fitting.iter().map(with).collect::<Vec<_>>()
                    };
                    calls = calls.iter().flat_map(longer).take(MOST_CALLS).collect();
                }
                let link =
                    |(guards, args): (_, Vec<_>)| self.link(&lemma.contract, guards, &args, 0);
                links.extend(calls.into_iter().map(link));
            }
        }
        links
    }

    /// What could be an argument of a witness, each with its guards.
    fn values(
        &self,
        part: &Statement,
        leaves: impl Iterator<Item = (Vec<Term>, Term)>,
    ) -> Vec<(Vec<Term>, Term)> {
        let (system, program) = (self.proof_module.system, self.proof_module.system.program);
        let hosts = part.hosts(system);
        let vars = part
            .vars
            .iter()
            .map(Var::term)
            .filter(|var| hosts.iter().all(|(_, index)| index != var));
        let mut values: Vec<_> = vars.map(|var| (Vec::new(), var)).collect();
        let keys = values.clone();
        for (exists, leaf) in leaves {
            values.extend(keys.iter().filter_map(|(_, key)| {
                Some((
                    [exists.clone(), has_key(program, &leaf, key)?].concat(),
                    program.index(&leaf, key),
                ))
            }));
            values.push((exists, leaf));
        }
        values
    }

    fn link(&self, contract: &Contract, guards: Vec<Term>, args: &[Term], depth: usize) -> Link {
        let (program, printer) = (self.proof_module.system.program, self.proof_module.printer());
        self.calls.set(self.calls.get() + 1);
        let name = format!("cause{}", self.calls.get());
        let mut next = Vec::new();
        if let Some(received) = contract.received.filter(|_| depth + 1 < LONGEST_CHAIN) {
            let message = [Var::new(&name, contract.results[received].ty.clone()).term()];
            let lemmas = self.catalogue.lemmas.iter();
            let senders = lemmas.filter(|lemma| lemma.kind == LemmaKind::Message);
            next.extend(
                senders.map(|lemma| self.link(&lemma.contract, Vec::new(), &message, depth + 1)),
            );
        }
        let is_used = |position| contract.received == Some(position) && !next.is_empty();
        let results = (0..contract.results.len()).map(|at| if is_used(at) { &*name } else { "_" });
        let (results, call) = (Vec::from_iter(results).join(", "), contract.call(&printer, args));
        let condition =
            program.and(guards.into_iter().chain([contract.precondition(program, args)]));
        Link { condition: printer.code(&condition), results, call, next }
    }
}
