//! `runHistoryAutogen.dfy`: every run of the user's own system is matched by a run of our model.

use super::adapters::Adapters;
use super::host_maps;
use super::names::{LOCALS, Names};
use super::scope::Scope;
use super::vocabulary::{Vocabulary, holds, local, variables};
use super::{BESIDE_MODULES, Bundle, Generated, Input, RUN_HISTORY, Renderer};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Code, Collection, Op, Program, Term, Type, Var};
use crate::model::protocol::{Actor, Case, Embedding};
use minijinja::value::Serde;
use minijinja::{Value, context};
use serde::Serialize;

/// The variables of this file, beside those that all generated files have.
const RUN_LOCALS: [&str; 7] = ["s", "s'", "system", "run", "states", "last", "next"];

pub fn run_history(
    renderer: &Renderer,
    input: &Input,
    embedding: &Embedding,
    adapters: Option<&Adapters>,
) -> Result<Generated> {
    let Input { program, protocol, analysis, .. } = input;
    let scope = Scope::qualifying(program, protocol.model.module);
    let words = Vocabulary::new(program, &protocol.wire, Some(protocol.model.module));
    let mut locals = Names::reserving(LOCALS.map(String::from));
    for name in RUN_LOCALS {
        scope.claim_local(&mut locals, name);
    }
    let [starts, steps] = [&embedding.starts, &embedding.steps]
        .map(|formula| Code::all_lines(scope.codes(&formula.conjuncts())));
    let (shared, acting) = (embedding.shared_constants(), &host_maps::acting(embedding));
    let follow = |finds_actors: bool| {
        let own =
            |var: &Var| if finds_actors { var.term() } else { program.field(&words.c, &var.name) };
        let mut proof = Proof {
            program,
            input,
            embedding,
            adapters,
            scope: &scope,
            words: &words,
            locals: locals.clone(),
            vars: shared.clone(),
            values: shared.iter().map(own).collect(),
            acting,
            finds_actors,
            lines: Vec::new(),
        };
        proof.follow(&embedding.cases, 0);
        proof.lines
    };
    let (lines, actor_lines) = (follow(false), (!acting.is_empty()).then(|| follow(true)));
    let among = (!acting.is_empty()).then(|| {
        scope.code(
            &embedding
                .cases
                .leads_to(program, &|turn| host_maps::is_among(program, embedding, acting, turn)),
        )
    });

    let sent = local("sent", &words.sent_messages(&words.v).ty);
    let groups = || embedding.groups.iter().zip(&protocol.groups);
    let states = embedding.groups.iter().map(|group| match group.is_single {
        true => scope.code(&Term::new(
            Op::Display(Collection::Seq),
            vec![group.place.clone()],
            Type::UNKNOWN,
            group.place.span,
        )),
        false => match &group.keys {
            Some(keys) => {
                let (all, map) =
                    (format!("c.{}", keys.all.name), scope.printer().term(&group.place));
                Code::call(
                    "seq",
                    [
                        format!("|{all}|"),
                        format!("id requires 0 <= id < |{all}| => {map}[{all}[id]]"),
                    ]
                    .map(Code::from),
                )
            }
            None => scope.code(&group.place),
        },
    });
    let constants = groups()
        .map(|(user_group, group)| embedding.group_constants(program, user_group, &group.host));
    let constants = constants.chain(shared.iter().map(Var::term));
    let used = program.reachable([&embedding.starts, &embedding.steps]).into_iter();
    let opaque = used.filter(|id| program[*id].is_opaque);
    let bundle = |bundle: Bundle| {
        context! { module => bundle.module(), base_case => bundle.base_case(), step => bundle.inductive_step() }
    };
    let context = context! {
        module => Names::modules(program).claim(BESIDE_MODULES[1].into()),
        next => program.function_path(embedding.machine.next_function()),
        system => embedding.has_constants().then(|| scope.ty(&embedding.constants.ty)),
        state => scope.ty(&embedding.state.now.ty),
        network => scope.ty(&program.field(&words.v, "network").ty),
        messages => scope.ty(&sent.ty),
        starts,
        steps,
        hosts => Code::call("Hosts", states),
        constants => Code::call("Constants", constants.map(|value| scope.code(&value))),
        covered => Code::all_lines(scope.codes(&embedding.covered_by(program, &sent)?)),
        can_rest => embedding.turns.iter().any(|turn| turn.actor.is_none()),
        lines => Serde(&lines),
        actor_lines => Serde(&actor_lines),
        among,
        maps => host_maps::context(program, &scope, embedding),
        reveals => opaque.map(|id| scope.printer().function(id)).collect::<Vec<_>>(),
        bundles => Bundle::all(analysis).into_iter().map(bundle).collect::<Vec<Value>>(),
        imports => scope.imports(),
    };
    renderer.render(RUN_HISTORY, "run_history", context)
}

/// One statement, or one brace.
#[derive(Serialize)]
struct Line {
    before: String,
    code: Code,
    after: &'static str,
}

/// Follows the user's step to the host that acts, and names the model's step there.
struct Proof<'a> {
    program: &'a Program,
    input: &'a Input<'a>,
    embedding: &'a Embedding,
    adapters: Option<&'a Adapters>,
    scope: &'a Scope<'a>,
    words: &'a Vocabulary<'a>,
    locals: Names,
    /// The user's variables, and what the lemma calls them.
    vars: Vec<Var>,
    values: Vec<Term>,
    /// See [`host_maps::acting`].
    acting: &'a [(usize, Var)],
    /// Whether the lemma only says which host acts.
    finds_actors: bool,
    lines: Vec<Line>,
}

impl Proof<'_> {
    fn code(&self, term: &Term) -> Code {
        self.scope.code(&self.program.substitute(term, &self.vars, &self.values))
    }

    fn write(&mut self, depth: usize, before: &str, code: Code, after: &'static str) {
        self.lines.push(Line { before: "  ".repeat(depth) + before, code, after });
    }

    fn assert(&mut self, depth: usize, claim: &Term) {
        if claim.as_bool() != Some(true) {
            self.write(depth, "assert ", self.code(claim), ";");
        }
    }

    fn follow(&mut self, case: &Case, depth: usize) {
        match case {
            Case::Choose(vars, condition, rest) => {
                let is_among =
                    |turn| host_maps::is_among(self.program, self.embedding, self.acting, turn);
                let further = (!self.acting.is_empty() && !self.finds_actors)
                    .then(|| rest.leads_to(self.program, &is_among));
                let (stated, condition) = (
                    condition,
                    &further.map_or(condition.clone(), |further| {
                        self.program.and([condition.clone(), further])
                    }),
                );
                let mut name = |var: &Var| {
                    let name = self.scope.claim_local(&mut self.locals, &var.name);
                    Var::new(&name, var.widest_type().clone())
                };
                let named: Vec<_> = vars.iter().map(&mut name).collect();
                self.vars.extend_from_slice(vars);
                self.values.extend(named.iter().map(Var::term));
                let declared = named.iter().map(|var| self.scope.printer().declared(var));
                let head = format!("var {} :| ", Vec::from_iter(declared).join(", "));
                // A long list of variables leaves the condition no room on its line.
                if head.len() + 2 * depth > 50 {
                    self.write(depth, head.trim_end(), "".into(), "");
                    self.write(depth + 1, "", self.code(condition), ";");
                } else {
                    self.write(depth, &head, self.code(condition), ";");
                }
                self.assert(depth, stated);
                self.follow(rest, depth);
            }
            Case::If(..) => {
                let (mut opening, mut case) = ("if ", case);
                while let Case::If(test, then, otherwise) = case {
                    self.write(depth, opening, self.code(test), " {");
                    self.follow(then, depth + 1);
                    (opening, case) = ("} else if ", otherwise);
                }
                self.write(depth, "} else {", "".into(), "");
                self.follow(case, depth + 1);
                self.write(depth, "}", "".into(), "");
            }
            Case::Assert(instance, rest) => {
                self.assert(depth, instance);
                self.follow(rest, depth);
            }
            Case::Turn(turn) if self.finds_actors => {
                for group @ (_, all) in self.acting {
                    self.write(
                        depth,
                        &format!("{} := ", all.name),
                        self.code(&host_maps::keys_in(self.embedding, *turn, group)),
                        ";",
                    );
                }
            }
            Case::Turn(turn) => self.turn(*turn, depth),
            Case::Impossible => self.write(depth, "assert false;", "".into(), ""),
        }
    }

    fn turn(&mut self, turn: usize, depth: usize) {
        let (program, embedding) = (self.program, self.embedding);
        let actor = embedding.turns[turn].actor.as_ref();
        let [h, next] = ["h", "h'"].map(|name| local(name, &self.words.hosts_type()));
        if embedding.keyed().next().is_some() {
            host_maps::others_are_left(program, embedding, turn)
                .iter()
                .for_each(|fact| self.assert(depth, fact));
            self.write(depth, "assert HasHosts(c, s');", "".into(), "");
            self.write(depth, "var h, h' := HostsOf(c, s), HostsOf(c, s');", "".into(), "");
        }
        for (index, group) in embedding.groups.iter().enumerate() {
            if actor.is_none_or(|actor| actor.group != index) {
                let [old, new] = [&h, &next].map(|hosts| program.field(hosts, &group.field));
                self.assert(depth, &program.equal(&new, &old));
            }
        }
        let Some(actor) = actor else { return self.write(depth, "n' := n;", "".into(), "") };
        let group = &self.input.protocol.groups[actor.group];
        let mut index = actor.call.index.clone().unwrap_or(Term::int(0));
        if let Some(keys) = &embedding.groups[actor.group].keys {
            let (id, all) = (Var::new("actor", Type::NAT), keys.all.term());
            self.assert(depth, &program.relate(&index, Binary::In, &all));
            let is_it = [
                program.relate(&id.term(), Binary::Lt, &program.size(&all)),
                program.equal(&keys.key_at(program, &id), &index),
            ];
            self.write(depth, "var actor: nat :| ", self.code(&program.and(is_it)), ";");
            index = id.term();
        }
        let actor_entry =
            |record: &Term, field: &str| program.index(&program.field(record, field), &index);
        let constants = group
            .host
            .constants
            .as_ref()
            .map(|_| actor_entry(&self.words.c, &group.constants_field));
        let host = [
            constants,
            Some(actor_entry(&h, &group.field)),
            Some(actor_entry(&next, &group.field)),
        ];
        let ops = match self.adapters {
            Some(adapters) => self.adapted(actor, &adapters.steps[&turn], host, depth),
            None => self.as_written(actor, host, depth),
        };
        let (old, send) = (local("n.sentMsgs", &Type::UNKNOWN), program.field(&ops, "send"));
        let network = self.scope.ty(&program.field(&self.words.v, "network").ty);
        let sum = Term::new(
            Op::Binary(Binary::Add),
            vec![old, self.as_set(&send)],
            Type::UNKNOWN,
            send.span,
        );
        self.write(depth, "n' := ", Code::call(&network, [self.code(&sum)]), ";");
        let step = holds(&format!("{}Step", group.host.name), [&index, &ops]);
        let [n, next_n] = ["n", "n'"].map(|name| local(name, &Type::UNKNOWN));
        self.assert(depth, &holds("NextStep", [&self.words.c, &h, &next, &n, &next_n, &step]));
    }

    /// Restates the user's call about the model's host, and gives its `MessageOps`.
    fn as_written(&mut self, actor: &Actor, values: [Option<Term>; 3], depth: usize) -> Term {
        let host = &self.input.protocol.groups[actor.group].host;
        let host_vars = [host.constants.as_ref(), Some(&host.before), Some(&host.after)];
        let position = |var: &Var| host.next.args.iter().position(|param| param.is_var(var));
        let mut args = actor.call.term.args.clone();
        for (at, value) in
            host_vars.into_iter().zip(values).filter_map(|(var, value)| position(var?).zip(value))
        {
            args[at] = value;
        }
        let ops = args[position(&host.ops).unwrap_or_default()].clone();
        self.assert(depth, &self.program.with_args(&actor.call.term, args));
        ops
    }

    /// Shows that the user's call is a step of the adapter, and gives its `MessageOps`.
    fn adapted(
        &mut self,
        actor: &Actor,
        step: &(String, Vec<Term>),
        host: [Option<Term>; 3],
        depth: usize,
    ) -> Term {
        let (program, wire, ops) = (self.program, self.words.wire, self.words.msg_ops.clone());
        let (fields, hints) = self.embedding.adapted_ops(program, wire, actor, &ops);
        let built =
            Code::call(&self.scope.ty(&wire.ops), fields.iter().map(|field| self.code(field)));
        self.write(depth, "var msgOps := ", built, ";");
        hints.iter().for_each(|hint| self.assert(depth, hint));
        let module = self.scope.import(self.input.protocol.groups[actor.group].host.module);
        let step = match step {
            (variant, values) if values.is_empty() => {
                local(&format!("{module}.{variant}"), &Type::UNKNOWN)
            }
            (variant, values) => holds(&format!("{module}.{variant}"), values),
        };
        self.assert(
            depth,
            &holds(&format!("{module}.NextStep"), host.iter().flatten().chain([&step, &ops])),
        );
        ops
    }

    /// The messages that `send` carries, as the model's network adds them.
    fn as_set(&self, send: &Term) -> Term {
        let (program, words) = (self.program, self.words);
        let ty = words.sent_messages(&words.v).ty.clone();
        let listed = |items| Term::new(Op::Display(Collection::Set), items, ty.clone(), send.span);
        match &words.wire.send {
            Some(one) => program.if_else(
                one.is_some(program, send),
                listed(vec![one.value(program, send)]),
                listed(Vec::new()),
            ),
            None if program.collection_of(&send.ty) == Some(Collection::Set) => send.clone(),
            None => {
                let binder = crate::lang::resolve::Binder::Comprehension(Collection::Set);
                let args = vec![program.relate(&words.msg, Binary::In, send), words.msg.clone()];
                Term::new(
                    Op::Bind(binder, variables([&words.msg]).into()),
                    args,
                    ty.clone(),
                    send.span,
                )
            }
        }
    }
}
