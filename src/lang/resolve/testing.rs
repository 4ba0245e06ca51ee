//! Small programs for the unit tests of this layer and of those above it.

use super::{Function, Printer, Program, Term, Type, Unqualified};
use crate::base::diagnostic::Result;
use crate::lang::source::FileId;
use std::sync::Arc;

impl Program {
    pub fn try_from_text(text: &str) -> Result<Self> {
        let mut program = Self::default();
        program.add(&[Arc::new(crate::lang::syntax::parse(FileId::default(), text)?)])?;
        Ok(program)
    }

    #[track_caller]
    pub fn from_text(text: &str) -> Self {
        Self::try_from_text(text).unwrap_or_else(|error| panic!("{text}: {error:?}"))
    }

    /// The last function that is declared with this name.
    #[track_caller]
    pub fn function_named(&self, name: &str) -> &Function {
        self.functions.iter().rfind(|function| &*function.name == name).expect(name)
    }

    #[track_caller]
    pub fn body_named(&self, name: &str) -> &Term {
        self.function_named(name).body.as_ref().expect(name)
    }

    pub fn term_text(&self, term: &Term) -> String {
        Printer::new(self, &Unqualified).term(term)
    }

    pub fn type_text(&self, ty: &Type) -> String {
        Printer::new(self, &Unqualified).ty(ty)
    }
}
