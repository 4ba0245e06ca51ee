//! What a command is about: the user's own system, or hosts in a history-preserving model.

use super::{Asked, Location, OwnSystem, Project, Query};
use crate::diagnostic::Result;
use crate::syntax::Files;
use crate::system::TransitionSystem;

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

    pub fn location(&self) -> &Location {
        match self {
            Self::Hosts(project) => &project.location,
            Self::Own(own) => &own.location,
        }
    }
}
