//! A trace as a Dafny proof that a state which breaks the property can be reached.

use super::Trace;
use super::hints::ProofHints;
use super::host_trace::HostStep;
use super::starts::Initial;
use crate::diagnostic::Result;
use crate::emit::{Generated, Renderer, Scope};
use crate::eval::{Env, Evaluator, Value, abstract_name, spell};
use crate::resolve::{Head, Printer, Term, Type, TypeId, Var};
use crate::system::{Distributed, TransitionSystem};
use minijinja::value::Serde;
use minijinja::{Value as Context, context};
use serde::Serialize;
use std::collections::BTreeSet;

pub const CERTIFICATE: &str = "counterexampleAutogen.dfy";

#[derive(Serialize, Default)]
struct Entry {
    number: usize,
    title: String,
    /// The whole state, or only the hosts where the network and the step are given too.
    state: String,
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
    printer: Printer<'a>,
    evaluator: Evaluator<'a>,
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
        self.printer.term(&spell(self.evaluator.program, value, ty))
    }

    fn proof(&mut self, claims: &[Term], env: Env) -> Result<Proof> {
        let mut hints = ProofHints::new(&mut self.evaluator, env);
        claims.iter().try_for_each(|claim| hints.establish(claim))?;
        self.abstracts.extend(hints.abstracts.keys());
        Ok(Proof {
            reveals: hints.opaque.iter().map(|id| self.printer.function(*id)).collect(),
            facts: hints.facts.iter().map(|fact| self.printer.term(fact)).collect(),
        })
    }
}

/// `includes` lead from the certificate to the system and the property.
pub fn certificate(
    renderer: &Renderer,
    system: &TransitionSystem,
    trace: &Trace,
    includes: &[String],
) -> Result<Generated> {
    let (program, scope) = (system.program, Scope::qualifying(system.program, system.module));
    let evaluator = Initial::from(system).evaluator(&trace.size)?;
    let mut writer = Writer { printer: scope.printer(), evaluator, abstracts: BTreeSet::new() };
    let (template, run) = match system.distributed.as_ref().zip(trace.host_steps.as_ref()) {
        Some((hosts, steps)) => ("explore/certificate", writer.run_of_hosts(hosts, trace, steps)?),
        None => ("explore/general", writer.run(system, trace)?),
    };
    let mut hints = ProofHints::new(&mut writer.evaluator, trace.end.clone());
    let property = hints.closed(&trace.property, &trace.chosen);
    writer.abstracts.extend(hints.abstracts.keys());
    let end = hints.env;
    let ending = writer.proof(std::slice::from_ref(&property), end)?;
    let constants = writer.literal(&trace.constants, &system.constants.ty);
    let Writer { printer, abstracts, .. } = &writer;
    let given = system
        .given
        .iter()
        .map(|(id, value)| printer.term(&program.equal(&program.call(*id, Vec::new()), value)));
    let name = |&(id, which): &(TypeId, u32)| abstract_name(program, id, which);
    let declared = |value: &(TypeId, u32)| {
        format!("{}: {}", name(value), printer.ty(&Type::plain(Head::Named(value.0))))
    };
    let distinct = abstracts.iter().flat_map(|a| {
        abstracts
            .iter()
            .filter(move |b| a.0 == b.0 && a < *b)
            .map(move |b| format!("{} != {}", name(a), name(b)))
    });
    let context = context! {
        includes => includes.to_vec(),
        premises => Vec::from_iter(distinct.chain(given)),
        declared => Vec::from_iter(abstracts.iter().map(declared)),
        passed => Vec::from_iter(abstracts.iter().map(name)),
        constants,
        property => printer.conjunct(&property),
        ending => Serde(&ending),
        imports => scope.imports(),
        ..run
    };
    renderer.render(CERTIFICATE, template, context)
}

impl Writer<'_> {
    fn run(&mut self, system: &TransitionSystem, trace: &Trace) -> Result<Context> {
        let program = system.program;
        let total = |call: &Term| {
            program.and(program.preconditions(call).into_iter().chain([call.clone()]))
        };
        let (init, next) = (total(&system.init), total(&system.next));
        let (base, mut entries) =
            (Env::default().with(&system.constants, trace.constants.clone()), Vec::new());
        for (number, state) in trace.states.iter().enumerate() {
            let (title, claim, env) = match number.checked_sub(1) {
                None => (String::new(), &init, base.with(&system.state, state.clone())),
                Some(earlier) => {
                    let env = base.with(&system.state, trace.states[earlier].clone());
                    (
                        trace.view.steps[earlier].title(),
                        &next,
                        env.with(&system.next_state, state.clone()),
                    )
                }
            };
            let (state, proof) =
                (self.literal(state, &system.state.ty), self.proof(&claim.conjuncts(), env)?);
            entries.push(Entry { number, title, state, proof, ..Entry::default() });
        }
        let defined = program
            .and(trace.property.conjuncts().iter().flat_map(|part| program.preconditions(part)));
        Ok(context! {
            entries => Serde(&entries),
            constants_type => self.printer.ty(&system.constants.ty),
            state_type => self.printer.ty(&system.state.ty),
            init => self.printer.term(&init),
            next => self.printer.term(&next),
            defined => self.printer.conjunct(&defined),
            definedness => Serde(&self.proof(&defined.conjuncts(), trace.end.clone())?),
        })
    }

    /// Each lemma sees two entries of the history and no more, which keeps a long trace cheap.
    fn run_of_hosts(
        &mut self,
        system: &Distributed,
        trace: &Trace,
        steps: &[HostStep],
    ) -> Result<Context> {
        let (program, names, first) = (system.program, &system.names, &trace.states[0]);
        let network_type = program.field(&names.v.term(), "network").ty.clone();
        let (c, h, next_h) = (&names.c, &names.h, Var::new("h'", names.h.ty.clone()));
        let (n, next_n) =
            (Var::new("n", network_type.clone()), Var::new("n'", network_type.clone()));
        let step = Var::new("step", system.protocol.model.step.ty.clone());
        let base = Env::default().with(c, trace.constants.clone());
        let (mut hosts, mut network) = (
            &system.program.field_value(first, "history").parts()[0],
            system.program.field_value(first, "network"),
        );
        let initial = [
            system.call("WF", &[h.term(), c.term()])?,
            system.call("InitHosts", &[c.term(), h.term()])?,
        ];
        let mut entries = vec![Entry {
            state: self.literal(hosts, &h.ty),
            network: self.literal(network, &network_type),
            proof: self.proof(&initial, base.with(h, hosts.clone()))?,
            ..Entry::default()
        }];
        let taken = [c, h, &next_h, &n, &next_n, &step].map(Var::term);
        let taken =
            [system.call("WF", &[next_h.term(), c.term()])?, system.call("NextStep", &taken)?];
        for (next, shown) in steps.iter().zip(&trace.view.steps) {
            let Some(chosen) = &next.step else { break };
            let values = [
                (h, hosts),
                (&next_h, &next.hosts),
                (&n, network),
                (&next_n, &next.network),
                (&step, chosen),
            ];
            let env = values
                .into_iter()
                .fold(base.clone(), |env, (var, value)| env.with(var, value.clone()));
            entries.push(Entry {
                number: entries.len(),
                title: format!("{} takes {}", shown.host, shown.step),
                state: self.literal(&next.hosts, &h.ty),
                network: self.literal(&next.network, &network_type),
                step: self.literal(chosen, &step.ty),
                proof: self.proof(&taken, env)?,
            });
            (hosts, network) = (&next.hosts, &next.network);
        }
        Ok(context! {
            reads_history => system.checked.mentions(&names.v),
            blank => self.literal(&system.program.with_field_value(first, "history", Value::seq(Vec::new())), &names.v.ty),
            network_type => self.printer.ty(&network_type),
            entries => Serde(&entries),
        })
    }
}
