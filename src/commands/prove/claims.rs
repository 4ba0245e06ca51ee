//! The claims that `prove` takes beside its invariants, as goals for the search.

use super::Request;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::commands::account::{Purpose, Survey};
use crate::commands::project::{Claimed, Query, Subject};
use crate::commands::verdict;
use crate::infer::{Goal, camel_case, total};
use crate::lang::resolve::{Program, Term};
use crate::lang::syntax::Files;
use crate::model::claim::{Claim, Reader};
use crate::model::machine::StateMachine;

/// All that the run has a verdict on. The files that state those which it must prove are added to `subject`.
pub fn gather(
    files: &mut Files,
    request: &Request,
    subject: &mut Subject,
    query: &mut Query,
) -> Result<Vec<Claimed>> {
    let purpose = Purpose::Proof { checks: Vec::new() };
    let all = Survey::new(files, (&*subject).into(), (query, &request.asked), &purpose)?.claims();
    for claim in all.iter().filter(|claim| claim.is_required) {
        if request.asked.phases.is_some() {
            return Err(Diagnostic::error("a phase structure helps to prove invariants only, and this is a claim of another kind")
                .at(claim.span)
                .help("leave --phases out, or name the invariant with --invariant"));
        }
        query.files.extend(subject.add_file_of(files, claim.span)?);
    }
    Ok(all)
}

/// Those that must be proved.
pub fn read(reader: &Reader, all: &[Claimed]) -> Result<Vec<Claim>> {
    all.iter()
        .filter(|claim| claim.is_required)
        .filter_map(|claim| reader.read(claim.span))
        .collect()
}

/// `property`, and what the claims say of each state.
pub fn with_invariants(program: &Program, property: Term, claims: &[Claim]) -> Term {
    program
        .and([property].into_iter().chain(claims.iter().map(|claim| claim.formulas.always.clone())))
}

/// The goal is about the variables of `machine`.
pub fn goal(program: &Program, machine: &StateMachine, claim: &Claim) -> Goal {
    let [at_start, each_step] =
        verdict::goals(program, claim, [&machine.state.var, &machine.next_state]);
    let is_chosen = machine.choices.iter().any(|choice| each_step.mentions(choice));
    Goal {
        claim: claim.name.clone(),
        stem: if claim.refinement().is_some() {
            "Refinement".into()
        } else {
            camel_case(claim.short_name())
        },
        chosen: is_chosen
            .then(|| (machine.choices.clone(), total(program, &machine.takes(program), &[]))),
        abstraction: claim.refinement().and_then(|refinement| refinement.abstraction.clone()),
        at_start,
        each_step,
    }
}

/// What a run sets out to prove, for its messages. `None` if there is nothing.
pub fn title(program: &Program, property: Option<&str>, claims: &[Claim]) -> Option<String> {
    let name = |claim: &Claim| match claim.refinement() {
        Some(refinement) => {
            format!("the refinement of {}", program.function_path(refinement.specification))
        }
        None => claim.short_name().into(),
    };
    let names =
        Vec::from_iter(property.map(String::from).into_iter().chain(claims.iter().map(name)));
    (!names.is_empty()).then(|| names.join(" and "))
}
