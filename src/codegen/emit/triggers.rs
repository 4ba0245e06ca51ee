//! The invariant that a Kondo hint yields: wherever the hint holds, its step made it true earlier.

use super::hosts::{Binding, HostTerms};
use super::scope::Scope;
use super::vocabulary::{local, offset, variables};
use super::{Contract, Emitter, names};
use crate::lang::resolve::{Binary, Code, Quantifier, Term, Var};
use crate::model::analysis::{Witness, WitnessKind};
use serde::Serialize;

#[derive(Serialize)]
pub struct TriggerView {
    pub validity: String,
    /// The lemma that proves the invariant.
    pub lemma: String,
    hint: String,
    body: Code,
    contract: Code,
    /// The head of the `forall` statement in the lemma, and the call in that statement.
    proof: Code,
    results: String,
    call: Code,
}

impl Emitter<'_> {
    /// `traces` is the witness's own lemma, and `takes_steps` is the invariant of its group.
    pub(super) fn trigger(
        &self,
        scope: &Scope,
        host: &HostTerms,
        witness: &Witness,
        traces: &Contract,
        takes_steps: &str,
    ) -> Option<TriggerView> {
        let WitnessKind::Trigger { name, validity } = &witness.kind else { return None };
        let (words, program) = (&self.words, self.input.program);
        let (v, i, j, idx) = (&words.v, &words.i, &words.j, &words.idx);
        let at = |entry: &Term| -> Binding { host.within(idx, &words.entry(entry)) };
        let (validity, lemma) = (self.claim(validity), self.claim(format!("Show{validity}")));

        let hint = host.all_at(&witness.description, &at(i));
        let call = host.at(witness.description.last()?, &at(i));
        let args = scope.declared(&traces.further_parameters()[2..]);
        let range = program.and([words.is_entry(v, i), host.in_range(idx), hint]);
        let wherever =
            Quantifier::new("forall", ["i".into(), "idx".into()].into_iter().chain(args))
                .trigger([scope.code(&call)])
                .range(scope.code(&range));

        let body = |call: &Term| program.body_of(call).unwrap_or(call.clone());
        let unfolded = program.and(witness.description.iter().map(body));
        let (later, is_sent) = (offset(j, 1), words.is_sent(v, &words.in_msg));
        let mut facts = scope.codes(&[
            words.has_successor(j),
            program.relate(j, Binary::Lt, i),
            is_sent.clone(),
            program.not(&host.at(&unfolded, &at(j))),
            host.at(&unfolded, &at(&later)),
        ]);
        let step = program.or(traces.ensures_one_of.iter().cloned());
        facts.push(if words.out_msg.as_var() == traces.results.last() {
            // With `j + 1` in it, the step could not be the trigger of this quantifier.
            let (entry, now) = (words.entry(&later), local("now", &words.hosts_type()));
            let step = program.rewrite(&step, &mut |part| (*part == entry).then(|| now.clone()));
            let sends = Quantifier::new("exists", ["outMsg"]).body(scope.code(&step));
            Code::let_in(&["now"], [scope.code(&entry)], sends)
        } else {
            scope.code(&step)
        });
        let traced = Quantifier::new("exists", ["j", "inMsg"])
            .trigger(scope.codes(&[words.has_successor(j), is_sent]))
            .body(Code::all_lines(facts));

        let invariants = ["ValidHistory", takes_steps].map(|name| words.invariant(name, v));
        let contract = Contract {
            name: lemma.clone(),
            parameters: variables([&words.c, v]),
            invariants: [words.well_formed(v)].into_iter().chain(invariants).collect(),
            ensures: vec![words.invariant(&validity, v)],
            ..Contract::default()
        };
        let values: Vec<_> = traces.further_parameters().iter().map(Var::term).collect();
        Some(TriggerView {
            validity,
            lemma,
            hint: name.clone(),
            body: wherever.clone().body(traced.clone()),
            contract: contract.code(program, scope),
            proof: wherever.head().clauses([("ensures", traced)]),
            results: names(&traces.results),
            call: traces.call(&scope.printer(), &values),
        })
    }
}
