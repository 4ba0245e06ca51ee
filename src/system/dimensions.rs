//! The sizes that make a finite instance of a system that we did not build.

use super::{Dimension, TransitionSystem};
use crate::resolve::Term;

/// One for each group, which is a sequence of records whose length `Init` leaves open.
pub fn of(system: &TransitionSystem) -> Vec<Dimension> {
    let program = system.program;
    let is_fixed =
        |group: &Term| {
            let length = program.size(group);
            system.initial.conjuncts().iter().flat_map(Term::equation_sides).any(|(side, value)| {
                (side == group || *side == length) && value.free_vars().is_empty()
            })
        };
    let state = system.state.term();
    let fields = program.record(&state.ty).map(|_| program.fields(&state.ty, 0));
    let dimension = |field: crate::resolve::Field| {
        let (group, name) = (program.field(&state, &field.name), field.name.to_string());
        program.datatype(&program.seq_element(&field.ty)?).filter(|_| !is_fixed(&group))?;
        Some(Dimension { alias: name.clone(), name, sizes: vec![program.size(&group)] })
    };
    fields.into_iter().flatten().filter_map(dimension).collect()
}
