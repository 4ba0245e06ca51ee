//! Values of an abstract type can only be compared, so renaming them maps each run to a run.

use crate::explore::tuning::MOST_RENAMINGS;
use crate::lang::eval::{Evaluator, Value};
use crate::lang::resolve::TypeId;
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashSet;

/// For each type that it moves, the new name of each value.
type Renaming = Vec<(TypeId, Vec<u32>)>;

/// `values` less those that are a renaming of an earlier one.
pub fn representatives(evaluator: &Evaluator, mut values: IndexSet<Value>) -> IndexSet<Value> {
    let renamings = renamings(evaluator);
    if renamings.len() == 1 || values.len() == 1 {
        return values;
    }
    let mut seen = FxHashSet::default();
    values.retain(|value| {
        let is_new = !seen.contains(value);
        if is_new && !value.any(&mut |part| matches!(part, Value::Rest(_) | Value::Function(_))) {
            seen.extend(renamings.iter().map(|renaming| {
                value.renamed(&|id, which| {
                    let of_type = renaming.iter().find(|(moved, _)| *moved == id);
                    of_type.map_or(which, |(_, names)| names[which as usize])
                })
            }));
        }
        is_new
    });
    values
}

/// Every way to rename the abstract values. A type is left as it is if an open constant or function
/// has been given one of its values, or if there would be too many renamings.
fn renamings(evaluator: &Evaluator) -> Vec<Renaming> {
    let (mut per_type, mut count) = (Vec::new(), 1);
    for (&id, &size) in std::collections::BTreeMap::from_iter(&evaluator.sizes) {
        let mut is_of_type = |part: &Value| matches!(part, Value::Abstract(ty, _) if *ty == id);
        let larger = (1..=size as usize).fold(count, usize::saturating_mul);
        if larger > MOST_RENAMINGS
            || evaluator.given.values().any(|given| given.any(&mut is_of_type))
        {
            continue;
        }
        count = larger;
        per_type.push((0..size).permutations(size as usize).map(move |names| (id, names)));
    }
    per_type.into_iter().multi_cartesian_product().collect()
}
