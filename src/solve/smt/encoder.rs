//! What is kept while the terms of one query are encoded.

use super::exprs::{Expr, Exprs, Symbol};
use super::solver::Solver;
use super::unbounded::Unbounded;
use super::values::Symbolic;
use crate::base::diagnostic::Diagnostic;
use crate::lang::resolve::{FunctionId, Program, Term, TypeId, Var};
use crate::lang::source::Span;
use crate::solve::smt::tuning::MOST_EXPRESSIONS;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

/// A term that has no finite encoding, and why.
#[derive(Clone, Copy, Debug)]
pub struct Unsupported(pub Span, pub &'static str);

pub type Encoding<T> = Result<T, Unsupported>;

impl From<Unsupported> for Box<Diagnostic> {
    fn from(Unsupported(span, why): Unsupported) -> Self {
        Diagnostic::error(format!("the solver cannot be asked about this: {why}")).at(span)
    }
}

/// Whether a formula is to be made true or false. A quantifier that only needs a witness gets an unknown.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Polarity {
    Positive,
    Negative,
    Both,
}

impl Polarity {
    pub fn flipped(self) -> Self {
        match self {
            Self::Positive => Self::Negative,
            Self::Negative => Self::Positive,
            Self::Both => Self::Both,
        }
    }
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Bindings(Vec<(Var, Symbolic)>);

impl Bindings {
    pub fn with(mut self, var: &Var, value: Symbolic) -> Self {
        self.0.push((var.clone(), value));
        self
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &(Var, Symbolic)> {
        self.0.iter()
    }

    pub fn get(&self, var: &Var) -> Option<&Symbolic> {
        self.0.iter().rev().find(|(bound, _)| bound == var).map(|(_, value)| value)
    }
}

pub struct Encoder<'a> {
    pub program: &'a Program,
    pub exprs: Exprs,
    /// The most members of a collection before a step, and the most values of an abstract type.
    pub size: usize,
    /// The most items of a sequence inside another collection.
    pub inner_size: usize,
    /// An encoding that would be larger is refused.
    pub most_expressions: usize,
    /// With no limit on sizes, whether collections that agree at every key are known to be equal.
    pub has_extensionality: bool,
    pub(super) unbounded: Unbounded,
    /// The solver's own symbols for the predicates that have no body.
    pub(super) relations: FxHashMap<FunctionId, Symbol>,
    /// The constraints that types put on the unknowns, such as `0 <= n` for a `nat`.
    pub(super) typing: Vec<Expr>,
    /// What must hold for the ranges of the quantifiers to fit the instance.
    pub(super) limits: Vec<Expr>,
    /// For each value of an abstract type, whether the instance has it.
    pub(super) universes: IndexMap<TypeId, Vec<Expr>>,
    /// The calls so far of each function that has no body, with their results.
    pub(super) calls: IndexMap<FunctionId, Vec<(Vec<Symbolic>, Symbolic)>>,
    pub(super) lookups: FxHashMap<(usize, Symbolic), (Symbolic, Symbolic)>,
    /// How many binders and how many calls enclose the present term.
    pub(super) binders: usize,
    pub(super) depth: usize,
}

impl<'a> Encoder<'a> {
    pub fn new(program: &'a Program, size: usize) -> Self {
        Self {
            program,
            exprs: Exprs::new(size),
            size,
            inner_size: size,
            most_expressions: MOST_EXPRESSIONS,
            has_extensionality: true,
            unbounded: Unbounded::default(),
            relations: FxHashMap::default(),
            typing: Vec::new(),
            limits: Vec::new(),
            universes: IndexMap::new(),
            calls: IndexMap::new(),
            lookups: FxHashMap::default(),
            binders: 0,
            depth: 0,
        }
    }

    /// That `term` has this truth value, within the instance.
    pub fn claim(&mut self, term: &Term, holds: bool, bindings: &Bindings) -> Encoding<Expr> {
        let polarity = if holds { Polarity::Positive } else { Polarity::Negative };
        let formula = self.formula(term, bindings, polarity)?;
        let formula = self.exprs.equal(formula, Expr::of(holds));
        let limits = std::mem::take(&mut self.limits);
        Ok(self.exprs.and(limits.into_iter().chain([formula])))
    }

    /// A new unknown that implies `formula`, by which a query can assume it.
    pub fn switch(&mut self, solver: &mut Solver, formula: Expr) -> Expr {
        let switch = self.exprs.unknown(super::exprs::Sort::Bool);
        let implication = self.exprs.implies(switch, formula);
        self.typing.push(implication);
        self.flush(solver);
        switch
    }

    /// Asserts the constraints on the new unknowns. Do not call it inside a `push`, whose `pop` would lose them.
    pub fn flush(&mut self, solver: &mut Solver) {
        self.instantiate_axioms();
        let typing = self.exprs.and(std::mem::take(&mut self.typing));
        solver.assert(&self.exprs, typing);
    }
}
