//! Compares runs that differ only in the solver's random seed.

use super::{Report, Symbol};
use indexmap::IndexMap;

/// A cost that swings this much is likely to pass the limit after some unrelated edit.
const SWING: u64 = 3;
/// Below this, even a wide swing is harmless.
const NOTABLE_COST: u64 = 1_000_000;

pub struct Brittle {
    pub symbol: Symbol,
    pub runs: usize,
    /// Positions in the list of runs. Empty if only the cost swings.
    pub failed_in: Vec<usize>,
    pub cheapest: u64,
    pub dearest: u64,
}

pub fn brittle<'a>(runs: impl IntoIterator<Item = &'a Report>) -> Vec<Brittle> {
    let mut by_symbol: IndexMap<_, Vec<_>> = IndexMap::new();
    for (run, report) in runs.into_iter().enumerate() {
        for symbol in report.symbols() {
            let key = (&symbol.name, symbol.place.map(|place| place.name));
            by_symbol.entry(key).or_default().push((run, symbol));
        }
    }
    let compare = |tries: Vec<(usize, &Symbol)>| {
        let costs = || tries.iter().map(|(_, symbol)| symbol.resources);
        let (cheapest, dearest) = (costs().min()?, costs().max()?);
        let failures = tries.iter().filter(|(_, symbol)| symbol.has_failed());
        let failed_in: Vec<_> = failures.map(|(run, _)| *run).collect();
        let swings = dearest >= NOTABLE_COST && dearest / SWING >= cheapest;
        let (symbol, runs) = (tries[0].1.clone(), tries.len());
        (failed_in.len() < runs && (swings || !failed_in.is_empty())).then_some(Brittle {
            symbol,
            runs,
            failed_in,
            cheapest,
            dearest,
        })
    };
    by_symbol.into_values().filter_map(compare).collect()
}
