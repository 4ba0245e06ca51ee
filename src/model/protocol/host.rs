//! A kind of host: a module with `Variables` and `Next`. Parameters are told apart by their types.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{Field, FunctionId, ModuleId, Program, Term, Type, Var};
use crate::model::machine::earlier_and_later;
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Clone)]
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

/// The fields that users have chosen for their groups.
pub type GroupNames = BTreeMap<ModuleId, String>;

/// Modules that can have `Variables` and `Next` without being a host.
const NOT_HOSTS: [&str; 3] = ["Network", "System", "DistributedSystem"];

impl Host {
    /// The kinds of host that form groups. A module in `named` is one, whatever else uses it.
    pub fn find_all(program: &Program, named: &GroupNames) -> Result<Vec<Host>> {
        let is_host = |&module: &ModuleId| {
            !program[module].is_abstract
                && !NOT_HOSTS.contains(&&*program[module].name)
                && program.type_in(module, "Variables").is_some()
                && program.function_in(module, "Next").is_some()
        };
        let modules: Vec<_> = program.modules().filter(is_host).collect();
        let has_host = modules.iter().any(|module| Self::read(program, *module).is_ok());
        let is_group = |&module: &ModuleId| {
            let is_role = modules.iter().any(|outer| is_role_of(program, module, *outer));
            // Where nothing else is a host, a module that can see `MessageOps` is meant to be one.
            let is_meant = sees_messages(program, module)
                || !has_host && program.lookup_type(module, "MessageOps").is_some();
            named.contains_key(&module) || is_meant && !is_role
        };
        modules.iter().copied().filter(is_group).map(|module| Self::read(program, module)).collect()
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

/// Whether the module's `Next` takes anything like messages. One that does not is a specification.
fn sees_messages(program: &Program, module: ModuleId) -> bool {
    let is_ops = |ty: &Type| ["recv", "send"].iter().any(|f| program.field_type(ty, f).is_some());
    let params = |id: FunctionId| program[id].params.iter().map(|param| &param.ty);
    let sent = program.all_functions().flat_map(params);
    let sent = sent.filter_map(|ty| Some(program.base(&program.field_type(ty, "recv")?).arg(0)));
    let messages: Vec<_> = sent.filter(|ty| program.datatype(ty).is_some()).collect();
    let is_message = |ty: &Type| {
        messages.iter().any(|message| program.same_type(ty, message))
            || program.datatype(ty).is_some_and(|id| program[id].name.starts_with("Message"))
    };
    let mut param_types = program.function_in(module, "Next").into_iter().flat_map(params);
    param_types.any(|ty| is_ops(ty) || program.base(ty).any(&is_message))
}

/// Whether a variant of the state of `outer` holds that of `role`, and its `Next` calls the role's.
fn is_role_of(program: &Program, role: ModuleId, outer: ModuleId) -> bool {
    fn holds(program: &Program, whole: &Type, part: &Type, in_variant: bool, depth: usize) -> bool {
        let variants = program.datatype(whole).map_or(0, |id| program[id].constructors.len());
        let in_variant = in_variant || variants > 1;
        let mut fields = (0..variants).flat_map(|variant| program.fields(whole, variant));
        fields.any(|field| {
            in_variant && program.same_type(&field.ty, part)
                || depth > 0 && holds(program, &field.ty, part, in_variant, depth - 1)
        })
    }
    let parts =
        |module| program.type_in(module, "Variables").zip(program.function_in(module, "Next"));
    parts(role).zip(parts(outer)).is_some_and(|((part, role_next), (whole, next))| {
        role != outer
            && holds(program, &whole, &part, false, 1)
            && program.reachable(&program[next].body).contains(&role_next)
    })
}

/// Whether `ty` is a datatype such as `Variables()`, of which there is nothing to say.
pub fn has_one_value(program: &Program, ty: &Type) -> bool {
    fn within(program: &Program, ty: &Type, depth: usize) -> bool {
        let is_fixed = |field: &Field| depth > 0 && within(program, &field.ty, depth - 1);
        program.record(ty).is_some() && program.fields(ty, 0).iter().all(is_fixed)
    }
    within(program, ty, 3)
}

fn is_constants(program: &Program, module: ModuleId, ty: &Type) -> bool {
    matches!(program.lookup(module, "Constants"), Some(crate::lang::resolve::Item::Type(id))
        if program.same_type(ty, &Type::named(id, Vec::new())))
}
