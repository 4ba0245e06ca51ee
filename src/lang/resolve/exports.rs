//! Export sets. Dafny checks that they are respected, so here they only decide between opened modules
//! that declare the same name.

use super::{ModuleId, Program};
use crate::lang::syntax::ast::Name;
use rustc_hash::FxHashSet as HashSet;
use std::sync::Arc;

impl Program {
    /// The names that these export sets of `module` hold, or `None` if they hold every name.
    pub(super) fn exported(&self, module: ModuleId, sets: &[Name]) -> Option<HashSet<Arc<str>>> {
        let module = &self[module];
        let mut pending: Vec<&str> = sets.iter().map(|set| &*set.text).collect();
        pending.extend(sets.is_empty().then_some(&*module.name));
        let (mut names, mut seen) = (HashSet::default(), HashSet::default());
        while let Some(set) = pending.pop() {
            let is_new = seen.insert(set);
            for export in module.exports.iter().filter(|_| is_new) {
                if export.name.as_deref().unwrap_or(&module.name) == set {
                    names.extend(export.names.iter().cloned());
                    pending.extend(export.extends.iter().map(|name| &**name));
                }
            }
        }
        (!module.exports.is_empty() && !names.contains("*")).then_some(names)
    }

    /// Whether `module` opens `opened` through export sets that leave out `name`.
    pub(super) fn is_hidden(&self, module: ModuleId, opened: ModuleId, name: &str) -> bool {
        let mut imports =
            self[module].opened_names.iter().filter(|(id, _)| *id == opened).peekable();
        imports.peek().is_some() && imports.all(|(_, names)| !names.contains(name))
    }
}
