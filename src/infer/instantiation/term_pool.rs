//! The terms at which a quantifier may be instantiated, and truth in a model that has only their values.

use super::relevance::{direct, lookups};
use super::tuning::{GENERATION_OF_A_LITERAL, LARGEST_INSTANCE_TERM, LONGEST_CHAIN};
use crate::infer::flows::classes::{Class, Classes};
use crate::infer::flows::constants_of;
use crate::lang::eval::{Env, Evaluator, Value};
use crate::lang::logic::solutions;
use crate::lang::resolve::{Binary, Binder, Collection, Head, Op, Program, Term, Type, Var};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

pub struct TermPool<'a> {
    program: &'a Program,
    pub classes: Classes<'a>,
    constants: Var,
    terms: IndexSet<Term>,
    /// The sets whose size is asked, and the constant ones, as a proof would write them. The keys are written out.
    pub sets: IndexMap<Term, Term>,
    /// Each set that was picked, with one that may include it, written out.
    pub inclusions: IndexSet<(Term, Term)>,
    /// Those that hold in the present model.
    pub electorates: Vec<(Term, Term)>,
    /// Where sets are picked, the other witnesses. Nearly all are members of those sets.
    pub members: FxHashSet<Var>,
    pub recursive_calls: IndexSet<Term>,
    /// The collections that the obligation makes from others, as by an update or a concatenation.
    pub built: IndexSet<Term>,
    /// Whether the terms that are being added come from a lemma about a fold, and not from the obligation.
    pub is_of_a_lemma: bool,
    /// Whether a number that the text mentions stands for any class, and not just for its own.
    pub has_all_numbers: bool,
    /// Whether the obligation is about a goal other than an invariant.
    pub is_for_goal: bool,
    /// What equations give for their bound variables, such as `q'[|q|]` for the `x` in `q' == q + [x]`.
    solutions: IndexSet<Term>,
    /// The terms of the instance that is being added.
    pub sources: Vec<Term>,
    /// For a number, through how many instances it was made from another of its class.
    chains: FxHashMap<Term, usize>,
    visited: FxHashSet<Term>,
    /// Whether instances are [ranked](super::relevance). Only then are there `lookups` and `generations`.
    pub is_ranked: bool,
    pub lookups: IndexSet<Term>,
    /// The witnesses that mean nothing in the present model, since the condition of their hint fails there.
    pub dormant: FxHashSet<Var>,
    /// The generation of each term, as in E-matching: 0 for those of the obligation, and one more for each instance that led to it.
    generations: FxHashMap<Term, usize>,
    /// The generation that newly added terms get.
    pub generation: usize,
    /// How an index into a slice or a concatenation becomes one into a sequence that it is made of.
    shifts: IndexSet<(Class, Binary, Term)>,
}

impl<'a> TermPool<'a> {
    pub fn new(program: &'a Program, classes: Classes<'a>, constants: Var) -> Self {
        let (terms, sets, sources, chains, visited, shifts) = Default::default();
        Self {
            program,
            classes: classes.learning(),
            constants,
            terms,
            sets,
            inclusions: IndexSet::new(),
            electorates: Vec::new(),
            members: FxHashSet::default(),
            recursive_calls: IndexSet::new(),
            built: IndexSet::new(),
            is_of_a_lemma: false,
            has_all_numbers: false,
            is_for_goal: false,
            solutions: IndexSet::new(),
            sources,
            chains,
            visited,
            is_ranked: false,
            lookups: IndexSet::new(),
            dormant: FxHashSet::default(),
            generations: FxHashMap::default(),
            generation: 0,
            shifts,
        }
    }

    /// `var` is a new constant that stands for a value of `like`.
    pub fn declare(&mut self, var: &Var, like: &Var) {
        let class = self.classes.of(&like.term());
        self.classes.assign(var, class);
        self.terms.insert(var.term());
        self.generations.insert(var.term(), self.generation);
    }

    pub fn add_terms_of(&mut self, formula: &Term) {
        let (free, unfolded) = (formula.free_vars(), self.program.unfold(formula).ok());
        unfolded.iter().for_each(|unfolded| _ = self.classes.of(unfolded));
        self.add(formula, &free);
        let Some(unfolded) = unfolded.filter(|_| self.is_ranked) else { return };
        let plain = direct(self.program, &unfolded);
        self.classes.of(&plain);
        for lookup in lookups(&plain) {
            if lookup.op == Op::Index
                && !lookup.args[1].any(|part| matches!(part.op, Op::Cases | Op::Bind(..)))
            {
                self.add(&lookup.args[1], &free);
            }
            self.lookups.insert(lookup);
        }
    }

    pub fn is_dormant(&self, term: &Term) -> bool {
        !self.dormant.is_empty()
            && term.any(|part| part.as_var().is_some_and(|var| self.dormant.contains(var)))
    }

    pub fn generation_of(&self, term: &Term) -> usize {
        let is_literal = self.is_ranked && term.as_int().is_some();
        if is_literal {
            GENERATION_OF_A_LITERAL
        } else {
            self.generations.get(term).copied().unwrap_or(0)
        }
    }

    fn add(&mut self, term: &Term, free: &IndexSet<Var>) {
        let program = self.program;
        if !self.visited.insert(term.clone()) {
            return;
        }
        if term.ty != Type::BOOL && term.free_vars().is_subset(free) {
            if self.is_ranked {
                self.generations.entry(term.clone()).or_insert(self.generation);
            }
            let is_constant = term.free_vars().iter().all(|var| *var == self.constants);
            let set =
                if term.op == Op::Size { Some(&term.args[0]) } else { is_constant.then_some(term) };
            if let Some(set) =
                set.filter(|term| program.collection_of(&term.ty) == Some(Collection::Set))
                && let Ok(unfolded) = program.unfold(set)
            {
                self.sets.entry(unfolded).or_insert_with(|| set.clone());
            }
            match term.op {
                Op::Call(id) if program.is_recursive(id) => {
                    _ = self.recursive_calls.insert(term.clone())
                }
                Op::Store | Op::Slice { .. } | Op::Binary(Binary::Add | Binary::Sub)
                    if program.collection_of(&term.ty).is_some() && !self.is_of_a_lemma =>
                {
                    self.built.insert(term.clone());
                }
                _ => {}
            }
            let shift = match term.op {
                Op::Slice { from: true, .. } => Some((Binary::Add, term.args[1].clone())),
                Op::Binary(Binary::Add)
                    if program.seq_element(&term.ty).is_some()
                        && !matches!(term.args[1].op, Op::Display(_)) =>
                {
                    Some((Binary::Sub, program.size(&term.args[0])))
                }
                _ => None,
            };
            if let Some((operator, offset)) = shift
                && let Ok(unfolded) = program.unfold(term)
            {
                self.shifts.insert((self.classes.of_keys(&unfolded), operator, offset));
            }
            if weight(term) <= LARGEST_INSTANCE_TERM
                && !term.any(|part| matches!(part.op, Op::Bind(..) | Op::Call(_)))
                && self.chain_to(term) <= LONGEST_CHAIN
            {
                self.terms.insert(term.clone());
            }
        }
        if let Some((part, whole)) = term.as_binary(Binary::Le)
            && part.as_var().is_some()
            && term.free_vars().is_subset(free)
            && program.collection_of(&part.ty) == Some(Collection::Set)
        {
            self.inclusions.extend(program.unfold(whole).map(|whole| (part.clone(), whole)));
        }
        for (whole, pattern) in
            term.equation_sides().filter(|_| self.is_for_goal).collect::<Vec<_>>()
        {
            let found =
                solutions(program, whole, pattern, &|part| part.free_vars().is_subset(free));
            self.solutions.extend(found.into_iter().map(|solution| solution.value));
        }
        term.args.iter().for_each(|arg| self.add(arg, free));
        program.body_of(term).iter().for_each(|body| self.add(body, free));
        // To be in a comprehension is to meet its range, which mentions terms of its own.
        if let Some((member, set)) = term.as_binary(Binary::In)
            && let Ok(set) = program.unfold(set)
            && let Op::Bind(Binder::Comprehension(_), vars) = &set.op
            && set.args[1].is_var(&vars[0])
        {
            self.add(
                &program.substitute(&set.args[0], &vars[..1], std::slice::from_ref(member)),
                free,
            );
        }
    }

    fn chain_to(&mut self, term: &Term) -> usize {
        if !self.program.is_integer(&term.ty) || self.terms.contains(term) {
            return 0;
        }
        let class = self.classes.of(term);
        let alike = self.sources.iter().filter(|source| {
            self.program.is_integer(&source.ty) && self.classes.is_of(source, class)
        });
        let length =
            alike.map(|source| self.chains.get(source).unwrap_or(&0) + 1).max().unwrap_or(0);
        *self.chains.entry(term.clone()).or_insert(length)
    }

    /// The terms of this type and class, the smallest first.
    pub fn terms_like(&mut self, ty: &Type, class: Class) -> Vec<Term> {
        let (program, base) = (self.program, self.program.base(ty));
        let literals = self.classes.literals(class);
        let is_like = |term: &&Term| match program.is_integer(ty) {
            true => {
                program.is_integer(&term.ty)
                    && (term.as_int().is_some()
                        && (self.has_all_numbers || literals.contains(*term))
                        || self.has_all_numbers && self.is_for_goal && term.as_var().is_some()
                        || self.classes.is_of(term, class))
            }
            false => program.same_type(&program.base(&term.ty), &base),
        };
        let mut fitting = Vec::from_iter(self.terms.iter().filter(is_like).cloned());
        fitting.retain(|term| !self.is_dormant(term));
        let indices = Vec::from_iter(
            fitting
                .iter()
                .filter(|term| term.as_var().is_some() || term.as_int().is_some())
                .cloned(),
        );
        for (_, operator, offset) in self
            .shifts
            .iter()
            .filter(|(shifted, ..)| program.is_integer(ty) && self.classes.are_one(*shifted, class))
        {
            let shifted = |index: &Term| {
                program.make(
                    Op::Binary(*operator),
                    vec![index.clone(), offset.clone()],
                    Type::INT,
                    index.span,
                )
            };
            fitting.extend(indices.iter().map(shifted));
        }
        fitting.extend(
            self.solutions
                .iter()
                .filter(|term| {
                    program.same_type(&program.base(&term.ty), &base)
                        || program.is_integer(ty) && program.is_integer(&term.ty)
                })
                .cloned(),
        );
        fitting.sort_by_key(|term| {
            let size = if term.as_int().is_some() { LARGEST_INSTANCE_TERM } else { term.size };
            (self.generation_of(term), size)
        });
        fitting
    }
}

/// A constructor counts as its largest argument, so that a message with several long fields can be an instance.
fn weight(term: &Term) -> u32 {
    match term.op {
        Op::Construct(..) => 1 + term.args.iter().map(weight).max().unwrap_or(0),
        _ => term.size,
    }
}

/// A model in which each quantifier ranges only over the values of the pool's terms.
pub struct Restriction<'r, 'a> {
    pub pool: &'r mut TermPool<'a>,
    evaluator: &'r mut Evaluator<'a>,
    pub env: &'r Env,
    values: FxHashMap<(Type, Class), Rc<IndexMap<Value, Term>>>,
    choices: FxHashMap<(Type, Class), Choices>,
}

type Choices = Rc<[(Value, Term)]>;

impl<'r, 'a> Restriction<'r, 'a> {
    pub fn new(pool: &'r mut TermPool<'a>, evaluator: &'r mut Evaluator<'a>, env: &'r Env) -> Self {
        Self { pool, evaluator, env, values: FxHashMap::default(), choices: FxHashMap::default() }
    }

    pub fn value(&mut self, term: &Term) -> Option<Value> {
        self.evaluator.value(term, self.env).ok()
    }

    pub fn value_in(&mut self, term: &Term, env: &Env) -> Option<Value> {
        self.evaluator.value(term, env).ok()
    }

    /// At most `most` lists of terms for `vars` that `is_wanted` accepts, and under which `matrix` may be false.
    pub fn counterexamples(
        &mut self,
        vars: &[Var],
        matrix: &Term,
        is_wanted: &dyn Fn(&Vec<Term>) -> bool,
        most: usize,
    ) -> Vec<Vec<Term>> {
        let mut found = Vec::new();
        self.any_choice(vars, self.env, &mut Vec::new(), &mut |pool, env, terms| {
            found.extend(
                (pool.truth(matrix, env) != Some(true) && is_wanted(terms)).then(|| terms.clone()),
            );
            found.len() == most
        });
        found
    }

    /// Whether `var` has an abstract type of which the pool has no term.
    pub fn lacks_terms(&mut self, var: &Var) -> bool {
        let (program, class) = (self.pool.program, self.pool.classes.of(&var.term()));
        matches!(program.base(&var.ty).head, Head::Named(_))
            && program.datatype(&var.ty).is_none()
            && self.values_of(&var.ty, class).is_empty()
    }

    pub fn has_witness(&mut self, vars: &[Var], matrix: &Term) -> bool {
        self.any_choice(vars, self.env, &mut Vec::new(), &mut |pool, env, _| {
            pool.truth(matrix, env) == Some(true)
        })
    }

    pub fn any_choice(
        &mut self,
        vars: &[Var],
        env: &Env,
        terms: &mut Vec<Term>,
        test: &mut dyn FnMut(&mut Self, &Env, &Vec<Term>) -> bool,
    ) -> bool {
        let Some((var, rest)) = vars.split_first() else { return test(self, env, terms) };
        let class = self.pool.classes.of(&var.term());
        self.choices(&var.ty, class).iter().any(|(value, term)| {
            terms.push(term.clone());
            let is_found = self.any_choice(rest, &env.with(var, value.clone()), terms, test);
            terms.pop();
            is_found
        })
    }

    /// The terms to try for a variable. One over sets takes each set that a step or a witness has picked. A model shows only
    /// the members that some formula has asked about, so two of those may differ although their values agree.
    fn choices(&mut self, ty: &Type, class: Class) -> Choices {
        if let Some(known) = self.choices.get(&(ty.clone(), class)) {
            return known.clone();
        }
        let is_set = self.pool.program.collection_of(ty) == Some(Collection::Set);
        let mut picked = if is_set && !self.pool.is_for_goal {
            self.pool.terms_like(ty, class)
        } else {
            Vec::new()
        };
        picked.retain(|term| term.as_var().is_some());
        let mut choices =
            Vec::from_iter(picked.into_iter().filter_map(|term| Some((self.value(&term)?, term))));
        if choices.is_empty() || self.pool.is_ranked {
            let others = self.values_of(ty, class);
            let is_new = |(_, term): &(&Value, &Term)| {
                !is_set || self.pool.is_for_goal || term.as_var().is_none()
            };
            choices.extend(
                others.iter().filter(is_new).map(|(value, term)| (value.clone(), term.clone())),
            );
        }
        self.choices.entry((ty.clone(), class)).or_insert(choices.into()).clone()
    }

    /// Each value with the smallest term that has it.
    pub fn values_of(&mut self, ty: &Type, class: Class) -> Rc<IndexMap<Value, Term>> {
        if let Some(known) = self.values.get(&(ty.clone(), class)) {
            return known.clone();
        }
        let mut values = IndexMap::new();
        let mut terms = self.pool.terms_like(ty, class);
        if *ty == Type::BOOL || terms.is_empty() {
            terms.splice(0..0, constants_of(self.pool.program, ty));
        }
        for term in terms {
            if let Some(value) = self.value(&term)
                && self.evaluator.fits(&value, ty).unwrap_or(false)
            {
                values.entry(value).or_insert(term);
            }
        }
        self.values.entry((ty.clone(), class)).or_insert(Rc::new(values)).clone()
    }

    /// `None` where it depends on what the solver only has a name for. What cannot be evaluated is false.
    pub fn truth(&mut self, formula: &Term, env: &Env) -> Option<bool> {
        let (program, args) = (self.pool.program, &formula.args);
        match &formula.op {
            Op::Not => self.truth(&args[0], env).map(|holds| !holds),
            Op::And => self.any_is(args.iter().map(|arg| (arg, false)), env).map(|holds| !holds),
            Op::Or => self.any_is(args.iter().map(|arg| (arg, true)), env),
            Op::Binary(Binary::Implies) => self.any_is([(&args[0], false), (&args[1], true)], env),
            Op::Binary(Binary::Eq) if args[0].ty == Type::BOOL => {
                Some(self.truth(&args[0], env)? == self.truth(&args[1], env)?)
            }
            Op::Cases => {
                for (test, value) in formula.arms() {
                    if self.truth(test, env)? {
                        return self.truth(value, env);
                    }
                }
                Some(false)
            }
            Op::Bind(binder @ (Binder::Forall | Binder::Exists), vars) => {
                let (wanted, mut is_sure) = (*binder == Binder::Exists, true);
                let has_witness =
                    self.any_choice(vars, env, &mut Vec::new(), &mut |pool, env, _| {
                        let fails = pool.any_is([(&args[0], false), (&args[1], !wanted)], env);
                        is_sure &= fails.is_some();
                        fails == Some(false)
                    });
                (has_witness || is_sure).then_some(has_witness == wanted)
            }
            _ => {
                let is_named = formula.any(|part| {
                    let kind = || program.collection_of(&part.args[0].ty);
                    match part.op {
                        Op::Size => kind() != Some(Collection::Seq),
                        Op::Binary(Binary::Le | Binary::Lt) => {
                            matches!(kind(), Some(Collection::Set | Collection::ISet))
                        }
                        Op::Call(id) => program.is_recursive(id),
                        _ => false,
                    }
                });
                (!is_named).then(|| self.evaluator.holds(formula, env).unwrap_or(false))
            }
        }
    }

    fn any_is<'t>(
        &mut self,
        parts: impl IntoIterator<Item = (&'t Term, bool)>,
        env: &Env,
    ) -> Option<bool> {
        let mut outcome = Some(false);
        for (part, wanted) in parts {
            match self.truth(part, env) {
                Some(truth) if truth == wanted => return Some(true),
                truth => outcome = truth.and(outcome),
            }
        }
        outcome
    }
}
