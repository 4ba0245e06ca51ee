//! Reads what `--deadlock`, `--reach` and `--refines` ask of a system.

use super::own::{declared, predicate};
use super::{Asked, Query, Subject};
use crate::diagnostic::{Diagnostic, Result};
use crate::machine::{self, StateMachine};
use crate::resolve::{Binder, FunctionId, Op, Program, Term};
use crate::system::{Checks, Refinement, TransitionSystem, about_state};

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

/// That a state is one that `call` describes. If that is about each host, then some host will do.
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
        if let Some(machine) = self.machine().filter(|_| named.is_some() || further.follows_lemmas)
        {
            checks.refinement = Refinement::stated_by_lemmas(&system, machine, named)?;
        }
        if let (None, Some(abstraction)) = (&checks.refinement, named) {
            checks.refinement = Some(self.refinement(&system, abstraction)?);
        }
        if checks.go_beyond_property() || further.reaches {
            return system.with_checks(checks);
        }
        Ok(system)
    }

    /// Whether a lemma says that the system refines a specification.
    pub fn states_refinement(&self, query: &Query) -> bool {
        let (Ok(system), Some(machine)) = (self.system(query), self.machine()) else {
            return false;
        };
        !matches!(Refinement::stated_by_lemmas(&system, machine, None), Ok(None))
    }

    fn machine(&self) -> Option<&StateMachine> {
        if let Self::Own(own) = self { Some(&own.machine) } else { None }
    }

    fn call(&self, system: &TransitionSystem, function: FunctionId) -> Result<Term> {
        match (self.machine(), &system.distributed) {
            (Some(machine), _) => machine.about_state(system.program, function),
            (_, Some(hosts)) => about_state(system.program, hosts.protocol, &hosts.names, function),
            _ => unreachable!("a system is the user's own, or else one of hosts"),
        }
    }

    fn refinement(&self, system: &TransitionSystem, abstraction: FunctionId) -> Result<Refinement> {
        let (program, span) = (system.program, system.program[abstraction].span());
        let state = self.call(system, abstraction)?;
        if !matches!(state.op, Op::Call(_)) || !state.mentions(&system.state) {
            return Err(
                Diagnostic::error("this does not take the state of the whole system").at(span)
            );
        }
        let specification = machine::of_state(program, &state.ty)?.ok_or_else(|| {
            Diagnostic::error("no `Init` and `Next` are about the state that this gives")
                .at(span)
                .help("an abstraction function gives the state of a specification, which is a state machine")
        })?;
        let parts = specification.constants.parts.iter();
        let parts =
            parts.map(|wanted| self.constant(system, wanted)).collect::<Result<Vec<_>>>()?;
        let constants = match &parts[..] {
            [only] => only.clone(),
            _ => program.make(Op::Tuple, parts, specification.constants.var.ty.clone(), span),
        };
        Refinement::through(system, self.machine(), &specification, [constants, state])
    }

    /// The one function, or else the one parameter, that gives a constant of the specification.
    fn constant(&self, system: &TransitionSystem, wanted: &crate::resolve::Var) -> Result<Term> {
        let program = system.program;
        let fits = |term: &Term| program.same_type(&term.ty, &wanted.ty);
        let functions = program.all_functions().filter(|id| {
            program[*id].body.is_some() && program.same_type(&program[*id].result, &wanted.ty)
        });
        let mut found = Vec::from_iter(functions.filter_map(|id| self.call(system, id).ok()));
        found.retain(|call| {
            fits(call) && call.mentions(&system.constants) && !call.mentions(&system.state)
        });
        if found.is_empty() {
            found.extend(system.parameters.iter().map(|(_, term)| term.clone()).filter(fits));
        }
        match &found[..] {
            [only] => Ok(only.clone()),
            _ => Err(Diagnostic::error(format!(
                "{} gives the specification this constant",
                if found.is_empty() { "no function" } else { "more than one function" }
            ))
            .at(wanted.span)
            .help("write exactly one function from the system's constants to its type")),
        }
    }
}

fn function(program: &Program, name: &str) -> Result<FunctionId> {
    declared(program, name, "function", |id| program[*id].body.is_some())
}
