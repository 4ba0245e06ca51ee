//! A first-order system with its property, and what all strategies know of it.

use super::candidates::{Candidate, Literal};
use super::oracle::{Induction, Oracle};
use super::predicates::{self, Predicate};
use crate::base::deadline::Deadline;
use crate::infer::relations::tuning::{
    FIRST_SIZE, LARGEST_SIZE, WEIGHT_OUTSIDE_THE_CONE, WEIGHT_OUTSIDE_THE_STEP,
};
use crate::infer::terms::{CONTEXT, Lemma, Step};
use crate::lang::resolve::{Term, Var};
use crate::model::system::{Projection, TransitionSystem};
use crate::solve::first_order::{
    Alternations, FirstOrderSystem, Formula, Signature, Sort, Translator,
};
use indexmap::IndexSet;

/// A lemma that a search starts from.
pub struct Given {
    pub formula: Formula,
    /// One that the user only offers is also a candidate, so that samples can refute it.
    pub candidate: Option<Candidate>,
}

pub struct Problem<'a> {
    pub system: &'a TransitionSystem<'a>,
    projection: &'a Projection,
    pub first_order: FirstOrderSystem,
    pub signature: Signature,
    pub predicates: Vec<Predicate>,
    pub alternations: Alternations,
    /// The same lemmas as they are written, and as formulas.
    pub written: &'a [Lemma],
    pub given: Vec<Given>,
    /// The invariants of the last proof.
    pub earlier: Vec<Candidate>,
    /// No formula so far has a variable with this number or a higher one.
    pub first_free_variable: usize,
    /// The symbols that the property reads, and those that can affect them.
    cone: IndexSet<usize>,
}

impl<'a> Problem<'a> {
    /// The error is the part of the system that is not first-order. `atoms` are the user's predicates.
    pub fn new(
        system: &'a TransitionSystem<'a>,
        projection: &'a Projection,
        written: &'a [Lemma],
        atoms: &[(Vec<Var>, Term)],
    ) -> Result<Self, Term> {
        let mut translator = Translator::new(system);
        let first_order = FirstOrderSystem::of(system, &mut translator)?;
        let formulas = written.iter().map(|own| translator.formula(&own.formula, &[]));
        let formulas = formulas.collect::<Result<Vec<_>, _>>()?;
        let context = written[CONTEXT].conjuncts();
        let mut predicates =
            predicates::all(system.program, &mut translator, &first_order, &context, atoms)?;
        let mut alternations = Alternations::of_functions(&translator.signature);
        let steps = first_order.actions.iter().map(|own| &own.formula);
        steps.chain(&formulas).for_each(|own| alternations.add(own, true));
        let mut given = Vec::new();
        for (lemma, formula) in written.iter().zip(formulas) {
            let candidate = (!lemma.is_required()).then(|| {
                let fails = Literal {
                    predicate: predicates.len(),
                    variables: Vec::new(),
                    is_negated: true,
                };
                predicates.push(Predicate::of_lemma(lemma.claim(system.program), formula.clone()));
                Candidate { sorts: Vec::new(), premises: vec![fails], conclusion: None }
            });
            given.push(Given { formula, candidate });
        }
        let (first_free_variable, signature) =
            (translator.variables_so_far(), translator.signature);
        let cone =
            first_order.cone_of_influence(given[CONTEXT + 1..].iter().map(|own| &own.formula));
        Ok(Self {
            system,
            projection,
            first_order,
            signature,
            predicates,
            alternations,
            written,
            given,
            earlier: Vec::new(),
            first_free_variable,
            cone,
        })
    }

    /// For the instances with up to `size` values of each type, and one more where constants name some.
    pub fn oracle<'o>(&'o self, size: usize, deadline: &'o Deadline) -> Oracle<'o> {
        let size_of = |(at, sort): (usize, &Sort)| {
            let mut constants = self
                .signature
                .symbols
                .iter()
                .filter(|own| !own.is_mutable() && own.arguments.is_empty());
            sort.size.unwrap_or(size + usize::from(constants.any(|own| own.result == Some(at))))
        };
        let sizes = Vec::from_iter(self.signature.sorts.iter().enumerate().map(size_of));
        Oracle::new(
            &self.first_order,
            &self.signature,
            &self.given[CONTEXT].formula,
            &sizes,
            deadline,
        )
    }

    /// The smallest sizes that have an initial state.
    pub fn least_sizes(&self, deadline: &Deadline) -> Option<Vec<usize>> {
        (FIRST_SIZE..=LARGEST_SIZE).find_map(|size| {
            match self.oracle(size, deadline).check(&Formula::constant(false), Step::Init, &[], &[])
            {
                Induction::Broken(cti) => Some(cti.before.sizes),
                _ => None,
            }
        })
    }

    pub fn may_break(&self, step: Step, lemma: &Formula) -> bool {
        let Step::Action(at) = step else { return true };
        lemma.reads(&|symbol| {
            self.first_order.actions[at].may_change(&self.signature.symbols[symbol])
        })
    }

    /// That of each predicate, in a candidate that is to help `step` keep `goal`.
    pub fn weights(&self, goal: &Formula, step: Step) -> Vec<u32> {
        let is_read = |symbol: usize| {
            let is_it = |own| own == symbol;
            goal.reads(&is_it)
                || !self.signature.symbols[symbol].is_mutable()
                || matches!(step, Step::Action(at) if self.first_order.actions[at].formula.reads(&is_it))
        };
        let weight = |Predicate { weight, formula, .. }: &Predicate| match () {
            _ if formula.reads(&|own| !self.cone.contains(&own)) => {
                weight + WEIGHT_OUTSIDE_THE_CONE
            }
            _ if formula.reads(&|own| !is_read(own)) => weight + WEIGHT_OUTSIDE_THE_STEP,
            _ => *weight,
        };
        self.predicates.iter().map(weight).collect()
    }

    pub fn lemma(&self, candidate: &Candidate) -> crate::base::diagnostic::Result<Lemma> {
        let (vars, matrix) =
            candidate.in_dafny(self.system.program, &self.signature, &self.predicates);
        let lemma = Lemma::inferred(self.system.program, vars, Term::bool(true), matrix)?;
        Ok(Lemma { digest: Some(self.digest(candidate)), ..lemma })
    }

    pub fn show(&self, candidate: &Candidate) -> String {
        self.lemma(candidate)
            .map_or(String::new(), |own| self.projection.show(self.system, &own.matrix))
    }
}
