//! Hosts and a network, recognised in a state machine of the user's own.
//!
//! The result says how each step of that machine is a step of our model. Dafny checks that claim, so
//! the checks here only turn a lemma that would fail into an error that says what to change.

mod adapter;
mod assembly;
mod calls;
mod carrier;
mod cases;
mod conditions;
mod frames;
mod keys;
mod network;
mod state;

use super::{GroupNames, Host, Wire};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{Op, Program, Term, Type, Var};
use crate::model::machine::StateMachine;
pub use adapter::{Action, Adapter};
use calls::{HostCall, HostCalls};
use carrier::Carrier;
pub use cases::Case;
use indexmap::IndexMap;
pub use keys::Keys;
use state::State;

pub struct Embedding {
    pub machine: StateMachine,
    /// The user's constants and two states, which all terms here are about.
    pub constants: Var,
    pub state: State,
    pub starts: Term,
    pub steps: Term,
    pub groups: Vec<UserGroup>,
    /// The ways through `steps`. Each ends in one of `turns`.
    pub cases: Case,
    pub turns: Vec<UserTurn>,
    pub message: Type,
    /// The parts of the state, outside the hosts, that hold messages.
    pub stores: Vec<Term>,
    /// The store that keeps every message that was ever sent, if there is one.
    pub log: Option<Term>,
    /// Stands for the index of a host in [`UserGroup::constants`].
    pub index: Var,
}

pub struct UserGroup {
    pub field: String,
    /// A sequence or a map of hosts, or the only host of its kind.
    pub place: Term,
    /// Present for a map.
    pub keys: Option<Keys>,
    pub is_single: bool,
    pub state: Type,
    /// The constants of one host. With an adapter, they are the fields of its `Constants`.
    pub constants: IndexMap<Term, Type>,
    /// The host, if it is written as ours are. Either all groups have one or none has.
    pub host: Option<Host>,
}

/// One way through the user's step.
pub struct UserTurn {
    /// What holds on the way, but for the host's call, with every helper written out.
    facts: Vec<Term>,
    span: crate::lang::source::Span,
    /// Absent for a step of the network alone, such as the loss of a message.
    pub actor: Option<Actor>,
}

pub struct Actor {
    pub group: usize,
    pub call: HostCall,
    pub recv: Option<Carrier>,
    pub send: Option<Carrier>,
}

impl Embedding {
    /// `None` if the machine has no hosts that exchange messages.
    pub fn read(
        program: &Program,
        machine: &StateMachine,
        named: &GroupNames,
    ) -> Result<Option<Self>> {
        let constants = Var::new("system", machine.constants.var.ty.clone());
        let [now, next] = ["s", "s'"].map(|name| Var::new(name, machine.state.var.ty.clone()));
        let old = [&machine.constants.var, &machine.state.var, &machine.next_state].map(Var::clone);
        let new = [&constants, &now, &next].map(Var::term);
        let renamed = |term: &Term| program.substitute(term, &old, &new);
        let required = machine.preconditions(program).0;
        let steps = renamed(&program.and(required.into_iter().chain([machine.steps(program)])));
        let calls = HostCalls::new(program, [&now, &next], &steps);
        let (cases, leaves) = cases::read(program, &calls, &steps)?;

        let (mut groups, mut turns) = (Vec::<UserGroup>::new(), Vec::new());
        for leaf in &leaves {
            let actor = calls.actor(&leaf.facts)?.map(|call| {
                let known = groups.iter().position(|group| group.place == call.place);
                let group = known.unwrap_or(groups.len());
                groups.extend(known.is_none().then(|| UserGroup::new(program, machine, &call)));
                Actor { group, call, recv: None, send: None }
            });
            turns.push(UserTurn { facts: Vec::new(), span: leaf.span, actor });
        }
        let state = State { now, next, groups: groups.iter().map(|g| g.place.clone()).collect() };
        for (turn, leaf) in turns.iter_mut().zip(&leaves) {
            let is_actor_call =
                |fact: &&Term| turn.actor.as_ref().is_some_and(|a| a.call.term == **fact);
            let others =
                program.and(leaf.facts.iter().filter(|fact| !is_actor_call(fact)).cloned());
            turn.facts = state.by_parts(program, &program.unfold(&others)?).conjuncts();
        }
        let Some(message) = carrier::message_type(program, &state, &turns) else { return Ok(None) };
        let mut embedding = Self {
            machine: machine.clone(),
            starts: renamed(&machine.starts(program)),
            stores: state.stores(program, &message),
            index: Var::declared("id", Type::INT, Default::default(), true),
            log: None,
            constants,
            state,
            steps,
            groups,
            cases,
            turns,
            message,
        };
        embedding.check_reach(program)?;
        embedding.check_frames(program)?;
        embedding.read_network(program)?;
        embedding.read_hosts(program, named);
        Ok(Some(embedding))
    }

    /// Whether the proof and the adapters can be written.
    pub fn check(&self, program: &Program) -> Result<()> {
        let sent = Var::new("sent", Type::UNKNOWN).term();
        self.covered_by(program, &sent)?;
        self.carrier_types(program).map(drop)
    }

    pub fn has_constants(&self) -> bool {
        !self.machine.constants.parts.is_empty()
    }

    /// Those of the groups that are maps.
    pub fn keyed(&self) -> impl Iterator<Item = &Keys> + Clone {
        self.groups.iter().flat_map(|group| &group.keys)
    }

    pub fn actors(&self) -> impl Iterator<Item = &Actor> + Clone {
        self.turns.iter().filter_map(|turn| turn.actor.as_ref())
    }

    /// Whether generated modules can name what they must.
    fn check_reach(&self, program: &Program) -> Result<()> {
        let next = &program[self.machine.next_function()];
        if next.module == Program::ROOT {
            return Err(Diagnostic::error("this system stands outside any module")
                .at(next.span())
                .help("put it in a module, since generated modules can import nothing else"));
        }
        Ok(())
    }

    /// Keeps the user's hosts as they are if all can be kept, and settles what needs no adapter.
    fn read_hosts(&mut self, program: &Program, named: &GroupNames) {
        let user_hosts = (0..self.groups.len()).map(|group| self.as_written(program, group));
        let user_hosts = user_hosts.collect::<Option<Vec<_>>>().filter(|hosts| {
            let modules = hosts.iter().map(|(host, _)| host.module);
            modules.collect::<std::collections::BTreeSet<_>>().len() == hosts.len()
                && Wire::shared_by(program, hosts.iter().map(|(host, _)| host))
                    .is_ok_and(|wire| program.same_type(&wire.message, &self.message))
        });
        let mut user_hosts = user_hosts.into_iter().flatten();
        let mut fields = vec!["system".to_string()];
        for index in 0..self.groups.len() {
            let (host, constants) = match user_hosts.next() {
                Some((host, constants)) => (
                    Some(host),
                    IndexMap::from_iter(
                        constants.map(|constant| (constant.clone(), constant.ty.clone())),
                    ),
                ),
                None => (None, self.adapter_constants(program, index)),
            };
            let group = &mut self.groups[index];
            let home = program.datatype(&group.state).map(|id| program[id].module);
            let chosen = home.and_then(|module| named.get(&module));
            let mut field =
                chosen.filter(|name| !fields.contains(name)).unwrap_or(&group.field).clone();
            while fields.contains(&field) {
                field.push('_');
            }
            fields.push(field.clone());
            (group.field, group.host, group.constants) = (field, host, constants);
        }
    }

    /// The host and its constants, if every step of the group is a call of one `Next` like ours.
    fn as_written(&self, program: &Program, group: usize) -> Option<(Host, Option<Term>)> {
        let calls = Vec::from_iter(self.actors().filter(|a| a.group == group).map(|a| &a.call));
        let host = calls[0].host(program)?;
        let constants = |call: &HostCall| {
            let mut params = host.next.args.iter();
            let at = params.position(|param| param.as_var() == host.constants.as_ref());
            at.map(|at| self.as_constant(program, call, &call.term.args[at]))
        };
        let first = constants(calls[0]);
        let is_alike = |call: &&HostCall| call.term.op == host.next.op && constants(call) == first;
        (calls.iter().all(is_alike) && host.before.ty == self.groups[group].state)
            .then_some(first.map_or(Some(None), |constant| constant.map(Some))?)
            .map(|constants| (host, constants))
    }

    /// `value` as a term about the constants and [`Self::index`], if nothing else decides it.
    fn as_constant(&self, program: &Program, call: &HostCall, value: &Term) -> Option<Term> {
        let is_chosen = |part: &Term| call.index.as_ref() == Some(part) && part.as_int().is_none();
        let keys = self.keyed().find(|keys| keys.place == call.place);
        let own = keys.map_or(self.index.term(), |keys| keys.key_at(program, &self.index));
        let value = program.rewrite(value, &mut |part| is_chosen(part).then(|| own.clone()));
        let is_fixed = |var: &Var| {
            *var == self.constants
                || *var == self.index
                || keys.is_some_and(|keys| *var == keys.all)
        };
        value.free_vars().iter().all(is_fixed).then_some(value)
    }
}

impl UserGroup {
    fn new(program: &Program, machine: &StateMachine, call: &HostCall) -> Self {
        let field = match &call.place.op {
            Op::Field(name) => {
                match name.parse::<usize>().ok().and_then(|at| machine.state.parts.get(at)) {
                    Some(part) => &*part.name,
                    None if name.starts_with(char::is_alphabetic) => name,
                    None => "hosts",
                }
            }
            _ => "hosts",
        };
        let is_single = call.index.is_none();
        let state =
            if is_single { call.place.ty.clone() } else { program.entry_types(&call.place.ty).1 };
        let (keys, field, place) =
            (Keys::of(program, &call.place, field), field.into(), call.place.clone());
        Self { field, place, keys, is_single, state, constants: IndexMap::new(), host: None }
    }
}

fn mismatch(problem: &str, span: crate::lang::source::Span) -> Box<Diagnostic> {
    Diagnostic::error(format!("our model cannot match this system: {problem}")).at(span)
}
