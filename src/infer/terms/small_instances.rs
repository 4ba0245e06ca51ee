//! Asks Z3 whether a step keeps a lemma, on the instances up to one size.

use super::Terms;
use super::tuning::{EXPRESSIONS_OF_A_HOST, SMALL_NUMBERS};
use crate::base::diagnostic::Result;
use crate::infer::engine::{Cti, Induction, Query, Support};
use crate::infer::lemmas::states::{FieldValues, Interpretation, State};
use crate::infer::lemmas::transition::{Settings, Transition};
use crate::infer::lemmas::{CONTEXT, Origin, Step};
use crate::lang::eval::{Env, Value};
use crate::lang::resolve::{FunctionId, Term, Var};
use crate::model::system::TransitionSystem;
use crate::solve::smt::tuning::QUICK_RESOURCE_LIMIT;
use crate::solve::smt::{Answer, Encoder, Encoding, Expr, Model, Polarity, Solver, Symbolic};
use rustc_hash::FxHashMap;
use std::rc::Rc;

pub enum Refutation {
    /// With the values of the states, the step's parameters and the variables that were asked about.
    Found(State, Env),
    /// With the places of the premises that rule one out.
    None(Vec<usize>),
    Unknown,
}

pub struct SmallInstances<'a> {
    system: &'a TransitionSystem<'a>,
    encoder: Encoder<'a>,
    pub solver: Solver,
    domains: Vec<FunctionId>,
    present: Vec<(Var, Symbolic)>,
    transitions: FxHashMap<Step, (Rc<Transition>, Expr)>,
    /// For each lemma, the unknown that assumes it of the present state.
    switches: FxHashMap<usize, Expr>,
    /// Whether a counterexample is for people to read.
    pub prefers_small_numbers: bool,
}

impl<'a> SmallInstances<'a> {
    pub fn new(
        system: &'a TransitionSystem<'a>,
        domains: &[FieldValues],
        size: usize,
        settings: Settings,
    ) -> Result<Self> {
        let mut oracle = Self::with_inner_size(system, domains, [size, size], settings)?;
        // Collections inside collections multiply the solver's work, and one slot of a log shows most.
        for inner in (1..size).rev() {
            if oracle.encoder.exprs.len() <= EXPRESSIONS_OF_A_HOST * size {
                break;
            }
            let smaller = Self::with_inner_size(system, domains, [size, inner], settings)?;
            let is_much_smaller = 5 * smaller.encoder.exprs.len() <= 4 * oracle.encoder.exprs.len();
            if !is_much_smaller
                || !Self::with_inner_size(system, domains, [size, inner], settings)?
                    .has_initial_state()?
            {
                break;
            }
            oracle = smaller;
        }
        Ok(oracle)
    }

    fn with_inner_size(
        system: &'a TransitionSystem<'a>,
        domains: &[FieldValues],
        [size, inner]: [usize; 2],
        settings: Settings,
    ) -> Result<Self> {
        let mut encoder = Encoder::new(system.program, size);
        encoder.inner_size = inner;
        let present = Transition::present(&mut encoder, system, domains)?;
        let solver = Solver::start(settings.z3, settings.seed, settings.deadline)?;
        Ok(Self {
            system,
            encoder,
            solver,
            domains: domains.iter().map(|domain| domain.set).collect(),
            present,
            transitions: FxHashMap::default(),
            switches: FxHashMap::default(),
            prefers_small_numbers: false,
        })
    }

    fn transition(&mut self, step: Step) -> Encoding<(Rc<Transition>, Expr)> {
        if !self.transitions.contains_key(&step) {
            let transition = Transition::new(&mut self.encoder, self.system, step, &self.present)?;
            let taken = self.encoder.claim(&transition.formula, true, &transition.bindings)?;
            self.transitions.insert(step, (Rc::new(transition), taken));
        }
        Ok(self.transitions[&step].clone())
    }

    /// Fails if some step or the property has no encoding.
    pub fn encode_all(&mut self) -> Result<()> {
        for step in Origin::Property.steps(self.system.actions.len()) {
            self.transition(step)?;
        }
        let (bindings, property) = (
            &self.transition(Step::Init)?.0.bindings,
            self.system.program.unfold(&self.system.property)?,
        );
        self.encoder.formula(&property, bindings, Polarity::Both)?;
        Ok(())
    }

    pub fn has_initial_state(&mut self) -> Result<bool> {
        let (_, is_initial) = self.transition(Step::Init)?;
        let switch = self.encoder.switch(&mut self.solver, is_initial);
        Ok(self.solver.check(&self.encoder.exprs, &[switch])? == Answer::Satisfiable)
    }

    /// `limit` is in Z3's units of work.
    pub fn check(&mut self, query: &Query<Terms>, limit: u64) -> Result<Induction<State>> {
        let Query { lemmas, obligation: (goal, step), level, assumed, dispensable, .. } = *query;
        let formula_of = |lemma: usize| &lemmas[lemma].candidate.lemma.formula;
        let ((transition, taken), formula) = (self.transition(step)?, formula_of(goal));
        self.solver.limit = limit;
        let before = &transition.bindings;
        let after = before
            .clone()
            .with(&self.system.state, transition.unknowns[transition.unknowns.len() - 1].1.clone());
        let mut is_broken = |bindings| {
            self.encoder
                .with_any_value(&self.domains, |encoder| encoder.claim(formula, false, bindings))
        };
        let is_invariant = lemmas[goal].origin.is_about_a_state();
        let broken = is_broken(if is_invariant { &after } else { before })?;
        if is_invariant && step != Step::Init && broken == is_broken(before)? {
            return Ok(Induction::Holds(Support::Unchanged, level + 1));
        }
        let context = formula_of(CONTEXT);
        let is_well_formed = if goal == CONTEXT {
            Expr::TRUE
        } else {
            self.encoder.formula(context, &after, Polarity::Positive)?
        };
        let mut assumed = if step == Step::Init { Vec::new() } else { assumed.to_vec() };
        for &lemma in &assumed {
            if !self.switches.contains_key(&lemma) {
                let holds = self.encoder.claim(formula_of(lemma), true, before)?;
                self.switches.insert(lemma, self.encoder.switch(&mut self.solver, holds));
            }
        }
        self.encoder.flush(&mut self.solver);
        self.solver.push(&self.encoder.exprs);
        let query = self.encoder.exprs.and([taken, is_well_formed, broken]);
        self.solver.assert(&self.encoder.exprs, query);
        let mut answer = self.solve(&mut assumed)?;
        if answer == Answer::Satisfiable && self.prefers_small_numbers {
            answer = self.with_small_numbers(&transition, &assumed)?;
        }
        let result = match answer {
            Answer::Satisfiable => transition
                .model(&mut self.encoder, &mut self.solver)?
                .map_or(Induction::Unknown, |model| cti(step, model)),
            Answer::Unknown => Induction::Unknown,
            Answer::Unsatisfiable => {
                self.solver.limit = QUICK_RESOURCE_LIMIT;
                for lemma in dispensable {
                    let mut others: Vec<_> =
                        assumed.iter().copied().filter(|other| other != lemma).collect();
                    if others.len() < assumed.len()
                        && self.solve(&mut others)? == Answer::Unsatisfiable
                    {
                        assumed = others;
                    }
                }
                Induction::Holds(Support::Lemmas(assumed), level + 1)
            }
        };
        self.solver.pop();
        Ok(result)
    }

    /// Looks for a state that meets the `premises`, and in which `formula` holds for some values of `vars`. With a
    /// `step`, that is taken from the state.
    pub fn refute(
        mut self,
        step: Option<Step>,
        (vars, formula): (&[Var], &Term),
        premises: &[Term],
    ) -> Result<Refutation> {
        let (program, (transition, taken)) =
            (self.system.program, self.transition(step.unwrap_or(Step::Init))?);
        let (mut bindings, mut unknowns) =
            (transition.bindings.clone(), transition.unknowns.clone());
        for var in vars {
            let value = self.encoder.unknown(var)?;
            bindings = bindings.with(var, value.clone());
            unknowns.push((var.clone(), value));
        }
        let mut switches = Vec::new();
        for formula in premises.iter().chain([formula]) {
            let holds = self.encoder.claim(&program.unfold(formula)?, true, &bindings)?;
            switches.push(self.encoder.switch(&mut self.solver, holds));
        }
        self.solver.assert(&self.encoder.exprs, if step.is_some() { taken } else { Expr::TRUE });
        match self.solver.check(&self.encoder.exprs, &switches)? {
            Answer::Unknown => return Ok(Refutation::Unknown),
            Answer::Unsatisfiable => {
                let core = self.solver.unsat_core(&self.encoder.exprs, &switches)?;
                return Ok(Refutation::None(
                    core.into_iter().filter(|at| *at < premises.len()).collect(),
                ));
            }
            Answer::Satisfiable => {}
        }
        let wanted = Vec::from_iter(unknowns.iter().map(|(var, value)| (value, &var.ty)));
        let Some(model) = self.encoder.model(&mut self.solver, &wanted)? else {
            return Ok(Refutation::Unknown);
        };
        let vars = Vec::from_iter(unknowns.into_iter().map(|(var, _)| var));
        let (state, env) = State::of_model(model, &vars);
        Ok(Refutation::Found(state, env))
    }

    /// Solves the query again, under the lowest limit on its numbers that leaves a model.
    fn with_small_numbers(&mut self, transition: &Transition, assumed: &[usize]) -> Result<Answer> {
        let switches = Vec::from_iter(assumed.iter().map(|lemma| self.switches[lemma]));
        for (most, has_sign) in
            SMALL_NUMBERS.into_iter().flat_map(|most| [(most, false), (most, true)])
        {
            let values = transition.unknowns.iter().map(|(_, value)| value);
            let is_small = self
                .encoder
                .numbers_within(values, (if has_sign { -most } else { 0 }.into(), most.into()));
            let switch = self.encoder.switch(&mut self.solver, is_small);
            if self.solver.check(&self.encoder.exprs, &[&switches[..], &[switch]].concat())?
                == Answer::Satisfiable
            {
                return Ok(Answer::Satisfiable);
            }
        }
        self.solver.check(&self.encoder.exprs, &switches)
    }

    /// If the query is unsatisfiable, `assumed` is cut down to the lemmas in the core.
    fn solve(&mut self, assumed: &mut Vec<usize>) -> Result<Answer> {
        let switches: Vec<_> = assumed.iter().map(|lemma| self.switches[lemma]).collect();
        let answer = self.solver.check(&self.encoder.exprs, &switches)?;
        if answer == Answer::Unsatisfiable {
            *assumed = self
                .solver
                .unsat_core(&self.encoder.exprs, &switches)?
                .into_iter()
                .map(|at| assumed[at])
                .collect();
        }
        Ok(answer)
    }
}

fn cti(step: Step, Model { values, sizes, given }: Model) -> Induction<State> {
    let interpretation = Rc::new(Interpretation { sizes, given });
    let state = |variables: &Value| State {
        interpretation: interpretation.clone(),
        constants: values[0].clone(),
        variables: variables.clone(),
    };
    let last = values.len() - 1;
    Induction::Broken(Box::new(Cti {
        step,
        before: state(&values[1]),
        arguments: values[2..last].to_vec(),
        after: state(&values[last]),
    }))
}
