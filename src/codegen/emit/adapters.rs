//! `hostAdaptersAutogen.dfy`: host modules in our style, for hosts that the user wrote otherwise.

use super::names::{LOCALS, Names, capitalised};
use super::scope::Scope;
use super::vocabulary::{local, typed_field};
use super::{ADAPTERS, Generated, Renderer};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{Code, Head, Op, Program, Term, Type, Var};
use crate::model::protocol::{Action, Adapter, Embedding, UserGroup};
use indexmap::IndexMap;
use minijinja::{Value, context};
use std::sync::Arc;

pub struct Adapters {
    pub file: Generated,
    /// The module of each group.
    pub modules: Vec<String>,
    /// For each turn that moves a host, the variant of its adapter's `Step` and that one's fields.
    pub steps: IndexMap<usize, (String, Vec<Term>)>,
}

pub fn adapters(renderer: &Renderer, program: &Program, embedding: &Embedding) -> Result<Adapters> {
    let mut names = Names::new(program);
    let (scope, module) = (Scope::new(program, None, &[]), names.claim("HostMessages".into()));
    let [recv, send] = embedding.carrier_types(program)?.map(|ty| ty.map(|ty| scope.ty(&ty)));
    let [option, none, some] =
        ["MaybeMessage", "NoMessage", "SomeMessage"].map(|n| names.claim(n.into()));
    let ops = names.claim("MessageOps".into());
    let messages = context! {
        module => module.as_str(),
        message => recv.is_none().then(|| scope.ty(&embedding.message)),
        recv => recv.unwrap_or(option.clone()),
        send => send.unwrap_or(option.clone()),
        ops => ops.as_str(),
        imports => scope.imports(),
        option,
        none,
        some,
    };
    let render = |hosts: Vec<Value>| {
        renderer.render(ADAPTERS, "adapters", context! { messages => messages.clone(), hosts })
    };

    // The adapters are terms about these types, so a copy of the program learns them first.
    let mut program = program.clone();
    program.add(&[Arc::new(crate::lang::syntax::parse(
        Default::default(),
        &render(Vec::new())?.text,
    )?)])?;
    let ops = program.top_module(&module).and_then(|module| program.type_in(module, &ops));
    let ops = ops.ok_or_else(|| Diagnostic::error("the adapters have no `MessageOps`"))?;
    let mut writer = Writer { program: &program, embedding, names, ops, steps: IndexMap::new() };
    let modules: Vec<_> = embedding.groups.iter().map(|group| writer.module_name(group)).collect();
    let hosts = modules.iter().enumerate().map(|(group, name)| writer.host(group, name)).collect();
    Ok(Adapters { file: render(hosts)?, modules, steps: writer.steps })
}

struct Writer<'a> {
    program: &'a Program,
    embedding: &'a Embedding,
    names: Names,
    ops: Type,
    steps: IndexMap<usize, (String, Vec<Term>)>,
}

impl Writer<'_> {
    /// `Beacon` gives `BeaconHost`. A state that is called `Variables` goes by its module.
    fn module_name(&mut self, group: &UserGroup) -> String {
        let program = self.program;
        let def = program.datatype(&group.state).map(|id| &program[id]);
        let name = def.map_or("", |def| match ["Variables", "State"].contains(&&*def.name) {
            true => &program[def.module].name,
            false => ["Variables", "State"]
                .iter()
                .fold(&def.name, |name, end| name.trim_end_matches(end)),
        });
        let suffix = if name.ends_with("Host") { "Adapter" } else { "Host" };
        self.names.claim(format!("{}{suffix}", capitalised(name)))
    }

    fn host(&mut self, index: usize, module: &str) -> Value {
        let (program, embedding) = (self.program, self.embedding);
        let (group, scope) = (&embedding.groups[index], Scope::new(program, None, &[]));
        let mut fields = Names::default();
        let constants = group.constants.iter().map(|(value, ty)| {
            Var::new(&fields.claim(constant_name(embedding, value)), ty.clone())
        });
        let constants: Vec<_> = constants.collect();
        let c = local("c", &Type::plain(Head::Parameter("Constants".into())));
        let adapter = Adapter {
            constants: constants
                .iter()
                .map(|constant| typed_field(&c, &constant.name, constant.ty.clone()))
                .collect(),
            before: local("v", &group.state),
            after: local("v'", &group.state),
            ops: local("msgOps", &self.ops),
        };

        let mut choices =
            Choices { names: Names::reserving(LOCALS.map(String::from)), known: Vec::new() };
        let mut actions = IndexMap::<Vec<Term>, (String, Vec<Var>)>::new();
        for (turn, user_turn) in embedding.turns.iter().enumerate() {
            let Some(actor) = user_turn.actor.as_ref().filter(|actor| actor.group == index) else {
                continue;
            };
            let Action { choices: chosen, conjuncts } = embedding.action(program, actor, &adapter);
            let (vars, values): (Vec<_>, Vec<_>) = chosen.into_iter().unzip();
            let named = choices.name(&scope, &vars);
            let terms: Vec<_> = named.iter().map(Var::term).collect();
            let conjuncts = conjuncts.iter().map(|part| program.substitute(part, &vars, &terms));
            let Op::Call(callee) = actor.call.term.op else { continue };
            let declare = || (self.names.claim(format!("{}Step", program[callee].name)), named);
            let (variant, _) = actions.entry(conjuncts.collect()).or_insert_with(declare);
            self.steps.insert(turn, (variant.clone(), values));
        }
        let action = |(conjuncts, (variant, vars)): (&Vec<Term>, &(String, Vec<Var>))| {
            let with = |fields: Vec<Code>| match fields.is_empty() {
                true => Code::from(variant.as_str()),
                false => Code::signature(variant, fields),
            };
            context! {
                declaration => with(scope.declared(vars)),
                pattern => with(vars.iter().map(|var| Code::from(&*var.name)).collect()),
                body => Code::all_lines(scope.codes(conjuncts)),
            }
        };
        let parameters = |middle: &[&str]| {
            let first = (!constants.is_empty()).then_some("c: Constants");
            let all = first
                .into_iter()
                .chain(["v: Variables", "v': Variables"])
                .chain(middle.iter().copied());
            Vec::from_iter(
                all.map(String::from).chain([format!("msgOps: {}", scope.ty(&self.ops))]),
            )
        };
        context! {
            module,
            group => group.field.as_str(),
            state => scope.ty(&group.state),
            constants => (!constants.is_empty()).then(|| Code::signature("Constants", scope.declared(&constants))),
            actions => actions.iter().map(action).collect::<Vec<_>>(),
            next_step => Code::signature("ghost predicate NextStep", parameters(&["step: Step"])),
            next => Code::signature("ghost predicate Next", parameters(&[])),
            imports => scope.imports(),
        }
    }
}

/// The fields of an adapter's `Step`. Variants may share one only if they agree on its type.
struct Choices {
    names: Names,
    known: Vec<(Arc<str>, Var)>,
}

impl Choices {
    fn name(&mut self, scope: &Scope, vars: &[Var]) -> Vec<Var> {
        let mut named = Vec::new();
        for var in vars {
            let fits = |(wanted, field): &&(Arc<str>, Var)| {
                *wanted == var.name && field.ty == var.ty && !named.contains(field)
            };
            let field =
                self.known.iter().find(fits).map(|(_, field)| field.clone()).unwrap_or_else(|| {
                    let field =
                        Var::new(&scope.claim_local(&mut self.names, &var.name), var.ty.clone());
                    self.known.push((var.name.clone(), field.clone()));
                    field
                });
            named.push(field);
        }
        named
    }
}

fn constant_name(embedding: &Embedding, value: &Term) -> String {
    match &value.op {
        _ if value.is_var(&embedding.index) => "id".into(),
        Op::Field(name) if name.starts_with(char::is_alphabetic) => name.to_string(),
        Op::Index if embedding.keyed().any(|keys| value.args[0].is_var(&keys.all)) => "key".into(),
        Op::Index => "own".into(),
        _ => "settings".into(),
    }
}
