//! The linear equations that all rows of a table meet.
//!
//! They form the null space of the rows. It is worked out modulo a large prime, so no number grows, and an equation
//! with small factors is then checked exactly.

use super::tuning::{LARGEST_FACTOR, MOST_TERMS};
use itertools::Itertools;

const PRIME: i64 = (1 << 31) - 1;

/// A factor for each column. The first column of a table is always 1.
pub type Factors = Vec<i64>;

pub fn dot(factors: &[i64], row: &[i64]) -> i128 {
    factors.iter().zip(row).map(|(factor, value)| i128::from(*factor) * i128::from(*value)).sum()
}

fn inverse(number: i64) -> i64 {
    (0..31).rev().fold(1, |power, bit| {
        let squared = power * power % PRIME;
        if (PRIME - 2) >> bit & 1 == 1 { squared * number % PRIME } else { squared }
    })
}

/// Subtracts so much of `pivot` from each of `others` that `value` gives 0 for it.
fn eliminate(pivot: &Factors, others: &mut [Factors], value: impl Fn(&Factors) -> i64) {
    let scale = inverse(value(pivot));
    for other in others {
        let share = value(other) * scale % PRIME;
        other.iter_mut().zip(pivot).for_each(|(factor, of_pivot)| {
            *factor = (*factor - share * of_pivot).rem_euclid(PRIME)
        });
    }
}

/// A basis of the equations among `columns`, modulo the prime.
pub fn null_space<'r>(
    rows: impl Iterator<Item = &'r [i64]>,
    columns: &[usize],
    width: usize,
) -> Vec<Factors> {
    let mut basis = Vec::from_iter(
        columns.iter().map(|column| Vec::from_iter((0..width).map(|at| i64::from(at == *column)))),
    );
    for row in rows {
        let value = |factors: &Factors| dot(factors, row).rem_euclid(PRIME.into()) as i64;
        if let Some(at) = basis.iter().position(|factors| value(factors) != 0) {
            eliminate(&basis.swap_remove(at), &mut basis, value);
        }
    }
    basis
}

/// The equations that have no shorter one inside them, the shortest first. `is_known` says which larger factors may be meant.
pub fn equations(
    rows: &[&[i64]],
    columns: &[usize],
    is_known: &dyn Fn(i64) -> bool,
) -> Vec<Factors> {
    let (basis, mut found) = (null_space(rows.iter().copied(), columns, rows[0].len()), Vec::new());
    let varying = &columns[1..];
    // Each order of the columns gives a reduced basis, whose equations are minimal.
    for (first, is_reversed) in (0..varying.len()).cartesian_product([false, true]) {
        let mut order = [&varying[first..], &varying[..first]].concat();
        if is_reversed {
            order.reverse();
        }
        let (mut open, mut reduced) = (basis.clone(), Vec::new());
        for column in order {
            if let Some(at) = open.iter().position(|factors| factors[column] != 0) {
                let pivot = open.swap_remove(at);
                [&mut open, &mut reduced]
                    .into_iter()
                    .for_each(|others| eliminate(&pivot, others, |factors| factors[column]));
                reduced.push(pivot);
            }
        }
        found.extend(reduced.iter().filter_map(|factors| with_small_factors(factors, is_known)));
    }
    let mut found = Vec::from_iter(
        found.into_iter().unique().filter(|factors| rows.iter().all(|row| dot(factors, row) == 0)),
    );
    found.sort_by_key(|factors| terms(factors));
    found
}

/// How many columns but the first have a factor.
pub fn terms(factors: &[i64]) -> usize {
    factors[1..].iter().filter(|factor| **factor != 0).count()
}

/// The multiple of `factors` in which one is 1 or -1, the others are small, and the first that varies is positive.
fn with_small_factors(factors: &Factors, is_known: &dyn Fn(i64) -> bool) -> Option<Factors> {
    let scaled = |unit: &i64| {
        let scale = inverse(*unit);
        let signed = |factor: &i64| {
            Some(factor * scale % PRIME)
                .map(|number| if number > PRIME / 2 { number - PRIME } else { number })
        };
        let all = Vec::from_iter(factors.iter().filter_map(signed));
        let sign = all[1..].iter().find(|factor| **factor != 0)?.signum();
        let is_small =
            all[1..].iter().all(|factor| factor.abs() <= LARGEST_FACTOR || is_known(factor.abs()));
        is_small.then(|| all.iter().map(|factor| factor * sign).collect())
    };
    factors[1..]
        .iter()
        .filter(|factor| **factor != 0 && terms(factors) <= MOST_TERMS)
        .find_map(scaled)
}
