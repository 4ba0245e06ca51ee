//! When a search must stop, why it did, and where its time went.

use super::policy::Policy;
use crate::base::deadline::Deadline;
use crate::infer::{KnownConjunct, Standing};
use serde::Serialize;
use std::collections::BTreeMap;
use std::fmt;
use std::time::Instant;

#[derive(Clone)]
pub struct Limits {
    pub deadline: Deadline,
    /// The size of the smallest instances, such as 2 for two hosts and two values.
    pub first_size: usize,
    /// A search starts with two sizes. Each rejected draft adds the next, up to this one.
    pub largest_size: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum StopReason {
    /// The judge has accepted the lemmas.
    Accepted,
    /// Dafny rejects lemmas that are inductive on the largest instances.
    Rejected,
    /// Even in the last stage, no candidate rules out some counterexample.
    NoCandidate,
    /// A sample breaks a goal, so a wider language would not help.
    Refuted,
    OutOfTime,
    /// Another search has ended the race.
    Overtaken,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Activity {
    Sampling,
    /// Asking whether a step keeps a lemma.
    Checking,
    /// Looking for a candidate.
    Separating,
    Pruning,
    /// Writing a draft, and waiting for Dafny.
    Certifying,
}

/// What one search did. docs/prove.md promises these fields.
#[derive(Clone, Serialize)]
pub struct Report {
    pub back_end: &'static str,
    pub strategy: Policy,
    pub stopped: StopReason,
    pub stages: usize,
    pub counterexamples: usize,
    pub added: usize,
    pub dropped: usize,
    pub seconds: BTreeMap<Activity, f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub known: Vec<KnownConjunct>,
    /// What the search is doing, and since when.
    #[serde(skip)]
    present: (Activity, Instant),
}

impl Report {
    /// A back end takes its first samples before the loop starts, so the time counts from `start`.
    pub fn new(back_end: &'static str, strategy: Policy, start: Instant) -> Self {
        let (stages, counterexamples, added, dropped, seconds) = Default::default();
        let (stopped, present) = (StopReason::NoCandidate, (Activity::Sampling, start));
        Self {
            back_end,
            strategy,
            stopped,
            stages,
            counterexamples,
            added,
            dropped,
            seconds,
            known: Vec::new(),
            present,
        }
    }

    /// Charges the time so far to the present activity, and gives that.
    pub fn turn_to(&mut self, next: Activity) -> Activity {
        let (last, since) = std::mem::replace(&mut self.present, (next, Instant::now()));
        *self.seconds.entry(last).or_default() += since.elapsed().as_secs_f64();
        last
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { back_end, strategy, stages, counterexamples, added, dropped, .. } = self;
        let why = match self.stopped {
            StopReason::Accepted => "its invariants were accepted",
            StopReason::Rejected => "Dafny rejects its invariants",
            StopReason::NoCandidate => "no candidate rules out a counterexample",
            // That back end may see only a part of the system.
            StopReason::Refuted if *back_end == "relations" => {
                "the relations alone do not keep the property"
            }
            StopReason::Refuted => "a sample breaks the property",
            StopReason::OutOfTime => "the time ran out",
            StopReason::Overtaken => "another search ended the race",
        };
        write!(out, "{strategy} on {back_end} stopped in stage {stages}, since {why}. ")?;
        write!(out, "Counterexamples: {counterexamples}; added: {added}; dropped: {dropped}")?;
        self.seconds.iter().try_for_each(|(activity, seconds)| {
            write!(out, "; {}: {seconds:.1} s", format!("{activity:?}").to_lowercase())
        })?;
        let kinds = [
            (Standing::Found, "were found"),
            (Standing::Stated, "can be stated, but were not found"),
            (Standing::Unstated, "were not stated in time"),
            (Standing::Redundant, "follow from the others"),
        ];
        for (standing, words) in kinds.into_iter().filter(|_| !self.known.is_empty()) {
            let names = self.known.iter().filter(|known| known.standing == standing);
            let names = Vec::from_iter(names.map(|known| &*known.name));
            write!(out, "\n{} of {} known conjuncts {words}", names.len(), self.known.len())?;
            if !names.is_empty() {
                write!(out, ": {}", names.join(", "))?;
            }
        }
        Ok(())
    }
}
