//! What a search covered, for people and as JSON.

use super::interpretations::described;
use super::{Ending, Exploration, TraceView};
use crate::source::{Sources, Span, paths};
use crate::system::TransitionSystem;
use indexmap::{IndexMap, IndexSet};
use serde::Serialize;
use std::fmt::Write;

#[derive(Serialize)]
pub struct Summary {
    pub property: Option<String>,
    pub ending: Ending,
    pub seed: u64,
    pub states: usize,
    pub instances: Vec<Covered>,
    /// Steps that were not taken where they would count past the bound.
    pub cut_steps: IndexSet<String>,
    /// Places where only the smallest of endlessly many values were tried.
    pub bounded_choices: IndexSet<String>,
    pub never_fired: IndexSet<String>,
    /// Steps that may break a precondition of `Next` unseen, as their bodies are undefined outside it.
    pub unchecked_preconditions: IndexSet<String>,
    pub violation: Option<TraceView>,
}

#[derive(Serialize)]
pub struct Covered {
    sizes: IndexMap<String, usize>,
    /// The values that were chosen for open constants and functions.
    given: IndexMap<String, String>,
    bound: usize,
    initial_states: usize,
    initial_states_sampled: bool,
    states: usize,
    depth: usize,
    complete: bool,
    cut_by_bound: bool,
    walks: usize,
    longest_walk: usize,
}

impl Summary {
    pub fn new(
        system: &TransitionSystem,
        sources: &Sources,
        property: Option<String>,
        seed: u64,
        done: &Exploration,
    ) -> Self {
        let names = system.step_names();
        let named = |steps: &IndexSet<usize>| {
            IndexSet::from_iter(steps.iter().map(|step| names[*step].clone()))
        };
        let covered = |instance: &super::Coverage| Covered {
            sizes: system
                .dimensions
                .iter()
                .map(|g| g.name.clone())
                .zip(instance.size.groups.clone())
                .collect(),
            given: described(system.program, &instance.size.given),
            bound: instance.size.bound,
            initial_states: instance.starts,
            initial_states_sampled: instance.starts_are_sampled,
            states: instance.states,
            depth: instance.depth,
            complete: instance.is_complete,
            cut_by_bound: instance.is_cut,
            walks: instance.walks,
            longest_walk: instance.longest_walk,
        };
        let place = |span: &Span| {
            let (file, name) = (paths::display(&sources.file(span.file).path), sources.text(*span));
            format!(
                "`{}` at {file}:{}",
                name.lines().next().unwrap_or_default(),
                sources.line(*span)
            )
        };
        let fired: IndexSet<_> = named(&done.coverage.fired);
        Self {
            property,
            ending: done.ending,
            seed,
            states: done.instances.iter().map(|instance| instance.states).sum(),
            instances: done.instances.iter().map(covered).collect(),
            cut_steps: named(&done.coverage.cut),
            bounded_choices: done
                .coverage
                .guessed
                .iter()
                .filter(|span| **span != Span::default())
                .map(place)
                .collect(),
            unchecked_preconditions: named(&done.coverage.unchecked),
            never_fired: names.iter().filter(|name| !fired.contains(*name)).cloned().collect(),
            violation: done.violation.as_ref().map(|trace| trace.view.clone()),
        }
    }

    /// For a search that found no violation.
    pub fn text(&self) -> String {
        let stopped = match self.ending {
            Ending::OutOfTime => " The time ran out.",
            Ending::OutOfMemory => " The search stopped at the memory limit.",
            Ending::Finished | Ending::Violation => "",
        };
        let verdict = match &self.property {
            Some(property) => format!("No violation of {property} in"),
            None => "With no property to check, reached".into(),
        };
        let mut text =
            format!("{verdict} {} states.{stopped}\n\n{}", grouped(self.states), self.table());
        // A step that only a lower bound has cut was taken under a higher one.
        let none = IndexSet::new();
        let is_cut = self.shown().any(|instance| instance.cut_by_bound || !instance.complete);
        let lists = [
            (
                "Not taken where they count past the bound",
                if is_cut { &self.cut_steps } else { &none },
            ),
            ("Only values within the bound were tried for", &self.bounded_choices),
            ("Steps that never fired", &self.never_fired),
            (
                "Not checked against the precondition of Next, without which they cannot be evaluated",
                &self.unchecked_preconditions,
            ),
        ];
        for (title, items) in lists.into_iter().filter(|(_, items)| !items.is_empty()) {
            let _ = writeln!(
                text,
                "\n{title}:\n  {}",
                Vec::from_iter(items.iter().cloned()).join("\n  ")
            );
        }
        text
    }

    /// A complete search takes in those of the same sizes with a lower bound.
    fn shown(&self) -> impl Iterator<Item = &Covered> {
        self.instances.iter().filter(|instance| {
            !self.instances.iter().any(|other| {
                (&other.sizes, &other.given) == (&instance.sizes, &instance.given)
                    && other.complete
                    && !other.initial_states_sampled
                    && other.bound > instance.bound
            })
        })
    }

    fn table(&self) -> String {
        let groups = self
            .instances
            .iter()
            .take(1)
            .flat_map(|first| first.sizes.keys().chain(first.given.keys()).cloned());
        let titles = ["bound", "initial", "states", "walks", "covered"].map(String::from);
        let mut rows = vec![groups.chain(titles).collect::<Vec<_>>()];
        for instance in self.shown() {
            let covered = match (instance.complete, instance.cut_by_bound) {
                (true, false) => "all".into(),
                (true, true) => "all within the bound".into(),
                (false, _) => format!("to depth {}", instance.depth),
            };
            let from = if instance.initial_states_sampled {
                ", from a sample of the initial states"
            } else {
                ""
            };
            let counts = [instance.bound, instance.initial_states, instance.states, instance.walks];
            let sizes = instance.sizes.values().copied().map(grouped);
            let numbers = sizes
                .chain(instance.given.values().map(|value| clipped(value)))
                .chain(counts.map(grouped));
            rows.push(numbers.chain([covered + from]).collect());
        }
        let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
        let line = |row: &Vec<String>| {
            let cell = |(at, cell): (usize, &String)| {
                format!("  {cell:>0$}", if at + 1 == row.len() { 0 } else { width(at) })
            };
            row.iter().enumerate().map(cell).collect::<String>() + "\n"
        };
        rows.iter().map(line).collect()
    }
}

/// A table can be long, and JSON has it whole.
fn clipped(value: &str) -> String {
    const WIDEST: usize = 36;
    match value.char_indices().nth(WIDEST) {
        Some((end, _)) => format!("{}...", &value[..end]),
        None => value.into(),
    }
}

fn grouped(number: usize) -> String {
    indicatif::HumanCount(number as u64).to_string()
}
