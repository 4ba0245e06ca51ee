//! Has the SAT solver choose constants under which much can happen.
//!
//! Under most constants that meet a system's axioms, few steps are possible, and walks show little. So the solver is asked for a
//! long run, and only its first state is kept. The actions come in a fixed order, several times over, and each may be skipped.

use super::tuning::{
    LEAST_UNROLLED_ROUNDS, LEAST_UNROLLED_STEPS, WISHED_ROWS, WORK_OF_A_BUSY_START,
};
use super::{FirstOrderSystem, Instance, Sat, symmetry};
use crate::base::deadline::Deadline;
use crate::solve::smt::Answer;

/// The cells of up to `count` initial states, and a measure of the work that is the same on every machine.
pub fn busy_starts(
    system: &FirstOrderSystem,
    mut instance: Instance,
    count: usize,
    random: &mut fastrand::Rng,
    deadline: &Deadline,
) -> (Vec<Vec<bool>>, u64) {
    let (first, starts) = (instance.cells.clone(), instance.holds(&system.initial, &[]));
    let mut facts = vec![
        starts,
        instance.are_functions(&first, |_| true),
        symmetry::sorted_orders(&mut instance, starts, deadline).1,
    ];
    let (length, mut switches) =
        (LEAST_UNROLLED_STEPS.max(LEAST_UNROLLED_ROUNDS * system.actions.len()), Vec::new());
    for action in system.actions.iter().cycle().take(length) {
        let (is_taken, is_possible) = instance.take_or_skip(action);
        facts.push(instance.circuit.or(!is_taken, is_possible));
        switches.push(is_taken);
    }
    let (is_run, mut sat, mut found) =
        (instance.circuit.all(&facts), Sat::new(deadline), Vec::new());
    sat.assert(&instance.circuit, is_run);
    sat.define(&instance.circuit, &first);
    sat.limit = WORK_OF_A_BUSY_START;
    // It asks for a step more after a success, and a step fewer after a failure.
    let mut steps = LEAST_UNROLLED_ROUNDS;
    for _ in 0..2 * count {
        let taken = random.choose_multiple(switches.iter().copied(), steps);
        // Left alone, the solver would give the same few rows each time.
        let mut rows = random.choose_multiple(first.iter().copied(), WISHED_ROWS);
        let is_found = loop {
            let answer = sat.solve(&instance.circuit, &[&taken[..], &rows].concat());
            match rows.iter().position(|row| answer == Answer::Unsatisfiable && sat.has_used(*row))
            {
                Some(at) => _ = rows.swap_remove(at),
                None => break answer == Answer::Satisfiable,
            }
        };
        steps = if is_found { steps + 1 } else { steps.max(2) - 1 };
        found.extend(is_found.then(|| first.iter().map(|cell| sat.value(*cell)).collect()));
    }
    found.truncate(count);
    (found, sat.take_work())
}
