//! The results of `verify`, for people.

use super::report;
use super::verify::Checked;
use crate::dafny::{Report, Verdict};
use crate::project::Location;
use crate::source::{Sources, paths};
use indicatif::HumanCount;

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub fn show(sources: &Sources, location: &Location, checked: &Checked, top: usize) {
    checked.problems.iter().for_each(|problem| report::diagnostic(sources, &problem.diagnostic));
    let Some(results) = &checked.report else { return };
    dearest(sources, results, top);
    let result = match checked.result() {
        "verified" => "verified".into(),
        other => format!("not proved ({})", other.replace('-', " ")),
    };
    report::note(&format!("{}: {result}: {}", paths::display(&location.source), tally(results)));
}

fn dearest(sources: &Sources, results: &Report, top: usize) {
    let mut symbols: Vec<_> = results.symbols().collect();
    symbols.sort_by_key(|symbol| std::cmp::Reverse(symbol.resources));
    symbols.truncate(top);
    let Some(width) = symbols.iter().map(|symbol| symbol.name.len()).max() else { return };
    report::note(&format!("{:>12}  dearest lemmas", "units"));
    for symbol in symbols {
        let place = symbol.place.map_or(String::new(), |place| {
            let path = paths::display(&sources.file(place.name.file).path);
            format!("{path}:{}", sources.line(place.name))
        });
        let cost = HumanCount(symbol.resources).to_string();
        report::note(&format!("{cost:>12}  {:width$}  {place}", symbol.name));
    }
}

fn tally(results: &Report) -> String {
    let with = |verdict| results.symbols().filter(|symbol| symbol.verdict == verdict).count();
    let mut parts = vec![format!("{} proved", with(Verdict::Verified))];
    for (verdict, word) in
        [(Verdict::Wrong, "wrong"), (Verdict::OutOfResources, "out of resources")]
    {
        parts.extend((with(verdict) > 0).then(|| format!("{} {word}", with(verdict))));
    }
    let assumed = results.assumptions.len();
    parts.extend((assumed > 0).then(|| count(assumed, "assumption")));
    let cached = results.files.iter().filter(|file| file.is_cached).count();
    format!("{} in {} ({cached} cached)", parts.join(", "), count(results.files.len(), "file"))
}
