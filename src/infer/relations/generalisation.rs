//! Makes a candidate stronger by telling apart variables that a small state happened to make equal.

use super::candidates::Candidate;
use super::samples::LaneSamples;
use super::tuning::{MOST_SPLIT_OCCURRENCES, MOST_VARIABLES};

/// A strongest one that `is_wanted` and holds of the samples, among those that give `candidate` when some
/// of their variables are made one.
pub fn generalise(
    mut candidate: Candidate,
    samples: &mut LaneSamples,
    is_wanted: &dyn Fn(&Candidate) -> bool,
) -> Candidate {
    let mut variable = 0;
    while variable < candidate.sorts.len() && candidate.sorts.len() < MOST_VARIABLES {
        let stronger = splits(&candidate, variable).find(|own| {
            is_wanted(&own.clone().compacted()) && samples.refutation(own, 0).is_none()
        });
        match stronger {
            Some(stronger) => candidate = stronger,
            None => variable += 1,
        }
    }
    candidate.compacted()
}

/// Each way to give some of the places of `variable`, but not its first, to a new one.
fn splits(candidate: &Candidate, variable: usize) -> impl Iterator<Item = Candidate> {
    let places =
        candidate.literals().flat_map(|own| &own.variables).filter(|own| **own == variable);
    (1..1u32 << (places.count().clamp(1, MOST_SPLIT_OCCURRENCES) - 1)).map(move |moved| {
        let (mut split, new) = (candidate.clone(), candidate.sorts.len());
        split.sorts.push(split.sorts[variable]);
        let places = split.occurrences().filter(|own| **own == variable).skip(1);
        for (_, place) in places
            .zip(0..u32::BITS)
            .map(|(own, at)| (at, own))
            .filter(|(at, _)| moved >> at & 1 == 1)
        {
            *place = new;
        }
        split
    })
}
