//! Sorts that stand for the values of a parameter which first-order logic has no type for.
//!
//! A model cannot pass a map to a step. So it declares `type Table` and `entry(t: Table, k: Key): Value`, and the step asks for
//! a `t` whose entries are right. A small instance seldom has such a `t`. But nothing limits how many tables there are, so a walk
//! may fill in the entries at each step anew.

use super::{FirstOrderSystem, Formula, Signature, SortId};
use indexmap::IndexSet;

#[derive(Default)]
pub struct Records {
    pub sorts: Vec<SortId>,
    /// The symbols that give their contents.
    pub fields: Vec<usize>,
}

impl Records {
    /// `cone` are the symbols that can affect `goals`. No part of the state among those may hold a record.
    pub fn of(
        system: &FirstOrderSystem,
        signature: &Signature,
        goals: &[Formula],
        cone: &IndexSet<usize>,
    ) -> Self {
        let (symbols, mut found) = (&signature.symbols, Self::default());
        let is_fixed =
            |at: &usize| system.actions.iter().all(|action| !action.may_change(&symbols[*at]));
        for sort in (0..signature.sorts.len()).filter(|sort| signature.sorts[*sort].size.is_none())
        {
            let (mut fields, holders): (Vec<_>, Vec<_>) = (0..symbols.len())
                .filter(|at| symbols[*at].arguments.contains(&sort))
                .partition(is_fixed);
            let is_about_it = |formula: &Formula| formula.reads(&|symbol| fields.contains(&symbol));
            let is_record = holders.iter().all(|holder| !cone.contains(holder))
                && symbols.iter().all(|symbol| symbol.result != Some(sort))
                && !goals.iter().any(is_about_it);
            fields.retain(|field| !system.initial.reads(&|symbol| symbol == *field));
            if is_record
                && !fields.is_empty()
                && system.actions.iter().all(|action| !binds(&action.formula, sort, &fields))
            {
                found.sorts.push(sort);
                found.fields.extend(fields);
            }
        }
        found
    }
}

/// Whether `formula` says something of the `fields` of all elements of `sort`, or of some.
fn binds(formula: &Formula, sort: SortId, fields: &[usize]) -> bool {
    matches!(formula, Formula::Forall(variable, body) if variable.sort == sort && body.reads(&|symbol| fields.contains(&symbol) ))
        || formula.parts().iter().any(|part| binds(part, sort, fields))
}
