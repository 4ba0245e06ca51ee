//! Invariants that are proved elsewhere, as lemmas that a search may assume.
//!
//! Each conjunct gets all its variables in front, so that a proof can name its instances:
//!
//! ```text
//! forall k | !NoHostOwnsKey(c, v, k) :: !UniqueKeyInFlight(c, v, k)      as `gen` writes it
//! forall k, idx, msg :: Owns(h.hosts[idx], k) ==> !Carries(n, msg, k)    as a search takes it
//! ```
//!
//! One that reads earlier entries of the history is left out.

use super::{Lemma, Origin};
use crate::lang::resolve::{Binary, Binder, FunctionId, Op, Program, Term, Var};
use crate::model::system::{Projection, TransitionSystem};
use itertools::Itertools;

/// A predicate of the constants and the theorem's state, with two lemmas of its module: that it holds
/// at first, and that each step keeps it.
#[derive(Clone, PartialEq)]
pub struct ProvedInvariant {
    pub predicate: FunctionId,
    pub at_first: String,
    pub kept: String,
}

/// How a proof gets a given lemma.
#[derive(Clone)]
pub struct Source {
    pub invariant: ProvedInvariant,
    /// Assertions about the theorem's state that lead from the invariant to the lemma's instance.
    pub facts: Vec<Term>,
}

pub fn given_lemmas(
    system: &TransitionSystem,
    projection: &Projection,
    invariant: &ProvedInvariant,
) -> Vec<Lemma> {
    let (program, state) = (system.program, &projection.state);
    let whole = program.call(invariant.predicate, vec![system.constants.term(), state.term()]);
    let lemma = |call: Term| {
        let (Op::Call(id), body) = (&call.op, program.body_of(&call)?) else { return None };
        (!program[*id].is_opaque && matches!(body.op, Op::Bind(Binder::Forall, _))).then_some(())?;
        let mut prenex = Prenex { program, state, vars: Vec::new() };
        let outer = prenex.body(&body);
        let inner = prenex.open(&outer, true);
        let matrix = projection.project(system, &inner)?;
        let facts = if inner == outer { vec![inner] } else { vec![outer, inner] };
        let source = Some(Source { invariant: invariant.clone(), facts });
        let lemma = Lemma::inferred(program, prenex.vars, Term::bool(true), matrix).ok()?;
        Some(Lemma { origin: Origin::Given, stated_by: Some(*id), source, ..lemma })
    };
    program.body_of(&whole).iter().flat_map(Term::conjuncts).filter_map(lemma).collect()
}

/// Where an invariant gives just one lemma, makes that a candidate like any other. To prove it again costs Dafny far less
/// than to check the invariant's file.
pub fn prove_lone_ones_again(mut lemmas: Vec<Lemma>) -> Vec<Lemma> {
    let source = |lemma: &Lemma| Some(lemma.source.as_ref()?.invariant.predicate);
    let counts = lemmas.iter().filter_map(source).counts();
    for lemma in lemmas.iter_mut().filter(|lemma| source(lemma).is_some_and(|id| counts[&id] == 1))
    {
        (lemma.origin, lemma.source) = (Origin::Offered, None);
    }
    lemmas
}

struct Prenex<'p> {
    program: &'p Program,
    state: &'p Var,
    /// The variables of the quantifiers that were moved to the front.
    vars: Vec<Var>,
}

impl Prenex<'_> {
    /// What a quantifier says of new variables.
    fn body(&mut self, quantifier: &Term) -> Term {
        let (program, Op::Bind(binder, bound)) = (self.program, &quantifier.op) else {
            return quantifier.clone();
        };
        let mut values = Vec::new();
        for var in bound.iter() {
            let is_taken = self.vars.iter().any(|other| other.name == var.name);
            let suffix = if is_taken { self.vars.len().to_string() } else { String::new() };
            let fresh = Var::new(&format!("{}{suffix}", var.name), var.ty.clone());
            values.push(fresh.term());
            self.vars.push(fresh);
        }
        let [range, body] =
            [0, 1].map(|at| program.substitute(&quantifier.args[at], bound, &values));
        match (binder, &values[..]) {
            (Binder::Forall, [only]) => program.implies(&range, &self.by_variant(only, &body)),
            (Binder::Forall, _) => program.implies(&range, &body),
            _ => program.and([range, body]),
        }
    }

    /// `formula` for each variant of `value` apart, so that `msg.Src()` becomes `msg.voter` or `msg.leader`. The
    /// search would otherwise take voters and leaders for numbers of one class.
    fn by_variant(&self, value: &Term, formula: &Term) -> Term {
        let (program, Some(id)) = (self.program, self.program.datatype(&value.ty)) else {
            return formula.clone();
        };
        let is_of_value = |part: &Term| part.args == std::slice::from_ref(value);
        let formula = program.rewrite(formula, &mut |part| {
            (matches!(part.op, Op::Call(_)) && is_of_value(part))
                .then(|| program.unfold(part).ok())?
        });
        program.and((0..program[id].constructors.len()).map(|variant| {
            let settled = program.rewrite(&formula, &mut |part| match part.op {
                Op::Is(_, tested) if is_of_value(part) => Some(Term::bool(tested == variant)),
                _ => None,
            });
            program.implies(&program.is(value, id, variant), &settled)
        }))
    }

    /// Moves to the front each quantifier that acts as a `forall`. `is_assumed` is false under a
    /// negation, where an `exists` does.
    fn open(&mut self, term: &Term, is_assumed: bool) -> Term {
        let (program, args) = (self.program, &term.args);
        let hides_a_quantifier = || {
            args.iter().any(|arg| arg.is_var(self.state))
                && program
                    .unfold(term)
                    .is_ok_and(|body| body.any(|part| matches!(part.op, Op::Bind(..))))
        };
        match term.op {
            Op::Call(_) if hides_a_quantifier() => {
                program.body_of(term).map_or(term.clone(), |body| self.open(&body, is_assumed))
            }
            Op::Not => {
                let inner = self.open(&args[0], !is_assumed);
                match inner.as_binary(Binary::Implies) {
                    Some((premise, conclusion)) => {
                        program.and([premise.clone(), program.not(conclusion)])
                    }
                    None => program.not(&inner),
                }
            }
            Op::And | Op::Or => {
                program.with_args(term, args.iter().map(|arg| self.open(arg, is_assumed)).collect())
            }
            Op::Binary(Binary::Implies) => {
                program.implies(&self.open(&args[0], !is_assumed), &self.open(&args[1], is_assumed))
            }
            Op::Bind(binder, _)
                if binder == if is_assumed { Binder::Forall } else { Binder::Exists } =>
            {
                let body = self.body(term);
                self.open(&body, is_assumed)
            }
            _ => term.clone(),
        }
    }
}
