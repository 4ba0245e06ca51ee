//! What a command is about: the user's own system, or hosts in a history-preserving model.

use super::{Asked, Location, OwnSystem, Project, Query};
use crate::base::diagnostic::Result;
use crate::lang::syntax::Files;
use crate::model::system::{Frame, TransitionSystem};

pub enum Subject {
    Hosts(Box<Project>),
    Own(Box<OwnSystem>),
}

impl Subject {
    pub fn load(files: &mut Files, location: &Location, asked: &Asked) -> Result<Self> {
        Ok(match OwnSystem::find(files, location, asked)? {
            Some(own) => Self::Own(Box::new(own)),
            None => Self::Hosts(Box::new(Project::load(files, location)?)),
        })
    }

    pub fn query(&mut self, files: &mut Files, asked: &Asked) -> Result<Query> {
        match self {
            Self::Hosts(project) => Query::read(files, project, asked),
            Self::Own(own) => Query::of_own(files, own, asked),
        }
    }

    pub fn system(&self, query: &Query) -> Result<TransitionSystem<'_>> {
        match self {
            Self::Hosts(project) => query.system(project),
            Self::Own(own) => query.own_system(own),
        }
    }

    /// The part of `system` that invariants speak of. For hosts, that is mostly without their history.
    pub fn framed<'a>(
        &self,
        system: &TransitionSystem<'a>,
    ) -> Result<(TransitionSystem<'a>, Frame)> {
        match self {
            Self::Hosts(_) => Frame::for_phases(system),
            Self::Own(own) => {
                Ok((system.over(system.program), Frame::of_machine(system, &own.machine)))
            }
        }
    }

    pub fn add(
        &mut self,
        files: &mut Files,
        path: &std::path::Path,
    ) -> Result<crate::lang::source::FileId> {
        match self {
            Self::Hosts(project) => project.add(files, path),
            Self::Own(own) => own.inputs.add(files, path),
        }
    }

    pub fn location(&self) -> &Location {
        match self {
            Self::Hosts(project) => &project.location,
            Self::Own(own) => &own.location,
        }
    }
}
