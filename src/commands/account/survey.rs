//! Gathers the entries of an account, each with the reading that would settle it.

use super::context::Context;
use super::reading::Rival;
use super::scope::{self, Scope};
use super::{
    Entry, Role, Standing, claims, forgotten, lemmas, parameters, refinements, runs, starts, steps,
    systems, unreadable,
};
use crate::base::diagnostic::Result;
use crate::commands::project::{Asked, Location, Project, Query, Subject, UserSystem};
use crate::lang::resolve::{FunctionId, Program};
use crate::lang::source::FileId;
use crate::lang::syntax::Files;
use crate::model::machine::StateMachine;
use std::collections::BTreeSet;
use std::path::PathBuf;

#[derive(Clone, Copy)]
pub enum Model<'a> {
    Hosts(&'a Project),
    User(&'a UserSystem),
}

pub enum Purpose {
    /// To look for a violation, which can be done for more kinds of claim. With the specification's step, if
    /// the search checks a refinement.
    Search { refines: Option<FunctionId> },
    /// To prove the properties. With the files that Dafny checks for that, beyond the model's.
    Proof { checks: Vec<PathBuf> },
}

pub(super) struct Candidate {
    pub entry: Entry,
    pub rival: Option<Rival>,
}

/// The candidates of one scope. Their terms are about `machine`.
pub(super) struct Gathered {
    pub program: Program,
    pub machine: StateMachine,
    pub properties: Vec<FunctionId>,
    pub candidates: Vec<Candidate>,
}

pub struct Survey<'a> {
    pub(super) model: Model<'a>,
    pub(super) query: &'a Query,
    pub(super) scopes: Vec<Gathered>,
    pub(super) unreadable: Vec<Entry>,
}

impl<'a> Survey<'a> {
    /// Lists the candidates, without searching any.
    pub fn new(
        files: &mut Files,
        model: Model<'a>,
        (query, asked): (&'a Query, &Asked),
        purpose: &Purpose,
    ) -> Result<Self> {
        let (scopes, unreadable) = scope::read(files, model)?;
        let gather = |scope: Scope| {
            let context = Context::new(files, &scope, model, &query.properties, (asked, purpose))?;
            let (candidates, Context { machine, properties, .. }) = (candidates(&context), context);
            Ok(Gathered { program: scope.program, machine, properties, candidates })
        };
        let mut scopes = scopes.into_iter().map(gather).collect::<Result<Vec<_>>>()?;
        keep_one_of_each(&mut scopes);
        Ok(Self { model, query, scopes, unreadable })
    }

    pub fn has_rivals(&self) -> bool {
        self.scopes.iter().flat_map(|scope| &scope.candidates).any(|found| found.rival.is_some())
    }
}

/// Asks each finder of candidates in turn. A declaration belongs to the first that claims it.
fn candidates(context: &Context) -> Vec<Candidate> {
    let (machine, systems) = (&context.machine, systems::find(context));
    let mut found = vec![
        context.entry(machine.init_function(), Role::Init, Standing::Checked),
        context.entry(machine.next_function(), Role::Step, Standing::Checked),
    ];
    let properties = context.properties.iter();
    found.extend(properties.map(|id| context.entry(*id, Role::Invariant, Standing::Checked)));
    found.extend(refinements::candidates(context));
    found.extend(systems::hosts(context));
    found.extend(forgotten::candidates(context));
    found.extend(steps::candidates(context));
    found.extend(starts::candidates(context));
    found.extend(parameters::candidates(context));
    found.extend(runs::candidates(context));
    found.extend(claims::candidates(context));
    found.extend(systems::candidates(context, &systems));
    found.extend(claims::unplaced(context, &systems));
    found.extend(lemmas::candidates(context));
    unreadable::settle(context, &mut found);
    let mut seen = BTreeSet::new();
    found.retain(|candidate| seen.insert((candidate.entry.span, candidate.entry.name.clone())));
    found
}

/// Keeps one entry for a declaration that several scopes share. It is a helper if the proof of any
/// scope uses it.
fn keep_one_of_each(scopes: &mut [Gathered]) {
    let key = |found: &Candidate| (found.entry.span, found.entry.name.clone());
    let is_used =
        |found: &Candidate| matches!(found.entry.standing, Standing::Part | Standing::Helper);
    let all = scopes.iter().flat_map(|scope| &scope.candidates);
    let used = BTreeSet::from_iter(all.filter(|found| is_used(found)).map(key));
    let mut seen = BTreeSet::new();
    for scope in scopes {
        scope.candidates.retain(|found| {
            (is_used(found) || !used.contains(&key(found))) && seen.insert(key(found))
        });
    }
}

impl<'a> From<&'a Subject> for Model<'a> {
    fn from(subject: &'a Subject) -> Self {
        match subject {
            Subject::Hosts(project) => Self::Hosts(project),
            Subject::User(system) => Self::User(system),
        }
    }
}

impl<'a> Model<'a> {
    pub(super) fn location(self) -> &'a Location {
        match self {
            Self::Hosts(project) => &project.location,
            Self::User(system) => &system.location,
        }
    }

    pub(super) fn inputs(self) -> (&'a Program, &'a BTreeSet<FileId>) {
        match self {
            Self::Hosts(project) => (&project.program, &project.added),
            Self::User(system) => (system.program(), &system.inputs.added),
        }
    }

    /// A file that includes one of these builds on the model.
    pub(super) fn step_files(self, files: &Files) -> Vec<PathBuf> {
        let step = match self {
            Self::Hosts(project) => project.program[project.protocol.model.module].span,
            Self::User(system) => system.machine.next.span,
        };
        vec![self.location().source.clone(), files.sources.file(step.file).path.clone()]
    }
}
