//! Reads what `--deadlock`, `--reach` and `--refines` ask of a system.

use super::user_system::{declared, predicate};
use super::{Asked, Query, Subject, refinement};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binder, FunctionId, Op, Program, Term};
use crate::model::machine::StateMachine;
use crate::model::system::{Checks, TransitionSystem};

/// What is asked beside the property.
#[derive(Default, Clone)]
pub struct Further {
    pub deadlock: bool,
    /// The predicate that says where a system may stop.
    pub finished: Option<String>,
    /// Whether the property is a state to look for.
    pub reaches: bool,
    /// The abstraction function.
    pub refines: Option<String>,
    /// Whether a refinement that a lemma states is checked without being named.
    pub follows_lemmas: bool,
}

impl Further {
    /// The declarations that the flags name.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.finished.iter().chain(&self.refines).map(String::as_str)
    }
}

/// The formula for a state that `call` describes. If `call` is about every host, one host is
/// enough.
pub(super) fn goal(program: &Program, call: &Term) -> Term {
    match &call.op {
        Op::Bind(Binder::Forall, vars) => {
            program.quantify(Binder::Exists, vars, call.args[0].clone(), call.args[1].clone())
        }
        _ => call.clone(),
    }
}

impl Subject {
    /// The system of `query`, with all that is asked of it.
    pub fn system_with_checks(&self, query: &Query, asked: &Asked) -> Result<TransitionSystem<'_>> {
        let (system, further) = (self.system(query)?, &asked.further);
        let (program, mut checks) = (system.program, Checks::default());
        if further.deadlock {
            let finished = match &further.finished {
                Some(name) => self.call(&system, predicate(program, name)?)?,
                None => Term::bool(false),
            };
            checks.deadlock = Some(program.unfold(&finished)?);
        }
        if let (true, [wanted]) = (further.reaches, &query.properties[..]) {
            checks.goal = Some(program.unfold(&goal(program, &self.call(&system, *wanted)?))?);
        }
        let named = further.refines.as_deref().map(|name| function(program, name)).transpose()?;
        if named.is_some() || further.follows_lemmas {
            checks.refinement = refinement::refinement(&system, self.machine(), named)?;
        }
        if checks.go_beyond_property() || further.reaches {
            return system.with_checks(checks);
        }
        Ok(system)
    }

    /// Whether a lemma says that the system refines a specification, and the run follows that.
    pub fn states_refinement(&self, query: &Query, asked: &Asked) -> bool {
        let Ok(system) = self.system(query) else { return false };
        asked.further.follows_lemmas
            && !matches!(refinement::refinement(&system, self.machine(), None), Ok(None))
    }

    fn machine(&self) -> Option<&StateMachine> {
        if let Self::User(user_system) = self { Some(&user_system.machine) } else { None }
    }

    fn call(&self, system: &TransitionSystem, function: FunctionId) -> Result<Term> {
        refinement::call(system, self.machine(), function)
    }
}

fn function(program: &Program, name: &str) -> Result<FunctionId> {
    declared(program, name, "function", |id| program[*id].body.is_some())
}
