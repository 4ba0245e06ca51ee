//! Finds the lightest candidate that is true of every sample and false of one bad state.

use super::candidates::Candidate;
use super::diagram::Diagram;
use super::generalisation::generalise;
use super::implication_graph::Walk;
use super::problem::Problem;
use super::samples::{LaneSamples, State};
use super::tuning::{
    MOST_DISTRUST, REFUTED_FOR_A_WEIGHT, STAGES, STAGES_FOR_UNIVERSAL_FIRST, Stage,
    WALKS_FOR_A_NEW_LEMMA,
};
use super::{Conjunct, Relations};
use crate::base::diagnostic::Result;
use crate::infer::engine::{Form, Policy, Separator};
use crate::infer::lemmas::Step;
use crate::infer::lemmas::digests::Digest;
use indexmap::IndexSet;

pub struct GraphSeparator<'a> {
    problem: &'a Problem<'a>,
    stage: Stage,
    later_stages: std::slice::Iter<'static, Stage>,
    /// The candidates that are not to be offered again in this stage.
    banned: IndexSet<Candidate>,
    /// Samples show few of the possible constants, so a false candidate can pass them by naming more constants. If many
    /// turn out false, this policy makes those weigh more.
    distrusts_constants: bool,
}

impl<'a> GraphSeparator<'a> {
    pub fn new(problem: &'a Problem<'a>, policy: Policy) -> Self {
        let stages: &[_] =
            if policy == Policy::UniversalFirst { &STAGES_FOR_UNIVERSAL_FIRST } else { &STAGES };
        Self {
            problem,
            stage: stages[0],
            later_stages: stages.iter(),
            banned: IndexSet::new(),
            distrusts_constants: policy == Policy::UniversalFirst,
        }
    }
}

impl<'a> Separator<Relations<'a>> for GraphSeparator<'a> {
    fn widen(&mut self, samples: &mut LaneSamples) -> Option<String> {
        self.stage = *self.later_stages.next()?;
        samples.forget_assumed();
        self.banned.clear();
        Some(format!(
            "weights up to {} and, with `exists`, {}",
            self.stage.universal, self.stage.existential
        ))
    }

    /// The result is also tested on some new walks.
    fn separate(
        &mut self,
        samples: &mut LaneSamples<'a>,
        bad: &State,
        (goal, step): (&Conjunct, Step),
        form: Form,
    ) -> Result<Option<Conjunct>> {
        let (problem, (pool, atoms)) = (self.problem, samples.atoms_of(bad));
        let stage = match form {
            Form::Any => self.stage,
            Form::Universal => Stage { existential: 0, ..self.stage },
            Form::Existential => Stage { universal: 0, ..self.stage },
        };
        let distrust = if self.distrusts_constants {
            (samples.refuted as u32 / REFUTED_FOR_A_WEIGHT).min(MOST_DISTRUST)
        } else {
            0
        };
        let weights = problem.weights(&goal.formula, step, distrust);
        let Some(diagram) = Diagram::new(&problem.predicates, weights, &bad.sizes, atoms) else {
            return Ok(None);
        };
        let (is_wanted, end) = (
            |candidate: &Candidate| !self.banned.contains(candidate),
            samples.clock.work() + stage.work,
        );
        while let Some(found) = Walk::new(&diagram, samples, pool, &is_wanted, end)
            .lightest(stage, &problem.alternations)
        {
            let strongest = generalise(found, samples, &is_wanted);
            if samples.test(&strongest, Some(bad), WALKS_FOR_A_NEW_LEMMA) {
                return Ok(Some(problem.conjunct(strongest)));
            }
        }
        Ok(None)
    }

    fn ban(&mut self, conjunct: &Conjunct) {
        self.banned.extend(conjunct.candidate.clone());
    }

    fn most_existentials(&self) -> usize {
        self.stage.existential_lemmas
    }

    fn digest(&self, conjunct: &Conjunct) -> Option<Digest> {
        conjunct.candidate.as_ref().map(|candidate| self.problem.digest(candidate))
    }

    fn show(&self, conjunct: &Conjunct) -> String {
        self.problem.show(conjunct)
    }
}
