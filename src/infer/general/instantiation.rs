//! Finds the instances and the witnesses that prove one obligation, so that Dafny need not guess them.
//!
//! The solver sees each quantifier as a mere name. While it has a model, the instances that are false
//! in that model are added, at terms that the obligation mentions. An unsatisfiable core then says
//! which of them matter.

use super::classes::{Class, Classes};
use super::counting::{self, CountedSet, Pigeonhole};
use super::definedness::{guards, membership};
use super::lemmas::{CONTEXT, Origin};
use super::oracle::{Settings, Step, Transition};
use super::quantifiers::{Occurrence, occurrences};
use super::statements::Statement;
use super::states::{Evaluators, Interpretation, State};
use super::term_pool::{Restriction, TermPool};
use crate::diagnostic::Result;
use crate::eval::{Env, Value};
use crate::resolve::{Op, Term, Type, Var};
use crate::smt::{Answer, Encoder, Expr, Polarity, Solver};
use crate::system::TransitionSystem;
use crate::tuning::general::{INSTANCES_IN_A_ROUND, MORE_ELEMENTS, MORE_HOSTS, MOST_INSTANCES};
use crate::tuning::symbolic::QUICK_RESOURCE_LIMIT;
use indexmap::{IndexMap, IndexSet};

pub struct Hint {
    /// It applies only where this holds.
    pub condition: Term,
    /// What it says of `witnesses`, which are chosen to meet it.
    pub formula: Term,
    pub witnesses: Vec<Var>,
    /// Why there is a witness, unless a quantifier says so.
    pub pigeonhole: Option<Pigeonhole>,
    /// The hint whose formula holds the quantifier that this one is about.
    parent: Option<usize>,
    /// The lemma that it is an instance of.
    lemma: Option<usize>,
}

/// A proof by contradiction, from values of `goal_vars` that break the lemma.
pub struct Instantiation {
    pub goal_vars: Vec<Var>,
    pub hints: Vec<Hint>,
    /// The lemmas that it may rest on.
    pub lemmas: Vec<usize>,
}

/// A state that meets every instance at the terms of an obligation, and from which the step still
/// breaks the goal. It may break a lemma elsewhere, so it shows what only an induction would give.
pub struct OpenModel {
    pub state: State,
    /// For each class that was asked about, the values that some term has.
    pub named: Vec<(Class, Vec<Value>)>,
}

pub enum Progress {
    Proved(Instantiation),
    Open(OpenModel),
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
}

pub struct Instantiator<'a> {
    system: &'a TransitionSystem<'a>,
    step: Step,
    encoder: Encoder<'a>,
    solver: Solver,
    transition: Transition,
    pool: TermPool<'a>,
    /// What the obligation's premises say outright, which therefore guards nothing.
    known: Vec<Term>,
    sources: Vec<Source>,
    /// The sets whose members someone counts, each with its size.
    sizes: IndexMap<Term, Expr>,
    hints: Vec<Hint>,
    switches: Vec<Expr>,
    /// The pigeonholes that a model has broken. The solver may still choose sizes to which they do not
    /// apply, and these unknowns make it. Only those that it cannot avoid get a member.
    avoided: IndexMap<Pigeonhole, (Class, Expr)>,
    most_hints: usize,
    goal_vars: Vec<Var>,
    /// The lemmas so far, and whether each is without variables.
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
        let mut encoder =
            Encoder::with_room(system.program, size + MORE_HOSTS, size, size + MORE_ELEMENTS);
        let present = Transition::present(&mut encoder, system, &[])?;
        let transition = Transition::new(&mut encoder, system, step, &present)?;
        encoder.abstract_from_quantifiers();
        if let Step::Action(at) = step {
            classes.enter(at);
        }
        let (solver, pool) = (
            Solver::start(settings.z3, settings.seed, settings.deadline)?,
            TermPool::new(system.program, classes, system.constants.clone()),
        );
        let (known, sources, sizes, hints, switches) = Default::default();
        Ok(Self {
            system,
            step,
            encoder,
            solver,
            transition,
            pool,
            known,
            sources,
            sizes,
            hints,
            switches,
            most_hints: MOST_INSTANCES,
            avoided: IndexMap::new(),
            goal_vars: Vec::new(),
            assumed: IndexMap::new(),
        })
    }

    /// It gives up soon, for when there may well be no proof.
    pub fn with_at_most(mut self, hints: usize) -> Self {
        (self.most_hints, self.solver.limit) = (hints, 2 * QUICK_RESOURCE_LIMIT);
        self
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
        Ok(self.search(&[])?.proof())
    }

    /// Assumes that the step is taken, and that it breaks `goal`.
    pub fn begin(&mut self, context: &Statement, goal: &Statement) -> Result<()> {
        let (program, system, is_step) =
            (self.system.program, self.system, self.step != Step::Init);
        let at_end = |term: &Term| if is_step { system.primed(term) } else { term.clone() };
        let mut facts = match self.step {
            Step::Init => system.init.conjuncts(),
            Step::Action(at) => {
                [std::slice::from_ref(&context.claim), &system.actions[at].conjuncts].concat()
            }
        };
        facts.extend((goal.origin != Origin::Context).then(|| at_end(&context.claim)));
        facts.iter().try_for_each(|fact| self.know(fact))?;
        self.goal_vars = self.introduce(&goal.vars)?;
        let values = Vec::from_iter(self.goal_vars.iter().map(Var::term));
        facts.insert(
            0,
            program.not(&program.substitute(&at_end(&goal.instance), &goal.vars, &values)),
        );
        facts.iter().try_for_each(|fact| self.assert(fact, None))
    }

    /// Lets the proof use a lemma about the state before the step.
    pub fn assume(&mut self, at: usize, lemma: &Statement) -> Result<()> {
        if self.step == Step::Init
            || self.assumed.insert(at, lemma.vars.is_empty()).is_some()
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
        self.known.extend(parts.into_iter().filter(|own| !matches!(own.op, Op::Bind(..))));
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
            let wishes = Vec::from_iter(self.avoided.values().map(|(_, switch)| *switch));
            match self.solver.check(&self.encoder.exprs, &[&self.switches[..], &wishes].concat())? {
                Answer::Unsatisfiable if self.give_members(&wishes)? => {}
                Answer::Unsatisfiable => {
                    let (hints, mut lemmas) = (self.core()?, std::mem::take(&mut self.assumed));
                    lemmas.retain(|at, is_closed| {
                        *is_closed || hints.iter().any(|hint| hint.lemma == Some(*at))
                    });
                    let (goal_vars, lemmas) =
                        (self.goal_vars.clone(), lemmas.into_keys().collect());
                    return Ok(Progress::Proved(Instantiation { goal_vars, hints, lemmas }));
                }
                Answer::Satisfiable if self.hints.len() < self.most_hints => {
                    if let Some(end) = self.refine(&mut evaluators, classes)? {
                        return Ok(end);
                    }
                }
                _ => return Ok(Progress::Unknown),
            }
        }
    }

    /// New variables like `vars`, with unknown values.
    fn introduce(&mut self, vars: &[Var]) -> Result<Vec<Var>> {
        let mut own = Vec::new();
        for var in vars {
            let copy = Var::declared(&var.name, var.ty.clone(), var.span, false);
            let value = self.encoder.unknown(&copy)?;
            self.pool.declare(&copy, var);
            self.transition.bindings =
                std::mem::take(&mut self.transition.bindings).with(&copy, value.clone());
            self.transition.unknowns.push((copy.clone(), value));
            own.push(copy);
        }
        Ok(own)
    }

    /// Notes the terms and the quantifiers of `formula`, which holds wherever `condition` does.
    fn learn(&mut self, formula: &Term, condition: &Term, parent: Option<usize>) -> Result<()> {
        let (program, bindings, first_new) =
            (self.system.program, &self.transition.bindings, self.pool.sets.len());
        self.pool.add_terms_of(formula);
        // What is said of a part of the next state, the lemmas may have said of its like before.
        let (earlier, later) = (self.system.state.term(), &self.system.next_state);
        if parent.is_some() && formula.mentions(later) {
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
        for occurrence in occurrences(program, formula, condition, &self.known) {
            let is_same = |own: &Source| {
                own.occurrence.origin == occurrence.origin
                    && own.occurrence.condition == occurrence.condition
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

    /// Adds what the present model breaks. If there is nothing, the search ends.
    fn refine(
        &mut self,
        evaluators: &mut Evaluators<'a>,
        classes: &[(Type, Class)],
    ) -> Result<Option<Progress>> {
        let (system, program) = (self.system, self.system.program);
        let tests = Vec::from_iter(
            self.sources.iter().map(|source| source.is_active).chain(self.sizes.values().copied()),
        );
        let answers = self.solver.values(&self.encoder.exprs, &tests)?;
        let Some((answers, model)) =
            answers.zip(self.transition.model(&mut self.encoder, &mut self.solver)?)
        else {
            return Ok(Some(Progress::Unknown));
        };
        let (active, sizes) = answers.split_at(self.sources.len());
        let vars = Vec::from_iter(self.transition.unknowns.iter().map(|(var, _)| var.clone()));
        let state = State {
            interpretation: Interpretation { sizes: model.sizes, given: model.given }.into(),
            constants: model.values[0].clone(),
            variables: model.values[1].clone(),
        };
        let env = Env::default().with_all(&vars, model.values);
        let evaluator = evaluators.under(&state.interpretation);
        let (mut model, mut chosen) =
            (Restriction::new(&mut self.pool, evaluator, &env), Vec::new());
        for (at, Source { occurrence, matrix, used, .. }) in
            self.sources.iter().enumerate().filter(|(at, _)| active[*at] == 1)
        {
            if occurrence.is_universal {
                let broken = model.counterexamples(
                    &occurrence.vars,
                    matrix,
                    &|terms| !used.contains(terms),
                    INSTANCES_IN_A_ROUND,
                );
                chosen.extend(broken.into_iter().map(|terms| (at, terms)));
            } else if used.is_empty() && !model.has_witness(&occurrence.vars, matrix) {
                chosen.push((at, Vec::new()));
            }
        }
        // Witnesses bring new terms, so they wait until the old ones are of no more use.
        let is_instance = |(at, _): &(usize, _)| {
            self.sources[*at].occurrence.is_universal || self.sources[*at].parent.is_none()
        };
        if chosen.iter().any(is_instance) {
            chosen.retain(is_instance);
        }
        let mut pigeonholes = Vec::new();
        if chosen.is_empty() {
            let counted = |((set, _), size): ((&Term, _), &i128)| {
                let unfolded = program.unfold(set).ok()?;
                let is_constant =
                    !unfolded.mentions(&system.state) && !unfolded.mentions(&system.next_state);
                Some(CountedSet {
                    term: set.clone(),
                    size: *size,
                    class: model.pool.classes.of_members(&unfolded),
                    is_constant,
                })
            };
            let sets = self.sizes.iter().zip(sizes).filter_map(counted).collect();
            let is_new = |own: &Pigeonhole| {
                !self.avoided.contains_key(own)
                    && self.hints.iter().all(|hint| hint.pigeonhole.as_ref() != Some(own))
            };
            pigeonholes = counting::broken(program, &mut model, sets, &is_new);
        }
        if chosen.is_empty() && pigeonholes.is_empty() {
            let named = |(ty, class): &(Type, Class)| {
                (*class, model.values_of(ty, *class).keys().cloned().collect())
            };
            let open = OpenModel { state, named: classes.iter().map(named).collect() };
            // A search that can take more lemmas has no need of numbers from other classes.
            let is_last =
                !classes.is_empty() || std::mem::replace(&mut self.pool.has_all_numbers, true);
            return Ok(is_last.then_some(Progress::Open(open)));
        }
        chosen.into_iter().try_for_each(|(source, terms)| self.instantiate(source, terms))?;
        for (pigeonhole, class) in pigeonholes {
            let applies = program.unfold(&self.condition_of(&pigeonhole))?;
            let is_avoided = self.encoder.claim(&applies, false, &self.transition.bindings)?;
            self.avoided
                .insert(pigeonhole, (class, self.encoder.switch(&mut self.solver, is_avoided)));
        }
        Ok(None)
    }

    fn condition_of(&self, pigeonhole: &Pigeonhole) -> Term {
        let (program, mut conditions) = (self.system.program, Vec::new());
        pigeonhole.args().iter().for_each(|arg| self.guard(arg, &mut conditions));
        let (applies, _) = pigeonhole.contract(program, &Var::new("member", Type::INT));
        program.and(conditions.into_iter().chain([applies]))
    }

    /// After an unsatisfiable query, uses the pigeonholes that it needed to avoid. Says whether there were any.
    fn give_members(&mut self, wishes: &[Expr]) -> Result<bool> {
        let (program, needed) =
            (self.system.program, self.solver.unsat_core(&self.encoder.exprs, wishes)?);
        let needed = Vec::from_iter(needed.into_iter().take(INSTANCES_IN_A_ROUND));
        for at in needed.iter().rev() {
            let Some((pigeonhole, (class, _))) = self.avoided.shift_remove_index(*at) else {
                continue;
            };
            let ty = program.base(&pigeonhole.args()[0].ty).arg(0);
            let like = Var::new(
                "member",
                if ty == Type::NAT || program.unalias(&ty) == Type::NAT { Type::INT } else { ty },
            );
            self.pool.classes.assign(&like, class);
            let witnesses = self.introduce(&[like])?;
            let (condition, (_, formula)) =
                (self.condition_of(&pigeonhole), pigeonhole.contract(program, &witnesses[0]));
            self.add(
                Hint {
                    condition,
                    formula,
                    witnesses,
                    pigeonhole: Some(pigeonhole),
                    parent: None,
                    lemma: None,
                },
                &[],
            )?;
        }
        Ok(!needed.is_empty())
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
            Hint { condition, formula, witnesses, pigeonhole: None, parent, lemma },
            &occurrence.guards,
        )
    }

    fn add(&mut self, mut hint: Hint, guards: &[Term]) -> Result<()> {
        let program = self.system.program;
        let whole = program.unfold(&program.implies(&hint.condition, &hint.formula))?;
        let holds = self.encoder.claim(&whole, true, &self.transition.bindings)?;
        hint.condition = program.and(guards.iter().cloned().chain([hint.condition]));
        self.learn(&hint.formula, &hint.condition, Some(self.hints.len()))?;
        self.pool.sources.clear();
        self.switches.push(self.encoder.switch(&mut self.solver, holds));
        self.hints.push(hint);
        Ok(())
    }

    /// The hints of a minimal core, with those that they build on, in the order in which they were made.
    fn core(&mut self) -> Result<Vec<Hint>> {
        let exprs = &self.encoder.exprs;
        let mut core = self.solver.unsat_core(exprs, &self.switches)?;
        for doubted in core.clone().into_iter().rev() {
            let rest: Vec<_> = core.iter().copied().filter(|own| *own != doubted).collect();
            let switches: Vec<_> = rest.iter().map(|at| self.switches[*at]).collect();
            if rest.len() < core.len()
                && self.solver.check(exprs, &switches)? == Answer::Unsatisfiable
            {
                core = self
                    .solver
                    .unsat_core(exprs, &switches)?
                    .into_iter()
                    .map(|at| rest[at])
                    .collect();
            }
        }
        for at in (0..self.hints.len()).rev() {
            let is_used = |user: &usize| {
                let Hint { parent, condition, formula, .. } = &self.hints[*user];
                *parent == Some(at)
                    || self.hints[at]
                        .witnesses
                        .iter()
                        .any(|var| condition.mentions(var) || formula.mentions(var))
            };
            core.extend(core.iter().any(is_used).then_some(at));
        }
        Ok(std::mem::take(&mut self.hints)
            .into_iter()
            .enumerate()
            .filter(|(at, _)| core.contains(at))
            .map(|(_, hint)| hint)
            .collect())
    }
}
