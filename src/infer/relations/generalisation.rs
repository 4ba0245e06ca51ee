//! Makes a candidate stronger by telling apart variables that a small state happened to make equal.

use super::candidates::Candidate;
use super::samples::LaneSamples;
use super::tuning::{MOST_SPLIT_OCCURRENCES, MOST_VARIABLES};

/// Splits the variables of `candidate` for as long as the result `is_wanted` and holds of the
/// samples. For example, `r(x, x) ==> false` may become the stronger `r(x, y) ==> false`.
pub fn generalise(
    mut candidate: Candidate,
    samples: &mut LaneSamples,
    is_wanted: &dyn Fn(&Candidate) -> bool,
) -> Candidate {
    let mut variable = 0;
    while variable < candidate.sorts.len() && candidate.sorts.len() < MOST_VARIABLES {
        let stronger = splits(&candidate, variable).find(|split| {
            is_wanted(&split.clone().compacted()) && samples.refutation(split, 0).is_none()
        });
        match stronger {
            Some(stronger) => candidate = stronger,
            None => variable += 1,
        }
    }
    candidate.compacted()
}

/// Each way to replace some occurrences of `variable`, but not the first, by a new variable.
fn splits(candidate: &Candidate, variable: usize) -> impl Iterator<Item = Candidate> {
    let places = candidate
        .literals()
        .flat_map(|literal| &literal.variables)
        .filter(|occurrence| **occurrence == variable);
    (1..1u32 << (places.count().clamp(1, MOST_SPLIT_OCCURRENCES) - 1)).map(move |moved| {
        let (mut split, new) = (candidate.clone(), candidate.sorts.len());
        split.sorts.push(split.sorts[variable]);
        let places = split.occurrences().filter(|occurrence| **occurrence == variable).skip(1);
        for (_, place) in places
            .zip(0..u32::BITS)
            .map(|(place, at)| (at, place))
            .filter(|(at, _)| moved >> at & 1 == 1)
        {
            *place = new;
        }
        split
    })
}
