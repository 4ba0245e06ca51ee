//! What a declaration inherits from the one that it refines in an abstract module.

use super::{ModuleId, Program};
use crate::lang::syntax::ast::{Decl, DeclKind, Routine};
use std::sync::Arc;

impl Program {
    /// The members of `base` that `refining` does not replace, then `refining`.
    pub(super) fn refine(&mut self, base: &[Arc<Decl>], refining: &[Arc<Decl>]) -> Vec<Arc<Decl>> {
        let mut members = Vec::new();
        for old in base {
            match refining.iter().find(|new| new.name.text == old.name.text) {
                Some(new) => drop(self.refined.insert(new.name.span, old.clone())),
                None => members.push(old.clone()),
            }
        }
        members.extend_from_slice(refining);
        members
    }

    /// `decl`, then the declaration that it refines, and so on.
    pub(super) fn lineage<'a>(
        &'a self,
        decl: &'a Arc<Decl>,
    ) -> impl Iterator<Item = &'a Arc<Decl>> {
        // A file that is added twice could make a declaration refine itself.
        let earlier = |decl: &&Arc<Decl>| self.refined.get(&decl.name.span);
        std::iter::successors(Some(decl), earlier).take(self.refined.len() + 1)
    }

    /// The routines in the lineage of `decl`. The last has the signature, which the others repeat.
    pub(super) fn routines<'a>(&'a self, decl: &'a Arc<Decl>) -> impl Iterator<Item = &'a Routine> {
        self.lineage(decl).filter_map(|decl| match &decl.kind {
            DeclKind::Routine(routine) => Some(&**routine),
            _ => None,
        })
    }

    /// The declaration that says what a type is, and all of its members. `datatype D ... { }` only adds
    /// members.
    pub(super) fn type_definition(&mut self, decl: &Arc<Decl>) -> (Arc<Decl>, Vec<Arc<Decl>>) {
        let lineage: Vec<_> = self.lineage(decl).cloned().collect();
        let defines = |decl: &&Arc<Decl>| match &decl.kind {
            DeclKind::Datatype(constructors) => !constructors.is_empty(),
            kind => matches!(kind, DeclKind::Alias { .. }),
        };
        let members = lineage
            .iter()
            .rev()
            .fold(Vec::new(), |base, refining| self.refine(&base, &refining.members));
        (lineage.iter().find(defines).unwrap_or(decl).clone(), members)
    }

    /// The declarations of a module that refines `base`, if that is some module.
    pub(super) fn module_members(&mut self, base: Option<ModuleId>, decl: &Decl) -> Vec<Arc<Decl>> {
        let inherited = base.map_or(Vec::new(), |base| self[base].decls.clone());
        self.refine(&inherited, &decl.members)
    }
}
