//! The first-order part of a system with its goals, and what all searches know of it.

use super::Conjunct;
use super::candidates::{Candidate, Literal};
use super::predicates::{self, Predicate};
use super::small_instances::SmallInstances;
use super::tuning::{FIRST_SIZE, LARGEST_SIZE, WEIGHT_OUTSIDE_THE_CONE, WEIGHT_OUTSIDE_THE_STEP};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::infer::Checkpoints;
use crate::infer::engine::{Induction, Progress};
use crate::infer::lemmas::{CONTEXT, Lemma, Origin, Step};
use crate::lang::resolve::{Term, Var};
use crate::model::system::{Projection, TransitionSystem};
use crate::solve::first_order::{
    Alternations, FirstOrderSystem, Formula, Records, RelationalPart, Signature, Sort, Translator,
};
use indexmap::IndexSet;

pub struct Problem<'a> {
    pub system: &'a TransitionSystem<'a>,
    projection: &'a Projection,
    pub first_order: FirstOrderSystem,
    pub signature: Signature,
    pub predicates: Vec<Predicate>,
    pub alternations: Alternations,
    pub records: Records,
    pub progress: Progress<'a>,
    pub checkpoints: Option<&'a dyn Checkpoints>,
    /// The lemmas that a search starts from, as they are written and as formulas.
    pub first: Vec<(Lemma, Conjunct)>,
    /// Whether the formulas say all that the steps do.
    pub has_whole_steps: bool,
    /// Whether they say all that is to be proved.
    pub has_whole_goals: bool,
    /// No formula so far has a variable with this number or a higher one.
    first_free_variable: usize,
    /// The symbols that the property reads, and those that can affect them.
    cone: IndexSet<usize>,
}

impl<'a> Problem<'a> {
    /// `None` if no goal is first-order. `atoms` are the user's predicates.
    pub fn new(
        system: &'a TransitionSystem<'a>,
        projection: &'a Projection,
        lemmas: Vec<Lemma>,
        atoms: &[(Vec<Var>, Term)],
    ) -> Option<Self> {
        let (program, mut part) = (system.program, RelationalPart::of(system));
        // A goal that speaks of an event or of another system's state is left to the search over terms.
        let states = [&system.constants, &system.state, &system.next_state];
        let is_closed = |lemma: &Lemma| {
            lemma.origin.is_about_a_state()
                || lemma.origin == Origin::StepGoal
                    && lemma.matrix.free_vars().iter().all(|var| states.contains(&var))
        };
        let (read, unread): (Vec<_>, Vec<_>) = lemmas.into_iter().partition(|lemma| {
            lemma.origin == Origin::Context || is_closed(lemma) && part.can_read(&lemma.formula)
        });
        let context = read[CONTEXT].formula.conjuncts();
        let has_whole_goals = unread.iter().all(|lemma| !lemma.origin.is_required())
            && context.iter().all(|fact| !fact.mentions(&system.state) || part.can_read(fact));
        (has_whole_goals || read[CONTEXT + 1..].iter().any(|lemma| lemma.origin.is_required()))
            .then_some(())?;
        let mut translator = Translator::new(system);
        let first_order = FirstOrderSystem::of(&part.system(), &mut translator).ok()?;
        let formulas =
            read.iter().map(|lemma| translator.formula(&part.weaker(&lemma.formula), &[]).ok());
        let (formulas, has_whole_steps) = (formulas.collect::<Option<Vec<_>>>()?, part.is_whole);
        let mut predicates = predicates::all(
            program,
            &mut translator,
            &first_order,
            &read[CONTEXT].conjuncts(),
            atoms,
        );
        let mut alternations = Alternations::of_functions(&translator.signature);
        let steps = first_order.actions.iter().map(|action| &action.formula);
        steps.chain(&formulas).for_each(|formula| alternations.add(formula, true));
        let cone = first_order.cone_of_influence(formulas[CONTEXT + 1..].iter());
        let records =
            Records::of(&first_order, &translator.signature, &formulas[CONTEXT + 1..], &cone);
        predicates
            .retain(|predicate| predicate.sorts.iter().all(|sort| !records.sorts.contains(sort)));
        let mut first = Vec::new();
        for (lemma, formula) in read.into_iter().zip(formulas) {
            // Samples can refute only a candidate.
            let is_refutable = lemma.origin.is_in_doubt() || lemma.origin == Origin::Property;
            let candidate = is_refutable.then(|| {
                let fails = Literal {
                    predicate: predicates.len(),
                    variables: Vec::new(),
                    is_negated: true,
                };
                predicates.push(Predicate::of_lemma(lemma.claim(program), formula.clone()));
                Candidate { sorts: Vec::new(), premises: vec![fails], conclusion: None }
            });
            first.push((lemma, Conjunct { formula, candidate }));
        }
        let (first_free_variable, signature) =
            (translator.variables_so_far(), translator.signature);
        Some(Self {
            system,
            projection,
            first_order,
            signature,
            predicates,
            alternations,
            records,
            progress: &|_| {},
            checkpoints: None,
            first,
            has_whole_steps,
            has_whole_goals,
            first_free_variable,
            cone,
        })
    }

    pub fn conjunct(&self, candidate: Candidate) -> Conjunct {
        Conjunct {
            formula: candidate.formula(&self.predicates, self.first_free_variable),
            candidate: Some(candidate),
        }
    }

    /// For the instances with up to `size` values of each type, and one more where constants name some.
    pub fn instances<'o>(&'o self, size: usize, deadline: &'o Deadline) -> SmallInstances<'o> {
        let size_of = |(at, sort): (usize, &Sort)| {
            let mut constants = self
                .signature
                .symbols
                .iter()
                .filter(|symbol| !symbol.is_mutable() && symbol.arguments.is_empty());
            sort.size
                .unwrap_or(size + usize::from(constants.any(|symbol| symbol.result == Some(at))))
        };
        let sizes = Vec::from_iter(self.signature.sorts.iter().enumerate().map(size_of));
        SmallInstances::new(
            &self.first_order,
            &self.signature,
            &self.first[CONTEXT].1.formula,
            &sizes,
            deadline,
        )
    }

    /// The smallest sizes that have an initial state.
    pub fn least_sizes(&self, deadline: &Deadline) -> Option<Vec<usize>> {
        (FIRST_SIZE..=LARGEST_SIZE).find_map(|size| {
            let never = (Origin::Property, &Formula::constant(false));
            match self.instances(size, deadline).check(never, Step::Init, &[], &[], 1) {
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

    /// The weight of each predicate, in a candidate that is to help `step` keep `goal`. `distrust` is added for a constant
    /// that `goal` does not read.
    pub fn weights(&self, goal: &Formula, step: Step, distrust: u32) -> Vec<u32> {
        let is_read = |symbol: usize| {
            let is_symbol = |other| other == symbol;
            goal.reads(&is_symbol)
                || !self.signature.symbols[symbol].is_mutable()
                || matches!(step, Step::Action(at) if self.first_order.actions[at].formula.reads(&is_symbol))
        };
        let weight = |Predicate { weight, formula, .. }: &Predicate| match () {
            _ if formula.reads(&|symbol| !self.cone.contains(&symbol)) => {
                weight + WEIGHT_OUTSIDE_THE_CONE
            }
            _ if formula.reads(&|symbol| !is_read(symbol)) => weight + WEIGHT_OUTSIDE_THE_STEP,
            _ => *weight,
        };
        let is_foreign = |symbol: usize| {
            !self.signature.symbols[symbol].is_mutable() && !goal.reads(&|other| other == symbol)
        };
        self.predicates
            .iter()
            .map(|predicate| {
                weight(predicate) + distrust * u32::from(predicate.formula.reads(&is_foreign))
            })
            .collect()
    }

    /// As a proof writes it.
    pub fn lemma(&self, candidate: &Candidate) -> Result<Lemma> {
        let (vars, matrix) =
            candidate.in_dafny(self.system.program, &self.signature, &self.predicates);
        let lemma = Lemma::inferred(self.system.program, vars, Term::bool(true), matrix)?;
        Ok(Lemma { digest: Some(self.digest(candidate)), ..lemma })
    }

    pub fn show(&self, conjunct: &Conjunct) -> String {
        let lemma = conjunct.candidate.as_ref().and_then(|candidate| self.lemma(candidate).ok());
        let stated = || Some(self.first.iter().find(|(_, first)| first == conjunct)?.0.clone());
        let claim = lemma.or_else(stated).map(|lemma| lemma.claim(self.system.program));
        claim.map_or(String::new(), |claim| self.projection.show(self.system, &claim))
    }
}
