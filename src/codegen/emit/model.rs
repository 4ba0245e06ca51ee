//! `distributedSystem.dfy`: the asynchronous model, which keeps the history of all hosts.

use super::hosts::HostTerms;
use super::names::Names;
use super::scope::Scope;
use super::vocabulary::{Vocabulary, holds, local, variables};
use super::{ADAPTERS, BESIDE_MODULES, Generated, MODEL, Renderer};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Code, Collection, Program, Quantifier, Type};
use crate::model::protocol::{Member, System, SystemSource};
use minijinja::value::Serde;
use minijinja::{Value, context};

/// What sets apart a model that stands beside a system of the user's.
#[derive(Clone, Copy)]
pub struct Beside {
    pub file: &'static str,
    pub has_adapters: bool,
}

pub fn assembled_model_name(program: &Program) -> String {
    Names::modules(program).claim("DistributedSystem".into())
}

/// Gives the file, and the name of its main module.
pub fn model(
    renderer: &Renderer,
    program: &Program,
    system: &System,
    beside: Option<Beside>,
) -> Result<(Generated, String)> {
    let modules: Vec<_> = system.members.iter().map(|member| member.host.module).collect();
    let (network_scope, scope) =
        (Scope::new(program, None, &modules), Scope::new(program, None, &modules));
    let mut fields = Names::default();
    for member in &system.members {
        scope.claim_local(&mut fields, &member.field);
    }
    let words = Vocabulary::new(program, &system.wire, None);
    let hosts: Vec<_> = system
        .members
        .iter()
        .map(|Member { host, field, constants_field }| {
            HostTerms::new(&words, &scope, host, [field, constants_field], &[])
        })
        .collect();
    let groups = system.members.iter().enumerate();
    let groups = groups.map(|(index, member)| group_view(&words, &scope, member, &hosts, index));
    let groups: Vec<_> = groups.collect();
    let source = match &system.source {
        SystemSource::Module(module) => context! { system => scope.import(*module) },
        SystemSource::Hosts(assembly) => context! {
            system => (),
            shared => Serde(scope.declared(&assembly.shared)),
            well_formed => Code::all_lines(scope.codes(&assembly.well_formed)),
            initial => Code::all_lines(scope.codes(&assembly.initial)),
        },
    };
    let mut names = Names::modules(program);
    let (module, network) = match beside {
        Some(_) => (names.claim(BESIDE_MODULES[0].into()), "HistoryNetwork"),
        None => (assembled_model_name(program), "Network"),
    };
    words.import_messages(&scope);
    words.import_messages(&network_scope);
    let (name, ops) = (names.claim(network.into()), scope.ty(&system.wire.ops));
    let is_taken = scope.aliases().iter().any(|alias| alias == "Network");
    let alias = if is_taken { name.clone() } else { "Network".into() };
    let context = context! {
        module => module.clone(),
        network => context! { name, alias, ..network_view(&words, &network_scope) },
        groups,
        adapters => beside.filter(|beside| beside.has_adapters).map(|_| ADAPTERS),
        ops,
        imports => scope.imports(),
        ..source
    };
    Ok((renderer.render(beside.map_or(MODEL, |beside| beside.file), "model", context)?, module))
}

fn network_view(words: &Vocabulary, scope: &Scope) -> Value {
    let (program, wire) = (words.program, words.wire);
    let send = program.field(&words.msg_ops, "send");
    context! {
        message => scope.ty(&wire.message),
        ops => scope.ty(&wire.ops),
        receives => scope.code(&words.receives()),
        received => scope.code(&words.received()),
        sends_one => words.sends_one().map(|parts| Vec::from(parts.map(|part| scope.printer().term(&part)))),
        sends_set => program.collection_of(&send.ty) == Some(Collection::Set),
        imports => scope.imports(),
    }
}

fn group_view(
    words: &Vocabulary,
    scope: &Scope,
    member: &Member,
    hosts: &[HostTerms],
    index: usize,
) -> Value {
    let (program, host, actor) = (words.program, &hosts[index], &words.actor);
    host.import(scope);
    let [h, next] = ["h", "h'"].map(|name| local(name, &words.hosts_type()));
    let other = local("other", &Type::INT);
    let bystander = program.and([host.in_range(&other), words.differ(&other, actor)]);
    let stays = program.equal(&host.state(&next, &other), &host.state(&h, &other));
    let mut body = vec![
        scope.code(&program.relate(actor, Binary::Lt, &host.count())),
        host.acts(scope, &host.between(actor, &h, &next)),
        Quantifier::new("forall", ["other"]).range(scope.code(&bystander)).body(scope.code(&stays)),
    ];
    let others = hosts.iter().enumerate().filter(|(position, _)| *position != index);
    body.extend(others.map(|(_, other_group)| {
        scope.code(&program.equal(&other_group.states(&next), &other_group.states(&h)))
    }));
    let (name, params) =
        (format!("Next{}Step", member.host.name), [&words.c, &h, &next, actor, &words.msg_ops]);
    let constants = member.host.constants.as_ref();
    context! {
        name => &*member.host.name,
        field => &*member.field,
        state_type => scope.ty(&member.host.before.ty),
        constants_field => &*member.constants_field,
        constants_type => constants.map_or("nat".into(), |constants| format!("seq<{}>", scope.ty(&constants.ty))),
        signature => scope.signature(&format!("ghost predicate {name}"), &variables(params)),
        body => Code::all_lines(body),
        call => scope.code(&holds(&name, params)),
    }
}
