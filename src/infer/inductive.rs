//! Writes inferred invariants as Dafny. Each gets a predicate, a lemma for the first state and a
//! lemma for a step.

use super::statements;
use crate::infer::conjuncts::Conjunct;
use crate::infer::counting::{self, CountedSet, CountedSetView};
use crate::infer::refine::Support;
use crate::infer::regular::parts::Statement;
use crate::infer::regular::proof_module::{ProofModule, StatementView};
use crate::infer::valuations::Language;
use crate::lang::resolve::{Op, Term, Var};
use crate::model::system::Distributed;
use indexmap::{IndexMap, IndexSet};
use minijinja::context;
use minijinja::value::{Serde, Value};
use serde::Serialize;

pub struct Setting<'s> {
    pub system: &'s Distributed<'s>,
    pub parts: &'s [Statement],
    pub counted_sets: &'s [CountedSet],
    pub is_single: &'s [bool],
}

#[derive(Serialize)]
struct InvariantView {
    #[serde(flatten)]
    declarations: Declarations,
    is_part: bool,
    before: StatementView,
    after: StatementView,
    needs: Vec<String>,
    needed_by: Vec<String>,
    reveals: Vec<String>,
    counted_sets: Vec<CountedSetView>,
}

pub struct Draft {
    pub context: Value,
    pub names: IndexMap<Conjunct, Declarations>,
}

/// The names of a conjunct's predicate, and of the lemmas that it holds at first and is kept.
#[derive(Serialize, Clone)]
pub struct Declarations {
    pub name: String,
    pub at_first: String,
    pub kept: String,
}

/// A conjunct in `failed_once` gets every other one as a premise, and all the counting lemmas.
pub fn draft(
    setting: &Setting,
    language: &Language,
    support: &Support,
    failed_once: &IndexSet<Conjunct>,
) -> Draft {
    let (system, program, proof_module) =
        (setting.system, setting.system.program, ProofModule::new(setting.system));
    let (names, model) = (&system.names, &system.protocol.model);
    let mut statements = IndexMap::new();
    let mut titles = IndexMap::new();
    for &claim in support.keys() {
        let (statement, title) = match claim {
            Conjunct::Part(part) if setting.parts.len() == 1 => {
                (setting.parts[part].clone(), "IsSafe".into())
            }
            Conjunct::Part(part) => {
                (setting.parts[part].clone(), format!("SafetyPart{}", part + 1))
            }
            Conjunct::Clause(clause) => {
                let statement = statements::statement(system, language, setting.is_single, clause);
                let title = statements::name(system, language, clause, &statement.conclusion);
                (statement, title)
            }
        };
        statements.insert(claim, statement);
        let name = proof_module.claim(&title);
        let [at_first, kept] =
            ["AtFirst", "IsKept"].map(|suffix| proof_module.claim(&format!("{name}{suffix}")));
        titles.insert(claim, Declarations { name, at_first, kept });
    }
    let (next_h, step) =
        (Var::new("h'", names.h.ty.clone()).term(), Var::new("step", model.step.ty.clone()).term());
    let next_network = Var::new("n'", program.field(&names.v.term(), "network").ty.clone());
    let after = [next_h.clone(), program.field(&next_network.term(), "sentMsgs")];
    let invariant = |(claim, needs): (&Conjunct, &IndexSet<Conjunct>)| {
        let others = support.keys().filter(|other| {
            *other != claim && (failed_once.contains(claim) || needs.contains(*other))
        });
        let others: Vec<_> = others.collect();
        let terms =
            || others.iter().copied().chain([claim]).flat_map(|claim| statements[claim].terms());
        let reads =
            |term: &Term| setting.counted_sets.iter().any(|counted| counted.is_read_by(term));
        let measures = |term: &Term| term.any(|part| part.op == Op::Size && reads(part));
        let counts = failed_once.contains(claim)
            || terms().any(measures)
            || others.len() > 1 && terms().any(reads);
        let statement = proof_module.enter(&statements[claim]);
        let needing = support.iter().filter(|(_, needs)| needs.contains(claim));
        InvariantView {
            declarations: titles[claim].clone(),
            is_part: matches!(claim, Conjunct::Part(_)),
            before: proof_module.view(&statement),
            after: proof_module.view(&statement.substitute(
                program,
                &[names.h.clone(), names.sent.clone()],
                &after,
            )),
            needs: others.iter().map(|other| titles[*other].name.clone()).collect(),
            needed_by: needing.map(|(other, _)| titles[other].name.clone()).collect(),
            reveals: proof_module.reveals(terms()),
            counted_sets: if counts {
                counting::views(&proof_module, setting.counted_sets, &statement, &next_h, &step)
            } else {
                Vec::new()
            },
        }
    };
    let invariants: Vec<_> = support.iter().map(invariant).collect();
    let behind = |name, args: &[Term]| proof_module.reveals(system.call(name, args).iter());
    let (c, v, printer) = (names.c.term(), names.v.term(), proof_module.printer());
    let context = context! {
        counts => invariants.iter().any(|invariant| !invariant.counted_sets.is_empty()),
        invariants => Serde(&invariants),
        init_reveals => behind("Init", &[c.clone(), v.clone()]),
        step_reveals => behind("Next", &[c, v.clone(), v.clone()]),
        safety_reveals => proof_module.reveals([&system.property]),
        safety => printer.term(&system.property),
        safety_in_run => proof_module.safety_in_run(),
        message => printer.ty(&system.protocol.wire.message),
        network => printer.ty(&program.field(&v, "network").ty),
        step_type => printer.ty(&model.step.ty),
        quorums => crate::codegen::emit::LIBRARY[1].1.trim_end(),
        imports => proof_module.scope.imports(),
    };
    Draft { context, names: titles }
}
