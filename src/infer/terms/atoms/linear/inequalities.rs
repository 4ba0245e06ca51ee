//! The strongest inequalities with factors of 1 that all rows of a table meet, as `a + b + c <= d + e`.
//!
//! The right side has one or two terms. The left side takes in columns that are never negative for as long as it can.

use super::equations::{Factors, null_space, terms};
use super::tuning::{MOST_LEFT_SIDES, MOST_TERMS};
use itertools::Itertools;

/// An inequality says that the sum under its factors is at most 0. Its *slack* is by how much, in each row.
struct Inequality {
    factors: Factors,
    slack: Vec<i64>,
}

struct Search<'s> {
    rows: &'s [&'s [i64]],
    /// The table by columns.
    values: Vec<Vec<i64>>,
    /// The columns that are never negative.
    naturals: Vec<usize>,
    tries: usize,
    found: Vec<Inequality>,
}

fn is_within(small: &[i64], large: &[i64]) -> bool {
    small.iter().zip(large).all(|(small, large)| small <= large)
}

/// `limits` are the numbers that may stand on the right. Only those that `is_wanted` are compared with each other.
pub fn inequalities(
    rows: &[&[i64]],
    columns: &[usize],
    limits: &[i64],
    is_wanted: &dyn Fn(&Factors) -> bool,
) -> Vec<Factors> {
    let (width, varying) = (rows[0].len(), &columns[1..]);
    let values =
        Vec::from_iter((0..width).map(|column| Vec::from_iter(rows.iter().map(|row| row[column]))));
    let naturals = Vec::from_iter(
        columns.iter().copied().filter(|at| values[*at].iter().all(|value| *value >= 0)),
    );
    let mut search = Search { rows, values, naturals, tries: 0, found: Vec::new() };
    let alone = limits.iter().map(|limit| (*limit, Vec::new()));
    let with_columns = (1..=2).flat_map(|count| varying.iter().copied().combinations(count));
    let with_columns = with_columns.flat_map(|right| {
        (0..=i64::from(right.len() == 1)).map(move |limit| (limit, right.clone()))
    });
    for (limit, right) in alone.chain(with_columns) {
        let mut factors = Vec::from_iter((0..width).map(|at| -i64::from(right.contains(&at))));
        factors[0] = -limit;
        let slack = Vec::from_iter(
            rows.iter().map(|row| right.iter().fold(limit, |sum, at| sum.saturating_add(row[*at]))),
        );
        let open = Vec::from_iter(search.naturals.iter().copied().filter(|at| factors[*at] == 0));
        search.tries = MOST_LEFT_SIDES;
        search.extend(Inequality { factors, slack }, &open, &[]);
    }
    let mut found = search.found;
    found.retain(|inequality| is_wanted(&inequality.factors));
    found.sort_by_key(|inequality| terms(&inequality.factors));
    // Of two with the same slack the shorter stays, and of others the one with less.
    let is_implied = |at: usize| {
        let is_stronger = |(other, it): (usize, &Inequality)| {
            is_within(&it.slack, &found[at].slack) && (other < at || it.slack != found[at].slack)
        };
        found.iter().enumerate().any(is_stronger)
    };
    (0..found.len()).filter(|at| !is_implied(*at)).map(|at| found[at].factors.clone()).collect()
}

impl Search<'_> {
    /// Adds each subset of `open` that fits. One that leaves room for a column that was `passed` is not the strongest.
    fn extend(&mut self, inequality: Inequality, open: &[usize], passed: &[usize]) {
        let fitting = |columns: &[usize]| {
            Vec::from_iter(
                columns
                    .iter()
                    .copied()
                    .filter(|at| is_within(&self.values[*at], &inequality.slack)),
            )
        };
        let (open, passed) = (fitting(open), fitting(passed));
        if open.is_empty() && passed.is_empty() && self.is_facet(&inequality) {
            return self.found.push(inequality);
        }
        for (place, &column) in open.iter().enumerate() {
            if self.tries == 0 || terms(&inequality.factors) == MOST_TERMS {
                return;
            }
            self.tries -= 1;
            let mut factors = inequality.factors.clone();
            factors[column] = 1;
            let slack = inequality
                .slack
                .iter()
                .zip(&self.values[column])
                .map(|(slack, value)| slack - value)
                .collect();
            self.extend(
                Inequality { factors, slack },
                &open[place + 1..],
                &[&passed, &open[..place]].concat(),
            );
        }
    }

    /// Whether the rows that meet it exactly say no more than that of its columns. Any other inequality is a sum
    /// of stronger ones, or holds by chance.
    fn is_facet(&self, Inequality { factors, slack }: &Inequality) -> bool {
        let columns = Vec::from_iter((0..factors.len()).filter(|at| *at == 0 || factors[*at] != 0));
        let exact =
            self.rows.iter().zip(slack).filter(|(_, slack)| **slack == 0).map(|(row, _)| *row);
        factors[1..].contains(&1)
            && slack.iter().any(|slack| *slack > 0)
            && self.naturals.iter().all(|at| self.values[*at] != *slack)
            && null_space(exact, &columns, factors.len()).len() == 1
    }
}
