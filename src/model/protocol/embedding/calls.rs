//! Finds the calls by which the user's step moves one host: those on one part of the state, and on
//! what that part becomes.

use super::carrier::carried;
use super::mismatch;
use super::state::holds;
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Binder, Op, Program, Term, Var};
use crate::model::protocol::Host;

const NETWORK_WORDS: [&str; 9] =
    ["net", "chan", "link", "medium", "env", "wire", "inbox", "mailbox", "transport"];

#[derive(Clone)]
pub struct HostCall {
    pub term: Term,
    /// The sequence or the map of hosts and the index or the key in it, or the one host and no index.
    pub place: Term,
    pub index: Option<Term>,
    /// The fields that lead from the host's state to the argument.
    pub(super) path: Vec<std::sync::Arc<str>>,
    /// The positions of the two states among the arguments.
    pub(super) states: [usize; 2],
}

impl HostCall {
    /// The callee, if it is the `Next` of a host like ours.
    pub(super) fn host(&self, program: &Program) -> Option<Host> {
        let Op::Call(id) = self.term.op else { return None };
        let host = Host::read(program, program[id].module).ok()?;
        let is_whole = self.path.is_empty() && program[id].params[self.states[0]] == host.before;
        (host.next.op == self.term.op && is_whole).then_some(host)
    }

    pub(super) fn other_arguments(&self) -> impl Iterator<Item = &Term> {
        let args = self.term.args.iter().enumerate();
        args.filter(|(at, _)| !self.states.contains(at)).map(|(_, arg)| arg)
    }

    /// For each field of the callee's state, whether it is a collection of what the call is handed.
    fn storage(&self, program: &Program) -> Vec<bool> {
        let handed =
            Vec::from_iter(self.other_arguments().flat_map(|arg| carried(program, &arg.ty)));
        let fields = program.fields(&self.term.args[self.states[0]].ty, 0);
        let stores = |ty| handed.iter().any(|part| holds(program, ty, part));
        Vec::from_iter(
            fields.iter().map(|f| program.collection_of(&f.ty).is_some() && stores(&f.ty)),
        )
    }
}

pub struct HostCalls<'a> {
    program: &'a Program,
    pub now: &'a Var,
    pub next: &'a Var,
    /// The places whose steps are the network's.
    networks: Vec<Term>,
}

impl<'a> HostCalls<'a> {
    pub fn new(program: &'a Program, [now, next]: [&'a Var; 2], steps: &Term) -> Self {
        let mut calls = Self { program, now, next, networks: Vec::new() };
        let mut all = Vec::new();
        calls.collect(steps, &mut all);
        let only_stores = |call: &HostCall| call.storage(program).iter().all(|stores| *stores);
        let is_network = |call: &&HostCall| {
            call.storage(program).contains(&true)
                && (calls.is_named_as_network(call)
                    || only_stores(call)
                        && call.index.is_none()
                        && all.iter().any(|c| c.place != call.place))
        };
        calls.networks = all.iter().filter(is_network).map(|call| call.place.clone()).collect();
        calls
    }

    fn is_named_as_network(&self, call: &HostCall) -> bool {
        let program = self.program;
        let field = call.place.path_from(self.now).and_then(|mut path| path.pop());
        let id = program.datatype(&call.term.args[call.states[0]].ty);
        let names =
            id.into_iter().flat_map(|id| [&program[id].name, &program[program[id].module].name]);
        let is_shared =
            |id| program[id as crate::lang::resolve::TypeId].name.as_ref() != "Variables";
        // The module's name counts only for a state called `Variables`. A module such as `Internet`
        // may declare several kinds of state, and not all are networks.
        let mut names = names.take(if id.is_some_and(is_shared) { 1 } else { 2 }).chain(&field);
        names.any(|name| NETWORK_WORDS.iter().any(|word| name.to_lowercase().contains(word)))
    }

    fn collect(&self, term: &Term, found: &mut Vec<HostCall>) {
        match self.read(term) {
            Some(call) => found.push(call),
            None => self.inside(term).iter().for_each(|part| self.collect(part, found)),
        }
    }

    /// Whether some way of making `term` true moves a host.
    pub fn moves_host(&self, term: &Term) -> bool {
        self.read(term).is_some() || self.inside(term).iter().any(|part| self.moves_host(part))
    }

    /// The formulas that hold, or may hold, because `term` does.
    pub fn inside(&self, term: &Term) -> Vec<Term> {
        match &term.op {
            Op::And | Op::Or | Op::Bind(Binder::Exists | Binder::SuchThat, _) => term.args.clone(),
            Op::Cases => term.arms().map(|(_, value)| value.clone()).collect(),
            Op::Binary(Binary::Implies) => term.args[1..].into(),
            Op::Call(_) if term.mentions(self.now) => Vec::from_iter(self.program.body_of(term)),
            Op::Bind(Binder::Forall, vars) => Vec::from_iter(self.singled_out(term, vars)),
            _ => Vec::new(),
        }
    }

    /// The instance of `forall j :: if j == i then ... else ...` at `i`.
    fn singled_out(&self, forall: &Term, vars: &[Var]) -> Option<Term> {
        let [var] = vars else { return None };
        let value = |test: &Term| {
            let mut sides = test.equation_sides();
            sides
                .find(|(side, value)| side.is_var(var) && !value.mentions(var))
                .map(|s| s.1.clone())
        };
        let chosen = value(forall.find(&mut |part| value(part).is_some())?)?;
        Some(self.program.substitute(&forall.args[1], vars, &[chosen]))
    }

    pub fn read(&self, term: &Term) -> Option<HostCall> {
        let Op::Call(id) = term.op else { return None };
        let (program, params) = (self.program, &self.program[id].params);
        let becomes = |before: usize, after: usize| {
            let (arg, name) = (&term.args[after], &program[id].name);
            let is_new = arg.as_var().is_some_and(|var| var != self.now)
                && (params[after].name.ends_with('\'')
                    || name.contains("Next")
                    || name.contains("Step"));
            before != after
                && program.same_type(&term.args[before].ty, &arg.ty)
                && (arg.mentions(self.next) || is_new)
        };
        let call = term.args.iter().enumerate().find_map(|(before, arg)| {
            program.datatype(&arg.ty)?;
            let after = (0..term.args.len()).find(|&after| becomes(before, after))?;
            let (place, index, path) = self.locate(&program.unfold(arg).ok()?)?;
            Some(HostCall { term: term.clone(), place, index, path, states: [before, after] })
        })?;
        let [before, after] = call.states.map(|at| &term.args[at]);
        let body = program.body_of(term);
        let only_keeps =
            body.as_ref().is_some_and(|body| body.equation_sides().any(|s| s == (before, after)));
        let is_cluster =
            call.index.is_none() && body.is_some_and(|body| self.passes_on(&call, &body));
        (!only_keeps && !is_cluster && !self.networks.contains(&call.place)).then_some(call)
    }

    /// Whether a call on a record hands its messages on to one of several hosts inside that.
    fn passes_on(&self, outer: &HostCall, body: &Term) -> bool {
        let mut inner = Vec::new();
        self.collect(body, &mut inner);
        let is_traffic = |arg: &Term| {
            !self.program.is_integer(&arg.ty)
                && outer.other_arguments().any(|outer_arg| outer_arg == arg)
                && arg.free_vars().iter().any(|var| &*var.name != "system")
        };
        inner.iter().any(|call| call.index.is_some() && call.other_arguments().any(is_traffic))
    }

    fn locate(&self, part: &Term) -> Option<(Term, Option<Term>, Vec<std::sync::Arc<str>>)> {
        match &part.op {
            Op::Field(_) if part.path_from(self.now).is_some() => {
                Some((part.clone(), None, Vec::new()))
            }
            Op::Field(name) => {
                let (place, index, mut path) = self.locate(&part.args[0])?;
                path.push(name.clone());
                Some((place, index, path))
            }
            Op::Index if self.program.datatype(&part.ty).is_some() => {
                part.args[0].path_from(self.now)?;
                Some((part.args[0].clone(), Some(part.args[1].clone()), Vec::new()))
            }
            _ => None,
        }
    }

    /// The one host that moves where all of `facts` hold.
    pub fn actor(&self, facts: &[Term]) -> Result<Option<HostCall>> {
        let program = self.program;
        let mut calls: Vec<_> = facts.iter().filter_map(|fact| self.read(fact)).collect();
        let could_be_network = |call: &HostCall| call.storage(program).contains(&true);
        let only_stores = |call: &HostCall| !call.storage(program).contains(&false);
        let is_doubtful =
            |call: &HostCall| could_be_network(call) && (call.index.is_none() || only_stores(call));
        if !calls.iter().all(is_doubtful) {
            calls.retain(|call| !is_doubtful(call));
        }
        // Of several calls on one host, the others only add conditions to its step.
        calls.sort_by_key(|call| {
            (call.host(program).is_none(), call.path.len(), std::cmp::Reverse(call.term.args.len()))
        });
        let Some(first) = calls.first() else { return Ok(None) };
        let is_other =
            |call: &&HostCall| (&call.place, &call.index) != (&first.place, &first.index);
        match calls.iter().find(is_other) {
            None => Ok(Some(first.clone())),
            Some(second) => Err(mismatch("this step moves two hosts at once", first.term.span)
                .label(second.term.span, "the other host")
                .help(
                    "let one host send a message, and the other receive it in a step of its own",
                )),
        }
    }
}
