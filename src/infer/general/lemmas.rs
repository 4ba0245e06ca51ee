//! The conjuncts of an invariant, and those that a search starts from.

use super::definedness::{guards, total};
use crate::diagnostic::Result;
use crate::resolve::{Binder, Op, Program, Term, Var};
use crate::system::TransitionSystem;
use indexmap::IndexSet;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// What the other lemmas need in order to be well-formed, and what `Init` says of the constants.
    Context,
    Property,
    /// A conjunct of `Init`, or a predicate that the user offers.
    Suggested,
    Inferred,
}

/// `forall vars :: matrix`, about the constants and the present state.
#[derive(Clone)]
pub struct Lemma {
    pub origin: Origin,
    pub vars: Vec<Var>,
    /// As a proof writes it.
    pub matrix: Term,
    /// The whole of it, with its calls written out.
    pub formula: Term,
}

/// The context is always the first lemma.
pub const CONTEXT: usize = 0;

impl Lemma {
    pub fn new(program: &Program, origin: Origin, vars: Vec<Var>, matrix: Term) -> Result<Self> {
        let mut formula = program.unfold(&matrix)?;
        if !vars.is_empty() {
            formula = program.quantify(Binder::Forall, &vars, Term::bool(true), formula);
        }
        Ok(Self { origin, vars, matrix, formula })
    }

    /// Whether its own variables are the only ones that it binds.
    pub fn is_plain(&self) -> bool {
        let matrix = if self.vars.is_empty() { &self.formula } else { &self.formula.args[1] };
        !matrix.any(|part| matches!(part.op, Op::Bind(..)))
    }

    pub fn is_required(&self) -> bool {
        matches!(self.origin, Origin::Context | Origin::Property)
    }
}

/// The context, the parts of the property, and then whatever else is true of all samples.
pub fn first_lemmas(
    system: &TransitionSystem,
    offered: &[Term],
    is_always_true: &mut dyn FnMut(&Term) -> bool,
) -> Result<Vec<Lemma>> {
    let (program, property) = (system.program, system.property.conjuncts());
    let needed = property
        .iter()
        .chain(&system.next.conjuncts())
        .flat_map(|part| program.total_preconditions(part))
        .collect::<Vec<_>>();
    let (mut context, goals): (Vec<_>, Vec<_>) =
        property.into_iter().partition(|part| needed.contains(part));
    let (mut pending, mut suggested) = (system.init.conjuncts(), offered.to_vec());
    pending.reverse();
    while let Some(part) = pending.pop() {
        if !part.mentions(&system.state) {
            context.extend(total(program, &part, &context).conjuncts());
        } else if context.contains(&part) {
        } else if is_always_true(&program.unfold(&total(program, &part, &context))?) {
            suggested.push(part);
        } else {
            pending.extend(program.body_of(&part).iter().flat_map(Term::conjuncts).rev());
        }
    }
    let goals: IndexSet<_> = goals.iter().flat_map(|goal| parts(program, goal, &context)).collect();
    let mut lemmas =
        vec![Lemma::new(program, Origin::Context, Vec::new(), program.and(context.clone()))?];
    for goal in goals.iter().filter(|goal| !context.contains(goal)) {
        lemmas.push(Lemma::new(program, Origin::Property, Vec::new(), goal.clone())?);
    }
    for part in IndexSet::<_>::from_iter(
        suggested.iter().flat_map(|part| parts(program, &total(program, part, &context), &context)),
    ) {
        let lemma = Lemma::new(program, Origin::Suggested, Vec::new(), part.clone())?;
        if !goals.contains(&part) && !context.contains(&part) && is_always_true(&lemma.formula) {
            lemmas.push(lemma);
        }
    }
    Ok(lemmas)
}

/// Splits a formula as far as each part is well-formed by itself. A lone call keeps its name.
fn parts(program: &Program, formula: &Term, context: &[Term]) -> Vec<Term> {
    let body = if formula.op == Op::And { Some(formula.clone()) } else { program.body_of(formula) };
    let conjuncts = body.iter().flat_map(Term::conjuncts).collect::<Vec<_>>();
    let is_divisible =
        conjuncts.len() > 1 || conjuncts.iter().any(|only| matches!(only.op, Op::Call(_)));
    match is_divisible && conjuncts.iter().all(|part| guards(program, part, context).is_empty()) {
        true => conjuncts.iter().flat_map(|part| parts(program, part, context)).collect(),
        false => vec![formula.clone()],
    }
}
