//! Spares a solver the instances that differ only in the names of their elements.

use super::{Instance, Sat, Wire, tuples};
use crate::deadline::Deadline;
use crate::smt::Answer;

/// That the elements of each sort are numbered along a constant total order, where `context` gives it one.
/// Every model of `context` is such a one once its elements are renamed.
pub fn sorted_orders(instance: &mut Instance, context: Wire, deadline: &Deadline) -> Wire {
    let (signature, mut sat) = (instance.signature, Sat::new(deadline));
    let (mut sorted, mut facts) = (Vec::new(), Vec::new());
    for (at, symbol) in signature.symbols.iter().enumerate() {
        let (&[sort, other], None, false) =
            (&symbol.arguments[..], symbol.result, symbol.is_mutable())
        else {
            continue;
        };
        if sort != other || signature.sorts[sort].size.is_some() || sorted.contains(&sort) {
            continue;
        }
        let (size, rows) = (instance.sizes[sort], instance.cells_of(at));
        let Instance { circuit, cells, presence, .. } = instance;
        let before = |a: usize, b: usize| cells[rows.start + a * size + b];
        let (mut laws, mut is_sorted) = (Vec::new(), Vec::new());
        for row in tuples(&[size; 3]) {
            let [a, b, c] = [row[0], row[1], row[2]];
            let exists = presence[sort][a.max(b).max(c)];
            if a != b && b != c && a != c {
                laws.push(!circuit.all(&[exists, before(a, b), before(b, c), !before(a, c)]));
            } else if a < b && b == c {
                let is_symmetric = circuit.iff(before(a, b), before(b, a));
                laws.push(!circuit.and(exists, is_symmetric));
                is_sorted.push(circuit.or(!exists, before(a, b)));
            }
        }
        let is_order = circuit.all(&laws);
        if sat.solve(circuit, &[context, !is_order]) == Answer::Unsatisfiable {
            sorted.push(sort);
            facts.extend(is_sorted);
        }
    }
    instance.circuit.all(&facts)
}
