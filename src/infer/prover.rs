//! Tries the strategies and the stages in turn, and has the checker judge each draft.

use super::{
    Checker, Conclusion, CtiView, Found, Invariant, Obstacle, Proof, Strategy, counting, mining,
    regular,
};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::codegen::emit::Catalogue;
use crate::explore::{FiniteInstance, Options, Run};
use crate::infer::conjuncts::{Check, Conjunct};
use crate::infer::cti::{Cti, CtiSampler};
use crate::infer::inductive::{self, Setting};
use crate::infer::refine::{Refiner, SearchFailure};
use crate::infer::regular::parts::{Statement, parts};
use crate::infer::samples::Samples;
use crate::infer::tuning::SHARE_OF_THE_SEARCH;
use crate::infer::tuning::{DEEP_EFFORT, MOST_DRAFTS, PARTIAL_PROOF_STAGE};
use crate::infer::tuning::{STAGES, Stage};
use crate::infer::valuations::Language;
use crate::lang::eval::show;
use crate::lang::resolve::FunctionId;
use crate::model::analysis::Analysis;
use crate::model::system::Distributed;
use fastrand::Rng;
use indexmap::IndexSet;

pub struct Prover<'p> {
    pub analysis: &'p Analysis,
    pub catalogue: &'p Catalogue,
    pub system: &'p Distributed<'p>,
    pub options: &'p Options,
    pub predicates: Vec<FunctionId>,
    pub checker: &'p mut dyn Checker,
    pub deadline: &'p Deadline,
    pub progress: &'p dyn Fn(&str),
    /// Is told how far the search has come, and may keep it waiting.
    pub reached: &'p dyn Fn(Milestone),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Milestone {
    /// The regular invariants are not enough.
    Searching,
    /// The quick stages have failed, or Dafny has rejected a draft. What is left seldom succeeds.
    UnlikelyToSucceed,
    /// All that is left is to keep some invariants.
    GivingUp,
}

enum Attempt {
    Verified(Found),
    Failed(SearchFailure),
    Unverified,
}

impl<'p> Prover<'p> {
    pub fn prove(&mut self, strategy: Strategy) -> Result<Conclusion> {
        let parts = parts(self.system)?;
        let failed = |obstacle| Ok(Conclusion::Failed { kept: None, obstacle });
        if let Strategy::Auto | Strategy::Regular = strategy {
            (self.progress)("trying the regular invariants alone");
            let proof = Proof {
                template: "prove/regular",
                context: regular::draft(self.analysis, self.catalogue, self.system, &parts),
            };
            match self.checker.failures(&proof, self.deadline.at)?.as_deref() {
                Some([]) => {
                    return Ok(Conclusion::Proved(Found {
                        proof,
                        strategy: Strategy::Regular,
                        invariants: Vec::new(),
                    }));
                }
                None => return failed(Obstacle::OutOfTime),
                _ if strategy == Strategy::Regular => return failed(Obstacle::Unverified),
                _ => {}
            }
        }
        (self.reached)(Milestone::Searching);
        if parts.iter().flat_map(Statement::terms).any(|term| term.mentions(&self.system.names.v)) {
            return failed(Obstacle::Unsuited(
                "`Safety` reads earlier entries of the history, and candidates speak only of the last",
            ));
        }
        self.search(if strategy == Strategy::Auto { Strategy::Endive } else { strategy }, &parts)
    }

    fn search(&mut self, strategy: Strategy, parts: &[Statement]) -> Result<Conclusion> {
        let (system, program, mut random) =
            (self.system, self.system.program, Rng::with_seed(self.options.seed));
        let mut samples = Samples::new(system, self.options, &mut random)?;
        if samples.all.is_empty() {
            return Ok(Conclusion::Failed {
                kept: None,
                obstacle: Obstacle::Unsuited("there is no small instance to take samples from"),
            });
        }
        let (mut vocabulary, mined) =
            (samples.vocabulary(), mining::mine(system, parts, self.predicates.clone()));
        let (counted_sets, is_single) =
            (counting::counted_sets(&mut vocabulary, &mined), vocabulary.is_single.clone());
        let setting = Setting { system, parts, counted_sets: &counted_sets, is_single: &is_single };
        let written = parts
            .iter()
            .map(|part| program.unfold(&part.term(program)))
            .collect::<Result<Vec<_>>>()?;
        let search_deadline = self.deadline.share(SHARE_OF_THE_SEARCH);
        let mut obstacle = Obstacle::OutOfTime;
        let stages = STAGES
            .map(|stage| (stage, false))
            .into_iter()
            .chain([(STAGES[PARTIAL_PROOF_STAGE], true)]);
        for (at, (stage, is_partial)) in stages.enumerate() {
            if at > PARTIAL_PROOF_STAGE {
                (self.reached)(if is_partial {
                    Milestone::GivingUp
                } else {
                    Milestone::UnlikelyToSucceed
                });
            }
            let deadline = if is_partial { self.deadline } else { &search_deadline }.clone();
            if deadline.has_passed() {
                continue;
            }
            let language = Language::new(&mut vocabulary, &mined, stage);
            let sampler = CtiSampler {
                samples: &mut samples,
                language,
                parts: &written,
                random: &mut random,
                reachable: Vec::new(),
            };
            let Ok(mut refiner) = Refiner::new(sampler, stage, deadline) else { continue };
            if is_partial {
                let kept = self.keep_partial_proof(&setting, &mut refiner, &mut obstacle)?;
                return Ok(Conclusion::Failed { kept, obstacle });
            }
            self.announce(stage, &refiner);
            let weakened =
                if strategy == Strategy::Duoai { refiner.weaken_until_inductive() } else { Ok(()) };
            match weakened.map_or_else(
                |failure| Ok(Attempt::Failed(failure)),
                |()| self.check_drafts(&setting, &mut refiner, strategy),
            )? {
                Attempt::Verified(found) => return Ok(Conclusion::Proved(found)),
                Attempt::Failed(SearchFailure::Stuck(stuck)) => {
                    obstacle = describe(&mut refiner, *stuck)?
                }
                Attempt::Failed(SearchFailure::OutOfTime) => {}
                Attempt::Unverified => obstacle = Obstacle::Unverified,
            }
        }
        Ok(Conclusion::Failed { kept: None, obstacle })
    }

    fn announce(&self, Stage { variables, literals, .. }: Stage, refiner: &Refiner) {
        let count = indicatif::HumanCount(refiner.candidates.len() as u64);
        (self.progress)(&format!(
            "{count} candidates with up to {variables} variables and {literals} literals hold of the samples"
        ));
    }

    /// Chooses invariants until Dafny verifies them.
    fn check_drafts(
        &mut self,
        setting: &Setting,
        refiner: &mut Refiner,
        strategy: Strategy,
    ) -> Result<Attempt> {
        let (mut failed_once, mut effort) = (IndexSet::new(), 1);
        let mut rejected = Vec::new();
        for earlier in 0..MOST_DRAFTS {
            // If Dafny has rejected a draft, that is a more useful reason to give than the time.
            let out_of_time = if earlier > 0 {
                Attempt::Unverified
            } else {
                Attempt::Failed(SearchFailure::OutOfTime)
            };
            let support = match refiner.settle(effort, &std::mem::take(&mut rejected)) {
                Ok(Some(support)) => support,
                Ok(None) => return Ok(Attempt::Unverified),
                Err(SearchFailure::OutOfTime) => return Ok(out_of_time),
                Err(failure) => return Ok(Attempt::Failed(failure)),
            };
            let draft =
                inductive::draft(setting, &refiner.sampler.language, &support, &failed_once);
            let inferred =
                draft.names.iter().filter(|(claim, _)| matches!(claim, Conjunct::Clause(_)));
            let invariants: Vec<_> = inferred
                .map(|(_, own)| Invariant { name: own.name.clone(), formula: None })
                .collect();
            (self.progress)(&format!(
                "asking Dafny about {}",
                Vec::from_iter(draft.names.values().map(|own| &*own.name)).join(", ")
            ));
            let proof = Proof { template: "prove/inductive", context: draft.context };
            let Some(failures) = self.checker.failures(&proof, self.deadline.at)? else {
                return Ok(out_of_time);
            };
            if failures.is_empty() {
                return Ok(Attempt::Verified(Found { proof, strategy, invariants }));
            }
            (self.progress)(&format!("Dafny does not verify {}", failures.join(", ")));
            (self.reached)(Milestone::UnlikelyToSucceed);

            let before = failed_once.len();
            for (&claim, own) in &draft.names {
                if failures.contains(&own.name)
                    || failures.contains(&own.at_first)
                    || failures.contains(&own.kept) && !failed_once.insert(claim)
                {
                    rejected.push(claim);
                }
            }
            if rejected.is_empty() && failed_once.len() == before {
                return Ok(Attempt::Unverified);
            }
            effort = DEEP_EFFORT;
        }
        Ok(Attempt::Unverified)
    }

    /// After a failed search, chooses invariants that rule out what CTIs they can, and that are
    /// inductive without `Safety`.
    fn keep_partial_proof(
        &mut self,
        setting: &Setting,
        refiner: &mut Refiner,
        obstacle: &mut Obstacle,
    ) -> Result<Option<Found>> {
        (self.progress)("no proof; keeping the invariants that can be proved");
        refiner.deadline = self.deadline.share(0.2);
        let mut idle = 0;
        while idle < 4 {
            let before = refiner.chosen.len();
            let Err(SearchFailure::Stuck(stuck)) = refiner.choose_greedily(1) else { break };
            idle = if refiner.chosen.len() > before { 0 } else { idle + 1 };
            if matches!(obstacle, Obstacle::OutOfTime) {
                *obstacle = describe(refiner, *stuck)?;
            }
        }
        refiner.deadline = self.deadline.clone();
        refiner.chosen.retain(|claim| matches!(claim, Conjunct::Clause(_)));
        Ok(match self.check_drafts(setting, refiner, Strategy::Endive)? {
            Attempt::Verified(found) => Some(found),
            _ => None,
        })
    }
}

/// Makes a CTI ready to show, without the messages that play no part in it.
fn describe(
    refiner: &mut Refiner,
    Cti { sample, mut state, host, step, .. }: Cti,
) -> Result<Obstacle> {
    let mut allowed = Check::new(refiner.candidates.conjuncts());
    let hosts = refiner.sampler.samples.all[sample].instance.hosts.len();
    for at in (1 + hosts..state.len()).rev() {
        let without = [&state[..at], &state[at + 1..]].concat();
        let instance = &mut refiner.sampler.samples.all[sample].instance;
        let after = instance.after(&without, host, &step)?;
        let still_breaks = after.is_some_and(|after| {
            matches!(crate::explore::Space::is_goal(instance, &after), Ok(true))
        });
        if state[at] != step.receives
            && still_breaks
            && refiner.sampler.passes(&mut allowed, sample, &without)
        {
            state = without;
        }
    }
    let instance = &mut refiner.sampler.samples.all[sample].instance;
    let (system, network) =
        (instance.system, instance.network_value(instance.tables.network(&state)));
    let network = network
        .parts()
        .iter()
        .map(|message| show(system.program, message, &system.protocol.wire.message))
        .collect();
    let trace = instance.trace(&Run { start: state, moves: vec![(host, step)] }, true)?;
    Ok(Obstacle::Step(Box::new(CtiView {
        view: trace.view,
        network,
        invariant: None,
        failing: trace.failing,
        is_late: false,
    })))
}
