//! What a proof shows beside its invariant, such as that each step is one of a specification.

use super::images::{Image, needs_image};
use super::{Lemma, Origin};
use crate::base::diagnostic::Result;
use crate::lang::logic::with_witnesses;
use crate::lang::resolve::{Program, Term, Var};
use crate::model::system::TransitionSystem;

/// The terms are about the variables of the system that is searched, and are defined everywhere.
#[derive(Clone)]
pub struct Goal {
    /// Of the user's claim, with its module.
    pub claim: String,
    /// What the names of its lemmas start with.
    pub stem: String,
    pub at_start: Term,
    pub each_step: Term,
    /// The parameters of `Next` that `each_step` speaks of, such as an event, and the step that chooses them.
    pub chosen: Option<(Vec<Var>, Term)>,
    /// For a refinement by a function, the call that gives the specification's state.
    pub abstraction: Option<Term>,
}

impl Goal {
    /// The same about other variables. `None` if `change` gives up on a term.
    pub fn map(&self, change: &dyn Fn(&Term) -> Option<Term>) -> Option<Self> {
        let abstraction = self.abstraction.as_ref().and_then(change);
        Some(Self {
            at_start: change(&self.at_start)?,
            each_step: change(&self.each_step)?,
            abstraction,
            ..self.clone()
        })
    }
}

/// A goal as a search takes it.
pub struct Target {
    pub goal: Goal,
    /// With an image, the lemmas are about any states of the specification that meet it.
    pub image: Option<Image>,
    pub at_start: Lemma,
    pub each_step: Lemma,
}

impl Target {
    /// It may define a predicate in `program`.
    pub fn of(program: &mut Program, system: &TransitionSystem, goal: &Goal) -> Result<Self> {
        let abstraction = goal.abstraction.as_ref().filter(|call| needs_image(program, call));
        let image = abstraction.map(|call| Image::define(program, system, call)).transpose()?;
        let lemma = |origin, formula: &Term, states: usize| {
            let (vars, matrix) = match &image {
                Some(image) if formula.as_bool().is_none() => {
                    image.restate(&system.over(program), formula, states)
                }
                _ => (Vec::new(), formula.clone()),
            };
            Lemma::inferred(program, vars, Term::bool(true), matrix).map(|lemma| Lemma {
                origin,
                is_plain: false,
                formula: with_witnesses(program, &lemma.formula),
                ..lemma
            })
        };
        let (at_start, each_step) = (
            lemma(Origin::StartGoal, &goal.at_start, 1)?,
            lemma(Origin::StepGoal, &goal.each_step, 2)?,
        );
        Ok(Self { goal: goal.clone(), image, at_start, each_step })
    }

    pub fn lemmas(&self) -> impl Iterator<Item = &Lemma> {
        [&self.at_start, &self.each_step]
            .into_iter()
            .filter(|lemma| lemma.matrix.as_bool() != Some(true))
    }
}
