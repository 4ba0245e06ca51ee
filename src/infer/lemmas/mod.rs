//! The conjuncts of an invariant, and those that a search starts from.

pub mod axioms;
pub mod definedness;
pub mod digests;
pub mod entailment;
pub mod states;

use crate::base::diagnostic::Result;
use crate::infer::terms::atoms::senders::FieldValues;
use crate::infer::terms::prefixes::is_relational;
use crate::infer::terms::samples::Samples;
use crate::lang::resolve::{Binary, Binder, Collection, FunctionId, Head, Op, Program, Term, Var};
use crate::model::system::TransitionSystem;
use definedness::{guards, total};
use digests::Digest;
use entailment::Entailment;
use indexmap::{IndexMap, IndexSet};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// What the other lemmas need in order to be well-formed, and what `Init` says of the constants.
    Context,
    Property,
    /// A conjunct of `Init`.
    Initial,
    /// A conjunct of a predicate that the user names.
    Offered,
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
    /// Whether its own variables are the only ones that it binds, even through an operator.
    pub is_plain: bool,
    /// Only one that was inferred has it.
    pub digest: Option<Digest>,
    /// The predicate, named with `--predicate`, that it is a part of.
    pub stated_by: Option<FunctionId>,
}

/// The context is always the first lemma.
pub const CONTEXT: usize = 0;

impl Lemma {
    pub fn closed(program: &Program, origin: Origin, matrix: Term) -> Result<Self> {
        Ok(Self {
            origin,
            vars: Vec::new(),
            formula: program.unfold(&matrix)?,
            matrix,
            is_plain: false,
            digest: None,
            stated_by: None,
        }
        .judged(program))
    }

    /// A search checks it only where `range` holds, and a proof everywhere.
    pub fn inferred(program: &Program, vars: Vec<Var>, range: Term, matrix: Term) -> Result<Self> {
        let mut lemma = Self::closed(program, Origin::Inferred, matrix)?;
        if !vars.is_empty() {
            lemma.formula = program.quantify(Binder::Forall, &vars, range, lemma.formula);
        }
        Ok(Self { vars, ..lemma })
    }

    /// Takes the variables of its `forall` for its own, so that a proof names their instances. That is for
    /// the user's invariants, and for a property over relations, whose triggers match every row.
    fn opened(self, program: &Program) -> Self {
        let stated =
            std::iter::successors(Some(self.matrix.clone()), |own| program.body_of(own)).last();
        let Some(stated) = stated else { return self };
        let Op::Bind(Binder::Forall, vars) = &stated.op else { return self };
        let is_over_relations = stated.any(|part| part.op == Op::Tuple)
            && vars.iter().all(|var| is_relational(program, &var.ty));
        if !(self.origin == Origin::Offered || self.origin == Origin::Property && is_over_relations)
        {
            return self;
        }
        Self {
            vars: vars.to_vec(),
            matrix: program.implies(&stated.args[0], &stated.args[1]),
            ..self
        }
    }

    /// A `forall` over a datatype can have endless instances, so the search tries only the values that the
    /// state holds. The proof still covers all of them.
    pub fn within(self, program: &Program, domains: &[FieldValues]) -> Self {
        let (Origin::Offered, Op::Bind(Binder::Forall, vars)) = (self.origin, &self.formula.op)
        else {
            return self;
        };
        let range = self.formula.args[0].conjuncts();
        let in_use = |var: &Var| {
            let is_bound =
                |own: &Term| own.as_binary(Binary::In).is_some_and(|(at, _)| at.is_var(var));
            let mut all = domains.iter().filter(|own| own.number_field.is_none());
            let domain =
                all.find(|own| program.same_type(&program[own.set].result.arg(0), &var.ty))?;
            (!range.iter().any(is_bound)).then(|| {
                program.relate(&var.term(), Binary::In, &program.call(domain.set, Vec::new()))
            })
        };
        let range = program.and(vars.iter().filter_map(in_use).chain(range.clone()));
        let formula = program.quantify(Binder::Forall, vars, range, self.formula.args[1].clone());
        Self { formula, ..self }
    }

    fn judged(self, program: &Program) -> Self {
        let is_set = |term: &Term| {
            matches!(program.collection_of(&term.ty), Some(Collection::Set | Collection::ISet))
        };
        let is_hard = |part: &Term| match part.op {
            Op::Binary(Binary::Le | Binary::Eq | Binary::Disjoint) => {
                program.collection_of(&part.args[0].ty).is_some()
            }
            Op::Binary(Binary::In) => {
                !is_set(&part.args[1])
                    && !program.collection_of(&part.args[1].ty).is_some_and(|kind| kind.is_map())
                    || matches!(&part.args[1].op, Op::Field(name) if &**name == "Values")
            }
            _ => matches!(part.op, Op::Bind(..)),
        };
        Self { is_plain: !self.formula.any(is_hard), ..self }
    }

    /// Its conjuncts, as they are written and as they are written out.
    pub fn conjuncts(&self) -> Vec<Term> {
        IndexSet::<_>::from_iter(
            [&self.matrix, &self.formula].into_iter().flat_map(Term::conjuncts),
        )
        .into_iter()
        .collect()
    }

    /// The whole of it, as a proof writes it.
    pub fn claim(&self, program: &Program) -> Term {
        match self.vars.is_empty() {
            true => self.matrix.clone(),
            false => {
                program.quantify(Binder::Forall, &self.vars, Term::bool(true), self.matrix.clone())
            }
        }
    }

    pub fn is_required(&self) -> bool {
        matches!(self.origin, Origin::Context | Origin::Property)
    }
}

/// A call of `id`, with the constants and the state for the parameters of their types.
pub fn call_on_state(system: &TransitionSystem, id: FunctionId) -> Term {
    let (program, state) = (system.program, system.state.term());
    let parts = (0..state.ty.args.len())
        .filter(|_| state.ty.head == Head::Tuple)
        .map(|at| program.field(&state, &at.to_string()));
    let known = Vec::from_iter([system.constants.term(), state.clone()].into_iter().chain(parts));
    let value = |param: &Var| {
        let is_it = |own: &&Term| {
            program.datatype(&own.ty).is_some() && program.same_type(&own.ty, &param.ty)
        };
        known.iter().find(is_it).map_or(param.term(), Term::clone)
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
    let own = program.and(guards(program, part, known));
    own.as_bool() == Some(true) || entailment.is_some_and(|solver| solver.follows(&[], &own))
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

/// The context, the parts of the property, and those of the `offered` invariants, true or not.
pub fn given_lemmas(
    system: &TransitionSystem,
    context: &Lemma,
    offered: &[(FunctionId, Term)],
    mut entailment: Option<&mut Entailment>,
) -> Result<Vec<Lemma>> {
    let (program, known) = (system.program, context.conjuncts());
    let mut is_defined = |part: &Term| is_defined(program, part, &known, entailment.as_deref_mut());
    let goals = goals(system, &known, &mut is_defined).into_iter();
    let mut all = IndexMap::<_, _>::from_iter(goals.map(|goal| (goal, (Origin::Property, None))));
    for (id, claim) in offered {
        let whole = if is_defined(claim) { claim.clone() } else { total(program, claim, &known) };
        for part in parts(program, &whole, &mut is_defined) {
            all.entry(part).or_insert((Origin::Offered, Some(*id)));
        }
    }
    all.retain(|part, _| !known.contains(part));
    std::iter::once(Ok(context.clone()))
        .chain(all.into_iter().map(|own| stated(program, own)))
        .collect()
}

fn stated(
    program: &Program,
    (matrix, (origin, stated_by)): (Term, (Origin, Option<FunctionId>)),
) -> Result<Lemma> {
    Ok(Lemma { stated_by, ..Lemma::closed(program, origin, matrix)?.opened(program) })
}

/// The context, the parts of the property, and then whatever else is true of all samples.
pub fn first_lemmas(
    system: &TransitionSystem,
    context: Lemma,
    offered: &[(FunctionId, Term)],
    samples: &mut Samples,
    mut entailment: Option<&mut Entailment>,
    refuted: &dyn Fn(&Term),
) -> Result<Vec<Lemma>> {
    let (program, known) = (system.program, context.conjuncts());
    let mut is_defined = |part: &Term| is_defined(program, part, &known, entailment.as_deref_mut());
    // The user's `forall` may become one that can be evaluated, once the values in use are known.
    let mut is_plausible = |origin, formula: &Term| {
        program.unfold(formula).is_ok_and(|own| {
            samples.counterexample(&own, 0).is_none_or(|at| {
                origin == Origin::Offered
                    && samples.evaluators.truth(&own, &samples.states[at]).is_none()
            })
        })
    };
    let goals = goals(system, &known, &mut is_defined);
    let offered = offered.iter().map(|(id, own)| (Origin::Offered, Some(*id), own.clone()));
    let initial = system.init.conjuncts().into_iter().map(|own| (Origin::Initial, None, own));
    let (mut pending, mut suggested) =
        (Vec::from_iter(offered.chain(initial).rev()), IndexMap::new());
    while let Some((origin, stated_by, part)) = pending.pop() {
        if known.contains(&part) || !part.mentions(&system.state) {
            continue;
        }
        let whole = if is_defined(&part) { part.clone() } else { total(program, &part, &known) };
        if is_plausible(origin, &whole) {
            for own in parts(program, &whole, &mut is_defined) {
                suggested.entry(own).or_insert((origin, stated_by));
            }
        } else {
            let conjuncts = program.body_of(&part).map_or(Vec::new(), |body| body.conjuncts());
            if origin == Origin::Offered && conjuncts.is_empty() {
                refuted(&part);
            }
            pending.extend(conjuncts.into_iter().rev().map(|own| (origin, stated_by, own)));
        }
    }
    suggested.retain(|part, _| !goals.contains(part) && !known.contains(part));
    let lemma = |own| stated(program, own);
    let goals = goals.into_iter().map(|goal| (goal, (Origin::Property, None)));
    std::iter::once(Ok(context)).chain(goals.chain(suggested).map(lemma)).collect()
}

/// Splits a formula as far as each part is well-formed by itself. A lone call keeps its name.
fn parts(
    program: &Program,
    formula: &Term,
    is_defined: &mut dyn FnMut(&Term) -> bool,
) -> Vec<Term> {
    let body = if formula.op == Op::And { Some(formula.clone()) } else { program.body_of(formula) };
    let conjuncts = body.iter().flat_map(Term::conjuncts).collect::<Vec<_>>();
    let is_divisible =
        conjuncts.len() > 1 || conjuncts.iter().any(|only| matches!(only.op, Op::Call(_)));
    match is_divisible && conjuncts.iter().all(&mut *is_defined) {
        true => conjuncts.iter().flat_map(|part| parts(program, part, is_defined)).collect(),
        false => vec![formula.clone()],
    }
}
