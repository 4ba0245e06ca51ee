//! Gives each claim its own theorem and its own verdict.

use super::argument::{self, Argument};
use super::check::write_scratch;
use super::closing::Proofs;
use super::derivation::{Gap, Problem as Induction};
use super::theorem::{Writer, Written, is_proved};
use super::unproved::{self, BY_INDUCTION, Explanation};
use super::{Check, Theorem, Verdict, claim_theorem};
use crate::base::diagnostic::Result;
use crate::commands::project::Claimed;
use crate::dafny::{Report, Scope, Stop};
use crate::lang::resolve::{FunctionId, Program, Term, Var};
use crate::lang::syntax::Files;
use crate::model::claim::{Claim, Reader};
use crate::model::machine::StateMachine;
use crate::model::protocol::Protocol;
use serde_json::{Value, json};
use std::path::PathBuf;

pub struct ClaimVerdict {
    pub claimed: Claimed,
    /// Whether it is one of the invariants that make up the property, which share one theorem.
    pub is_invariant: bool,
    /// Present only once Dafny has verified it and all that it rests on.
    pub theorem: Option<Theorem>,
    pub is_violated: bool,
}

impl ClaimVerdict {
    pub(super) fn json(&self) -> Value {
        let result = match self {
            Self { theorem: Some(_), .. } => "proved",
            Self { is_violated: true, .. } => "violated",
            Self { claimed: Claimed { is_required: true, .. }, .. } => "unproved",
            _ => "searched",
        };
        let Claimed { name, kind, specification, .. } = &self.claimed;
        json!({ "name": name, "kind": kind, "result": result, "specification": specification, "theorem": self.theorem })
    }

    /// What is known of `system`, in words. `None` for a claim that was only searched.
    pub(super) fn clause(&self, system: &str) -> Option<String> {
        let Claimed { name, kind, specification, is_required, .. } = &self.claimed;
        Some(match (&self.theorem, specification) {
            (None, _) if !is_required => return None,
            (None, Some(specification)) => {
                format!("it is not proved that {specification} is refined by {system}")
            }
            (None, None) => format!("{name} is not proved of {system}"),
            (Some(_), Some(specification)) => format!("{system} refines {specification}"),
            (Some(_), None) if *kind == "step" => format!("{name} holds of every step of {system}"),
            (Some(_), None) => format!("{name} holds in every run of {system}"),
        })
    }
}

impl Verdict {
    pub(super) fn add_invariants(&mut self, program: &Program, invariants: &[FunctionId]) {
        self.claims.retain(|claim| !claim.is_invariant);
        let verdict = |id: &FunctionId| ClaimVerdict {
            claimed: Claimed::invariant(program, *id),
            is_invariant: true,
            theorem: None,
            is_violated: false,
        };
        self.claims.splice(0..0, invariants.iter().map(verdict));
    }

    pub fn add_claims(&mut self, claims: Vec<Claimed>) {
        let verdict = |claimed| ClaimVerdict {
            claimed,
            is_invariant: false,
            theorem: None,
            is_violated: false,
        };
        self.claims.extend(claims.into_iter().map(verdict));
    }

    /// Notes the theorem of the property, which is that of each of its invariants.
    pub(super) fn note_theorem(&mut self, theorem: Theorem) {
        self.claims
            .iter_mut()
            .filter(|claim| claim.is_invariant)
            .for_each(|claim| claim.theorem = Some(theorem.clone()));
        self.aim.iter_mut().for_each(|aim| aim.theorem = Some(theorem.clone()));
    }

    /// Notes which claims a trace violates.
    pub fn note_violated(&mut self, trace: &crate::explore::Trace) {
        for claim in &mut self.claims {
            claim.is_violated |=
                trace.broken.iter().chain(&trace.claim).any(|name| *name == claim.claimed.name);
        }
    }

    /// Whether the run has a property or another claim to prove.
    pub fn has_claim(&self) -> bool {
        self.aim.as_ref().is_some_and(|aim| aim.property.is_some())
            || self.claims.iter().any(|claim| claim.claimed.is_required)
    }
}

/// The system that claims are about.
#[derive(Clone, Copy)]
pub struct Setting<'s> {
    pub machine: &'s StateMachine,
    /// The hosts, if the machine is their model.
    pub protocol: Option<&'s Protocol>,
    pub invariants: &'s [FunctionId],
    /// What a theorem includes beside the proofs.
    pub includes: &'s [PathBuf],
    pub title: &'s str,
}

/// One claim, and the best that some set of proofs offers for it.
struct Attempt<'p> {
    /// Its place among the verdict's claims.
    at: usize,
    claim: Claim,
    proofs: &'p Proofs,
    induction: Induction<'p>,
    argument: Option<Argument>,
}

impl Setting<'_> {
    fn attempt<'p>(&self, at: usize, claimed: &Claimed, proofs: &'p Proofs) -> Option<Attempt<'p>> {
        let (Self { machine, protocol, invariants, .. }, program, lemmas) =
            (*self, &proofs.program, &proofs.contracts);
        let claim =
            Reader { program, machine, protocol, lemmas, invariants }.read(claimed.span)?.ok()?;
        let (state, states) = (machine.state.var.term(), [&machine.state.var, &machine.next_state]);
        let member = |name| protocol.and(program.member(&state.ty, name));
        let hosts = member("Last")
            .into_iter()
            .flat_map(|last| states.map(|state| program.call(last, vec![state.term()])));
        let mut induction = match claim.refinement() {
            Some(_) => Induction::of_machine(program, machine, lemmas, hosts.collect(), Vec::new()),
            None => Induction::of_machine(
                program,
                machine,
                lemmas,
                hosts.collect(),
                claim.formulas.always.conjuncts(),
            ),
        };
        induction.well_formed.splice(
            0..0,
            member("WF")
                .map(|id| program.call(id, vec![state.clone(), machine.constants.var.term()])),
        );
        // What an abstraction requires of the state is no goal of its own.
        induction
            .well_formed
            .extend(claim.refinement().iter().flat_map(|_| claim.formulas.always.conjuncts()));
        [induction.start_goal, induction.step_goal] =
            claim_theorem::goals(program, &claim, states).each_ref().map(Term::conjuncts);
        induction.source = lemmas.iter().position(|lemma| lemma.name.span == claim.span);
        let argument = argument::find_for(&claim, &induction, lemmas, machine);
        Some(Attempt { at, claim, proofs, induction, argument })
    }

    pub(super) fn constants(&self) -> Option<&Var> {
        Some(&self.machine.constants.var).filter(|_| !self.machine.constants.parts.is_empty())
    }
}

impl Attempt<'_> {
    /// Whether the lemmas give all that its own lemma requires, so that Dafny is likely to accept the theorem.
    fn is_promising(&self) -> bool {
        let Some(Argument::Induction(derivation)) = &self.argument else {
            return self.argument.is_some();
        };
        derivation.gaps().iter().all(|gap| !matches!(gap, Gap::Premise(..)))
    }
}

impl Check<'_> {
    /// Builds a theorem for each claim that has none yet, and has one Dafny check them all.
    pub(super) fn close_claims(
        &mut self,
        files: &mut Files,
        all: &[Proofs],
        setting: &Setting,
        verdict: &mut Verdict,
    ) -> Result<()> {
        // Where the theorem of several invariants has failed, that of one may pass.
        let has_several = verdict.claims.iter().filter(|claim| claim.is_invariant).count() > 1;
        let open =
            verdict.claims.iter().enumerate().filter(|(_, claim)| {
                claim.theorem.is_none() && (has_several || !claim.is_invariant)
            });
        let (mut attempts, mut findings) = (Vec::new(), Vec::new());
        for (at, ClaimVerdict { claimed, is_invariant, .. }) in open {
            let best = all
                .iter()
                .filter_map(|proofs| setting.attempt(at, claimed, proofs))
                .min_by_key(|attempt| argument::rank(attempt.argument.as_ref()));
            match best {
                Some(attempt) if claimed.is_required && !is_invariant || attempt.is_promising() => {
                    attempts.push(attempt)
                }
                None if claimed.is_required && !is_invariant => findings.push(
                    *unproved::finding(
                        &claimed.name,
                        "this run does not check the file that states it",
                    )
                    .at(claimed.span),
                ),
                _ => {}
            }
        }
        let mut written = Vec::new();
        for Attempt { claim, proofs, induction, argument, .. } in
            attempts.iter().filter(|attempt| attempt.argument.is_some())
        {
            let includes = [&proofs.roots[..], setting.includes].concat();
            let writer = Writer {
                claim: Some((written.len(), claim)),
                ..self.writer(files, (proofs, induction), &includes, setting)?
            };
            written.push(writer.write(argument.as_ref(), &[], false)?);
        }
        let mut results =
            written.iter().zip(self.check_theorems(files, &written, setting.title)?);
        for Attempt { at, claim, proofs, induction, argument } in &attempts {
            let (result, mut report) =
                (argument.as_ref().and_then(|_| results.next()), Report::default());
            if let Some((written, checked)) = result {
                if let Some(stop) =
                    checked.stop.as_ref().filter(|stop| !matches!(stop, Stop::Rejected(_)))
                {
                    verdict.stop_at(stop);
                    return Ok(());
                } else if is_proved(written, &checked) {
                    verdict.claims[*at].theorem = Some(Theorem {
                        lemmas: written.lemmas.clone(),
                        text: written.text.clone(),
                    });
                    continue;
                }
                report = checked;
            }
            let ClaimVerdict { claimed, is_invariant, .. } = &verdict.claims[*at];
            if claimed.is_required && !is_invariant {
                let predicate = proofs
                    .program
                    .all_functions()
                    .find(|id| proofs.program[*id].span() == claim.span);
                let explanation = Explanation {
                    problem: induction,
                    contracts: &proofs.contracts,
                    name: claim.short_name(),
                    span: claim.span,
                    predicate,
                    advice: BY_INDUCTION,
                };
                let mut finding = *argument::explain(&explanation, argument.as_ref(), &report);
                if let Some(specification) = &claimed.specification {
                    let reason = finding.message.split_once(": ").map_or("", |(_, reason)| reason);
                    finding.message =
                        format!("the refinement of `{specification}` is not proved: {reason}");
                }
                findings.push(finding);
            }
        }
        verdict.problems.extend(findings.into_iter().map(|finding| self.unproved(finding)));
        Ok(())
    }

    /// Gives a report on each theorem. One that Dafny rejects must not take the others with it.
    fn check_theorems(
        &mut self,
        files: &mut Files,
        theorems: &[Written],
        title: &str,
    ) -> Result<Vec<Report>> {
        let scratch = theorems
            .iter()
            .map(|written| write_scratch("claimTheorem.dfy", &written.text))
            .collect::<Result<Vec<_>>>()?;
        let (paths, title) = (
            Vec::from_iter(scratch.iter().map(|(_, path)| path.clone())),
            &format!("{title}, the theorems of its claims"),
        );
        if paths.len() > 1 {
            let together = self.run(files, &paths, Scope::Roots, None, title)?;
            if together.stop.is_none() {
                return Ok(paths.iter().map(|path| together.of_file(path)).collect());
            }
        }
        paths
            .iter()
            .map(|path| self.run(files, std::slice::from_ref(path), Scope::Roots, None, title))
            .collect()
    }
}
