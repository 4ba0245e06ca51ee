//! Refinements: those that a lemma states, and those that an abstraction function or relation implies.

use super::context::Context;
use super::counterparts::share_state;
use super::survey::{Candidate, Model, Purpose};
use super::{Role, Standing};
use crate::base::diagnostic::Diagnostic;
use crate::commands::project::Evidence;
use crate::lang::resolve::{Contract, FunctionId, Type};
use crate::lang::source::Span;
use crate::model::claim::Claim;
use crate::model::machine::{Relation, is_action, says_step};

/// The steps of other state machines, less those that run this one.
pub fn specifications<'c>(context: &'c Context) -> impl Iterator<Item = FunctionId> + 'c {
    let (program, machine) = (context.program, &context.machine);
    context.predicates().filter(move |id| {
        let is_other = |step: &Relation| {
            !step.has_state_of(program, &machine.step)
                && (says_step(program, *id)
                    || step.state_types().iter().any(|ty| step.is_state(program, ty)))
                && step.traffic(program).is_none()
                && !step
                    .others(program)
                    .iter()
                    .any(|param| machine.step.is_state(program, &param.ty))
        };
        program[*id].type_params.is_empty()
            && (says_step(program, *id) || is_action(program, *id))
            && Relation::readings(program, *id).iter().any(is_other)
            && context
                .system
                .iter()
                .all(|part| !share_state(program, *part, *id) || !says_step(program, *part))
            && !context.calls(*id, machine.next_function())
    })
}

pub fn candidates(context: &Context) -> Vec<Candidate> {
    let (program, machine) = (context.program, &context.machine);
    let all = Vec::from_iter(specifications(context));
    let mut found = Vec::new();
    for &step in all.iter().filter(|step| !all.iter().any(|outer| context.calls(*outer, **step))) {
        let states_it = |lemma: &&Contract| {
            let mut clauses = lemma.requires.iter().chain(&lemma.ensures);
            clauses.any(|clause| context.reaches(clause, machine.next_function()))
                && lemma.ensures.iter().any(|clause| context.reaches(clause, step))
        };
        let lemmas = Vec::from_iter(context.lemmas.iter().filter(states_it));
        // A function between two systems that are written as functions is as likely to read a part of the state.
        let links = if program[step].is_implied { Vec::new() } else { links(context, step) };
        let abstraction = links.iter().copied().find(|id| program[*id].result != Type::BOOL);
        let last = lemmas.iter().find(|lemma| !context.is_called(lemma)).or(lemmas.first());
        let mut claim = match (last, abstraction.or(links.first().copied())) {
            (Some(lemma), _) => context.lemma_entry(lemma, Role::Refinement, Standing::Open),
            (None, Some(link)) => context.entry(link, Role::Refinement, Standing::Open),
            (None, None) => continue,
        };
        let is_named = context.are_claims_named() || context.asked.further.refines.is_some();
        // An exercise that nobody has done yet has `Inv` as `false`, so its lemma claims nothing.
        let says_nothing = |lemma: &&Contract| {
            program
                .unfold(&program.and(lemma.requires.clone()))
                .is_ok_and(|all| all.as_bool() == Some(false))
        };
        let is_read = is_read(context, claim.entry.span);
        claim.entry.standing = match () {
            _ if context.stated.iter().filter_map(Claim::refinement).any(|checked| {
                checked.specification == step || context.calls(step, checked.specification)
            }) =>
            {
                Standing::Checked
            }
            _ if is_named
                || context.is_set_aside(step)
                || links.iter().any(|link| context.is_set_aside(*link))
                || lemmas.iter().any(|lemma| context.is_allowed(lemma.name.span)) =>
            {
                Standing::SetAside
            }
            _ if !is_read && !lemmas.is_empty() && lemmas.iter().all(says_nothing) => {
                Standing::NoClaim("requires `false`")
            }
            _ => Standing::Open,
        };
        if claim.entry.standing == Standing::Open {
            let (reader, supposing) =
                (context.reader(), format!("if `{}` states a refinement", claim.entry.name));
            let by_lemma = reader.refinement_among(lemmas.clone()).and_then(Result::ok);
            let by_link =
                || abstraction.or(links.first().copied()).map(|link| reader.of_function(link));
            let read = by_lemma
                .map(Ok)
                .or_else(by_link)
                .filter(|found| found.as_ref().map_or(true, |found| found.refinement().is_some()));
            let read = read.unwrap_or_else(|| {
                Err(Diagnostic::error(
                    "no function or relation leads from the system's state to the specification's",
                ))
            });
            claim =
                context.claimed(claim, read, supposing, is_read || !has_stated_property(context));
        }
        found.push(claim);
        found.extend(
            links.iter().map(|link| context.entry(*link, Role::Refinement, Standing::Part)),
        );
    }
    found
}

pub fn is_refined(context: &Context, step: FunctionId) -> bool {
    !links(context, step).is_empty()
}

/// The possible abstractions: functions from the system's state to the state of `step`, and
/// predicates that relate the two. Those that no other one calls come first.
fn links(context: &Context, step: FunctionId) -> Vec<FunctionId> {
    let (program, machine) = (context.program, &context.machine);
    let readings = Relation::readings(program, step);
    let is_abstract = |ty: &Type| readings.iter().any(|reading| reading.is_state(program, ty));
    let is_concrete = |ty: &Type| match context.model {
        Model::Hosts(project)
            if program
                .type_in(project.protocol.model.module, "Hosts")
                .is_some_and(|hosts| program.same_type(ty, &hosts)) =>
        {
            true
        }
        _ => machine.step.is_state(program, ty),
    };
    let is_link = |id: &FunctionId| {
        let count = |test: &dyn Fn(&Type) -> bool| {
            program[*id].params.iter().filter(|param| test(&param.ty)).count()
        };
        let is_relation = program[*id].result == Type::BOOL && count(&is_abstract) == 1;
        count(&is_concrete) == 1
            && (is_relation || is_abstract(&program[*id].result) && count(&is_abstract) == 0)
            && !context.calls(step, *id)
    };
    // `Safety` may be stated through the abstraction.
    let mut links = Vec::from_iter(
        context
            .others
            .iter()
            .chain(context.checked.difference(&context.system))
            .copied()
            .filter(is_link),
    );
    let all = links.clone();
    links.sort_by_key(|id| all.iter().any(|other| context.calls(*other, *id)));
    // Where a function leads the other way too, this system is the specification.
    let leads_here = |id: &FunctionId| {
        is_concrete(&program[*id].result)
            && program[*id].params.iter().any(|param| is_abstract(&param.ty))
    };
    if context.others.iter().any(leads_here) {
        links.retain(|id| program[*id].result != Type::BOOL);
    }
    // An implementation in a file beside the input includes this system as its specification.
    links.retain(|id| program[*id].result != Type::BOOL || is_read(context, program[step].span()));
    links
}

/// Whether the run reads the file of `span` for its own reading of the model.
fn is_read(context: &Context, span: Span) -> bool {
    let path = &context.files.sources.file(span.file).path;
    context.model.inputs().1.contains(&span.file)
        || matches!(context.purpose, Purpose::Proof { checks } if checks.contains(path))
}

fn has_stated_property(context: &Context) -> bool {
    match context.model {
        Model::Hosts(_) => !context.properties.is_empty(),
        Model::User(system) => system.evidence == Evidence::Stated,
    }
}
