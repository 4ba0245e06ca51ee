//! Groups, messages and steps: a program read as a distributed protocol.
//!
//! Each host's `Next` is taken apart once, into [`Step`]s and their [`Branch`]es. Every analysis
//! reads that form, and none goes back to the source.

mod arms;
mod branches;
mod conditionals;
mod effects;
mod embedding;
mod hints;
mod host;
mod model;
mod omitted;
mod split;
mod standard;
mod steps;
pub mod synchronous;
mod system;
#[cfg(test)]
mod tests;
mod variants;
mod wire;

use crate::base::diagnostic::Result;
use crate::lang::resolve::{FunctionId, ModuleId, Program, Term, Var};
pub use branches::{Branch, Use};
pub use effects::{Effect, Leaf};
pub use embedding::{Action, Actor, Adapter, Case, Embedding, UserGroup};
pub use hints::{Hint, read_hints};
pub use host::{GroupNames, Host, has_one_value};
pub use model::{Member, Model, Turn};
pub use omitted::{Omitted, OmittedKind};
pub use split::{arms, check_count};
pub use standard::Difference;
use std::sync::Arc;
pub use steps::Step;
pub use system::{System, SystemSource};
pub use wire::{Optional, Wire};

pub struct Protocol {
    pub model: Model,
    pub wire: Wire,
    pub groups: Vec<Group>,
    /// Where a hand-written model differs from the one that we would generate, if it does.
    pub difference: Option<Difference>,
}

/// All the hosts of one kind.
pub struct Group {
    pub host: Host,
    /// The field of `Hosts` that holds their states.
    pub field: Arc<str>,
    /// The field of `Constants` that holds their constants, or their number if they have none.
    pub constants_field: Arc<str>,
    /// What `Next` chooses with its `exists`, usually one `step`.
    pub choices: Vec<Var>,
    /// `Next` with those choices made, usually one call of `NextStep`.
    pub taken: Vec<Term>,
    pub steps: Vec<Step>,
    pub branches: Vec<Branch>,
    pub leaves: Vec<Leaf>,
    /// What the model's `WF` says of every state `v` of a host.
    pub well_formed: Vec<Term>,
    /// What the model says of each host's first state `v`, as far as we can tell.
    pub initially: Vec<Term>,
    /// The opaque functions that a proof about the steps must reveal.
    pub opaque: Vec<FunctionId>,
}

impl Protocol {
    pub fn read(program: &Program, model: ModuleId, is_generated: bool) -> Result<Self> {
        let (model, members) = Model::read(program, model)?;
        let wire = Wire::shared_by(program, members.iter().map(|member| &member.host))?;
        let groups = members.into_iter().map(|member| Group::read(program, &model, &wire, member));
        let groups = groups.collect::<Result<_>>()?;
        let mut protocol = Self { model, wire, groups, difference: None };
        if !is_generated {
            protocol.difference = protocol.difference_from_standard(program);
        }
        Ok(protocol)
    }
}

impl Group {
    fn read(program: &Program, model: &Model, wire: &Wire, member: model::Member) -> Result<Self> {
        let model::Member { host, field, constants_field } = member;
        let wf = host.well_formed(program).filter(|call| model.requires_of_hosts(call));
        let init = host.init(program).filter(|call| model.starts_hosts_with(call));
        let facts = |call: &Option<Term>| match call {
            Some(call) => program.unfold(call).map(|unfolded| unfolded.conjuncts()),
            None => Ok(Vec::new()),
        };
        let (well_formed, initially) = (facts(&wf)?, facts(&init)?);
        let steps::Dispatch { choices, taken, mut steps } = steps::dispatch(program, &host, wire)?;
        let (branches, leaves) = branches::read(program, &host, wire, &steps)?;
        for step in &mut steps {
            step.presumes = wf.clone().filter(|wf| step.conjuncts.contains(wf));
            step.conjuncts.retain(|conjunct| Some(conjunct) != wf.as_ref());
        }
        let reachable = program.reachable([&host.next].into_iter().chain(&wf).chain(&init));
        let opaque =
            reachable.into_iter().filter(|&function| program[function].is_opaque).collect();
        let mut group = Self {
            host,
            field,
            constants_field,
            choices,
            taken,
            steps,
            branches,
            leaves,
            well_formed,
            initially,
            opaque,
        };
        group.add_leaves_in_variants(program);
        Ok(group)
    }

    /// All that is known to hold when `branch` is taken.
    pub fn facts(&self, branch: &Branch) -> Vec<Term> {
        let known = self.well_formed.iter().filter(|fact| !branch.guards.contains(fact));
        known.chain(&branch.guards).cloned().collect()
    }

    pub fn before(&self, program: &Program, leaf: usize) -> Term {
        program.project(&self.host.before.term(), &self.leaves[leaf].path)
    }

    pub fn after(&self, program: &Program, branch: &Branch, leaf: usize) -> Term {
        match branch.writes.get(&leaf) {
            None if self.leaves[leaf].within.is_some() => {
                self.advance(program, branch, &self.before(program, leaf))
            }
            None => self.before(program, leaf),
            Some(Effect::Set(value)) => value.clone(),
            Some(Effect::Constrained | Effect::Unmentioned) => {
                program.project(&self.host.after.term(), &self.leaves[leaf].path)
            }
        }
    }

    /// That `branch` gives the leaf another value, or brings it into being.
    pub fn changes(&self, program: &Program, branch: &Branch, leaf: usize) -> Term {
        let stays = program.equal(&self.before(program, leaf), &self.after(program, branch, leaf));
        program.or([program.not(&self.leaves[leaf].exists()), program.not(&stays)])
    }

    /// A term about `v`, made to speak of the state that `branch` leads to.
    pub fn advance(&self, program: &Program, branch: &Branch, term: &Term) -> Term {
        program.rewrite(term, &mut |part| {
            let path = part.path_from(&self.host.before)?;
            Some(branch.outcome.value(program, &self.host.after, &path))
        })
    }
}
