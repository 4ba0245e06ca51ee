//! The imports of one generated module, collected while its text is printed.

use super::names::LOCALS;
use crate::resolve::{Item, ModuleId, Printer, Program, Qualifier};
use std::cell::RefCell;
use std::collections::{BTreeSet, HashSet};

/// What generated modules declare or use by a fixed name.
const FIXED: [&str; 14] = [
    "Constants",
    "Variables",
    "Hosts",
    "Step",
    "Init",
    "InitHosts",
    "Next",
    "NextStep",
    "ValidHistory",
    "ValidVariables",
    "ValidMessages",
    "ExistingMessage",
    "Inv",
    "Safety",
];

pub struct Scope<'a> {
    program: &'a Program,
    /// The model, which every file of invariants opens.
    model: Option<ModuleId>,
    /// Modules that can be opened without making any name ambiguous.
    openable: HashSet<ModuleId>,
    used: RefCell<BTreeSet<ModuleId>>,
}

impl<'a> Scope<'a> {
    pub fn new(program: &'a Program, model: Option<ModuleId>, hosts: &[ModuleId]) -> Self {
        let own_names = |module: ModuleId| {
            let is_import = move |name: &&str| {
                matches!(program[module].items.get(*name), Some(Item::Module(_)))
            };
            program.declared_names(module).filter(move |name| !is_import(name))
        };
        let mut taken: HashSet<&str> = FIXED.into_iter().chain(LOCALS).collect();
        taken.extend(program.modules().map(|module| &*program[module].name));
        taken.extend(model.into_iter().flat_map(own_names));
        let mut openable = HashSet::new();
        for module in
            program.modules().filter(|module| !hosts.contains(module) && model != Some(*module))
        {
            if own_names(module).all(|name| !taken.contains(name)) {
                taken.extend(own_names(module));
                openable.insert(module);
            }
        }
        Self { program, model, openable, used: RefCell::default() }
    }

    /// Opens only the model, for a module that declares names which the user may have used too.
    pub fn qualifying(program: &'a Program, model: ModuleId) -> Self {
        Self { program, model: Some(model), openable: HashSet::new(), used: RefCell::default() }
    }

    pub fn without_model(self) -> Self {
        Self { model: None, ..self }
    }

    /// The names by which the imported modules go.
    pub fn aliases(&self) -> Vec<String> {
        let used: Vec<_> = self.used.borrow().iter().copied().collect();
        used.into_iter().map(|module| self.import(module)).collect()
    }

    pub fn printer(&self) -> Printer<'_> {
        Printer::new(self.program, self)
    }

    pub fn import(&self, module: ModuleId) -> String {
        self.used.borrow_mut().insert(module);
        self.program.module_path(module).replace('.', "_")
    }

    /// What follows `import` on each line, opened modules first.
    pub fn imports(&self) -> Vec<String> {
        let used = self.used.borrow();
        let (opened, named): (Vec<_>, Vec<_>) =
            used.iter().partition(|module| self.openable.contains(module));
        let line = |module: &ModuleId| {
            let path = self.program.module_path(*module);
            if path.contains('.') { format!("{} = {path}", path.replace('.', "_")) } else { path }
        };
        let opened =
            opened.into_iter().chain(&self.model).map(|module| format!("opened {}", line(module)));
        opened.chain(named.into_iter().map(line)).collect()
    }
}

impl Qualifier for Scope<'_> {
    fn qualify(&self, module: ModuleId, name: &str) -> String {
        if Some(module) == self.model {
            return name.into();
        }
        let alias = self.import(module);
        if self.openable.contains(&module) { name.into() } else { format!("{alias}.{name}") }
    }

    fn is_taken(&self, name: &str) -> bool {
        LOCALS.contains(&name)
            || self.openable.iter().any(|&module| self.program[module].items.contains_key(name))
    }
}
