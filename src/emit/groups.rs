//! What every template knows about a group, the messages and the model's step.

use super::names::Names;
use super::render::{AFTER, BEFORE, CONSTANTS};
use super::scope::Scope;
use super::{Emitter, Input};
use crate::protocol::{Host, Turn, Wire};
use crate::resolve::{FunctionId, Op, Program, Term, Type, Var};
use serde::Serialize;

#[derive(Serialize, Clone)]
pub struct Param {
    pub name: String,
    #[serde(rename = "type")]
    pub ty: String,
}

/// `a: A, b: B`
pub fn declared(params: &[Param]) -> String {
    params
        .iter()
        .map(|param| format!("{}: {}", param.name, param.ty))
        .collect::<Vec<_>>()
        .join(", ")
}

/// `a, b`
pub fn passed(params: &[Param]) -> String {
    params.iter().map(|param| param.name.as_str()).collect::<Vec<_>>().join(", ")
}

/// Prints terms about one host, with its variables under the names that the templates use.
pub struct HostPrinter<'a> {
    pub program: &'a Program,
    pub scope: &'a Scope<'a>,
    locals: Names,
    vars: Vec<Var>,
    spellings: Vec<Term>,
}

impl<'a> HostPrinter<'a> {
    pub fn new(program: &'a Program, scope: &'a Scope<'a>, host: &Host, choices: &[Var]) -> Self {
        let mut printer = Self {
            program,
            scope,
            locals: Names::locals(),
            vars: Vec::new(),
            spellings: Vec::new(),
        };
        host.constants.iter().for_each(|constants| printer.spell(constants, CONSTANTS));
        printer.spell(&host.before, BEFORE);
        printer.spell(&host.after, AFTER);
        printer.spell(&host.ops, "msgOps");
        for choice in choices {
            if choices.len() == 1 {
                printer.spell(choice, "step")
            } else {
                printer.introduce(choice)
            }
        }
        host.extras.iter().for_each(|extra| printer.introduce(extra));
        printer
    }

    pub fn spell(&mut self, var: &Var, spelling: &str) {
        self.vars.push(var.clone());
        self.spellings.push(Term::text(spelling, &var.ty));
    }

    /// Gives a variable a name of its own, as near to the one it has as is free.
    pub fn introduce(&mut self, var: &Var) {
        use crate::resolve::Qualifier;
        let suffix = if self.scope.is_taken(&var.name) { "_" } else { "" };
        let name = self.locals.claim(format!("{}{suffix}", var.name));
        self.spell(var, &name);
    }

    fn spelt(&self, term: &Term) -> Term {
        self.program.substitute(term, &self.vars, &self.spellings)
    }

    pub fn term(&self, term: &Term) -> String {
        self.scope.printer().term(&self.spelt(term))
    }

    pub fn conjunct(&self, term: &Term) -> String {
        self.scope.printer().conjunct(&self.spelt(term))
    }

    pub fn conjuncts<'t>(&self, terms: impl IntoIterator<Item = &'t Term>) -> Vec<String> {
        terms.into_iter().map(|term| self.conjunct(term)).collect()
    }

    pub fn ty(&self, ty: &Type) -> String {
        self.scope.printer().ty(ty)
    }

    pub fn params<'v>(&self, vars: impl IntoIterator<Item = &'v Var>) -> Vec<Param> {
        vars.into_iter()
            .map(|var| Param { name: self.term(&var.term()), ty: self.ty(&var.ty) })
            .collect()
    }
}

#[derive(Serialize)]
pub struct HostView {
    pub name: String,
    pub field: String,
    pub constants_field: String,
    pub count: String,
    pub constants_type: Option<String>,
    pub state_type: String,
    /// That the host takes some step that performs `msgOps`.
    pub acts: String,
    /// The same with its extra parameters left free, and the one call that is in it.
    pub next: String,
    pub next_call: String,
    pub extras: String,
}

impl HostView {
    pub fn new(printer: &HostPrinter, host: &Host, field: &str, constants_field: &str) -> Self {
        let program = printer.program;
        let next = printer.term(
            &program.and(program.preconditions(&host.next).into_iter().chain([host.next.clone()])),
        );
        let (next_call, extras) =
            (printer.term(&host.next), declared(&printer.params(&host.extras)));
        let count = format!("c.{constants_field}");
        Self {
            name: host.name.to_string(),
            field: field.into(),
            constants_field: constants_field.into(),
            count: if host.constants.is_some() { format!("|{count}|") } else { count },
            constants_type: host.constants.as_ref().map(|constants| printer.ty(&constants.ty)),
            state_type: printer.ty(&host.before.ty),
            acts: if extras.is_empty() {
                next.clone()
            } else {
                format!("(exists {extras} :: {next})")
            },
            next,
            next_call,
            extras,
        }
    }
}

#[derive(Serialize)]
pub struct WireView {
    pub message: String,
    pub ops: String,
    pub receives: String,
    pub received: String,
    /// That `msgOps` sends `msg`.
    pub sends: String,
    /// Where at most one message is sent: whether one is, and which.
    pub sends_one: Option<[String; 2]>,
    pub sends_set: bool,
}

impl WireView {
    pub fn new(program: &Program, scope: &Scope, wire: &Wire) -> Self {
        let (printer, ops) = (scope.printer(), Term::text("msgOps", &wire.ops));
        let send = program.field(&ops, "send");
        let one = |optional: &crate::protocol::Optional| {
            [optional.is_some(program, &send), optional.value(program, &send)]
        };
        Self {
            message: printer.ty(&wire.message),
            ops: printer.ty(&wire.ops),
            receives: printer.term(&wire.receives(program, &ops)),
            received: printer.term(&wire.received(program, &ops)),
            sends: printer.term(&wire.sends(program, &ops, &Term::text("msg", &wire.message))),
            sends_one: wire
                .send
                .as_ref()
                .map(|optional| one(optional).map(|term| printer.term(&term))),
            sends_set: program.collection_of(&send.ty) == Some(crate::resolve::Collection::Set),
        }
    }
}

#[derive(Serialize)]
pub struct TurnView {
    actor: String,
    ops: String,
    /// For each group, that the actor is one of its hosts.
    acted: Vec<String>,
}

impl<'a> Emitter<'a> {
    pub(super) fn printer(&self, scope: &'a Scope<'a>, group: usize) -> HostPrinter<'a> {
        let group = &self.input.protocol.groups[group];
        HostPrinter::new(self.input.program, scope, &group.host, &group.choices)
    }

    pub(super) fn host_view(&self, scope: &Scope, index: usize) -> HostView {
        let group = &self.input.protocol.groups[index];
        let printer = HostPrinter::new(self.input.program, scope, &group.host, &group.choices);
        HostView::new(&printer, &group.host, &group.field, &group.constants_field)
    }

    /// Who acted in the model's `step`, and what it received and sent.
    pub(super) fn turn(&self, scope: &Scope) -> TurnView {
        let Input { program, protocol, .. } = self.input;
        let (step, turns) = (std::slice::from_ref(&protocol.model.step), &protocol.model.turns);
        let print = |term: &Term| {
            scope.printer().term(&program.substitute(
                term,
                step,
                &[Term::text("step", &step[0].ty)],
            ))
        };
        let by_turn = |part: fn(&Turn) -> &Term| {
            let arms =
                turns.iter().flat_map(|turn| [turn.when.clone(), part(turn).clone()]).collect();
            print(&program.make(Op::Cases, arms, Type::UNKNOWN, Default::default()))
        };
        let acted = |group| {
            let tests =
                turns.iter().filter(|turn| turn.group == group).map(|turn| turn.when.clone());
            print(&program.or(tests))
        };
        TurnView {
            actor: by_turn(|turn| &turn.actor),
            ops: by_turn(|turn| &turn.ops),
            acted: (0..protocol.groups.len()).map(acted).collect(),
        }
    }

    /// The opaque functions among these and behind the model's `WF`, as `reveal` names them.
    pub(super) fn reveals(
        &self,
        scope: &Scope,
        functions: impl IntoIterator<Item = FunctionId>,
    ) -> Vec<String> {
        let Input { program, protocol, .. } = self.input;
        let all: indexmap::IndexSet<_> =
            functions.into_iter().chain(protocol.model.well_formedness()).collect();
        all.into_iter()
            .filter(|&f| program[f].is_opaque)
            .map(|f| scope.printer().function(f))
            .collect()
    }
}
