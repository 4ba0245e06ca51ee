//! Dafny's standard library, of which we know the common parts by declarations of our own.

use super::{ModuleId, Op, Program, Term};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::{STANDARD_LIBRARY, standard_library};
use crate::lang::syntax::ast::{File, Name};
use crate::lang::syntax::{parse, uses_standard_library};
use std::sync::Arc;

impl Program {
    /// Our declarations, if `files` are the first to need them.
    pub(super) fn library_for(&self, files: &[Arc<File>]) -> Result<Option<Arc<File>>> {
        let is_needed = self.top_module("Std").is_none() && uses_standard_library(files);
        is_needed
            .then(|| parse(STANDARD_LIBRARY, &standard_library().text).map(Arc::new))
            .transpose()
    }

    pub fn is_library(&self, module: ModuleId) -> bool {
        let mut around = std::iter::successors(Some(module), |inner| self[*inner].parent);
        around.any(|enclosing| self[enclosing].span.file == STANDARD_LIBRARY)
    }

    /// `term`, a part of the function that `call` names, as it stands in the place of that call. Users have
    /// no text of our library, so what is from there is said to be at the call.
    pub(super) fn inline(&self, term: &Term, call: &Term) -> Term {
        let instance = self.instantiate(term, call);
        match call.op {
            Op::Call(id) if self[id].span().file == STANDARD_LIBRARY => {
                instance.placed_at(call.span)
            }
            _ => instance,
        }
    }

    /// A module that we do not know is taken to be empty, since proofs often import one for its lemmas.
    pub(super) fn declare_unknown_library(&mut self, path: &[Name]) {
        let std = self.top_module(&path[0].text).filter(|std| self.is_library(*std));
        if let Some(std) = std {
            path[1..].iter().fold(std, |outer, name| self.submodule(outer, name));
        }
    }

    /// The error for a name that `module` lacks, if that may be because it is one of the library's.
    pub(super) fn unknown_in_library(
        &self,
        module: ModuleId,
        name: &Name,
    ) -> Option<Box<Diagnostic>> {
        self.scopes(module).any(|scope| self.is_library(scope)).then(|| {
            Diagnostic::error(format!("unknown name `{}`", name.text)).at(name.span).help(
                "if it is in `Std`, it is not in the part that basilisk knows, which docs/models.md \
                 lists; define it in a module of your own",
            )
        })
    }
}
