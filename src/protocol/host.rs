//! A kind of host: a module with `Variables` and `Next`. Parameters are told apart by their types.

use crate::diagnostic::{Diagnostic, Result};
use crate::machine::earlier_and_later;
use crate::resolve::{FunctionId, ModuleId, Program, Term, Type, Var};
use std::sync::Arc;

pub struct Host {
    pub module: ModuleId,
    pub name: Arc<str>,
    /// `c`, absent where the constants live inside `Variables`.
    pub constants: Option<Var>,
    /// `v`
    pub before: Var,
    /// `v'`
    pub after: Var,
    /// `msgOps`
    pub ops: Var,
    /// Any other parameters of `Next`, such as an event. The model lets them be anything.
    pub extras: Vec<Var>,
    /// The call of `Next` on the variables above.
    pub next: Term,
}

/// Modules that can have `Variables` and `Next` without being a host.
const NOT_HOSTS: [&str; 3] = ["Network", "System", "DistributedSystem"];

impl Host {
    pub fn find_all(program: &Program) -> Result<Vec<Host>> {
        let is_host = |&module: &ModuleId| {
            !program[module].is_abstract
                && !NOT_HOSTS.contains(&&*program[module].name)
                && program.type_in(module, "Variables").is_some()
                && program.function_in(module, "Next").is_some()
        };
        program.modules().filter(is_host).map(|module| Self::read(program, module)).collect()
    }

    /// The `Next` of each module that is a host in every respect.
    pub fn steps_in(program: &Program) -> Vec<FunctionId> {
        let named =
            program.modules().filter(|module| !NOT_HOSTS.contains(&&*program[*module].name));
        let hosts = named.filter(|module| Self::read(program, *module).is_ok());
        hosts.filter_map(|module| program.function_in(module, "Next")).collect()
    }

    pub fn read(program: &Program, module: ModuleId) -> Result<Host> {
        let name = program[module].name.clone();
        let (Some(state), Some(next)) =
            (program.type_in(module, "Variables"), program.function_in(module, "Next"))
        else {
            return Err(Diagnostic::error(format!(
                "the host `{name}` lacks `Variables` or `Next`"
            ))
            .at(program[module].span)
            .help(
                "declare `datatype Variables` and `ghost predicate Next(c, v, v', msgOps)` in it",
            ));
        };
        let params = &program[next].params;
        let misfit = |problem: &str| {
            Diagnostic::error(format!("`{name}.Next` {problem}"))
                .at(program[next].span())
                .help("write `ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) { ... }`")
        };
        if program[next].body.is_none() || program.is_recursive(next) {
            return Err(misfit("must have a body that does not call itself"));
        }
        let states: Vec<_> = params.iter().filter(|p| program.same_type(&p.ty, &state)).collect();
        let [first, second] = states[..] else { return Err(misfit("must take two `Variables`")) };
        let [before, after] = earlier_and_later(program, next, [first, second])?;
        let has = |param: &Var, field| program.field_type(&param.ty, field).is_some();
        let mut all_ops = params.iter().filter(|param| has(param, "recv") && has(param, "send"));
        let ops = all_ops
            .next()
            .ok_or_else(|| misfit("must take a `MessageOps` with the fields `recv` and `send`"))?;
        if all_ops.next().is_some() {
            return Err(misfit("takes two `MessageOps`, and the network would see only one"));
        }
        let constants = params.iter().find(|param| is_constants(program, module, &param.ty));
        let known = [Some(before), Some(after), Some(ops), constants];
        Ok(Host {
            module,
            name: name.clone(),
            constants: constants.cloned(),
            before: before.clone(),
            after: after.clone(),
            ops: ops.clone(),
            extras: params.iter().filter(|param| !known.contains(&Some(param))).cloned().collect(),
            next: program.call(next, params.iter().map(Var::term).collect()),
        })
    }

    /// Calls `function`, giving each parameter the first unused value of its type.
    pub fn call_by_type(program: &Program, function: FunctionId, values: &[Term]) -> Option<Term> {
        let mut unused = values.to_vec();
        let mut args = Vec::new();
        for param in &program[function].params {
            let fits = |value: &Term| program.same_type(&value.ty, &param.ty);
            args.push(unused.remove(unused.iter().position(fits)?));
        }
        Some(program.call(function, args))
    }

    /// Whether `ty` is the type that this host's module calls `Constants`.
    pub fn is_constants(&self, program: &Program, ty: &Type) -> bool {
        is_constants(program, self.module, ty)
    }

    /// `c`, if there is one, and `v`.
    pub fn state(&self) -> Vec<Term> {
        self.constants.iter().chain([&self.before]).map(Var::term).collect()
    }

    pub fn init(&self, program: &Program) -> Option<Term> {
        Self::call_by_type(program, program.function_in(self.module, "Init")?, &self.state())
    }

    pub fn well_formed(&self, program: &Program) -> Option<Term> {
        Self::call_by_type(program, program.member(&self.before.ty, "WF")?, &self.state())
    }
}

fn is_constants(program: &Program, module: ModuleId, ty: &Type) -> bool {
    matches!(program.lookup(module, "Constants"), Some(crate::resolve::Item::Type(id))
        if program.same_type(ty, &Type::named(id, Vec::new())))
}
