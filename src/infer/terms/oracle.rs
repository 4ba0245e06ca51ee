//! Asks the solver whether a step keeps a lemma, on the instances up to one size.

use super::atoms::senders::FieldValues;
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::infer::lemmas::states::{Interpretation, State};
use crate::infer::lemmas::{CONTEXT, Lemma};
use crate::infer::terms::tuning::EXPRESSIONS_OF_A_HOST;
use crate::lang::eval::Value;
use crate::lang::resolve::{FunctionId, Term, Var};
use crate::model::system::{Action, TransitionSystem};
use crate::solve::smt::tuning::QUICK_RESOURCE_LIMIT;
use crate::solve::smt::{
    Answer, Bindings, Encoder, Encoding, Expr, Model, Polarity, Solver, Symbolic, Z3,
};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The initial state, or an action by its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Step {
    Init,
    Action(usize),
}

impl Step {
    pub fn all(system: &TransitionSystem) -> impl Iterator<Item = Self> + use<> {
        std::iter::once(Self::Init).chain((0..system.actions.len()).map(Self::Action))
    }

    pub fn describe(self, system: &TransitionSystem) -> String {
        match self {
            Self::Init => "at first".into(),
            Self::Action(at) => format!("after {}", system.actions[at].name),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub z3: &'a Z3,
    pub seed: u64,
    pub deadline: &'a Deadline,
}

/// A counterexample to induction. For [`Step::Init`] the two states are the same.
#[derive(Clone)]
pub struct Cti {
    pub step: Step,
    pub before: State,
    pub arguments: Vec<Value>,
    pub after: State,
}

pub enum Induction {
    /// The step does not touch what the lemma reads.
    Unchanged,
    /// With the lemmas that this rests on.
    Kept(Vec<usize>),
    Broken(Box<Cti>),
    Unknown,
}

/// The unknowns of one step.
pub struct Transition {
    /// The constants, the state, the parameters and the next state.
    pub unknowns: Vec<(Var, Symbolic)>,
    pub bindings: Bindings,
    pub formula: Term,
}

impl Transition {
    pub fn new(
        encoder: &mut Encoder,
        system: &TransitionSystem,
        step: Step,
        present: &[(Var, Symbolic)],
    ) -> Encoding<Self> {
        let mut vars = Vec::from_iter(present.iter().map(|(var, _)| var.clone()));
        let mut bindings = present
            .iter()
            .fold(Bindings::default(), |all, (var, value)| all.with(var, value.clone()));
        let (formula, bindings) = match step {
            Step::Init => {
                (&system.initial, bindings.with(&system.next_state, present[1].1.clone()))
            }
            Step::Action(at) => {
                let Action { formula, parameters, .. } = &system.actions[at];
                for parameter in parameters {
                    bindings = bindings.with(parameter, encoder.unknown(parameter)?);
                }
                vars.extend(parameters.iter().cloned());
                (formula, encoder.successor(formula, parameters, &system.next_state, bindings)?)
            }
        };
        vars.push(system.next_state.clone());
        let unknowns =
            vars.iter().filter_map(|var| Some((var.clone(), bindings.get(var)?.clone())));
        Ok(Self { unknowns: unknowns.collect(), bindings, formula: formula.clone() })
    }

    /// The constants and the state. Each of `domains` becomes the set of the values in use.
    pub fn present(
        encoder: &mut Encoder,
        system: &TransitionSystem,
        domains: &[FieldValues],
    ) -> Encoding<Vec<(Var, Symbolic)>> {
        let (constants, state) =
            (encoder.unknown(&system.constants)?, encoder.unknown(&system.state)?);
        for FieldValues { set, number_field, .. } in domains {
            encoder.collect_into(*set, number_field.as_deref(), &state, &system.state.ty)?;
        }
        Ok(vec![(system.constants.clone(), constants), (system.state.clone(), state)])
    }

    pub fn model(&self, encoder: &mut Encoder, solver: &mut Solver) -> Result<Option<Model>> {
        encoder.model(
            solver,
            &Vec::from_iter(self.unknowns.iter().map(|(var, value)| (value, &var.ty))),
        )
    }
}

pub struct Oracle<'a> {
    system: &'a TransitionSystem<'a>,
    encoder: Encoder<'a>,
    pub solver: Solver,
    domains: Vec<FunctionId>,
    present: Vec<(Var, Symbolic)>,
    transitions: FxHashMap<Step, (Rc<Transition>, Expr)>,
    /// For each lemma, the unknown that assumes it of the present state.
    switches: FxHashMap<usize, Expr>,
}

impl<'a> Oracle<'a> {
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
            domains: domains.iter().map(|own| own.set).collect(),
            present,
            transitions: FxHashMap::default(),
            switches: FxHashMap::default(),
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
        for step in Step::all(self.system) {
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

    /// `assumed` are the lemmas that may be used. If there is a proof, it does without as many of
    /// `dispensable` as it can, trying them in order.
    pub fn check(
        &mut self,
        lemmas: &[Lemma],
        goal: usize,
        step: Step,
        assumed: &[usize],
        dispensable: &[usize],
    ) -> Result<Induction> {
        let ((transition, taken), formula) = (self.transition(step)?, &lemmas[goal].formula);
        let before = &transition.bindings;
        let after = before
            .clone()
            .with(&self.system.state, transition.unknowns[transition.unknowns.len() - 1].1.clone());
        let mut is_broken = |bindings| {
            self.encoder.with_any_value(&self.domains, |own| own.claim(formula, false, bindings))
        };
        let broken = is_broken(&after)?;
        if step != Step::Init && broken == is_broken(before)? {
            return Ok(Induction::Unchanged);
        }
        let context = &lemmas[CONTEXT].formula;
        let is_well_formed = if goal == CONTEXT {
            Expr::TRUE
        } else {
            self.encoder.formula(context, &after, Polarity::Positive)?
        };
        let mut assumed = if step == Step::Init { Vec::new() } else { assumed.to_vec() };
        for &lemma in &assumed {
            if !self.switches.contains_key(&lemma) {
                let holds = self.encoder.claim(&lemmas[lemma].formula, true, before)?;
                self.switches.insert(lemma, self.encoder.switch(&mut self.solver, holds));
            }
        }
        self.encoder.flush(&mut self.solver);
        self.solver.push(&self.encoder.exprs);
        let query = self.encoder.exprs.and([taken, is_well_formed, broken]);
        self.solver.assert(&self.encoder.exprs, query);
        let result = match self.solve(&mut assumed)? {
            Answer::Satisfiable => transition
                .model(&mut self.encoder, &mut self.solver)?
                .map_or(Induction::Unknown, |model| cti(step, model)),
            Answer::Unknown => Induction::Unknown,
            Answer::Unsatisfiable => {
                self.solver.limit = QUICK_RESOURCE_LIMIT;
                for lemma in dispensable {
                    let mut others: Vec<_> =
                        assumed.iter().copied().filter(|own| own != lemma).collect();
                    if others.len() < assumed.len()
                        && self.solve(&mut others)? == Answer::Unsatisfiable
                    {
                        assumed = others;
                    }
                }
                Induction::Kept(assumed)
            }
        };
        self.solver.pop();
        Ok(result)
    }

    /// If the query is unsatisfiable, `assumed` is cut down to the lemmas that this took.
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

fn cti(step: Step, Model { values, sizes, given }: Model) -> Induction {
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
