//! Prints statements into the module `SafetyProof`.

use super::parts::Statement;
use crate::codegen::emit::Scope;
use crate::lang::resolve::{
    Code, Collection, ModuleId, Printer, Qualifier, Quantifier, Term, Type, Var,
};
use crate::model::system::Distributed;
use serde::Serialize;
use std::cell::RefCell;

/// The parameters of the lemmas, and the keywords that the name of a host could turn into.
const RESERVED: [&str; 16] = [
    "c", "v", "v'", "h", "h'", "n", "n'", "sent", "step", "set", "map", "seq", "object", "array",
    "module", "witness",
];

pub struct ProofModule<'a> {
    pub system: &'a Distributed<'a>,
    pub scope: Scope<'a>,
    /// These are the variables of the statement that is being printed.
    bound: RefCell<Vec<String>>,
}

#[derive(Serialize)]
pub struct StatementView {
    /// The head of a block that proves it: `forall` with its variables and premises, or
    /// else the premises alone.
    head: Option<Code>,
    premise: Option<Code>,
    conclusion: Code,
}

impl Qualifier for ProofModule<'_> {
    fn qualify(&self, module: ModuleId, name: &str) -> String {
        self.scope.qualify(module, name)
    }

    fn is_taken(&self, name: &str) -> bool {
        RESERVED.contains(&name)
            || self.scope.is_taken(name)
            || self.bound.borrow().iter().any(|bound| bound == name)
    }
}

impl<'a> ProofModule<'a> {
    pub fn new(system: &'a Distributed<'a>) -> Self {
        let (program, protocol) = (system.program, system.protocol);
        // Only the modules that the model opens are opened, since its lemmas are stated in their
        // names.
        let opened = &program[protocol.model.module].opened;
        let is_host =
            |module: &ModuleId| protocol.groups.iter().any(|group| group.host.module == *module);
        let closed: Vec<_> = program
            .modules()
            .filter(|module| is_host(module) || !opened.contains(module))
            .collect();
        Self {
            system,
            scope: Scope::new(program, Some(protocol.model.module), &closed),
            bound: RefCell::default(),
        }
    }

    pub fn printer(&self) -> Printer<'_> {
        Printer::new(self.system.program, self)
    }

    /// Renames the statement's variables so that they hide nothing, and so that later terms do not
    /// capture them.
    pub fn enter(&self, statement: &Statement) -> Statement {
        self.bound.borrow_mut().clear();
        let rename = |var: &Var| {
            let names = std::iter::once(var.name.trim_start_matches('_').to_string())
                .chain((1..).map(|number| format!("{}{number}", var.name.replace('_', "x"))));
            let name = names
                .into_iter()
                .find(|name| !name.is_empty() && !self.is_taken(name))
                .unwrap_or_default();
            self.bound.borrow_mut().push(name.clone());
            Var::new(&name, var.ty.clone())
        };
        let vars: Vec<_> = statement.vars.iter().map(rename).collect();
        let terms: Vec<_> = vars.iter().map(Var::term).collect();
        Statement { vars, ..statement.substitute(self.system.program, &statement.vars, &terms) }
    }

    pub fn view(&self, statement: &Statement) -> StatementView {
        let printer = self.printer();
        let codes = |terms: &[Term]| Vec::from_iter(terms.iter().map(|term| printer.code(term)));
        let premise =
            (!statement.premises.is_empty()).then(|| Code::all(codes(&statement.premises)));
        let conclusion = printer.code(&statement.conclusion);
        let quantifier = || {
            let vars =
                statement.vars.iter().map(|var| format!("{}: {}", var.name, printer.ty(&var.ty)));
            let bare = Quantifier::new("forall", vars);
            let triggered =
                statement.triggers().iter().fold(bare, |head, terms| head.trigger(codes(terms)));
            premise.iter().cloned().fold(triggered, Quantifier::range)
        };
        let head = (!statement.vars.is_empty()).then(|| quantifier().head());
        StatementView { head, premise, conclusion }
    }

    /// The property, said of entry `i` of `run`.
    pub fn safety_in_run(&self) -> String {
        let (program, v) = (self.system.program, &self.system.names.v);
        let run = Var::new("run", Type::collection(Collection::Seq, vec![v.ty.clone()]));
        let entry = program.index(&run.term(), &Var::new("i", Type::INT).term());
        self.printer().conjunct(&program.substitute(
            &self.system.property,
            std::slice::from_ref(v),
            &[entry],
        ))
    }

    /// The opaque functions behind `terms`.
    pub fn reveals<'t>(&self, terms: impl IntoIterator<Item = &'t Term>) -> Vec<String> {
        let program = self.system.program;
        let opaque = program.reachable(terms).into_iter().filter(|id| program[*id].is_opaque);
        opaque.map(|id| self.printer().function(id)).collect()
    }
}
