//! Reads a predicate's parameters as states, constants and choices.

use super::direction::{are_named_alike, by_definitions, earlier_and_later};
use super::{Bundle, StateMachine};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{FunctionId, Program, Term, Type, Var};
use itertools::Itertools;

/// The parameters of a step or a claim whose role is already decided, so it is not guessed from
/// their names.
#[derive(Clone, Default)]
pub struct Settled {
    pub constant: Vec<Var>,
    pub chosen: Vec<Var>,
    /// Pairs without a prime that are a part of the state.
    pub state: Vec<[Var; 2]>,
}

/// A predicate that relates two states.
#[derive(Clone, PartialEq)]
pub struct Relation {
    pub function: FunctionId,
    /// For each part of the state, its two parameters in the order of declaration.
    pairs: Vec<[Var; 2]>,
}

impl Relation {
    /// The ways to read `function` as a step. Pairs such as `v` and `v'` are its state. If it has
    /// no such pair, each type that exactly two parameters have gives one reading.
    pub fn readings(program: &Program, function: FunctionId) -> Vec<Self> {
        let params = &program[function].params;
        let alike = |a: &Var, b: &Var| program.same_type(&a.ty, &b.ty);
        let pairs = || params.iter().array_combinations().filter(|[a, b]| alike(a, b));
        let primes = |a: &Var, b: &Var| b.name.strip_suffix('\'') == Some(&a.name);
        let primed = pairs().filter(|[a, b]| primes(a, b) || primes(b, a));
        let primed: Vec<_> = primed.map(|pair| pair.map(Var::clone)).collect();
        if !primed.is_empty() {
            return vec![Self { function, pairs: primed }];
        }
        pairs()
            .filter(|[a, _]| params.iter().filter(|other| alike(a, other)).count() == 2)
            .map(|pair| Self { function, pairs: vec![pair.map(Var::clone)] })
            .collect()
    }

    pub fn state_types(&self) -> Vec<&Type> {
        self.pairs.iter().map(|[state, _]| &state.ty).collect()
    }

    /// Whether `ty` is a datatype, and that of a part of the state.
    pub fn is_state(&self, program: &Program, ty: &Type) -> bool {
        program.datatype(ty).is_some()
            && self.state_types().iter().any(|state| program.same_type(state, ty))
    }

    /// For each part of the state, its earlier and its later parameter.
    pub fn ordered(&self, program: &Program) -> Result<Vec<[&Var; 2]>> {
        self.pairs.iter().map(|[a, b]| earlier_and_later(program, self.function, [a, b])).collect()
    }

    /// The parameter that holds what a host receives and sends.
    pub fn traffic<'p>(&self, program: &'p Program) -> Option<&'p Var> {
        let has = |param: &Var, field| program.field_type(&param.ty, field).is_some();
        self.others(program).into_iter().find(|param| has(param, "recv") && has(param, "send"))
    }

    /// Two further parameters of one type, of which `init` takes one: `net` and `net2`.
    pub fn possible_state(&self, program: &Program, init: FunctionId) -> Vec<[Var; 2]> {
        let others = self.others(program);
        let pair = |first: &&Var| {
            let alike = others.iter().filter(|other| program.same_type(&other.ty, &first.ty));
            let [a, b] = Vec::from_iter(alike)[..] else { return None };
            let is_initial = |param: &Var| [a, b].iter().any(|var| var.name == param.name);
            (a == first && program[init].params.iter().any(is_initial))
                .then(|| [*a, *b].map(Var::clone))
        };
        others.iter().filter_map(pair).collect()
    }

    /// Adds pairs without a prime to the state, if they are settled as state or are named like
    /// `net` and `net2`.
    pub fn add_unprimed_state(&mut self, program: &Program, init: FunctionId, settled: &Settled) {
        let (mut wider, params) = (self.clone(), &program[self.function].params);
        let is_open =
            |param: &Var| !settled.constant.contains(param) && !settled.chosen.contains(param);
        wider.pairs.extend(self.possible_state(program, init).into_iter().filter(|pair| {
            settled.state.contains(pair)
                || are_named_alike(&pair[0], &pair[1]) && pair.iter().all(is_open)
        }));
        wider.pairs.sort_by_key(|[first, _]| params.iter().position(|param| param == first));
        if wider.state_in(program, init).is_some() {
            *self = wider;
        }
    }

    pub fn has_state_of(&self, program: &Program, other: &Self) -> bool {
        let mut pairs = self.pairs.iter().zip(&other.pairs);
        self.pairs.len() == other.pairs.len()
            && pairs.all(|([a, _], [b, _])| program.same_type(&a.ty, &b.ty))
    }

    /// Whether it reads like a step, and not like an order or another comparison.
    pub fn updates(&self, program: &Program) -> bool {
        self.pairs.iter().any(|[a, b]| {
            [a, b].iter().any(|state| state.name.ends_with('\''))
                || by_definitions(program, self.function, a, b).is_ok_and(|order| order.is_ne())
        })
    }

    pub fn others<'p>(&self, program: &'p Program) -> Vec<&'p Var> {
        let is_state = |param: &&Var| self.pairs.iter().flatten().any(|state| state == *param);
        program[self.function].params.iter().filter(|param| !is_state(param)).collect()
    }

    /// The parameters of `predicate` that are one state, if it takes exactly one.
    pub fn state_in(&self, program: &Program, predicate: FunctionId) -> Option<Vec<Var>> {
        let params = &program[predicate].params;
        let state_param = |[a, b]: &[Var; 2]| {
            let fitting = params.iter().filter(|param| program.same_type(&param.ty, &a.ty));
            match fitting.collect::<Vec<_>>()[..] {
                [only] if self.pairs.len() == 1 => Some(only.clone()),
                // Several values of a datatype are two states, and never a state and a constant.
                [..] if self.pairs.len() == 1 && program.datatype(&a.ty).is_some() => None,
                ref all => {
                    all.iter().copied().find(|p| p.name == a.name || p.name == b.name).cloned()
                }
            }
        };
        let is_step = params.iter().any(|param| param.name.ends_with('\''));
        self.pairs.iter().map(state_param).collect::<Option<_>>().filter(|_| !is_step)
    }

    /// `init_state` is what [`Relation::state_in`] gives for `init`.
    pub fn machine(
        &self,
        program: &Program,
        init: FunctionId,
        init_state: &[Var],
        settled: &Settled,
    ) -> Result<StateMachine> {
        let ordered = self.ordered(program)?;
        let fixed = program[init].params.iter().filter(|param| !init_state.contains(param));
        let constants = Bundle::new("c", fixed.cloned().collect());
        let state =
            Bundle::new("v", ordered.iter().map(|[earlier, _]| (*earlier).clone()).collect());
        let next_state = Var::declared("v'", state.var.ty.clone(), ordered[0][1].span, false);
        let (now, later) =
            (state.split(program, &state.var.term()), state.split(program, &next_state.term()));

        let mut values = constants.bindings(program);
        values.extend(init_state.iter().cloned().zip(now.clone()));
        values.extend(state.parts.iter().cloned().zip(now));
        values.extend(ordered.iter().map(|[_, later]| (*later).clone()).zip(later));
        let (mut unused, mut choices) = (constants.bindings(program), Vec::new());
        for param in self.others(program) {
            let value = take_constant(program, &mut unused, param, settled)?.unwrap_or_else(|| {
                let is_taken = ["c", "v", "v'", "run", "i"].contains(&&*param.name);
                let name = format!("{}{}", param.name, if is_taken { "_" } else { "" });
                choices.push(Var::declared(&name, param.ty.clone(), param.span, false));
                choices[choices.len() - 1].term()
            });
            values.push((param.clone(), value));
        }
        let (params, values): (Vec<_>, Vec<_>) = values.into_iter().unzip();
        let call = |function: FunctionId| {
            let value = |param: &Var| program.substitute(&param.term(), &params, &values);
            program.call(function, program[function].params.iter().map(value).collect())
        };
        let (init, next) = (call(init), call(self.function));
        let (step, settled) = (self.clone(), settled.clone());
        Ok(StateMachine { constants, state, next_state, init, next, choices, step, settled })
    }
}

/// Takes from `unused` the constant that `param` stands for, if any. A plain number or id must
/// match by name too. Otherwise it is a choice of the step, and reading it as a constant would drop
/// behaviours.
fn take_constant(
    program: &Program,
    unused: &mut Vec<(Var, Term)>,
    param: &Var,
    settled: &Settled,
) -> Result<Option<Term>> {
    let (fits, is_marked) = (
        |constant: &Var| program.same_type(&constant.ty, &param.ty),
        settled.constant.contains(param),
    );
    let by_name =
        unused.iter().position(|(constant, _)| fits(constant) && constant.name == param.name);
    let by_type = unused.iter().position(|(constant, _)| fits(constant));
    match by_name.or(by_type.filter(|_| is_marked || is_settings(program, &param.ty))) {
        _ if settled.chosen.contains(param) => Ok(None),
        None if is_marked => Err(Diagnostic::error(format!(
            "`{}` is marked as a constant, but the initial condition takes none of its type",
            param.name
        ))
        .at(param.span)
        .help("give the initial condition that parameter too")),
        at => Ok(at.map(|at| unused.remove(at).1)),
    }
}

/// Whether `ty` is a record with a name like `Constants` or `Config`.
pub fn is_settings(program: &Program, ty: &Type) -> bool {
    program.record(ty).is_some_and(|id| {
        let name = program[id].name.to_lowercase();
        ["const", "conf", "param", "setting", "setup"].iter().any(|word| name.contains(word))
    })
}
