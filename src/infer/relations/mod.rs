//! Searches for an inductive invariant of a system whose state is relations and functions.
//!
//! It follows DuoAI: candidates mix `forall` and `exists`, samples pick the strongest that may be true, and
//! counterexamples to induction weaken those. Unlike DuoAI it never lists them all, but walks the graph of
//! their implications anew for each counterexample.

pub mod candidates;
mod diagram;
mod digests;
mod generalisation;
mod implication_graph;
mod matching;
mod oracle;
mod predicates;
mod problem;
mod refinement;
mod samples;
mod starts;
mod strategies;
#[cfg(test)]
mod tests;
pub mod tuning;

use super::engine::race::{Clock, Race};
use super::{Found, Strategy};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::infer::relations::tuning::LARGEST_SIZE;
use crate::infer::terms::{Inductive, Judgement};
use anyhow::Context;
pub use problem::Problem;
use refinement::{Outcome, Refinement};
use samples::Samples;
use std::sync::mpsc::{Sender, channel};
use strategies::Method;

/// Lemmas for Dafny to judge, and where to say that it has rejected them.
type Submission = (Strategy, Result<Inductive>, Sender<()>);

/// `certify` judges lemmas that are inductive on small instances. `None` if it verifies none.
pub fn search(
    problem: &Problem,
    strategy: Strategy,
    seed: u64,
    deadline: &Deadline,
    certify: &mut dyn FnMut(Strategy, &Inductive) -> Result<Judgement>,
) -> Result<Option<Found>> {
    let Some(least) = problem.least_sizes(deadline) else { return Ok(None) };
    let (methods, deadline) = (Method::all_of(strategy), &deadline.separate());
    let race = Race::new(methods.len(), crate::base::cores::available(), deadline);
    std::thread::scope(|scope| {
        let (submit, submissions) = channel();
        let judge = || {
            let mut seeds = fastrand::Rng::with_seed(seed);
            for (at, method) in methods.iter().enumerate() {
                let (clock, least, seed, submit) =
                    (race.clock(at), &least, seeds.u64(..), submit.clone());
                std::thread::Builder::new()
                    .stack_size(crate::lang::source::limits::STACK_BYTES)
                    .spawn_scoped(scope, move || {
                        run(problem, *method, least, seed, clock, deadline, &submit)
                    })
                    .context("cannot start a thread")?;
            }
            drop(submit);
            for (strategy, inductive, rejected) in submissions {
                match certify(strategy, &inductive?)? {
                    Judgement::Verified(found) => return Ok(Some(found)),
                    // Other lemmas would not help where Dafny rejects something that is about none.
                    Judgement::Rejected(names, lemmas)
                        if names.is_empty() || !lemmas.is_empty() =>
                    {
                        _ = rejected.send(())
                    }
                    Judgement::Rejected(..) | Judgement::OutOfTime => break,
                }
            }
            Ok(None)
        };
        let found = judge();
        deadline.cancel();
        found
    })
}

fn run<'a>(
    problem: &'a Problem<'a>,
    method: Method,
    least: &[usize],
    seed: u64,
    clock: Clock<'a>,
    deadline: &'a Deadline,
    submit: &Sender<Submission>,
) {
    let samples = Samples::new(problem, least, seed, clock, deadline);
    let mut refinement = Refinement::new(problem, method, samples, deadline);
    for stage in method.stages().iter().take_while(|_| !deadline.has_passed()) {
        refinement.enter(*stage);
        while refinement.run() == Outcome::Inductive {
            let unpruned = refinement.live.clone();
            refinement.prune();
            refinement.samples.clock.take_turn();
            let (rejected, answer) = channel();
            let submission = (method.strategy(), refinement.inductive(), rejected);
            if deadline.has_passed()
                || submit.send(submission).is_err()
                || answer.recv().is_err()
                || refinement.largest_size() == LARGEST_SIZE
            {
                return;
            }
            refinement.live = unpruned;
            refinement.grow();
        }
    }
}
