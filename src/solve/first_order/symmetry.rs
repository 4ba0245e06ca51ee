//! Symmetry breaking: spares the solver models that differ only in how their elements are numbered.

use super::{Choice, Instance, Sat, SortId, Wire, tuples};
use crate::base::deadline::Deadline;
use crate::solve::smt::Answer;

/// Finds the sorts that have a constant relation which `context` forces to be a total order. Returns them,
/// and a wire that says that each order is `0 < 1 < 2 ..`. Any model can be renumbered to meet that.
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

/// A wire that says that `choices` use the elements of each sort in order: `0, 1, 0, 2` is allowed, and
/// `0, 2` is not. The `sorted` sorts are skipped, since their order already numbers them.
pub fn in_order_of_use(instance: &mut Instance, choices: &[Choice], sorted: &[SortId]) -> Wire {
    let Instance { signature, circuit, sizes, .. } = instance;
    let (mut is_used, mut facts) =
        (Vec::from_iter(sizes.iter().map(|size| vec![Wire::FALSE; *size])), Vec::new());
    for Choice { sort, wires } in choices {
        if signature.sorts[*sort].size.is_none() && !sorted.contains(sort) {
            facts.extend(
                wires[1..]
                    .iter()
                    .zip(&is_used[*sort])
                    .map(|(wire, before)| circuit.or(!*wire, *before)),
            );
            is_used[*sort]
                .iter_mut()
                .zip(wires)
                .for_each(|(used, wire)| *used = circuit.or(*used, *wire));
        }
    }
    circuit.all(&facts)
}
