//! What a search can be asked beside an invariant.

use super::{Refinement, Theory, TransitionSystem, dimensions};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::Term;

/// Each formula is written out.
#[derive(Clone, Default)]
pub struct Checks {
    /// A state that no step changes is a violation, unless this holds of it.
    pub deadlock: Option<Term>,
    /// The state that is looked for. The property is then its negation.
    pub goal: Option<Term>,
    pub refinement: Option<Refinement>,
    /// Whether these checks need whole states, so that solving one host's steps at a time is not
    /// enough.
    pub(super) need_whole_states: bool,
}

impl Checks {
    pub fn refining(refinement: Refinement) -> Self {
        Self { refinement: Some(refinement), ..Self::default() }
    }

    /// Whether a run can be a violation although the property holds at its end.
    pub fn go_beyond_property(&self) -> bool {
        self.deadlock.is_some() || self.refinement.is_some()
    }

    pub fn formulas(&self) -> impl Iterator<Item = &Term> {
        let levels =
            self.refinement.iter().flat_map(|refinement| [&refinement.initial, &refinement.step]);
        self.deadlock.iter().chain(levels)
    }
}

impl TransitionSystem<'_> {
    pub fn with_checks(mut self, mut checks: Checks) -> Result<Self> {
        checks.formulas().try_for_each(|formula| self.program.require_typed(formula))?;
        if let Some(hosts) = &self.distributed {
            let names = &hosts.names;
            if let Some(refinement) = &checks.refinement {
                let read = hosts.about_now(&refinement.abstraction)?;
                checks.need_whole_states = read.mentions(&names.v) || read.mentions(&names.sent);
                self.reduced_state.take_if(|_| read.mentions(&names.v));
            }
            let runs_whole = checks.need_whole_states || hosts.protocol.difference.is_some();
            if checks.deadlock.is_some() && runs_whole && self.reduced_state.is_none() {
                return Err(Diagnostic::error(
                    "here every step changes the history, so no state would count as a deadlock",
                )
                .help("check for deadlock with a property that reads only the present state"));
            }
        }
        self.checks = checks;
        let (theory, uses) = Theory::of(&self)?;
        match &mut self.distributed {
            Some(hosts) => (hosts.theory, hosts.checks) = (theory.clone(), self.checks.clone()),
            None => self.dimensions = dimensions::of(&self, &uses),
        }
        self.theory = theory;
        Ok(self)
    }
}
