//! The lemmas that a search starts from: the context, the goals, and what the text suggests.

use super::definedness::{guards, total};
use super::entailment::Entailment;
use super::goals::Target;
use super::{Lemma, Origin, pairs_items};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{FunctionId, Head, Op, Program, Term, Var};
use crate::model::system::TransitionSystem;
use indexmap::{IndexMap, IndexSet};

/// A call of `id`, with the constants and the state for the parameters of their types.
pub fn call_on_state(system: &TransitionSystem, id: FunctionId) -> Term {
    let (program, state) = (system.program, system.state.term());
    let parts = (0..state.ty.args.len())
        .filter(|_| state.ty.head == Head::Tuple)
        .map(|at| program.field(&state, &at.to_string()));
    let known = Vec::from_iter([system.constants.term(), state.clone()].into_iter().chain(parts));
    let value = |param: &Var| {
        let fits = |term: &&Term| {
            program.datatype(&term.ty).is_some() && program.same_type(&term.ty, &param.ty)
        };
        known.iter().find(fits).map_or(param.term(), Term::clone)
    };
    program.call(id, program[id].params.iter().map(value).collect())
}

/// The parts of the property that `Next` or another part assumes, and what `Init` says of the constants.
pub fn context(system: &TransitionSystem) -> Result<Lemma> {
    let (program, property, next) =
        (system.program, system.property.conjuncts(), system.next.conjuncts());
    let needed = Vec::from_iter(
        property.iter().chain(&next).flat_map(|part| program.total_preconditions(part)),
    );
    let mut context = Vec::from_iter(IndexSet::<_>::from_iter(
        property.into_iter().filter(|part| needed.contains(part) || next.contains(part)),
    ));
    let mut pending = Vec::from_iter(system.init.conjuncts().into_iter().rev());
    while let Some(part) = pending.pop() {
        if !part.mentions(&system.state) {
            context.extend(total(program, &part, &context).conjuncts());
        } else if !context.contains(&part) {
            pending.extend(program.body_of(&part).iter().flat_map(Term::conjuncts).rev());
        }
    }
    Lemma::closed(program, Origin::Context, program.and(context))
}

fn is_defined(
    program: &Program,
    part: &Term,
    known: &[Term],
    entailment: Option<&mut Entailment>,
) -> bool {
    let condition = program.and(guards(program, part, known));
    condition.as_bool() == Some(true)
        || entailment.is_some_and(|solver| solver.follows(&[], &condition))
}

/// The parts of the property that are not `known`.
fn goals(
    system: &TransitionSystem,
    known: &[Term],
    is_defined: &mut dyn FnMut(&Term) -> bool,
) -> IndexSet<Term> {
    let rest = system.property.conjuncts().into_iter().filter(|part| !known.contains(part));
    let all = parts(system.program, &system.program.and(rest), is_defined);
    all.into_iter().filter(|goal| !known.contains(goal) && goal.as_bool() != Some(true)).collect()
}

/// The context, the parts of the property, the goals of `targets`, and the parts of `suggested` that pass
/// `is_plausible`. The last argument of that says whether the formula cannot be split any further.
pub fn first_lemmas(
    system: &TransitionSystem,
    context: &Lemma,
    targets: &[Target],
    suggested: Vec<(Origin, Option<FunctionId>, Term)>,
    mut entailment: Option<&mut Entailment>,
    is_plausible: &mut dyn FnMut(Origin, &Term, bool) -> bool,
) -> Result<Vec<Lemma>> {
    let (program, known) = (system.program, context.conjuncts());
    let mut is_defined = |part: &Term| is_defined(program, part, &known, entailment.as_deref_mut());
    let goals = goals(system, &known, &mut is_defined).into_iter();
    let mut all = IndexMap::<_, _>::from_iter(goals.map(|goal| (goal, (Origin::Property, None))));
    let mut pending = Vec::from_iter(suggested.into_iter().rev());
    while let Some((origin, stated_by, formula)) = pending.pop() {
        if known.contains(&formula) || !formula.mentions(&system.state) {
            continue;
        }
        let whole =
            if is_defined(&formula) { formula.clone() } else { total(program, &formula, &known) };
        let conjuncts = program.body_of(&formula).map_or(Vec::new(), |body| body.conjuncts());
        if is_plausible(origin, &whole, conjuncts.is_empty()) {
            for part in parts(program, &whole, &mut is_defined) {
                // A part that is a predicate of its own is named for that.
                let stated_by =
                    stated_by.map(|whole| if let Op::Call(id) = part.op { id } else { whole });
                all.entry(part).or_insert((origin, stated_by));
            }
        } else {
            pending.extend(conjuncts.into_iter().rev().map(|part| (origin, stated_by, part)));
        }
    }
    all.retain(|part, _| !known.contains(part));
    let lemma = |(matrix, (origin, stated_by))| {
        Ok(Lemma { stated_by, ..Lemma::closed(program, origin, matrix)?.opened(program) })
    };
    let further = targets.iter().flat_map(Target::lemmas).cloned().map(Ok);
    std::iter::once(Ok(context.clone())).chain(all.into_iter().map(lemma)).chain(further).collect()
}

/// Splits a formula as far as each part is well-formed by itself. A lone call keeps its name.
fn parts(
    program: &Program,
    formula: &Term,
    is_defined: &mut dyn FnMut(&Term) -> bool,
) -> Vec<Term> {
    let body = if formula.op == Op::And { Some(formula.clone()) } else { program.body_of(formula) };
    // Such a part must stand alone. What the earlier parts say of its lookups becomes its premise.
    let alone = |part: Term| match &part.op {
        Op::Bind(binder, vars) if pairs_items(program, &part) && !is_defined(&part) => {
            let mut range = part.args[0].conjuncts();
            range.extend(guards(program, &part.args[1], &range));
            program.quantify(*binder, vars, program.and(range), part.args[1].clone())
        }
        _ => part,
    };
    let conjuncts = body.iter().flat_map(Term::conjuncts).map(alone).collect::<Vec<_>>();
    let is_divisible =
        conjuncts.len() > 1 || conjuncts.iter().any(|only| matches!(only.op, Op::Call(_)));
    match is_divisible && conjuncts.iter().all(&mut *is_defined) {
        true => conjuncts.iter().flat_map(|part| parts(program, part, is_defined)).collect(),
        false => vec![formula.clone()],
    }
}
