//! Modules that look like a part of the protocol, and that the model leaves out.

use super::Protocol;
use crate::base::diagnostic::Diagnostic;
use crate::lang::resolve::{FunctionId, ModuleId, Op, Program, Term, Type};
use crate::lang::source::Span;
use indexmap::IndexMap;

pub struct Omitted {
    pub kind: OmittedKind,
    pub name: String,
    /// The module's name, then the predicate that makes it look so.
    pub places: [Span; 2],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OmittedKind {
    Host,
    Network,
    /// A system that runs the hosts: the user's own answer to what the model does.
    Model,
}

impl Omitted {
    pub fn warning(&self) -> Box<Diagnostic> {
        let (looks, help) = match self.kind {
            OmittedKind::Host => (
                "a host",
                "a host is a module that is not abstract, with `datatype Variables`, `Init` and \
                 `Next`; a `module System` or a model of your own must also list it",
            ),
            OmittedKind::Network | OmittedKind::Model => (
                if self.kind == OmittedKind::Model {
                    "a system of your own"
                } else {
                    "a network of your own"
                },
                "a model is matched with your own system if no spec or proof imports the one that is \
                 made from the hosts alone; docs/models.md says what the system needs",
            ),
        };
        Diagnostic::warning(format!("`{}` looks like {looks}, but is not in the model", self.name))
            .code("left-out")
            .at(self.places[0])
            .label(self.places[1], "no run of the model takes this step")
            .help(help)
    }
}

impl Protocol {
    /// Each module with a step that the model never reaches, where the model reaches none of its
    /// steps. A step is a predicate over two states that sees messages or moves a host.
    /// `matched` is the step of a system that the model stands beside.
    pub fn omitted(&self, program: &Program, matched: Option<&Term>) -> Vec<Omitted> {
        let next =
            program.functions_in(self.model.module).filter(|id| &*program[*id].name == "Next");
        let calls: Vec<_> = next.map(|id| program.call(id, Vec::new())).collect();
        let used = program
            .reachable(calls.iter().chain(matched).chain(self.groups.iter().map(|g| &g.host.next)));
        // A refinement has its own copy of each function that it inherits.
        let is_used = |id: FunctionId| {
            used.iter().any(|reached| program[*reached].span() == program[id].span())
        };
        let mut steps = IndexMap::<ModuleId, Vec<FunctionId>>::new();
        for id in program.all_functions().filter(|id| self.is_step(program, *id)) {
            steps.entry(program[id].module).or_default().push(id);
        }
        let omitted = |(module, steps): (ModuleId, Vec<FunctionId>)| {
            let named = |name: &str| steps.iter().copied().find(|id| &*program[*id].name == name);
            let step = named("Next").unwrap_or(steps[0]);
            let is_taken = match named("Next") {
                Some(next) => is_used(next),
                None => steps.iter().any(|id| is_used(*id)),
            };
            let has_init = program.all_functions().any(|id| {
                program[id].module == module && program[id].name.to_lowercase().contains("init")
            });
            let is_machine = named("Next").is_some() || has_init;
            let is_refined = program.all_functions().any(|id| {
                program[module].is_abstract && program[id].module != module && {
                    program
                        .functions_in(module)
                        .any(|function| program[function].span() == program[id].span())
                }
            });
            let is_synchronous = Some(module) == program.top_module("System");
            if is_taken
                || !is_machine
                || is_refined
                || is_synchronous
                || module == self.model.module
            {
                return None;
            }

            let (name, place) = match module {
                Program::ROOT => (program[step].name.to_string(), program[step].span()),
                _ => (program.module_path(module), program[module].span),
            };
            let kind =
                match (self.moves_hosts(program, step), program[module].name.contains("Network")) {
                    (true, _) => OmittedKind::Model,
                    (false, true) => OmittedKind::Network,
                    (false, false) => OmittedKind::Host,
                };
            Some(Omitted { kind, name, places: [place, program[step].span()] })
        };
        steps.into_iter().filter_map(omitted).collect()
    }

    fn is_step(&self, program: &Program, id: FunctionId) -> bool {
        let (function, wire) = (&program[id], &self.wire);
        let carries = |ty: &Type| {
            let is_traffic = |ty: &Type| {
                [&wire.ops, &wire.message].iter().any(|wire_type| program.same_type(ty, wire_type))
            };
            let has = |field| program.field_type(ty, field).is_some();
            is_traffic(ty)
                || program.base(ty).args.iter().any(is_traffic)
                || has("recv") && has("send")
        };
        let states = || function.params.iter().filter(|param| !carries(&param.ty));
        let has_two_states = states().any(|a| {
            program.datatype(&a.ty).is_some()
                && states().any(|b| a != b && program.same_type(&a.ty, &b.ty))
        }) || &*function.name == "Next";
        function.result == Type::BOOL
            && has_two_states
            && (function.params.iter().any(|param| carries(&param.ty))
                || &*function.name == "Next" && self.moves_hosts(program, id))
    }

    fn moves_hosts(&self, program: &Program, id: FunctionId) -> bool {
        let called = program.reachable(&program[id].body);
        let is_called = |op: &Op| matches!(op, Op::Call(next) if called.contains(next));
        self.groups.iter().any(|group| is_called(&group.host.next.op))
    }
}
