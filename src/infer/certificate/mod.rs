//! An inductive invariant as a Dafny proof.

mod arguments;
mod by_invariant;
mod definitions;
mod drafts;
mod goals;
mod names;
mod notation;
mod phases;
mod plain;
mod scripts;
mod statements;
mod steps;
mod theorems;
mod tuning;
mod wording;

use super::engine::Obligation;
use super::instantiation::{Hint, Instantiation};
use super::lemmas::digests::Digest;
use super::lemmas::goals::Target;
use super::lemmas::{Origin, Statement};
use super::{Invariant, Proof};
use crate::codegen::emit::RunTheorem;
use crate::lang::resolve::{Code, Contract, Printer, Program, Type, Var};
use crate::model::system::{Projection, TransitionSystem};
pub use drafts::{Drafter, Inductive};
use indexmap::IndexMap;
use minijinja::context;
use minijinja::value::Serde;
use names::Names;
pub use names::camel_case;
use notation::Notation;
pub use phases::IN_SOME_PHASE;
use scripts::{Line, Script};
use serde::Serialize;
use statements::Statements;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// As a person would write it. Dafny finds the instances, and is told only which lemmas to call.
    Plain,
    /// One lemma for each conjunct, about all steps. It is a third as long.
    ByInvariant,
    /// Lemmas for each step, with every instance spelt out. It costs Dafny less, however large the proof.
    ByStep,
}

/// Why a step keeps a lemma.
#[derive(Default)]
pub struct Argument {
    pub support: Vec<usize>,
    /// Each instance of the lemma says the same after the step as before.
    pub is_unchanged: bool,
    /// The step leaves the whole state as it is, on small instances at least.
    pub keeps_the_state: bool,
    /// The support implies the lemma in any state. The instances that show it stand with `Step::Init`.
    pub is_implication: bool,
    pub instantiation: Option<Instantiation>,
    /// Whether Dafny may instantiate the support by its own triggers too.
    pub uses_triggers: bool,
}

impl Argument {
    fn hints(&self) -> &[Hint] {
        self.instantiation.as_ref().map_or(&[], |instantiation| &instantiation.hints)
    }
}

pub struct Certificate {
    pub proof: Proof,
    /// The conjuncts that are not the user's.
    pub invariants: Vec<Invariant>,
    /// The name of the lemma that has each obligation.
    pub obligations: IndexMap<Obligation, String>,
}

#[derive(Serialize)]
struct Definition {
    comment: String,
    signature: Code,
    result: Option<String>,
    requires: Vec<Code>,
    body: Code,
}

#[derive(Serialize)]
struct Theorem {
    signature: Code,
    returns: Option<String>,
    requires: Vec<Code>,
    ensures: Vec<Code>,
    body: Vec<Line>,
}

struct Writer<'w> {
    system: &'w TransitionSystem<'w>,
    notation: &'w Notation<'w>,
    lemmas: &'w IndexMap<usize, Statement>,
    arguments: &'w IndexMap<Obligation, Argument>,
    /// The conjunction of the lemmas.
    invariant: String,
    layout: Layout,
    reveals: Vec<Code>,
    definitions: Vec<Definition>,
    theorems: Vec<Theorem>,
    obligations: IndexMap<Obligation, String>,
    /// The names of the lemmas that show one conjunct from others.
    implications: Vec<String>,
}

/// `system` is over the program of `statements`. Unless `is_whole`, the lemmas do not give the property.
pub fn write(
    system: &TransitionSystem,
    projection: &Projection,
    statements: &Statements,
    (axioms, targets): (&[Contract], &[Target]),
    arguments: &IndexMap<Obligation, Argument>,
    (is_whole, layout): (bool, Layout),
) -> Certificate {
    let (program, Statements { of_lemmas: lemmas, definitions, .. }) = (system.program, statements);
    let mut used = program.reachable(
        [&projection.init, &projection.next, &projection.property]
            .into_iter()
            .chain(lemmas.values().map(|lemma| &lemma.claim)),
    );
    used.retain(|id| !definitions.contains_key(id));
    let names = Names::new(
        program,
        system.module,
        used.iter().any(|id| program[*id].module == Program::ROOT),
    );
    definitions.keys().for_each(|id| _ = names.fresh(&program[*id].name));
    let printer = Printer::new(program, &names).naming_sums();
    let notation = Notation {
        system,
        projection,
        names: &names,
        printer: &printer,
        definitions,
        called: Default::default(),
        has_overlap: Default::default(),
    };
    let opaque = used.iter().filter(|id| program[**id].is_opaque && program[**id].body.is_some());
    let [whole, at_first, kept, concluded] =
        ["Inv", "InitImpliesInv", "InvInductive", "InvImpliesSafety"].map(|name| names.fixed(name));
    let is_step = names.fresh("IsStep");
    let mut writer = Writer {
        system,
        notation: &notation,
        lemmas,
        arguments,
        layout,
        invariant: if projection.parts.is_empty() {
            whole.clone()
        } else {
            names.fresh("Invariants")
        },
        reveals: opaque.map(|id| Code::call(&printer.function(*id), [])).collect(),
        definitions: Vec::new(),
        theorems: Vec::new(),
        obligations: IndexMap::new(),
        implications: Vec::new(),
    };
    writer.invariants(&whole);
    let targets = if is_whole { targets } else { &[] };
    let has_property =
        is_whole && (targets.is_empty() || projection.property.as_bool() != Some(true));
    let actions = writer.induction(
        axioms,
        [&whole, &at_first, &kept],
        Some(&concluded).filter(|_| has_property),
    );
    targets.iter().for_each(|target| writer.goal(target, [&whole, &at_first, &kept], &actions));
    writer.lemmas_by_induction();
    let constants = notation.constants();
    let theorem = RunTheorem {
        constants: constants.as_ref(),
        state: &projection.state,
        next_state: &projection.next_state,
        starts: &projection.init,
        steps: &projection.steps,
        goal: &projection.property,
    };
    names.enter(&[
        Var::new("i", Type::INT),
        projection.state.clone(),
        projection.next_state.clone(),
    ]);
    let context = context! {
        run => theorem.context(program, &printer),
        names => context! { theorem => "SafetyHolds", is_step, inv => whole, at_first, kept, concluded },
        definitions => Serde(&writer.definitions),
        theorems => Serde(&writer.theorems),
        counting => names.counting_if_used(),
        has_overlap => notation.has_overlap.get(),
        claims => Vec::from_iter(targets.iter().map(|target| target.goal.claim.clone())),
        has_property, is_whole, takes_given => lemmas.values().any(|lemma| lemma.source.is_some()),
        is_of_model => projection.is_of_model,
        is_at_top => names.is_at_top,

        is_abstract => !program.is_concrete(system.module),
        imports => names.imports(),
        digests => Digest::lines(lemmas.values().flat_map(|lemma| &lemma.digest)),
    };
    let ours = lemmas.values().filter(|lemma| lemma.origin.is_in_doubt());
    Certificate {
        proof: Proof {
            template: "prove/inductive",
            context,
            denies_warnings: layout == Layout::Plain,
        },
        invariants: ours
            .map(|lemma| Invariant {
                name: lemma.name.clone(),
                formula: projection.show(system, &lemma.formula),
            })
            .collect(),
        obligations: writer.obligations,
    }
}

impl<'w> Writer<'w> {
    /// The claims of these lemmas, except those that are just `true`.
    fn claims(&self, lemmas: impl IntoIterator<Item = usize>, is_later: bool) -> Vec<Code> {
        let claims = lemmas
            .into_iter()
            .map(|at| &self.lemmas[&at].claim)
            .filter(|claim| claim.as_bool() != Some(true));
        claims
            .map(|claim| {
                self.notation.code(&if is_later {
                    self.system.primed(claim)
                } else {
                    claim.clone()
                })
            })
            .collect()
    }

    /// The numbers of the lemmas whose origin passes `test`, except those that are just `true`.
    fn stated(&self, test: impl Fn(Origin) -> bool) -> Vec<usize> {
        let is_stated =
            |lemma: &Statement| test(lemma.origin) && lemma.claim.as_bool() != Some(true);
        self.lemmas.iter().filter(|(_, lemma)| is_stated(lemma)).map(|(at, _)| *at).collect()
    }

    fn script(&self, params: &[Var], revealed: Option<&str>) -> Script<'w> {
        let mut script = Script::new(self.notation, params);
        let all: Vec<_> = revealed
            .map(|name| Code::call(name, []))
            .into_iter()
            .chain(self.reveals.iter().cloned())
            .collect();
        if !all.is_empty() {
            script.statement("reveal ", Code::list(all));
        }
        script
    }

    fn predicate(
        &mut self,
        head: &str,
        name: &str,
        params: &[Var],
        requires: Vec<Code>,
        conjuncts: Vec<Code>,
    ) {
        let signature = self.notation.signature(head, name, params);
        let body = if conjuncts.is_empty() { "true".into() } else { Code::all_lines(conjuncts) };
        self.definitions.push(Definition {
            comment: String::new(),
            signature,
            result: None,
            requires,
            body,
        });
    }

    fn theorem(
        &mut self,
        name: &str,
        params: &[Var],
        requires: Vec<Code>,
        ensures: Vec<Code>,
        script: Script,
    ) {
        let signature = self.notation.signature("lemma", name, params);
        self.theorems.push(Theorem {
            signature,
            returns: None,
            requires,
            ensures,
            body: script.lines,
        });
    }
}
