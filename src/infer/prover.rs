//! The order of the attempts, and the dialogue between the search and Dafny.

use super::claims::{Check, Claim};
use super::hunt::{Counterexample, Hunter};
use super::inductive::{self, Setting};
use super::lab::Lab;
use super::parts::{Statement, parts};
use super::pool::{STAGES, Stage};
use super::refine::{Halt, Refiner};
use super::rows::Language;
use super::{
    Checker, Conclusion, Found, Induction, Obstacle, Proof, Strategy, mining, quorums, regular,
};
use crate::analysis::Analysis;
use crate::diagnostic::Result;
use crate::emit::Catalogue;
use crate::eval::show;
use crate::explore::{FiniteInstance, Options, Run};
use crate::resolve::FunctionId;
use crate::system::Rules;
use fastrand::Rng;
use indexmap::IndexSet;
use std::time::{Duration, Instant};

/// How often Dafny may send one stage back to the search.
const MOST_DRAFTS: usize = 6;
const DEEP_EFFORT: usize = 8;
/// The stage whose invariants are kept if there is no proof.
const SALVAGED: usize = 1;
/// What was found should not be lost for want of time to verify it.
const GRACE: Duration = Duration::from_secs(90);

pub struct Prover<'p> {
    pub analysis: &'p Analysis,
    pub catalogue: &'p Catalogue,
    pub rules: &'p Rules<'p>,
    pub options: &'p Options,
    pub predicates: Vec<FunctionId>,
    pub checker: &'p mut dyn Checker,
    pub deadline: Instant,
    pub progress: &'p dyn Fn(&str),
}

enum Attempt {
    Verified(Found),
    Halted(Halt),
    Unconvinced,
}

impl<'p> Prover<'p> {
    pub fn prove(&mut self, strategy: Strategy) -> Result<Conclusion> {
        let parts = parts(self.rules)?;
        let failed = |obstacle| Ok(Conclusion::Failed { kept: None, obstacle });
        if let Strategy::Auto | Strategy::Regular = strategy {
            (self.progress)("trying the regular invariants alone");
            let proof = Proof {
                template: "prove/regular",
                context: regular::draft(self.analysis, self.catalogue, self.rules, &parts),
            };
            match self.checker.failures(&proof, self.deadline)?.as_deref() {
                Some([]) => {
                    return Ok(Conclusion::Proved(Found {
                        proof,
                        strategy: Strategy::Regular,
                        invariants: Vec::new(),
                    }));
                }
                None => return failed(Obstacle::OutOfTime),
                _ if strategy == Strategy::Regular => return failed(Obstacle::Unconvinced),
                _ => {}
            }
        }
        if parts.iter().flat_map(Statement::terms).any(|term| term.mentions(&self.rules.names.v)) {
            return failed(Obstacle::Unsuited(
                "`Safety` reads earlier entries of the history, and candidates speak only of the last",
            ));
        }
        self.search(if strategy == Strategy::Auto { Strategy::Endive } else { strategy }, &parts)
    }

    fn search(&mut self, strategy: Strategy, parts: &[Statement]) -> Result<Conclusion> {
        let (rules, program, mut random) =
            (self.rules, self.rules.program, Rng::with_seed(self.options.seed));
        let mut lab = Lab::new(rules, self.options, &mut random)?;
        if lab.benches.is_empty() {
            return Ok(Conclusion::Failed {
                kept: None,
                obstacle: Obstacle::Unsuited("there is no small instance to take samples from"),
            });
        }
        let (mut shaper, mined) =
            (lab.shaper(), mining::mine(rules, parts, self.predicates.clone()));
        let (tallies, is_single) =
            (quorums::tallies(&mut shaper, &mined), shaper.is_single.clone());
        let setting = Setting { rules, parts, tallies: &tallies, is_single: &is_single };
        let written = parts
            .iter()
            .map(|part| program.unfold(&part.term(program)))
            .collect::<Result<Vec<_>>>()?;
        // A third of the time is left for what can be kept of a failure.
        let search_deadline =
            self.deadline - self.deadline.saturating_duration_since(Instant::now()) / 3;
        let mut obstacle = Obstacle::OutOfTime;
        for (stage, is_salvage) in
            STAGES.map(|stage| (stage, false)).into_iter().chain([(STAGES[SALVAGED], true)])
        {
            let deadline = if is_salvage { self.deadline } else { search_deadline };
            if Instant::now() >= deadline {
                continue;
            }
            let language = Language::new(&mut shaper, &mined, stage);
            let hunter = Hunter {
                lab: &mut lab,
                language,
                parts: &written,
                random: &mut random,
                sampled: Vec::new(),
            };
            let Ok(mut refiner) = Refiner::new(hunter, stage, deadline) else { continue };
            if is_salvage {
                let kept = self.salvage(&setting, &mut refiner, &mut obstacle)?;
                return Ok(Conclusion::Failed { kept, obstacle });
            }
            self.announce(stage, &refiner);
            let weakened =
                if strategy == Strategy::Duoai { refiner.weaken_until_inductive() } else { Ok(()) };
            match weakened.map_or_else(
                |halt| Ok(Attempt::Halted(halt)),
                |()| self.convince(&setting, &mut refiner, strategy),
            )? {
                Attempt::Verified(found) => return Ok(Conclusion::Proved(found)),
                Attempt::Halted(Halt::Stuck(stuck)) => obstacle = describe(&mut refiner, *stuck)?,
                Attempt::Halted(Halt::OutOfTime) => {}
                Attempt::Unconvinced => obstacle = Obstacle::Unconvinced,
            }
        }
        Ok(Conclusion::Failed { kept: None, obstacle })
    }

    fn announce(&self, Stage { subjects, literals, .. }: Stage, refiner: &Refiner) {
        let count = indicatif::HumanCount(refiner.pool.len() as u64);
        (self.progress)(&format!(
            "{count} candidates with up to {subjects} variables and {literals} literals hold of the samples"
        ));
    }

    /// Chooses invariants until Dafny verifies them.
    fn convince(
        &mut self,
        setting: &Setting,
        refiner: &mut Refiner,
        strategy: Strategy,
    ) -> Result<Attempt> {
        let (mut doubted, mut effort) = (IndexSet::new(), 1);
        let mut hopeless = Vec::new();
        for earlier in 0..MOST_DRAFTS {
            // Once Dafny has refused a draft, that says more than the clock does.
            let out_of_time =
                if earlier > 0 { Attempt::Unconvinced } else { Attempt::Halted(Halt::OutOfTime) };
            let support = match refiner.settle(effort, &std::mem::take(&mut hopeless)) {
                Ok(Some(support)) => support,
                Ok(None) => return Ok(Attempt::Unconvinced),
                Err(Halt::OutOfTime) => return Ok(out_of_time),
                Err(halt) => return Ok(Attempt::Halted(halt)),
            };
            let draft = inductive::draft(setting, &refiner.hunter.language, &support, &doubted);
            let inferred =
                draft.names.iter().filter(|(claim, _)| matches!(claim, Claim::Clause(_)));
            let invariants: Vec<_> = inferred.map(|(_, name)| name.clone()).collect();
            (self.progress)(&format!(
                "asking Dafny about {}",
                Vec::from_iter(draft.names.values().cloned()).join(", ")
            ));
            let proof = Proof { template: "prove/inductive", context: draft.context };
            let Some(failures) = self.checker.failures(&proof, refiner.deadline)? else {
                return Ok(out_of_time);
            };
            if failures.is_empty() {
                return Ok(Attempt::Verified(Found { proof, strategy, invariants }));
            }
            (self.progress)(&format!("Dafny does not verify {}", failures.join(", ")));
            let fails = |name: &String, suffix: &str| failures.contains(&format!("{name}{suffix}"));
            let before = doubted.len();
            for (&claim, name) in &draft.names {
                if fails(name, "")
                    || fails(name, "AtFirst")
                    || fails(name, "IsKept") && !doubted.insert(claim)
                {
                    hopeless.push(claim);
                }
            }
            if hopeless.is_empty() && doubted.len() == before {
                return Ok(Attempt::Unconvinced);
            }
            effort = DEEP_EFFORT;
        }
        Ok(Attempt::Unconvinced)
    }

    /// The invariants that remove what counterexamples can be removed, made to stand without `Safety`.
    fn salvage(
        &mut self,
        setting: &Setting,
        refiner: &mut Refiner,
        obstacle: &mut Obstacle,
    ) -> Result<Option<Found>> {
        (self.progress)("no proof; keeping the invariants that can be proved");
        let deadline = refiner.deadline;
        refiner.deadline = deadline - deadline.saturating_duration_since(Instant::now()) * 3 / 4;
        let mut idle = 0;
        while idle < 4 {
            let before = refiner.chosen.len();
            let Err(Halt::Stuck(stuck)) = refiner.choose_greedily(1) else { break };
            idle = if refiner.chosen.len() > before { 0 } else { idle + 1 };
            if matches!(obstacle, Obstacle::OutOfTime) {
                *obstacle = describe(refiner, *stuck)?;
            }
        }
        refiner.deadline = deadline + GRACE;
        refiner.chosen.retain(|claim| matches!(claim, Claim::Clause(_)));
        Ok(match self.convince(setting, refiner, Strategy::Endive)? {
            Attempt::Verified(found) => Some(found),
            _ => None,
        })
    }
}

/// Without the messages that play no part.
fn describe(
    refiner: &mut Refiner,
    Counterexample { bench, mut state, host, step, .. }: Counterexample,
) -> Result<Obstacle> {
    let mut allowed = Check::new(refiner.pool.claims());
    let hosts = refiner.hunter.lab.benches[bench].instance.hosts.len();
    for at in (1 + hosts..state.len()).rev() {
        let without = [&state[..at], &state[at + 1..]].concat();
        let instance = &mut refiner.hunter.lab.benches[bench].instance;
        let after = instance.after(&without, host, &step)?;
        let still_breaks = after.is_some_and(|after| {
            matches!(crate::explore::Space::is_wanted(instance, &after), Ok(true))
        });
        if state[at] != step.receives
            && still_breaks
            && refiner.hunter.passes(&mut allowed, bench, &without)
        {
            state = without;
        }
    }
    let instance = &mut refiner.hunter.lab.benches[bench].instance;
    let (rules, network) =
        (instance.rules, instance.network_value(instance.tables.network(&state)));
    let network = network
        .parts()
        .iter()
        .map(|message| show(rules.program, message, &rules.protocol.wire.message))
        .collect();
    let trace = instance.trace(&Run { start: state, moves: vec![(host, step)] }, true)?;
    Ok(Obstacle::Step(Box::new(Induction { story: trace.view, network, failing: trace.failing })))
}
