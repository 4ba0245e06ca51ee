//! A bundle is the conjunction of one family of invariants, with the two lemmas of its induction.

use super::scope::Scope;
use super::vocabulary::{holds, offset, variables};
use super::{Contract, Emitter};
use crate::lang::resolve::{Code, Quantifier};
use crate::model::analysis::Analysis;
use serde::Serialize;

/// The labels of the two preconditions of an inductive step.
const BEFORE: &str = "Before";
pub const STEPPED: &str = "Stepped";

/// The family's name, as [`Analysis::bundles`] gives it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Bundle(&'static str);

/// The contracts of a bundle's two lemmas.
#[derive(Serialize)]
pub struct BundleView {
    base_case: Code,
    inductive_step: Code,
    /// Whether `Next` may say more of the step than `NextStep` does, so that a proof needs all of it.
    needs_whole_next: bool,
}

impl Bundle {
    pub const MESSAGE: Self = Self("Message");
    pub const MONOTONICITY: Self = Self("Monotonicity");
    pub const OWNERSHIP: Self = Self("Ownership");

    /// The bundles that are generated for a protocol.
    pub fn all(analysis: &Analysis) -> Vec<Self> {
        analysis.bundles().into_iter().map(Self).collect()
    }

    pub fn module(self) -> String {
        format!("{}Invariants", self.0)
    }

    pub fn predicate(self) -> String {
        format!("{}Inv", self.0)
    }

    /// The lemma that the bundle holds in an initial state.
    pub fn base_case(self) -> String {
        format!("InitImplies{}Inv", self.0)
    }

    /// The lemma that each step keeps the bundle.
    pub fn inductive_step(self) -> String {
        format!("{}InvInductive", self.0)
    }
}

impl Emitter<'_> {
    pub(super) fn bundle(&self, scope: &Scope, bundle: Bundle) -> BundleView {
        let (words, program) = (&self.words, self.input.program);
        let (c, v, next) = (&words.c, &words.v, &words.next);
        let holds_in = |state| words.invariant(&bundle.predicate(), state);
        let base_case = Contract {
            name: bundle.base_case(),
            parameters: variables([c, v]),
            requires: vec![words.invariant("Init", v)],
            ensures: vec![holds_in(v)],
            ..Contract::default()
        };
        let (before, stepped) = (holds_in(v), holds("Next", [c, v, next]));
        let (requires, set_aside) = match bundle {
            Bundle::MESSAGE => (vec![program.and([before, stepped])], Vec::new()),
            Bundle::OWNERSHIP => (vec![before], vec![(STEPPED, stepped)]),
            _ => (Vec::new(), vec![(BEFORE, before), (STEPPED, stepped)]),
        };
        let inductive_step = Contract {
            name: bundle.inductive_step(),
            parameters: variables([c, v, next]),
            requires,
            set_aside,
            ensures: vec![holds_in(next)],
            ..Contract::default()
        };
        BundleView {
            base_case: base_case.code(program, scope),
            inductive_step: inductive_step.code(program, scope),
            needs_whole_next: self
                .input
                .protocol
                .difference
                .as_ref()
                .is_some_and(|difference| difference.is_about_history),
        }
    }

    /// Says that the history of `v'` is that of `v` with one more entry.
    pub(super) fn history_grows(&self, scope: &Scope) -> [Code; 3] {
        let (words, program) = (&self.words, self.input.program);
        let (states, i) = ([&words.v, &words.next], &words.i);
        let [length, longer] = states.map(|state| program.size(&program.field(state, "history")));
        let [entry, copy] = states.map(|state| words.entry_of(state, i));
        [
            Code::all(states.map(|state| scope.code(&words.well_formed(state)))),
            scope.code(&program.equal(&longer, &offset(&length, 1))),
            Quantifier::new("forall", ["i"])
                .trigger([scope.code(&copy)])
                .range(scope.code(&words.is_entry(&words.v, i)))
                .body(scope.code(&program.equal(&copy, &entry))),
        ]
    }
}
