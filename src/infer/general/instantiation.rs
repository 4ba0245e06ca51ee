//! Finds the instances and the witnesses that prove one obligation, so that Dafny need not guess them.
//!
//! The solver sees each quantifier as a mere name. While it has a model, the instances that are false
//! in that model are added, at terms that the obligation mentions. An unsatisfiable core then says
//! which of them matter.

use super::classes::Classes;
use super::definedness::{guards, membership};
use super::lemmas::{CONTEXT, Lemma};
use super::oracle::{Settings, Step, Transition};
use super::quantifiers::{Occurrence, occurrences};
use super::states::{Evaluators, Interpretation};
use super::term_pool::{Restriction, TermPool};
use crate::diagnostic::Result;
use crate::eval::Env;
use crate::resolve::{Term, Var};
use crate::smt::{Answer, Encoder, Expr, Polarity, Solver};
use crate::system::TransitionSystem;
use crate::tuning::general::{INSTANCES_IN_A_ROUND, MOST_INSTANCES};
use indexmap::IndexSet;

pub struct Hint {
    /// It applies only where this holds.
    pub condition: Term,
    pub kind: HintKind,
    /// The hint whose formula holds the quantifier that this one is about.
    parent: Option<usize>,
    /// What it says, written out.
    formula: Term,
}

pub enum HintKind {
    /// A lemma with variables, at these terms.
    OfLemma(usize, Vec<Term>),
    Instance(Term),
    /// Variables, and what they are chosen to meet.
    Witness(Vec<Var>, Term),
}

/// A proof by contradiction, from values of `goal_vars` that break the lemma.
pub struct Instantiation {
    pub goal_vars: Vec<Var>,
    pub hints: Vec<Hint>,
}

struct Source {
    occurrence: Occurrence,
    is_active: Expr,
    parent: Option<usize>,
    lemma: Option<usize>,
    used: IndexSet<Vec<Term>>,
}

pub struct Instantiator<'a> {
    system: &'a TransitionSystem<'a>,
    encoder: Encoder<'a>,
    solver: Solver,
    transition: Transition,
    pool: TermPool<'a>,
    sources: Vec<Source>,
    hints: Vec<Hint>,
    switches: Vec<Expr>,
}

impl<'a> Instantiator<'a> {
    pub fn new(
        system: &'a TransitionSystem<'a>,
        classes: Classes<'a>,
        step: Step,
        size: usize,
        settings: Settings,
    ) -> Result<Self> {
        let mut encoder = Encoder::new(system.program, size);
        let present = Transition::present(&mut encoder, system)?;
        let transition = Transition::new(&mut encoder, system, step, &present)?;
        encoder.named_quantifiers = Some(Default::default());
        let solver = Solver::start(settings.z3, settings.seed, settings.deadline)?;
        let (sources, hints, switches) = Default::default();
        Ok(Self {
            system,
            encoder,
            solver,
            transition,
            pool: TermPool::new(system.program, classes),
            sources,
            hints,
            switches,
        })
    }

    /// `None` if no instances at the known terms are enough.
    pub fn prove(
        mut self,
        lemmas: &[Lemma],
        goal: usize,
        step: Step,
        support: &[usize],
    ) -> Result<Option<Instantiation>> {
        let (program, system) = (self.system.program, self.system);
        let end = if step == Step::Init { &system.state } else { &system.next_state };
        let at_end = |term: &Term| {
            program.substitute(term, std::slice::from_ref(&system.state), &[end.term()])
        };
        let (vars, matrix) = (&lemmas[goal].vars, at_end(&program.unfold(&lemmas[goal].matrix)?));
        let goal_vars = self.introduce(vars)?;
        let broken = program.not(&program.substitute(
            &matrix,
            vars,
            &Vec::from_iter(goal_vars.iter().map(Var::term)),
        ));
        let mut facts = vec![(broken, None), (self.transition.formula.clone(), None)];
        facts.extend((goal != CONTEXT).then(|| (at_end(&lemmas[CONTEXT].formula), None)));
        let support = IndexSet::<_>::from_iter(
            [CONTEXT].iter().chain(support).copied().filter(|_| step != Step::Init),
        );
        facts.extend(support.iter().map(|lemma| {
            (
                lemmas[*lemma].formula.clone(),
                Some(*lemma).filter(|own| !lemmas[*own].vars.is_empty()),
            )
        }));
        for (fact, lemma) in facts {
            let holds = self.encoder.claim(&fact, true, &self.transition.bindings)?;
            self.learn(&fact, &Term::bool(true), None, lemma)?;
            self.encoder.flush(&mut self.solver);
            self.solver.assert(&self.encoder.exprs, holds);
        }
        let mut evaluators = Evaluators::new(system);
        loop {
            match self.solver.check(&self.encoder.exprs, &self.switches)? {
                Answer::Unsatisfiable => {
                    return Ok(Some(Instantiation { goal_vars, hints: self.core()? }));
                }
                Answer::Satisfiable
                    if self.hints.len() < MOST_INSTANCES && self.refine(&mut evaluators)? => {}
                _ => return Ok(None),
            }
        }
    }

    /// New variables like `vars`, with unknown values and names of their own.
    fn introduce(&mut self, vars: &[Var]) -> Result<Vec<Var>> {
        let mut own = Vec::new();
        for var in vars {
            let mut names = std::iter::once(var.name.to_string())
                .chain((2..).map(|number| format!("{}_{number}", var.name)));
            let name = names.find(|name| {
                self.transition.unknowns.iter().all(|(known, _)| *known.name != **name)
            });
            let copy = Var::declared(&name.unwrap_or_default(), var.ty.clone(), var.span, false);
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
    fn learn(
        &mut self,
        formula: &Term,
        condition: &Term,
        parent: Option<usize>,
        lemma: Option<usize>,
    ) -> Result<()> {
        self.pool.add_terms_of(formula);
        for occurrence in occurrences(self.system.program, formula, condition) {
            if self.sources.iter().all(|known| known.occurrence != occurrence) {
                let is_active = self.encoder.formula(
                    &occurrence.condition,
                    &self.transition.bindings,
                    Polarity::Both,
                )?;
                self.sources.push(Source {
                    occurrence,
                    is_active,
                    parent,
                    lemma,
                    used: IndexSet::new(),
                });
            }
        }
        Ok(())
    }

    /// Adds what the present model breaks, and says whether there was anything.
    fn refine(&mut self, evaluators: &mut Evaluators<'a>) -> Result<bool> {
        let tests: Vec<_> = self.sources.iter().map(|source| source.is_active).collect();
        let active = self.solver.values(&self.encoder.exprs, &tests)?;
        let Some((active, model)) =
            active.zip(self.transition.model(&mut self.encoder, &mut self.solver)?)
        else {
            return Ok(false);
        };
        let vars = Vec::from_iter(self.transition.unknowns.iter().map(|(var, _)| var.clone()));
        let env = Env::default().with_all(&vars, model.values);
        let evaluator =
            evaluators.under(&Interpretation { sizes: model.sizes, given: model.given });
        let (mut restriction, mut chosen) =
            (Restriction::new(&mut self.pool, evaluator, &env), Vec::new());
        for (at, Source { occurrence, used, .. }) in
            self.sources.iter().enumerate().filter(|(at, _)| active[*at] == 1)
        {
            let Occurrence { vars, matrix, is_universal, .. } = occurrence;
            if *is_universal {
                let broken = restriction.choices(
                    vars,
                    matrix,
                    false,
                    &|terms| !used.contains(terms),
                    INSTANCES_IN_A_ROUND,
                );
                chosen.extend(broken.into_iter().map(|terms| (at, terms)));
            } else if used.is_empty()
                && restriction.choices(vars, matrix, true, &|_| true, 1).is_empty()
            {
                chosen.push((at, Vec::new()));
            }
        }
        let has_more = !chosen.is_empty();
        chosen.into_iter().try_for_each(|(source, terms)| self.add(source, terms))?;
        Ok(has_more)
    }

    fn add(&mut self, source: usize, mut terms: Vec<Term>) -> Result<()> {
        let (program, Source { occurrence, parent, lemma, used, .. }) =
            (self.system.program, &mut self.sources[source]);
        used.insert(terms.clone());
        let (occurrence, parent, lemma) = (occurrence.clone(), *parent, *lemma);
        let witnesses =
            if occurrence.is_universal { Vec::new() } else { self.introduce(&occurrence.vars)? };
        terms.extend(witnesses.iter().map(Var::term));
        let mut conditions = occurrence.condition.conjuncts();
        for (var, term) in occurrence.vars.iter().zip(&terms) {
            conditions.extend(guards(program, term, &conditions));
            conditions.extend(membership(program, term, &var.ty));
        }
        let (condition, instance) = (
            program.and(conditions),
            program.substitute(&occurrence.matrix, &occurrence.vars, &terms),
        );
        let formula = program.implies(&condition, &instance);
        let holds =
            self.encoder.claim(&program.unfold(&formula)?, true, &self.transition.bindings)?;
        self.learn(&instance, &condition, Some(self.hints.len()), None)?;
        self.switches.push(self.encoder.switch(&mut self.solver, holds));
        let kind = match lemma {
            Some(lemma) => HintKind::OfLemma(lemma, terms),
            None if occurrence.is_universal => HintKind::Instance(instance),
            None => HintKind::Witness(witnesses, instance),
        };
        let condition = program.and(occurrence.guards.iter().cloned().chain([condition]));
        self.hints.push(Hint { condition, kind, parent, formula });
        Ok(())
    }

    /// The hints of a minimal core, with those that they build on, in the order in which they were made.
    fn core(mut self) -> Result<Vec<Hint>> {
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
                let user = &self.hints[*user];
                user.parent == Some(at)
                    || matches!(&self.hints[at].kind, HintKind::Witness(vars, _) if vars.iter().any(|var| user.mentions(var)))
            };
            core.extend(core.iter().any(is_used).then_some(at));
        }
        Ok(self
            .hints
            .into_iter()
            .enumerate()
            .filter(|(at, _)| core.contains(at))
            .map(|(_, hint)| hint)
            .collect())
    }
}

impl Hint {
    fn mentions(&self, var: &Var) -> bool {
        self.formula.mentions(var)
            || matches!(&self.kind, HintKind::OfLemma(_, terms) if terms.iter().any(|term| term.mentions(var)))
    }
}
