//! Hands a first-order system to the strategies that are made for such, and writes their proofs.

use super::oracle::Settings;
use super::{DigestKind, GeneralProver, failed};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::infer::certificate::drafts::Drafter;
use crate::infer::flows::classes::Classes;
use crate::infer::lemmas::entailment::Entailment;
use crate::infer::lemmas::{self, Lemma};
use crate::infer::relations::tuning::SHARE_OF_THE_SEARCH;
use crate::infer::terms::tuning::FIRST_SIZE;
use crate::infer::{Conclusion, Obstacle, Strategy, relations};
use crate::lang::resolve::{FunctionId, Var};
use crate::model::system::TransitionSystem;

impl GeneralProver<'_> {
    /// `None` if `solver` is to go on.
    pub(super) fn search_relations(
        &self,
        system: &TransitionSystem,
        context: &Lemma,
        settings: Settings,
        drafter: &mut Drafter,
    ) -> Result<Option<Conclusion>> {
        let is_only = matches!(self.strategy, Strategy::Duoai | Strategy::Endive);
        let is_solvers = self.earlier.iter().any(|own| own.kind != DigestKind::FirstOrder);
        if !is_only && (self.strategy == Strategy::Solver || is_solvers) {
            return Ok(None);
        }
        let mut entailment =
            Entailment::new(system, &context.matrix, FIRST_SIZE + 1, settings).ok();
        let given = lemmas::given_lemmas(system, context, &self.offered, entailment.as_mut())?;
        let atom = |id: &FunctionId| {
            let call = lemmas::call_on_state(system, *id);
            let is_own = |var: &Var| *var != system.constants && *var != system.state;
            (call.free_vars().into_iter().filter(is_own).collect(), call)
        };
        let atoms = Vec::from_iter(self.predicates.iter().map(atom));
        let mut problem = match relations::Problem::new(system, self.projection, &given, &atoms) {
            Ok(problem) => problem,
            Err(term) if is_only => {
                return Err(Diagnostic::error(
                    "this strategy is for systems of relations and functions over abstract types",
                )
                .label(
                    term.span,
                    "this is not built from sets, maps and records of abstract values",
                )
                .help("leave --strategy out, and `solver` searches this system"));
            }
            Err(_) => return Ok(None),
        };
        (self.progress)("the system is first-order; trying invariants with `forall` and `exists`");
        problem.earlier = problem.recall(&self.earlier);
        self.say_recalled(problem.earlier.len());
        let classes =
            Classes::of_system(system, &Vec::from_iter(given.iter().map(|own| &own.formula)));
        let deadline = self.deadline.share(if is_only { 1.0 } else { SHARE_OF_THE_SEARCH });
        let found =
            relations::search(&problem, self.strategy, self.seed, &deadline, &mut |by, own| {
                drafter.strategy = by;
                drafter.certify(system, &classes, settings, own, true)
            })?;
        drafter.strategy = Strategy::Solver;
        let obstacle = match deadline.has_passed() {
            true => Obstacle::OutOfTime,
            false => Obstacle::Unsuited("no candidates of this strategy are inductive with it"),
        };
        Ok(found.map(Conclusion::Proved).or(is_only.then(|| failed(obstacle))))
    }
}
