//! A trace as a Dafny proof that a state which breaks the property can be reached.

use super::evidence::Evidence;
use super::{Rules, StoryStep, Trace};
use crate::diagnostic::Result;
use crate::emit::{Generated, Renderer, Scope};
use crate::eval::{Env, Machine, Value, abstract_name, spell};
use crate::resolve::{Head, Printer, Term, Type, TypeId, Var};
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;
use std::collections::BTreeSet;

pub const CERTIFICATE: &str = "counterexampleAutogen.dfy";

#[derive(Serialize, Default)]
struct Entry {
    number: usize,
    title: String,
    hosts: String,
    network: String,
    step: String,
    proof: Proof,
}

#[derive(Serialize, Default)]
struct Proof {
    reveals: Vec<String>,
    facts: Vec<String>,
}

struct Writer<'a> {
    rules: &'a Rules<'a>,
    printer: Printer<'a>,
    machine: Machine<'a>,
    /// Dafny has no literals for these, so the proof takes them as parameters.
    abstracts: BTreeSet<(TypeId, u32)>,
}

impl Writer<'_> {
    fn literal(&mut self, value: &Value, ty: &Type) -> String {
        value.any(&mut |part| {
            if let Value::Abstract(id, which) = *part {
                self.abstracts.insert((id, which));
            }
            false
        });
        self.printer.term(&spell(self.rules.program, value, ty))
    }

    fn proof(&mut self, claims: &[Term], env: Env) -> Result<Proof> {
        let mut evidence = Evidence::new(&mut self.machine, env);
        claims.iter().try_for_each(|claim| evidence.establish(claim))?;
        self.abstracts.extend(evidence.abstracts.keys());
        Ok(Proof {
            reveals: evidence.opaque.iter().map(|id| self.printer.function(*id)).collect(),
            facts: evidence.facts.iter().map(|fact| self.printer.term(fact)).collect(),
        })
    }
}

/// `includes` lead from the certificate to the model and the property.
pub fn certificate(
    renderer: &Renderer,
    rules: &Rules,
    trace: &Trace,
    includes: &[String],
) -> Result<Generated> {
    let (program, names, model) = (rules.program, &rules.names, &rules.protocol.model);
    let scope = Scope::qualifying(program, model.module);
    let machine = rules.machine(trace.size.breadth());
    let mut writer =
        Writer { rules, printer: scope.printer(), machine, abstracts: BTreeSet::new() };
    let network_type = program.field(&names.v.term(), "network").ty.clone();
    let (c, h, next_h) = (&names.c, &names.h, Var::new("h'", names.h.ty.clone()));
    let (n, next_n) = (Var::new("n", network_type.clone()), Var::new("n'", network_type.clone()));
    let step = Var::new("step", model.step.ty.clone());
    let base = Env::default().with(c, trace.c.clone());

    let (mut hosts, mut network) =
        (&rules.field(&trace.first, "history").parts()[0], rules.field(&trace.first, "network"));
    let initial =
        [rules.call("WF", &[h.term(), c.term()])?, rules.call("InitHosts", &[c.term(), h.term()])?];
    let mut entries = vec![Entry {
        hosts: writer.literal(hosts, &h.ty),
        network: writer.literal(network, &network_type),
        proof: writer.proof(&initial, base.with(h, hosts.clone()))?,
        ..Entry::default()
    }];
    let taken = [c, h, &next_h, &n, &next_n, &step].map(Var::term);
    let taken = [rules.call("WF", &[next_h.term(), c.term()])?, rules.call("NextStep", &taken)?];
    for (next, taken_step) in
        trace.steps.iter().filter_map(|next| Some((next, next.step.as_ref()?)))
    {
        let values = [
            (h, hosts),
            (&next_h, &next.hosts),
            (&n, network),
            (&next_n, &next.network),
            (&step, taken_step),
        ];
        let env =
            values.into_iter().fold(base.clone(), |env, (var, value)| env.with(var, value.clone()));
        let story = StoryStep::new(rules, next);
        entries.push(Entry {
            number: entries.len(),
            title: format!("{} takes {}", story.host, story.step),
            hosts: writer.literal(&next.hosts, &h.ty),
            network: writer.literal(&next.network, &network_type),
            step: writer.literal(taken_step, &step.ty),
            proof: writer.proof(&taken, env)?,
        });
        (hosts, network) = (&next.hosts, &next.network);
    }

    let ending = writer.proof(std::slice::from_ref(&trace.property), trace.end.clone())?;
    let constants = writer.literal(&trace.c, &c.ty);
    let first = rules.with_field(&trace.first, "history", Value::seq(Vec::new()));
    let blank = writer.literal(&first, &names.v.ty);
    let given = rules.given.iter().map(|(id, value)| {
        let value = writer.literal(value, &program[*id].result);
        format!("{} == {value}", writer.printer.function(*id))
    });
    let (given, abstracts): (Vec<_>, _) = (given.collect(), &writer.abstracts);
    let name = |&(id, which): &(TypeId, u32)| abstract_name(program, id, which);
    let declared = |value: &(TypeId, u32)| {
        format!("{}: {}", name(value), writer.printer.ty(&Type::plain(Head::Named(value.0))))
    };
    let distinct = abstracts.iter().flat_map(|a| {
        abstracts
            .iter()
            .filter(move |b| a.0 == b.0 && a < *b)
            .map(move |b| format!("{} != {}", name(a), name(b)))
    });
    let premises: Vec<_> = distinct.chain(given).collect();
    let declared: Vec<_> = abstracts.iter().map(declared).collect();
    let context = context! {
        includes => includes.to_vec(),
        premises, declared,
        reads_history => rules.checked.mentions(&names.v),
        passed => abstracts.iter().map(name).collect::<Vec<_>>(),
        constants, blank,
        network_type => writer.printer.ty(&network_type),
        entries => Serde(&entries),
        property => writer.printer.conjunct(&trace.property),
        ending => Serde(&ending),
        imports => scope.imports(),
    };
    renderer.render(CERTIFICATE, "explore/certificate", context)
}
