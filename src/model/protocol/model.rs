//! Reads the asynchronous model, whether we generated it or the user wrote it.

use super::Host;
use super::split::split;
use super::system::count_field;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{FunctionId, Item, ModuleId, Op, Program, Term, Type, Var};
use indexmap::IndexSet;
use std::sync::Arc;

pub struct Model {
    pub module: ModuleId,
    /// The last parameter of `NextStep`.
    pub step: Var,
    /// Each way in which `NextStep` lets a host act.
    pub turns: Vec<Turn>,
    /// Whether it stands beside a system of the user's, whose `Src()` need not be an index.
    pub is_beside: bool,
    /// The functions behind `Hosts.WF`, and those behind `InitHosts`.
    well_formed: IndexSet<FunctionId>,
    initial: IndexSet<FunctionId>,
}

pub struct Turn {
    /// Which steps these are; with `actor` and `ops`, a term about [`Model::step`].
    pub when: Term,
    pub group: usize,
    pub actor: Term,
    pub ops: Term,
}

pub struct Member {
    pub host: Host,
    pub field: Arc<str>,
    pub constants_field: Arc<str>,
}

const NEEDED: [&str; 11] = [
    "Constants",
    "Hosts",
    "Variables",
    "InitHosts",
    "Init",
    "NextStep",
    "Next",
    "ValidHistory",
    "ValidVariables",
    "InitImpliesValidVariables",
    "InvNextValidVariables",
];

impl Model {
    /// A model that declares one of these means to keep a history, as ours does.
    pub const HISTORY: [&str; 3] = ["InitHosts", "ValidHistory", "ValidVariables"];
    pub fn read(program: &Program, module: ModuleId) -> Result<(Self, Vec<Member>)> {
        let lacks = |what: &str| {
            Diagnostic::error(format!("the model lacks {what}"))
                .at(program[module].span)
                .help("add it, or delete this file to have a model generated; docs/generated.md lists what it needs")
        };
        if let Some(name) = NEEDED.iter().find(|name| program.lookup(module, name).is_none()) {
            return Err(lacks(&format!("`{name}`")));
        }
        let ty = |name| match program.lookup(module, name) {
            Some(Item::Type(id)) => Ok(Type::named(id, Vec::new())),
            _ => Err(lacks(&format!("the type `{name}`"))),
        };
        let function = |name| match program.lookup(module, name) {
            Some(Item::Function(id)) if program[id].body.is_some() => Ok(id),
            _ => Err(lacks(&format!("a predicate `{name}` with a body"))),
        };
        let (hosts, constants) = (ty("Hosts")?, ty("Constants")?);
        let members = members(program, &hosts, &constants)?;
        if members.is_empty() {
            return Err(lacks("a field of `Hosts` that is a `seq` of some host's `Variables`"));
        }
        let next_step = function("NextStep")?;
        let step = program[next_step]
            .params
            .last()
            .ok_or_else(|| lacks("the parameters of `NextStep`"))?;
        let behind = |function: Option<FunctionId>| {
            program.reachable(function.and_then(|f| program[f].body.as_ref()))
        };
        let model = Self {
            module,
            step: step.clone(),
            is_beside: false,
            turns: turns(program, next_step, step, &members)?,
            well_formed: behind(program.member(&hosts, "WF")),
            initial: behind(Some(function("InitHosts")?)),
        };
        Ok((model, members))
    }

    pub fn requires_of_hosts(&self, call: &Term) -> bool {
        matches!(call.op, Op::Call(function) if self.well_formed.contains(&function))
    }

    pub fn starts_hosts_with(&self, call: &Term) -> bool {
        matches!(call.op, Op::Call(function) if self.initial.contains(&function))
    }

    /// The functions that say what is well-formed, and those that say what is initial.
    pub fn conditions(&self) -> impl Iterator<Item = FunctionId> {
        self.well_formed.iter().chain(&self.initial).copied()
    }

    pub fn well_formedness(&self) -> impl Iterator<Item = FunctionId> {
        self.well_formed.iter().copied()
    }
}

pub fn members(program: &Program, hosts: &Type, constants: &Type) -> Result<Vec<Member>> {
    let mut members: Vec<Member> = Vec::new();
    for field in program.fields(hosts, 0) {
        let problem =
            |message: String, help: &str| Diagnostic::error(message).at(field.span).help(help);
        let element = program.seq_element(&field.ty).unwrap_or(Type::UNKNOWN);
        let owns = |&module: &ModuleId| {
            program.type_in(module, "Variables").is_some_and(|ty| ty == element)
        };
        let Some(module) = program.modules().find(owns) else {
            let message = format!("`{}` is not a group of hosts", field.name);
            return Err(problem(message, "give each field the type `seq<SomeHost.Variables>`"));
        };
        if members.iter().any(|member| member.host.module == module) {
            let message =
                format!("`{}` is a second group of `{}`", field.name, program[module].name);
            return Err(problem(message, "merge the two, or give each a module of its own"));
        }
        let host = Host::read(program, module)?;
        let mut candidates = program.fields(constants, 0);
        candidates.sort_by_key(|candidate| candidate.name != field.name);
        let constants_field = candidates.into_iter().find(|candidate| match &host.constants {
            Some(c) => {
                program.seq_element(&candidate.ty).is_some_and(|ty| program.same_type(&ty, &c.ty))
            }
            None => *candidate.name == count_field(&field.name),
        });
        let Some(constants_field) = constants_field else {
            let wanted = match host.constants {
                Some(_) => format!("{}: seq<{}.Constants>", field.name, host.name),
                None => format!("{}: nat", count_field(&field.name)),
            };
            let message = format!("the system's `Constants` say nothing of `{}`", field.name);
            return Err(problem(message, &format!("add the field `{wanted}` to them")));
        };
        members.push(Member { host, field: field.name, constants_field: constants_field.name });
    }
    Ok(members)
}

/// Writes out the calls that lead to one of `targets`, and no others.
pub fn open_up_to(program: &Program, term: &Term, targets: &[Op]) -> Term {
    program.rewrite(term, &mut |part| {
        let is_on_the_way = matches!(part.op, Op::Call(_))
            && !targets.contains(&part.op)
            && program.reachable([part]).iter().any(|&callee| targets.contains(&Op::Call(callee)));
        Some(open_up_to(program, &program.body_of(Some(part).filter(|_| is_on_the_way)?)?, targets))
    })
}

fn turns(
    program: &Program,
    next_step: FunctionId,
    step: &Var,
    members: &[Member],
) -> Result<Vec<Turn>> {
    let group_of = |term: &Term| members.iter().position(|member| member.host.next.op == term.op);
    let call = program.call(next_step, program[next_step].params.iter().map(Var::term).collect());
    let nexts: Vec<_> = members.iter().map(|member| member.host.next.op.clone()).collect();
    let body = open_up_to(program, &call, &nexts);
    let is_about_step = |term: &Term| term.free_vars().iter().all(|var| var == step);
    let turn = |path: super::split::Path| {
        let mut calls =
            path.conjuncts.iter().filter_map(|conjunct| Some((group_of(conjunct)?, conjunct)));
        let (group, call) = calls.next().filter(|_| calls.next().is_none())?;
        let host = &members[group].host;
        let arg = |var: &Var| {
            host.next.args.iter().position(|param| param.is_var(var)).map(|at| &call.args[at])
        };
        let state =
            program.unfold(arg(&host.before)?).ok().filter(|state| state.op == Op::Index)?;
        let is_test = |term: &&Term| {
            term.mentions(step) && is_about_step(term) && term.any(|t| matches!(t.op, Op::Is(..)))
        };
        let when = program.and(path.conjuncts.iter().filter(is_test).cloned());
        let turn = Turn { when, group, actor: state.args[1].clone(), ops: arg(&host.ops)?.clone() };
        (is_about_step(&turn.actor) && is_about_step(&turn.ops)).then_some(turn)
    };
    let paths = split(program, &body, &|term| term.any(|part| group_of(part).is_some()))?;
    let turns = paths.into_iter().map(turn).collect::<Option<Vec<_>>>();
    turns.filter(|turns| !turns.is_empty()).ok_or_else(|| {
        Diagnostic::error("the model's `NextStep` cannot be handled")
            .at(program[next_step].span())
            .help("each kind of step must call `Next` of exactly one host, with an index and a `MessageOps` that the step holds")
    })
}
