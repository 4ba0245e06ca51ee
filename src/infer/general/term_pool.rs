//! The terms at which a quantifier may be instantiated, and truth in a model that has only their values.

use super::classes::Classes;
use crate::eval::{Env, Evaluator, Value};
use crate::resolve::{Binary, Binder, Op, Program, Term, Type, Var};
use crate::tuning::general::LARGEST_INSTANCE_TERM;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;
use std::rc::Rc;

pub struct TermPool<'a> {
    program: &'a Program,
    classes: Classes<'a>,
    terms: IndexSet<Term>,
    /// For each variable, the terms that fit it, among the first so many.
    fitting: FxHashMap<Var, (Vec<Term>, usize)>,
}

impl<'a> TermPool<'a> {
    pub fn new(program: &'a Program, classes: Classes<'a>) -> Self {
        Self { program, classes, terms: IndexSet::new(), fitting: FxHashMap::default() }
    }

    /// `var` is a new constant that stands for a value of `like`.
    pub fn declare(&mut self, var: &Var, like: &Var) {
        let class = self.classes.of(&like.term());
        self.classes.assign(var, class);
        self.terms.insert(var.term());
    }

    pub fn add_terms_of(&mut self, formula: &Term) {
        let free = formula.free_vars();
        formula.visit(|term| {
            let is_plain = || {
                !term.any(|part| {
                    matches!(part.op, Op::Bind(..))
                        || part.as_var().is_some_and(|var| !free.contains(var))
                })
            };
            if term.ty != Type::BOOL
                && term.size <= LARGEST_INSTANCE_TERM
                && !self.terms.contains(term)
                && is_plain()
            {
                self.terms.insert(term.clone());
            }
        });
    }

    /// The smallest first.
    fn terms_for(&mut self, var: &Var) -> &[Term] {
        let (program, class) = (self.program, self.classes.of(&var.term()));
        let (fitting, seen) = self.fitting.entry(var.clone()).or_default();
        let is_number = program.is_integer(&var.ty);
        let is_like = |term: &&Term| match is_number {
            true => {
                program.is_integer(&term.ty)
                    && (term.as_int().is_some() || self.classes.of(term) == class)
            }
            false => program.same_type(&program.base(&term.ty), &program.base(&var.ty)),
        };
        fitting.extend(self.terms.iter().skip(*seen).filter(is_like).cloned());
        fitting.sort_by_key(|term| {
            if term.as_int().is_some() { LARGEST_INSTANCE_TERM } else { term.size }
        });
        *seen = self.terms.len();
        fitting
    }
}

/// A model in which each quantifier ranges only over the values of the pool's terms.
pub struct Restriction<'r, 'a> {
    pool: &'r mut TermPool<'a>,
    evaluator: &'r mut Evaluator<'a>,
    env: &'r Env,
    values: FxHashMap<Var, Rc<IndexMap<Value, Term>>>,
}

impl<'r, 'a> Restriction<'r, 'a> {
    pub fn new(pool: &'r mut TermPool<'a>, evaluator: &'r mut Evaluator<'a>, env: &'r Env) -> Self {
        Self { pool, evaluator, env, values: FxHashMap::default() }
    }

    /// At most `most` lists of terms for `vars` that `is_wanted` accepts, and under which `matrix` has the value `truth`.
    pub fn choices(
        &mut self,
        vars: &[Var],
        matrix: &Term,
        truth: bool,
        is_wanted: &dyn Fn(&Vec<Term>) -> bool,
        most: usize,
    ) -> Vec<Vec<Term>> {
        let mut found = Vec::new();
        self.any_choice(vars, self.env, &mut Vec::new(), &mut |own, env, terms| {
            found.extend(
                (own.truth(matrix, env) == truth && is_wanted(terms)).then(|| terms.clone()),
            );
            found.len() == most
        });
        found
    }

    fn any_choice(
        &mut self,
        vars: &[Var],
        env: &Env,
        terms: &mut Vec<Term>,
        test: &mut dyn FnMut(&mut Self, &Env, &Vec<Term>) -> bool,
    ) -> bool {
        let Some((var, rest)) = vars.split_first() else { return test(self, env, terms) };
        self.values_of(var).iter().any(|(value, term)| {
            terms.push(term.clone());
            let is_found = self.any_choice(rest, &env.with(var, value.clone()), terms, test);
            terms.pop();
            is_found
        })
    }

    fn values_of(&mut self, var: &Var) -> Rc<IndexMap<Value, Term>> {
        if let Some(known) = self.values.get(var) {
            return known.clone();
        }
        let mut values = IndexMap::new();
        let truths = (var.ty == Type::BOOL).then(|| [false, true].map(Term::bool));
        for term in truths.iter().flatten().chain(self.pool.terms_for(var)) {
            if let Ok(value) = self.evaluator.value(term, self.env)
                && self.evaluator.fits(&value, &var.ty).unwrap_or(false)
            {
                values.entry(value).or_insert_with(|| term.clone());
            }
        }
        self.values.entry(var.clone()).or_insert(Rc::new(values)).clone()
    }

    /// What cannot be evaluated counts as false.
    fn truth(&mut self, formula: &Term, env: &Env) -> bool {
        let args = &formula.args;
        match &formula.op {
            Op::Not => !self.truth(&args[0], env),
            Op::And => args.iter().all(|arg| self.truth(arg, env)),
            Op::Or => args.iter().any(|arg| self.truth(arg, env)),
            Op::Binary(Binary::Implies) => !self.truth(&args[0], env) || self.truth(&args[1], env),
            Op::Binary(Binary::Eq) if args[0].ty == Type::BOOL => {
                self.truth(&args[0], env) == self.truth(&args[1], env)
            }
            Op::Cases => formula
                .arms()
                .find(|(test, _)| self.truth(test, env))
                .is_some_and(|(_, value)| self.truth(value, env)),
            Op::Bind(binder @ (Binder::Forall | Binder::Exists), vars) => {
                let wanted = *binder == Binder::Exists;
                let mut is_witness = |own: &mut Self, env: &Env, _: &Vec<Term>| {
                    own.truth(&args[0], env) && own.truth(&args[1], env) == wanted
                };
                self.any_choice(vars, env, &mut Vec::new(), &mut is_witness) == wanted
            }
            _ => self.evaluator.holds(formula, env).unwrap_or(false),
        }
    }
}
