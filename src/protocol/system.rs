//! What a model is generated from: a `module System`, or the hosts alone.

use super::model::{Member, members};
use super::{Host, Wire};
use crate::diagnostic::{Diagnostic, Result};
use crate::resolve::{Binary, Binder, FunctionId, ModuleId, Program, Term, Type, Var};
use crate::source::Span;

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
    /// The extra parameters of `GroupWF`, `GroupInit` and `Init`, shared by name.
    pub shared: Vec<Var>,
    pub well_formed: Vec<Term>,
    pub initial: Vec<Term>,
}

impl System {
    /// `file` is where to point if there are no hosts.
    pub fn read(program: &Program, file: Span) -> Result<Self> {
        let (members, source) = match program.top_module("System") {
            Some(module) => (Self::declared(program, module)?, SystemSource::Module(module)),
            None => Self::assembled(program)?,
        };
        if members.is_empty() {
            return Err(Diagnostic::error(
                "there are no hosts in this file or in what it includes",
            )
            .at(file)
            .help(
                "a host is a module with `datatype Variables` and the predicates `Init` and `Next`",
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

    fn assembled(program: &Program) -> Result<(Vec<Member>, SystemSource)> {
        let (mut members, mut assembly) = (Vec::<Member>::new(), Assembly::default());
        for host in Host::find_all(program)? {
            let mut field = group_field(&host.name);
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
            assembly.add(program, member, &members)?;
        }
        Ok((members, SystemSource::Hosts(assembly)))
    }
}

impl Assembly {
    fn add(&mut self, program: &Program, member: &Member, all: &[Member]) -> Result<()> {
        let Member { host, field, constants_field } = member;
        let seq_of = |var: &Var, text: &str| {
            Term::text(
                text,
                &Type::collection(crate::resolve::Collection::Seq, vec![var.ty.clone()]),
            )
        };
        let constants = host.constants.as_ref().map(|c| seq_of(c, &format!("c.{constants_field}")));
        let count = constants
            .as_ref()
            .map_or(Term::text(&format!("c.{constants_field}"), &Type::NAT), |c| program.size(c));
        let index = Var::declared("idx", Type::INT, Span::default(), true);
        let mut condition = |of_group: &str,
                             of_host: Option<FunctionId>,
                             states: Term|
         -> Result<Option<Term>> {
            let whole: Vec<_> = constants.iter().chain([&states]).cloned().collect();
            if let Some(function) = program.function_in(host.module, of_group) {
                return self.call(program, function, whole, all).map(Some);
            }
            let Some(function) = of_host else { return Ok(None) };
            let one = whole.iter().map(|all| program.index(all, &index.term())).collect();
            let bounds = [
                (Term::int(0), Binary::Le, index.term()),
                (index.term(), Binary::Lt, count.clone()),
            ];
            let range =
                program.and(bounds.map(|(low, order, high)| program.relate(&low, order, &high)));
            let body = self.call(program, function, one, all)?;
            Ok(Some(program.quantify(Binder::Forall, std::slice::from_ref(&index), range, body)))
        };
        let states = seq_of(&host.before, field);
        let well_formed =
            condition("GroupWF", program.member(&host.before.ty, "WF"), states.clone())?;
        let init = program.function_in(host.module, "Init");
        let initial = condition("GroupInit", init, seq_of(&host.before, &format!("h.{field}")))?
            .ok_or_else(|| {
                Diagnostic::error(format!("the host `{}` has no `Init`", host.name))
                    .at(program[host.module].span)
                    .help(
                        "add `ghost predicate Init(c: Constants, v: Variables)`, or a `GroupInit`",
                    )
            })?;
        self.well_formed.push(program.equal(&program.size(&states), &count));
        self.well_formed.extend(well_formed);
        self.initial.push(initial);
        Ok(())
    }

    /// A parameter that none of `values` fits becomes a constant of the system.
    fn call(
        &mut self,
        program: &Program,
        function: FunctionId,
        mut values: Vec<Term>,
        all: &[Member],
    ) -> Result<Term> {
        let mut args = Vec::new();
        for param in &program[function].params {
            if let Some(at) =
                values.iter().position(|value| program.same_type(&value.ty, &param.ty))
            {
                args.push(values.remove(at));
                continue;
            }
            let clash = |other: Span, why: &str| {
                Diagnostic::error(format!("the system constant `{}` {why}", param.name))
                    .at(param.span)
                    .label(other, "the other use")
                    .help("extra parameters are shared by name; rename one of the two")
            };
            if let Some(member) = all.iter().find(|member| member.constants_field == param.name) {
                if member.host.constants.is_some() || !program.is_integer(&param.ty) {
                    return Err(clash(program[member.host.module].span, "has the name of a group"));
                }
            } else if let Some(known) =
                self.shared.iter_mut().find(|known| known.name == param.name)
            {
                if !program.same_type(&program.base(&known.ty), &program.base(&param.ty)) {
                    return Err(clash(known.span, "has two types"));
                }
            } else {
                self.shared.push(param.clone());
            }
            args.push(Term::text(&format!("c.{}", param.name), &param.ty));
        }
        Ok(program.call(function, args))
    }
}

/// `Host` gives `hosts`; `Voter` and `VoterHost` give `voters`.
fn group_field(module: &str) -> String {
    let kind = module.strip_suffix("Host").filter(|kind| !kind.is_empty()).unwrap_or(module);
    let (first, rest) = kind.split_at(1);
    format!("{}{rest}s", first.to_lowercase())
}

/// `hosts` gives `numHosts`.
pub fn count_field(group_field: &str) -> String {
    let (first, rest) = group_field.split_at(1);
    format!("num{}{rest}", first.to_uppercase())
}
