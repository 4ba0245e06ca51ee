//! The names in a certificate, and where it must stand to see them.

use crate::codegen::emit::Scope;
use crate::lang::resolve::{ModuleId, Program, Qualifier};
use std::cell::Cell;

/// Notes where the names that are printed can be seen from.
pub struct Names<'a> {
    program: &'a Program,
    pub scope: Scope<'a>,
    /// No module can import what is declared outside all modules.
    pub needs_top_level: Cell<bool>,
    pub is_abstract: Cell<bool>,
}

impl<'a> Names<'a> {
    pub fn new(program: &'a Program, scope: Scope<'a>) -> Self {
        Self { program, scope, needs_top_level: Cell::new(false), is_abstract: Cell::new(false) }
    }
}

impl Qualifier for Names<'_> {
    fn qualify(&self, module: ModuleId, name: &str) -> String {
        if module == Program::ROOT {
            self.needs_top_level.set(true);
            return name.into();
        }
        self.is_abstract.set(self.is_abstract.get() || !self.program.is_concrete(module));
        self.scope.qualify(module, name)
    }

    fn is_taken(&self, name: &str) -> bool {
        self.scope.is_taken(name) || self.program[Program::ROOT].items.contains_key(name)
    }
}
