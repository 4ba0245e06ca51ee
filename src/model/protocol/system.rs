//! What a model is generated from: a `module System`, or the hosts alone.

use super::model::{Member, members};
use super::{GroupNames, Host, Wire, has_one_value};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{
    Binary, Binder, Collection, FunctionId, Head, ModuleId, Op, Program, Term, Type, Var,
};
use crate::lang::source::Span;
use std::sync::LazyLock;

pub struct System {
    pub wire: Wire,
    pub members: Vec<Member>,
    pub source: SystemSource,
}

pub enum SystemSource {
    Module(ModuleId),
    Hosts(Assembly),
}

/// Terms over `c`, `h` and, inside `Hosts`, its fields.
#[derive(Default)]
pub struct Assembly {
    /// The constants beyond those of the groups. An extra parameter of `GroupWF` or `GroupInit` is
    /// one for the whole system, shared by name. One of a host's `Init` or `WF` is a sequence, with
    /// a value for each host.
    pub shared: Vec<Var>,
    pub well_formed: Vec<Term>,
    pub initial: Vec<Term>,
}

impl System {
    /// `file` is where to point if there are no hosts.
    pub fn read(program: &Program, named: &GroupNames, file: Span) -> Result<Self> {
        let (members, source) = match program.top_module("System") {
            Some(module) => (Self::declared(program, module)?, SystemSource::Module(module)),
            None => Self::assembled(program, named)?,
        };
        if members.is_empty()
            && let Some(class) = program.class_with_methods()
        {
            return Err(Diagnostic::error(format!(
                "`{}` is a class, and its methods cannot be read as the steps of a system", class.text
            ))
            .at(class.span)
            .help(
                "put its fields in a `datatype State`, and write its constructor as `function Init(): State` and \
                 each method as a function from a `State` to the next; a method's `requires` is then its guard",
            ));
        } else if members.is_empty() {
            program.check_all_readable()?;
            return Err(Diagnostic::error(
                "there are no hosts in this file or in what it includes",
            )
            .at(file)
            .help(
                "a host is a module with `datatype Variables` and the predicates `Init` and `Next`; \
                 for a system of your own, write `// basilisk: init` and `// basilisk: next` above \
                 its two predicates",
            ));
        }
        let wire = Wire::shared_by(program, members.iter().map(|member| &member.host))?;
        Ok(Self { wire, members, source })
    }

    fn declared(program: &Program, module: ModuleId) -> Result<Vec<Member>> {
        let parts = program.type_in(module, "Variables").zip(program.type_in(module, "Constants"));
        let takes_two =
            |function: Option<FunctionId>| function.is_some_and(|f| program[f].params.len() == 2);
        let is_whole = |(state, _): &(Type, Type)| {
            takes_two(program.member(state, "WF")) && takes_two(program.function_in(module, "Init"))
        };
        let (state, constants) = parts.filter(is_whole).ok_or_else(|| {
            Diagnostic::error("`module System` is incomplete")
                .at(program[module].span)
                .help("it needs `Constants`, `Variables` with a member `WF(c)`, and `Init(c, v)`")
        })?;
        members(program, &state, &constants)
    }

    fn assembled(program: &Program, named: &GroupNames) -> Result<(Vec<Member>, SystemSource)> {
        let (mut members, mut assembly) = (Vec::<Member>::new(), Assembly::default());
        for host in Host::find_all(program, named)? {
            let mut field =
                named.get(&host.module).cloned().unwrap_or_else(|| group_field(&host.name));
            while members.iter().any(|member| *member.field == field) {
                field.push('_');
            }
            let constants_field =
                if host.constants.is_some() { field.clone() } else { count_field(&field) };
            members.push(Member {
                host,
                field: field.into(),
                constants_field: constants_field.into(),
            });
        }
        for member in &members {
            assembly.share(program, member, &members)?;
        }
        for member in &members {
            assembly.add(program, member, &members)?;
        }
        Ok((members, SystemSource::Hosts(assembly)))
    }
}

/// The model's `c` and `h`. Their types do not exist until the model is written.
pub(super) static C: LazyLock<Term> = LazyLock::new(|| undeclared("c", "Constants"));
pub(super) static H: LazyLock<Term> = LazyLock::new(|| undeclared("h", "Hosts"));

fn undeclared(name: &str, ty: &str) -> Term {
    Var::new(name, Type::plain(Head::Parameter(ty.into()))).term()
}

pub(super) fn field_of(record: &Term, name: &str, ty: &Type) -> Term {
    Term::new(Op::Field(name.into()), vec![record.clone()], ty.clone(), Span::default())
}

pub(super) fn seq_of(ty: &Type) -> Type {
    Type::collection(Collection::Seq, vec![ty.clone()])
}

/// Gives each parameter the first unused value of its type, where there is one.
fn arguments(
    program: &Program,
    function: FunctionId,
    mut values: Vec<Term>,
) -> impl Iterator<Item = (&Var, Option<Term>)> {
    program[function].params.iter().map(move |param| {
        let at = values.iter().position(|value| program.same_type(&value.ty, &param.ty));
        (param, at.map(|at| values.remove(at)))
    })
}

impl Member {
    pub(super) fn constants(&self) -> Option<Term> {
        let constants = self.host.constants.as_ref()?;
        Some(field_of(&C, &self.constants_field, &seq_of(&constants.ty)))
    }

    pub(super) fn count(&self, program: &Program) -> Term {
        let given = || field_of(&C, &self.constants_field, &Type::NAT);
        self.constants().map_or_else(given, |constants| program.size(&constants))
    }
}

impl Assembly {
    /// Makes a constant of the system of each extra parameter of `GroupWF` and `GroupInit`.
    fn share(&mut self, program: &Program, member: &Member, all: &[Member]) -> Result<()> {
        let states = Var::new("states", seq_of(&member.host.before.ty)).term();
        let whole: Vec<_> = member.constants().into_iter().chain([states]).collect();
        let functions =
            ["GroupWF", "GroupInit"].map(|name| program.function_in(member.host.module, name));
        for function in functions.into_iter().flatten() {
            for (param, _) in
                arguments(program, function, whole.clone()).filter(|(_, value)| value.is_none())
            {
                if !self.is_shared(program, param, all)? {
                    self.shared.push(param.clone());
                }
            }
        }
        Ok(())
    }

    fn is_shared(&self, program: &Program, param: &Var, all: &[Member]) -> Result<bool> {
        let clash = |other: Span, why: &str| {
            Diagnostic::error(format!("the system constant `{}` {why}", param.name))
                .at(param.span)
                .label(other, "the other use")
                .help("extra parameters are shared by name; rename one of the two")
        };
        if let Some(member) = all.iter().find(|member| member.constants_field == param.name) {
            return match member.host.constants.is_none() && program.is_integer(&param.ty) {
                true => Ok(true),
                false => Err(clash(program[member.host.module].span, "has the name of a group")),
            };
        }
        match self.shared.iter().find(|known| known.name == param.name) {
            Some(known)
                if !program.same_type(&program.base(&known.ty), &program.base(&param.ty)) =>
            {
                Err(clash(known.span, "has two types"))
            }
            known => Ok(known.is_some()),
        }
    }

    fn add(&mut self, program: &Program, member: &Member, all: &[Member]) -> Result<()> {
        let host = &member.host;
        let all_states = Var::new(&member.field, seq_of(&host.before.ty)).term();
        self.well_formed.push(program.equal(&program.size(&all_states), &member.count(program)));
        let of_host = program.member(&host.before.ty, "WF");
        let well_formed =
            self.condition(program, member, all, ("GroupWF", of_host), all_states.clone())?;
        self.well_formed.extend(well_formed);
        let (of_host, states) =
            (program.function_in(host.module, "Init"), field_of(&H, &member.field, &all_states.ty));
        let initial = self.condition(program, member, all, ("GroupInit", of_host), states)?;
        let initial = initial.or(has_one_value(program, &host.before.ty).then(|| Term::bool(true)));
        self.initial.push(initial.ok_or_else(|| {
            Diagnostic::error(format!("the host `{}` has no `Init`", host.name))
                .at(program[host.module].span)
                .help("add `ghost predicate Init(c: Constants, v: Variables)`, or a `GroupInit`")
        })?);
        Ok(())
    }

    /// The group's predicate if it has one, and otherwise the host's for each host.
    fn condition(
        &mut self,
        program: &Program,
        member: &Member,
        all: &[Member],
        (of_group, of_host): (&str, Option<FunctionId>),
        states: Term,
    ) -> Result<Option<Term>> {
        let whole: Vec<_> = member.constants().into_iter().chain([states]).collect();
        let shared = |param: &Var| field_of(&C, &param.name, &param.ty);
        if let Some(function) = program.function_in(member.host.module, of_group) {
            let args = arguments(program, function, whole)
                .map(|(param, value)| value.unwrap_or_else(|| shared(param)));
            return Ok(Some(program.call(function, args.collect())));
        }
        let Some(function) = of_host else { return Ok(None) };
        let index = Var::declared("idx", Type::INT, Span::default(), true);
        let at = |all: &Term| program.index(all, &index.term());
        let mut args = Vec::new();
        for (param, value) in arguments(program, function, whole.iter().map(at).collect()) {
            args.push(match value {
                Some(value) => value,
                None if member.host.is_constants(program, &param.ty)
                    || !self.is_shared(program, param, all)? =>
                {
                    at(&self.for_each_host(program, member, param))
                }
                None => shared(param),
            });
        }
        let range = program.and([
            program.relate(&Term::int(0), Binary::Le, &index.term()),
            program.relate(&index.term(), Binary::Lt, &member.count(program)),
        ]);
        let body = program.call(function, args);
        Ok(Some(program.quantify(Binder::Forall, std::slice::from_ref(&index), range, body)))
    }

    /// The constant that holds each host's own value for `param`.
    fn for_each_host(&mut self, program: &Program, member: &Member, param: &Var) -> Term {
        let (ty, is_constants) = (seq_of(&param.ty), member.host.is_constants(program, &param.ty));
        let name = match is_constants && member.host.constants.is_none() {
            true => member.field.to_string(),
            false => format!("{}{}", member.field, capitalised(&param.name)),
        };
        // `GroupWF` may already take the sequence of the hosts' `Constants`, under any name.
        let is_match = |known: &&Var| {
            program.same_type(&known.ty, &ty) && (is_constants || *known.name == name)
        };
        let known = self.shared.iter().find(is_match).cloned().unwrap_or_else(|| {
            let var = Var::declared(&name, ty.clone(), param.span, false);
            self.shared.push(var.clone());
            var
        });
        let all = field_of(&C, &known.name, &ty);
        let has_one_each = program.equal(&program.size(&all), &member.count(program));
        if !self.well_formed.contains(&has_one_each) {
            self.well_formed.push(has_one_each);
        }
        all
    }
}

fn capitalised(name: &str) -> String {
    let (first, rest) = name.split_at(1);
    format!("{}{rest}", first.to_uppercase())
}

/// `Host` gives `hosts`; `Voter` and `VoterHost` give `voters`.
fn group_field(module: &str) -> String {
    let kind = module.strip_suffix("Host").filter(|kind| !kind.is_empty()).unwrap_or(module);
    let (first, rest) = kind.split_at(1);
    format!("{}{rest}s", first.to_lowercase())
}

/// `hosts` gives `numHosts`.
pub fn count_field(group_field: &str) -> String {
    format!("num{}", capitalised(group_field))
}
