//! What a search covered, by the user's names and as JSON.

use super::branches::Branch;
use super::{Coverage, StepCoverage};
use crate::explore::interpretations::described;
use crate::explore::reduction::Reductions;
use crate::explore::saved::Replayed;
use crate::explore::{Ending, Exploration, Size, TraceView};
use crate::lang::source::{Sources, Span, paths};
use crate::model::claim::Claim;
use crate::model::system::TransitionSystem;
use indexmap::{IndexMap, IndexSet};
use serde::Serialize;

#[derive(Serialize)]
pub struct Summary {
    pub property: Option<String>,
    /// The Next of the specification, if refinement was checked.
    pub specification: Option<String>,
    /// The words before the number of states.
    #[serde(skip)]
    pub(super) verdict: String,
    pub ending: Ending,
    pub seed: u64,
    pub states: usize,
    pub instances: Vec<Covered>,
    /// Steps that were not taken where they would count past the bound.
    pub cut_steps: IndexSet<String>,
    /// Places where only the smallest of endlessly many values were tried.
    pub bounded_choices: IndexSet<String>,
    /// Steps with so many outcomes that only some were tried.
    pub partial_steps: IndexSet<String>,
    /// Z3 found no violation in so many steps, with any numbers and small collections.
    pub symbolic_depth: Option<usize>,
    pub never_fired: IndexSet<String>,
    /// The branches that never fired, in steps that did fire.
    pub branches_never_fired: IndexSet<String>,
    #[serde(skip)]
    pub(super) steps_and_branches: usize,
    pub premises_never_held: Vec<String>,
    /// The sizes that are well-formed but have no initial state.
    pub sizes_without_initial_state: Vec<IndexMap<String, usize>>,
    /// Steps that may break a precondition of `Next` unseen, as their bodies are undefined outside it.
    pub unchecked_preconditions: IndexSet<String>,
    pub replay: Option<Replayed>,
    pub violation: Option<TraceView>,
}

#[derive(Serialize)]
pub struct Covered {
    pub sizes: IndexMap<String, usize>,
    /// The values that were chosen for open constants and functions.
    pub given: IndexMap<String, String>,
    pub bound: usize,
    pub initial_states: usize,
    pub initial_states_sampled: bool,
    pub states: usize,
    pub depth: usize,
    pub complete: bool,
    pub cut_by_bound: bool,
    pub reductions: Reductions,
    pub walks: usize,
    pub longest_walk: usize,
    /// How many steps and branches fired.
    #[serde(skip)]
    pub fired: usize,
    pub never_fired: IndexSet<String>,
    pub branches_never_fired: IndexSet<String>,
    pub premises_never_held: Vec<String>,
}

struct Namer<'n> {
    sources: &'n Sources,
    steps: Vec<String>,
    done: &'n Exploration,
}

impl Namer<'_> {
    fn place(&self, span: Span) -> String {
        let (file, text) =
            (paths::display(&self.sources.file(span.file).path), self.sources.text(span));
        format!(
            "`{}` at {file}:{}",
            text.lines().next().unwrap_or_default(),
            self.sources.line(span)
        )
    }

    fn steps<'s>(&self, steps: impl IntoIterator<Item = &'s usize>) -> IndexSet<String> {
        steps.into_iter().map(|step| self.steps[*step].clone()).collect()
    }

    /// Two steps may have one name, and then that has fired if either has.
    fn never_fired(&self, seen: &StepCoverage) -> IndexSet<String> {
        let fired = self.steps(&seen.fired);
        self.steps.iter().filter(|name| !fired.contains(*name)).cloned().collect()
    }

    fn branch(&self, Branch { step, test, holds }: &Branch) -> String {
        format!("{}, where {} is {holds}", self.steps[*step], self.place(*test))
    }

    fn branches(&self, seen: &StepCoverage) -> IndexSet<String> {
        seen.branches.iter().map(|at| self.branch(&self.done.probes.branches.all[*at])).collect()
    }

    fn branches_never_fired(&self, seen: &StepCoverage) -> IndexSet<String> {
        let (fired, taken) = (self.steps(&seen.fired), self.branches(seen));
        let expected = self
            .done
            .probes
            .branches
            .expected()
            .filter(|branch| fired.contains(&self.steps[branch.step]));
        expected.map(|branch| self.branch(branch)).filter(|name| !taken.contains(name)).collect()
    }

    fn premises_never_held(&self, seen: &StepCoverage) -> Vec<String> {
        let premises = self.done.probes.premises.never_held(&seen.premises).into_iter();
        premises.map(|premise| format!("{}: {}", premise.owner, self.place(premise.span))).collect()
    }
}

impl Summary {
    pub fn new(
        system: &TransitionSystem,
        sources: &Sources,
        property: Option<String>,
        seed: u64,
        done: &Exploration,
    ) -> Self {
        let (namer, all) = (Namer { sources, steps: system.step_names(), done }, &done.coverage);
        let sizes = |size: &Size| {
            system
                .dimensions
                .iter()
                .map(|dimension| dimension.name.clone())
                .zip(size.groups.clone())
                .collect()
        };
        let covered = |instance: &Coverage| Covered {
            sizes: sizes(&instance.size),
            given: described(system.program, &instance.size.given),
            bound: instance.size.bound,
            initial_states: instance.starts,
            initial_states_sampled: instance.starts_are_sampled,
            states: instance.states,
            depth: instance.depth,
            complete: instance.is_complete,
            cut_by_bound: instance.is_cut,
            reductions: instance.reductions,
            walks: instance.walks,
            longest_walk: instance.longest_walk,
            fired: namer.steps(&instance.steps.fired).len() + namer.branches(&instance.steps).len(),
            never_fired: namer.never_fired(&instance.steps),
            branches_never_fired: namer.branches_never_fired(&instance.steps),
            premises_never_held: namer.premises_never_held(&instance.steps),
        };
        let mut refinements = system.checks.claims.iter().filter_map(Claim::refinement);
        let specification = refinements
            .next()
            .map(|refinement| system.program.function_path(refinement.specification));
        let branches = IndexSet::<_>::from_iter(
            done.probes.branches.expected().map(|branch| namer.branch(branch)),
        );
        let guessed = all.guessed.iter().filter(|span| **span != Span::default());
        Self {
            verdict: verdict(system, property.as_deref()),
            property,
            specification,
            ending: done.ending,
            seed,
            states: done.instances.iter().map(|instance| instance.states).sum(),
            instances: done.instances.iter().map(covered).collect(),
            cut_steps: namer.steps(&all.cut),
            bounded_choices: guessed.map(|span| namer.place(*span)).collect(),
            partial_steps: namer.steps(all.unlisted.keys()),
            symbolic_depth: done.symbolic_depth,
            unchecked_preconditions: namer.steps(&all.unchecked),
            never_fired: namer.never_fired(all),
            branches_never_fired: namer.branches_never_fired(all),
            steps_and_branches: IndexSet::<_>::from_iter(&namer.steps).len() + branches.len(),
            premises_never_held: namer.premises_never_held(all),
            sizes_without_initial_state: done
                .unstarted
                .iter()
                .map(|unstarted| sizes(&unstarted.size))
                .collect(),
            replay: done.replayed.clone(),
            violation: done.violation.as_ref().map(|trace| trace.view.clone()),
        }
    }
}

fn verdict(system: &TransitionSystem, property: Option<&str>) -> String {
    if let (Some(_), Some(goal)) = (&system.checks.goal, property) {
        return format!("{goal} was not reached in");
    }
    let of_claim = |claim: &Claim| match claim.refinement() {
        Some(refinement) => {
            format!("step outside {}", system.program.function_path(refinement.specification))
        }
        None => format!("violation of {}", claim.short_name()),
    };
    let absent = property
        .map(|name| format!("violation of {name}"))
        .into_iter()
        .chain(system.checks.claims.iter().map(of_claim));
    match Vec::from_iter(absent.chain(system.checks.deadlock.as_ref().map(|_| "deadlock".into())))
        .join(" and no ")
    {
        none if none.is_empty() => "With no property to check, reached".into(),
        absent => format!("No {absent} in"),
    }
}
