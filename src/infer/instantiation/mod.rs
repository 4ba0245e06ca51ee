//! Finds the instances and the witnesses that prove one obligation, so that Dafny need not guess them.
//!
//! The solver sees each quantifier as a mere name. While it has a model, the instances that are false
//! in that model are added, at terms that the obligation mentions. An unsatisfiable core then says
//! which of them matter.

pub mod folds;

mod counting;
mod hints;
mod lemma_calls;
mod quantifiers;
mod relevance;
mod term_pool;
pub mod tuning;
mod violated;

use crate::base::diagnostic::Result;
use crate::infer::flows::classes::{Class, Classes};
use crate::infer::lemmas::definedness::{guards, membership};
use crate::infer::lemmas::states::{Evaluators, State};
use crate::infer::lemmas::transition::{Settings, Transition};
use crate::infer::lemmas::{CONTEXT, Origin};
use crate::infer::lemmas::{Statement, Step};
use crate::lang::eval::Value;
use crate::lang::resolve::{Binary, Binder, Collection, Op, Term, Type, Var};
use crate::model::system::TransitionSystem;
use crate::solve::smt::tuning::QUICK_RESOURCE_LIMIT;
use crate::solve::smt::{Answer, Encoder, Expr, Polarity, Solver};
pub use counting::Pigeonhole;
pub use hints::{Hint, Instantiation, Reason};
use indexmap::{IndexMap, IndexSet};
use quantifiers::{Occurrence, occurrences};
use rustc_hash::FxHashMap;
use term_pool::TermPool;
use tuning::{DISTANCE_OF_A_SPARE_LEMMA, FEW_INSTANCES, LONGEST_SEQUENCES, MOST_INSTANCES};

/// A counterexample to induction that meets the lemmas only at the terms of the obligation. It may
/// break a lemma at other values, so it shows what instantiation alone cannot prove.
pub struct PartialModel {
    pub state: State,
    /// For each class that was asked about, the values that some term has.
    pub named: Vec<(Class, Vec<Value>)>,
}

pub enum Progress {
    Proved(Instantiation),
    Unproved(PartialModel),
    Unknown,
}

impl Progress {
    pub fn proof(self) -> Option<Instantiation> {
        if let Self::Proved(found) = self { Some(found) } else { None }
    }
}

struct Source {
    occurrence: Occurrence,
    /// Its matrix, written out.
    matrix: Term,
    is_active: Expr,
    parent: Option<usize>,
    lemma: Option<usize>,
    used: IndexSet<Vec<Term>>,
    /// These three serve to rank its instances.
    reading: Option<relevance::Reading>,
    generation: usize,
    distance: usize,
}

pub struct Instantiator<'a> {
    system: &'a TransitionSystem<'a>,
    step: Step,
    /// Whether the goal is to follow from the lemmas within one state, which need not be initial.
    is_implication: bool,
    encoder: Encoder<'a>,
    solver: Solver,
    transition: Transition,
    pool: TermPool<'a>,
    /// The unconditional premises of the obligation. They need not be repeated as guards.
    known: Vec<Term>,
    sources: Vec<Source>,
    /// The sets whose members someone counts, each with its size.
    sizes: IndexMap<Term, Expr>,
    /// For each of the pool's `inclusions`, whether it holds.
    inclusions: Vec<Expr>,
    hints: Vec<Hint>,
    switches: Vec<Expr>,
    /// Where instances are ranked, the hints that have witnesses, each with whether its condition holds.
    witnessed: IndexMap<usize, Expr>,
    /// The pigeonholes that a model has broken, each with an unknown that asks the solver for sizes
    /// to which it does not apply. A pigeonhole becomes a hint only if the solver cannot avoid it.
    avoided: IndexMap<Pigeonhole, (Class, Expr)>,
    /// The unknowns that keep sequences short, the loosest first. One is dropped when it leaves no model.
    length_limits: Vec<Expr>,
    /// For each witness, through how many pigeonholes it was reached.
    depths: FxHashMap<Var, usize>,
    /// Each member that a pigeonhole gives leads to new sets, so only those up to this depth are counted.
    deepest: usize,
    rounds_of_induction: usize,
    most_hints: usize,
    pub goal_vars: Vec<Var>,
    /// The lemmas so far, and whether each says anything without an instance.
    assumed: IndexMap<usize, bool>,
}

impl<'a> Instantiator<'a> {
    pub fn new(
        system: &'a TransitionSystem<'a>,
        mut classes: Classes<'a>,
        step: Step,
        size: usize,
        settings: Settings,
    ) -> Result<Self> {
        let states = [&system.constants, &system.state, &system.next_state].map(Var::clone);
        let mut encoder = Encoder::unbounded(system.program, &states, size);
        let present = Transition::present(&mut encoder, system, &[])?;
        let transition = Transition::new(&mut encoder, system, step, &present)?;

        if let Step::Action(at) = step {
            classes.enter(at);
        }
        let (mut solver, pool) = (
            Solver::start(settings.z3, settings.seed, settings.deadline)?,
            TermPool::new(system.program, classes, system.constants.clone()),
        );
        let limit = |most: &usize| {
            let holds = encoder.lengths_at_most(*most);
            encoder.switch(&mut solver, holds)
        };
        let length_limits = LONGEST_SEQUENCES.iter().rev().map(limit).collect();
        let (known, sources, sizes, hints, switches) = Default::default();
        Ok(Self {
            system,
            step,
            is_implication: false,
            encoder,
            solver,
            transition,
            pool,
            known,
            sources,
            sizes,
            hints,
            switches,
            length_limits,
            depths: FxHashMap::default(),
            deepest: 0,
            rounds_of_induction: 0,
            most_hints: MOST_INSTANCES,
            inclusions: Vec::new(),
            avoided: IndexMap::new(),
            witnessed: IndexMap::new(),
            goal_vars: Vec::new(),
            assumed: IndexMap::new(),
        })
    }

    /// Gives up after this many hints. Use it where there may well be no proof.
    pub fn with_at_most(mut self, hints: usize) -> Self {
        (self.most_hints, self.solver.limit) = (hints, 2 * QUICK_RESOURCE_LIMIT);
        self
    }

    /// Like `prove`, but with [ranked](relevance) instances. It may use all `spare` lemmas too.
    pub fn prove_by_ranked_instances<'s>(
        mut self,
        lemma: &dyn Fn(usize) -> &'s Statement,
        goal: usize,
        [support, spare]: [&[usize]; 2],
    ) -> Result<Option<Instantiation>> {
        self.pool.is_ranked = true;
        self.begin(lemma(CONTEXT), lemma(goal))?;
        support.iter().try_for_each(|at| self.assume(*at, lemma(*at)))?;
        let first = self.sources.len();
        spare.iter().try_for_each(|at| self.assume(*at, lemma(*at)))?;
        self.sources[first..]
            .iter_mut()
            .for_each(|source| source.distance = DISTANCE_OF_A_SPARE_LEMMA);
        self.conclude()
    }

    /// Makes one for `Step::Init` speak of any state.
    pub fn for_an_implication(self) -> Self {
        Self { is_implication: true, ..self }
    }

    /// Shows that the lemmas imply `goal` in any state. The instantiator must be one for `Step::Init`.
    pub fn derive<'s>(
        self,
        lemma: &dyn Fn(usize) -> &'s Statement,
        goal: usize,
        lemmas: [&[usize]; 2],
    ) -> Result<Option<Instantiation>> {
        self.for_an_implication()
            .with_at_most(FEW_INSTANCES)
            .prove_by_ranked_instances(lemma, goal, lemmas)
    }

    /// `None` if no instances at the known terms are enough.
    pub fn prove(
        mut self,
        lemmas: &IndexMap<usize, Statement>,
        goal: usize,
        support: &[usize],
    ) -> Result<Option<Instantiation>> {
        self.begin(&lemmas[&CONTEXT], &lemmas[&goal])?;
        support.iter().try_for_each(|at| self.assume(*at, &lemmas[at]))?;
        self.conclude()
    }

    fn conclude(mut self) -> Result<Option<Instantiation>> {
        let mut proof = self.search(&[])?.proof();
        proof.iter_mut().for_each(|proof| _ = proof.hints.splice(0..0, self.remainders()));
        Ok(proof)
    }

    /// Assumes that the step is taken, and that it breaks `goal`.
    pub fn begin(&mut self, context: &Statement, goal: &Statement) -> Result<()> {
        let (program, system, is_step) =
            (self.system.program, self.system, self.step != Step::Init);
        let at_end = |term: &Term| if is_step { system.primed(term) } else { term.clone() };
        // Dafny does not find out by itself where the states of a specification differ, so a hint must say so.
        self.pool.is_for_goal = !goal.origin.is_about_a_state();
        self.encoder.has_extensionality = !self.pool.is_for_goal;
        let mut facts = match self.step {
            Step::Init if self.is_implication => Vec::new(),
            Step::Init => system.init.conjuncts(),
            Step::Action(at) => {
                [std::slice::from_ref(&context.claim), &system.actions[at].conjuncts].concat()
            }
        };
        facts.extend((goal.origin != Origin::Context).then(|| at_end(&context.claim)));
        facts.iter().try_for_each(|fact| self.know(fact))?;
        let wanted = if goal.origin.is_about_a_state() {
            at_end(&goal.instance)
        } else {
            goal.instance.clone()
        };
        self.goal_vars = self.introduce(&goal.vars)?;
        let values = Vec::from_iter(self.goal_vars.iter().map(Var::term));
        facts.insert(0, program.not(&program.substitute(&wanted, &goal.vars, &values)));
        facts.iter().try_for_each(|fact| self.assert(fact, None))
    }

    /// The terms so far at which `var` would be instantiated.
    pub fn terms_for(&mut self, var: &Var) -> Vec<Term> {
        let class = self.pool.classes.of(&var.term());
        self.terms_like(&var.ty, class)
    }

    pub fn terms_like(&mut self, ty: &Type, class: Class) -> Vec<Term> {
        self.pool.terms_like(ty, class)
    }

    /// Lets the proof use a lemma about the state before the step.
    pub fn assume(&mut self, at: usize, lemma: &Statement) -> Result<()> {
        let parts = self.system.program.unfold(&lemma.claim)?.conjuncts();
        let is_closed = at == CONTEXT
            || parts.iter().any(|part| !matches!(part.op, Op::Bind(Binder::Forall, _)));
        if self.step == Step::Init && !self.is_implication
            || self.assumed.insert(at, is_closed).is_some()
            || at == CONTEXT
        {
            return Ok(());
        }
        self.know(&lemma.claim)?;
        self.assert(&lemma.claim, Some(at))
    }

    fn know(&mut self, fact: &Term) -> Result<()> {
        let program = self.system.program;
        let parts = [&program.unfold(fact)?, fact]
            .into_iter()
            .flat_map(Term::conjuncts)
            .collect::<Vec<_>>();
        self.known.extend(parts.into_iter().filter(|part| !matches!(part.op, Op::Bind(..))));
        program.body_of(fact).iter().flat_map(Term::conjuncts).try_for_each(|part| self.know(&part))
    }

    fn assert(&mut self, fact: &Term, lemma: Option<usize>) -> Result<()> {
        let holds = self.encoder.claim(
            &self.system.program.unfold(fact)?,
            true,
            &self.transition.bindings,
        )?;
        let first = self.sources.len();
        self.learn(fact, &Term::bool(true), None)?;
        self.sources[first..].iter_mut().for_each(|source| source.lemma = lemma);
        self.encoder.flush(&mut self.solver);
        self.solver.assert(&self.encoder.exprs, holds);
        Ok(())
    }

    /// Adds instances for as long as a model breaks some. If one breaks none, it says which values of
    /// `classes` have terms.
    pub fn search(&mut self, classes: &[(Type, Class)]) -> Result<Progress> {
        let mut evaluators = Evaluators::new(self.system);
        loop {
            let avoided = self.avoided.values().map(|(_, switch)| switch);
            let preferred = Vec::from_iter(avoided.chain(self.length_limits.last()).copied());
            match self
                .solver
                .check(&self.encoder.exprs, &[&self.switches[..], &preferred].concat())?
            {
                Answer::Unsatisfiable if self.relax(&preferred)? => {}
                Answer::Unsatisfiable => {
                    let (hints, mut lemmas) = (self.core()?, std::mem::take(&mut self.assumed));
                    lemmas.retain(|at, is_closed| {
                        *is_closed || hints.iter().any(|hint| hint.lemma == Some(*at))
                    });
                    let (goal_vars, lemmas) =
                        (self.goal_vars.clone(), lemmas.into_keys().collect());
                    return Ok(Progress::Proved(Instantiation { goal_vars, hints, lemmas }));
                }
                Answer::Satisfiable
                    if self.hints.len() < self.most_hints && !self.length_limits.is_empty() =>
                {
                    if let Some(end) = self.add_violated(&mut evaluators, classes)? {
                        return Ok(end);
                    }
                }
                // Many witnesses may not fit into short sequences, and that is hard to show.
                Answer::Unknown if self.length_limits.len() > 1 && self.pool.is_ranked => {
                    _ = self.length_limits.pop()
                }
                answer => {
                    log::debug!("gave up after {} instances: {answer:?}", self.hints.len());
                    return Ok(Progress::Unknown);
                }
            }
        }
    }

    /// After an unsatisfiable query, drops the `preferred` assumptions in its core. Says whether
    /// there were any.
    fn relax(&mut self, preferred: &[Expr]) -> Result<bool> {
        let mut needed = self.solver.unsat_core(&self.encoder.exprs, preferred)?;
        let is_relaxed = !needed.is_empty();
        needed.retain(|at| *at < self.avoided.len());
        if is_relaxed && needed.is_empty() {
            self.length_limits.pop();
        }
        self.give_members(&needed).map(|()| is_relaxed)
    }

    /// New variables like `vars`, with unknown values.
    fn introduce(&mut self, vars: &[Var]) -> Result<Vec<Var>> {
        let mut copies = Vec::new();
        for var in vars {
            let copy = Var::declared(&var.name, var.ty.clone(), var.span, false);
            let value = self.encoder.unknown(&copy)?;
            self.pool.declare(&copy, var);
            self.transition.bindings =
                std::mem::take(&mut self.transition.bindings).with(&copy, value.clone());
            self.transition.unknowns.push((copy.clone(), value));
            copies.push(copy);
        }
        Ok(copies)
    }

    /// Notes the terms and the quantifiers of `formula`, which holds wherever `condition` does.
    fn learn(&mut self, formula: &Term, condition: &Term, parent: Option<usize>) -> Result<()> {
        let (program, bindings, first_new) =
            (self.system.program, &self.transition.bindings, self.pool.sets.len());
        self.pool.add_terms_of(formula);
        // The lemmas speak of the present state. So for a term such as `v'.log[i]`, add `v.log[i]`
        // to the pool too.
        let (earlier, later) = (self.system.state.term(), &self.system.next_state);
        if (parent.is_some() || self.pool.is_ranked) && formula.mentions(later) {
            self.pool.add_terms_of(&program.substitute(
                formula,
                std::slice::from_ref(later),
                &[earlier],
            ));
        }
        for (unfolded, set) in self.pool.sets.clone().into_iter().skip(first_new) {
            let members = self.pool.classes.of_members(&unfolded);
            if self.pool.classes.is_counted(members) && !matches!(unfolded.op, Op::Display(_)) {
                let size = self.encoder.integer(&program.size(&unfolded), bindings)?;
                self.sizes.insert(set, size);
            }
        }
        for (quorum, all) in self.pool.inclusions.iter().skip(self.inclusions.len()) {
            let inclusion = program.relate(quorum, Binary::Le, all);
            self.inclusions.push(self.encoder.formula(&inclusion, bindings, Polarity::Both)?);
        }
        for occurrence in
            occurrences(program, formula, condition, &self.known, self.pool.is_for_goal)
        {
            let is_same = |source: &Source| {
                source.occurrence.origin == occurrence.origin
                    && (!occurrence.is_universal
                        || source.occurrence.matrix == occurrence.matrix
                        || !self.pool.is_for_goal)
                    && source.occurrence.condition == occurrence.condition
            };
            if !self.sources.iter().any(is_same) {
                let is_active = self.encoder.formula(
                    &program.unfold(&occurrence.condition)?,
                    bindings,
                    Polarity::Both,
                )?;
                let matrix = program.unfold(&occurrence.matrix)?;
                self.pool.classes.of(&matrix);
                self.sources.push(Source {
                    reading: self.pool.is_ranked.then(|| relevance::Reading::of(program, &matrix)),
                    generation: self.pool.generation,
                    distance: 0,
                    occurrence,
                    matrix,
                    is_active,
                    parent,
                    lemma: None,
                    used: IndexSet::new(),
                });
            }
        }
        Ok(())
    }

    fn guard(&self, term: &Term, conditions: &mut Vec<Term>) {
        conditions.extend(guards(
            self.system.program,
            term,
            &[&self.known[..], conditions].concat(),
        ));
    }

    fn instantiate(&mut self, source: usize, mut terms: Vec<Term>) -> Result<()> {
        let (program, Source { occurrence, parent, lemma, used, .. }) =
            (self.system.program, &mut self.sources[source]);
        used.insert(terms.clone());
        let (occurrence, parent, lemma) = (occurrence.clone(), *parent, *lemma);
        let witnesses =
            if occurrence.is_universal { Vec::new() } else { self.introduce(&occurrence.vars)? };
        terms.extend(witnesses.iter().map(Var::term));
        let mut conditions = occurrence.condition.conjuncts();
        for (var, term) in occurrence.vars.iter().zip(&terms) {
            self.guard(term, &mut conditions);
            conditions.extend(membership(program, term, &var.ty));
        }
        conditions.retain(|part| !self.known.contains(part));
        let condition = program.and(IndexSet::<_>::from_iter(conditions));
        let formula = program.substitute(&occurrence.matrix, &occurrence.vars, &terms);
        self.pool.sources = terms;
        self.add(
            Hint { condition, formula, witnesses, reason: Reason::Quantifier, parent, lemma },
            &occurrence.guards,
        )
    }

    fn depth_of(&self, term: &Term) -> usize {
        term.free_vars().iter().filter_map(|var| self.depths.get(var)).copied().max().unwrap_or(0)
    }

    fn add(&mut self, mut hint: Hint, guards: &[Term]) -> Result<()> {
        let program = self.system.program;
        let depth =
            self.depth_of(&hint.formula) + usize::from(matches!(hint.reason, Reason::Counting(_)));
        self.depths.extend(hint.witnesses.iter().map(|var| (var.clone(), depth)));
        let is_set = |var: &Var| program.collection_of(&var.ty) == Some(Collection::Set);
        if !self.pool.inclusions.is_empty() {
            self.pool.members.extend(hint.witnesses.iter().filter(|var| !is_set(var)).cloned());
        }
        let whole = program.unfold(&program.implies(&hint.condition, &hint.formula))?;
        let holds = self.encoder.claim(&whole, true, &self.transition.bindings)?;
        if self.pool.is_ranked && !hint.witnesses.is_empty() {
            let applies = self.encoder.formula(
                &program.unfold(&hint.condition)?,
                &self.transition.bindings,
                Polarity::Both,
            )?;
            self.witnessed.insert(self.hints.len(), applies);
        }
        hint.condition = program.and(IndexSet::<_>::from_iter(
            guards.iter().cloned().chain(hint.condition.conjuncts()),
        ));
        self.learn(&hint.formula, &hint.condition, Some(self.hints.len()))?;
        self.pool.sources.clear();
        self.switches.push(self.encoder.switch(&mut self.solver, holds));
        self.hints.push(hint);
        Ok(())
    }
}
