//! Spares a solver the instances that differ only in the names of their elements.

use super::{Choice, Instance, Sat, SortId, Wire, tuples};
use crate::base::deadline::Deadline;
use crate::solve::smt::Answer;

/// That the elements of each sort are numbered along a constant total order, where `context` gives it one.
/// Every model of `context` is such a one once its elements are renamed. Gives those sorts too.
pub fn sorted_orders(
    instance: &mut Instance,
    context: Wire,
    deadline: &Deadline,
) -> (Vec<SortId>, Wire) {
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
    (sorted, instance.circuit.all(&facts))
}

/// That each of `choices` is an element that an earlier one is, or the first that none is. The `sorted`
/// sorts are numbered in another way.
pub fn in_order_of_use(instance: &mut Instance, choices: &[Choice], sorted: &[SortId]) -> Wire {
    let Instance { signature, circuit, sizes, .. } = instance;
    let (mut is_used, mut facts) =
        (Vec::from_iter(sizes.iter().map(|own| vec![Wire::FALSE; *own])), Vec::new());
    for Choice { sort, wires } in choices {
        if signature.sorts[*sort].size.is_none() && !sorted.contains(sort) {
            facts.extend(
                wires[1..]
                    .iter()
                    .zip(&is_used[*sort])
                    .map(|(own, before)| circuit.or(!*own, *before)),
            );
            is_used[*sort]
                .iter_mut()
                .zip(wires)
                .for_each(|(used, own)| *used = circuit.or(*used, *own));
        }
    }
    circuit.all(&facts)
}
