//! Inferred invariants as Dafny: for each a predicate, a lemma for the first state and one for a step.

use super::claims::Claim;
use super::page::{Page, StatementView};
use super::parts::Statement;
use super::quorums::{self, Tally, TallyView};
use super::refine::Support;
use super::rows::Language;
use super::wording;
use crate::resolve::{Op, Term, Var};
use crate::system::Rules;
use indexmap::{IndexMap, IndexSet};
use minijinja::context;
use minijinja::value::{Serde, Value};
use serde::Serialize;

pub struct Setting<'s> {
    pub rules: &'s Rules<'s>,
    pub parts: &'s [Statement],
    pub tallies: &'s [Tally],
    pub is_single: &'s [bool],
}

#[derive(Serialize)]
struct InvariantView {
    name: String,
    is_part: bool,
    before: StatementView,
    after: StatementView,
    needs: Vec<String>,
    needed_by: Vec<String>,
    reveals: Vec<String>,
    tallies: Vec<TallyView>,
}

pub struct Draft {
    pub context: Value,
    /// The predicate of each claim. Its lemmas are named after it.
    pub names: IndexMap<Claim, String>,
}

/// A claim in `doubted` gets every other as a premise, and all the counting lemmas.
pub fn draft(
    setting: &Setting,
    language: &Language,
    support: &Support,
    doubted: &IndexSet<Claim>,
) -> Draft {
    let (rules, program, page) = (setting.rules, setting.rules.program, Page::new(setting.rules));
    let (names, model) = (&rules.names, &rules.protocol.model);
    let mut statements = IndexMap::new();
    let mut titles = IndexMap::new();
    for &claim in support.keys() {
        let (statement, title) = match claim {
            Claim::Part(part) if setting.parts.len() == 1 => {
                (setting.parts[part].clone(), "IsSafe".into())
            }
            Claim::Part(part) => (setting.parts[part].clone(), format!("SafetyPart{}", part + 1)),
            Claim::Clause(clause) => {
                let statement = wording::statement(rules, language, setting.is_single, clause);
                let title = wording::name(rules, language, clause, &statement.conclusion);
                (statement, title)
            }
        };
        statements.insert(claim, statement);
        titles.insert(claim, page.claim(&title));
    }
    let (next_h, step) =
        (Var::new("h'", names.h.ty.clone()).term(), Var::new("step", model.step.ty.clone()).term());
    let after = [next_h.clone(), Term::text("n'.sentMsgs", &names.sent.ty)];
    let invariant = |(claim, needs): (&Claim, &IndexSet<Claim>)| {
        let others = support
            .keys()
            .filter(|other| *other != claim && (doubted.contains(claim) || needs.contains(*other)));
        let others: Vec<_> = others.collect();
        let terms =
            || others.iter().copied().chain([claim]).flat_map(|claim| statements[claim].terms());
        let reads = |term: &Term| setting.tallies.iter().any(|tally| tally.is_read_by(term));
        let measures = |term: &Term| term.any(|part| part.op == Op::Size && reads(part));
        let counts = doubted.contains(claim)
            || terms().any(measures)
            || others.len() > 1 && terms().any(reads);
        let statement = page.enter(&statements[claim]);
        let needing = support.iter().filter(|(_, needs)| needs.contains(claim));
        InvariantView {
            name: titles[claim].clone(),
            is_part: matches!(claim, Claim::Part(_)),
            before: page.view(&statement),
            after: page.view(&statement.substitute(
                program,
                &[names.h.clone(), names.sent.clone()],
                &after,
            )),
            needs: others.iter().map(|other| titles[*other].clone()).collect(),
            needed_by: needing.map(|(other, _)| titles[other].clone()).collect(),
            reveals: page.reveals(terms()),
            tallies: if counts {
                quorums::views(&page, setting.tallies, &statement, &next_h, &step)
            } else {
                Vec::new()
            },
        }
    };
    let invariants: Vec<_> = support.iter().map(invariant).collect();
    let behind = |name, args: &[Term]| page.reveals(rules.call(name, args).iter());
    let (c, v, printer) = (names.c.term(), names.v.term(), page.printer());
    let context = context! {
        counts => invariants.iter().any(|invariant| !invariant.tallies.is_empty()),
        invariants => Serde(&invariants),
        init_reveals => behind("Init", &[c.clone(), v.clone()]),
        step_reveals => behind("Next", &[c, v.clone(), v.clone()]),
        safety_reveals => page.reveals([&rules.property]),
        safety => printer.term(&rules.property),
        safety_in_run => page.safety_in_run(),
        message => printer.ty(&rules.protocol.wire.message),
        network => printer.ty(&program.field(&v, "network").ty),
        step_type => printer.ty(&model.step.ty),
        quorums => crate::emit::LIBRARY[1].1.trim_end(),
        imports => page.scope.imports(),
    };
    Draft { context, names: titles }
}
