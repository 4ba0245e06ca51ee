//! What `--bound` fixes: the overall bound, and those of single fields and types.

use super::growth::names_of;
use crate::base::diagnostic::{Diagnostic, Result, closest};
use crate::lang::resolve::Head;
use crate::model::system::{TransitionSystem, Uses};
use indexmap::IndexSet;

/// Fails unless each of `bounds` is of a field that some step counts in, or of a type that is chosen.
pub fn check_bounds(system: &TransitionSystem, bounds: &[(String, usize)]) -> Result<()> {
    let (program, steps) = (system.program, system.step_formulas());
    let counters = steps.iter().flat_map(|(_, counters)| *counters);
    let mut known = IndexSet::<String>::from_iter(counters.flat_map(names_of).map(String::from));
    for ty in Uses::of(program, steps.iter().map(|(formula, _)| *formula)).types {
        let Head::Named(id) = ty.head else { continue };
        let is_sized =
            system.dimensions.iter().any(|dimension| dimension.abstract_type == Some(id));
        if program.datatype(&ty).is_none() && !is_sized {
            known.insert(program[id].name.to_string());
        }
    }
    let Some((name, _)) = bounds.iter().find(|(name, _)| !known.contains(name)) else {
        return Ok(());
    };
    let known = Vec::from_iter(known.iter().map(String::as_str));
    let help = match closest(name, known.iter().copied()) {
        _ if system.dimensions.iter().any(|dimension| dimension.name == *name) => {
            "give it a size with --size".into()
        }
        Some(near) => format!("did you mean `{near}`?"),
        None if known.is_empty() => {
            "no step counts in a field, or uses a type that could have one".into()
        }
        None => format!("these can have one: {}", known.join(", ")),
    };
    Err(Diagnostic::error(format!("`{name}` cannot have a bound of its own")).help(help))
}
