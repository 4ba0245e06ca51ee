//! A search for a proof of one system: first over its relations, and then over its terms.

use super::certificate::Drafter;
use super::lemmas::digests::DigestKind;
use super::lemmas::goals::Target;
use super::lemmas::transition::Settings;
use super::lemmas::{Origin, axioms, first};
use super::{
    Checker, Checkpoints, Conclusion, Diagnosis, Digest, Goal, Proof, ProvedInvariant, Report,
    Strategy, relations, terms,
};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::{Result, count};
use crate::lang::resolve::{Contract, FunctionId, Program, Term};
use crate::model::system::{Projection, TransitionSystem};
use crate::solve::smt::Z3;

pub struct Prover<'p> {
    pub system: &'p TransitionSystem<'p>,
    pub projection: &'p Projection,
    /// The standard model whose hosts and network are the system's state. It is far quicker to run.
    pub hosts: Option<&'p TransitionSystem<'p>>,
    /// What is to be proved beside the system's property.
    pub goals: Vec<Goal>,
    /// What the search may assume.
    pub proved: Vec<ProvedInvariant>,
    /// Formulas about the state that the user believes to be invariants, each with its predicate.
    pub offered: Vec<(FunctionId, Term)>,
    /// The user's predicates, as atoms for the candidates.
    pub predicates: Vec<FunctionId>,
    /// The invariants of the last proof.
    pub earlier: Vec<Digest>,
    pub checkpoints: Option<&'p dyn Checkpoints>,
    /// Whether the user's predicates are a known proof, which the search is only measured against.
    pub compares: bool,
    pub z3: Option<&'p Z3>,
    pub strategy: Strategy,
    pub seed: u64,
    pub deadline: &'p Deadline,
    /// With this call of a predicate of the user's, no proof is wanted, but why that is not inductive.
    pub diagnoses: Option<&'p Term>,
    pub progress: &'p (dyn Fn(&str) + Sync),
}

/// A diagnosis has no draft to check.
struct NoChecker;

impl Checker for NoChecker {
    fn failures(&mut self, _: &Proof, _: &Deadline) -> Result<Option<Vec<String>>> {
        Ok(None)
    }
}

impl Prover<'_> {
    /// `None` if the system cannot be searched, or the time ran out.
    pub fn diagnose(&self) -> Result<Option<Diagnosis>> {
        let (system, axioms) = (self.system, axioms::axioms(self.system));
        let system = &with_axioms(system, system.program, &axioms)?;
        let (mut checker, mut reports) = (NoChecker, Vec::new());
        let mut drafter = Drafter::new(self, &mut checker, axioms, &[], &mut reports);
        terms::prove(&mut drafter, system, &first::context(system)?, Vec::new())?;
        Ok(drafter.diagnosis)
    }

    /// Each search that runs adds to `reports`.
    pub fn prove(
        &self,
        checker: &mut dyn Checker,
        reports: &mut Vec<Report>,
    ) -> Result<Conclusion> {
        let (mut program, axioms) = (self.system.program.clone(), axioms::axioms(self.system));
        let targets = self
            .goals
            .iter()
            .map(|goal| Target::of(&mut program, self.system, goal))
            .collect::<Result<Vec<_>>>()?;
        let system = &with_axioms(self.system, &program, &axioms)?;
        let (context, mut found) = (&first::context(system)?, Vec::new());
        let mut drafter = Drafter::new(self, checker, axioms, &targets, reports);
        // The back end that made the last proof is the one to mend it.
        let is_of_terms = self.earlier.iter().any(|digest| digest.kind != DigestKind::FirstOrder);
        if let Some(z3) = self.z3.filter(|_| !is_of_terms && !self.compares) {
            let settings = Settings { z3, seed: self.seed, deadline: self.deadline };
            found = relations::prove(&mut drafter, system, context, settings)?;
        }
        match drafter.found.take() {
            Some(proof) => Ok(Conclusion::Proved(proof)),
            None => terms::prove(&mut drafter, system, context, found),
        }
    }

    pub(super) fn suggestions(&self) -> impl Iterator<Item = (Origin, Option<FunctionId>, Term)> {
        self.offered.iter().map(|(id, formula)| (Origin::Offered, Some(*id), formula.clone()))
    }

    /// The candidates to start from, as `recall` finds them: those of the last proof, and those of a search that was
    /// cut short.
    pub(super) fn recalled<C>(
        &self,
        mut recall: impl FnMut(&Digest) -> Result<Option<C>>,
    ) -> Result<Vec<C>> {
        let mut recall_all = |digests: &[Digest]| {
            digests
                .iter()
                .filter_map(|digest| recall(digest).transpose())
                .collect::<Result<Vec<_>>>()
        };
        let mut unfinished = self.checkpoints.map_or(Vec::new(), Checkpoints::unfinished);
        unfinished.retain(|digest| !self.earlier.contains(digest));
        let mut all = recall_all(&self.earlier)?;
        if !self.earlier.is_empty() {
            let earlier = count(self.earlier.len(), "invariant");
            (self.progress)(&format!("starting from {} of the last proof's {earlier}", all.len()));
        }
        let resumed = recall_all(&unfinished)?;
        if !resumed.is_empty() {
            let resumed = count(resumed.len(), "invariant");
            (self.progress)(&format!(
                "going on from {resumed} of the last search, which was cut short"
            ));
        }
        all.extend(resumed);
        Ok(all)
    }

    pub(super) fn leave_out(&self, claim: &Term) {
        (self.progress)(&format!(
            "not tried as an invariant, since it cannot be seen to hold of every sample: {}",
            self.projection.show(self.system, claim)
        ));
    }
}

/// `system` over `program`, with `axioms` in its initial condition.
fn with_axioms<'a>(
    system: &TransitionSystem<'a>,
    program: &'a Program,
    axioms: &[Contract],
) -> Result<TransitionSystem<'a>> {
    let assumed = program.and(axioms.iter().map(|axiom| axioms::formula(program, axiom)));
    Ok(TransitionSystem {
        initial: program.and([system.initial.clone(), program.unfold(&assumed)?]),
        init: program.and([system.init.clone(), assumed]),
        ..system.over(program)
    })
}
