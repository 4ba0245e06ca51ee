//! Reads a predicate's parameters as states, constants and choices.

use super::direction::{by_definitions, earlier_and_later};
use super::{Bundle, StateMachine};
use crate::diagnostic::Result;
use crate::resolve::{FunctionId, Program, Term, Var};

/// A predicate that relates two states.
#[derive(Clone)]
pub struct Relation {
    pub function: FunctionId,
    /// For each part of the state, its two parameters in the order of declaration.
    pairs: Vec<[Var; 2]>,
}

impl Relation {
    /// Primes say which parameters are states. Without them, any type that comes twice may be one.
    pub fn readings(program: &Program, function: FunctionId) -> Vec<Self> {
        let params = &program[function].params;
        let alike = |a: &Var, b: &Var| program.same_type(&a.ty, &b.ty);
        let pairs = || {
            let later = |(at, a)| params[at + 1..].iter().map(move |b| [a, b]);
            params.iter().enumerate().flat_map(later).filter(|[a, b]| alike(a, b))
        };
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

    pub fn state_types(&self) -> Vec<&crate::resolve::Type> {
        self.pairs.iter().map(|[state, _]| &state.ty).collect()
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
        let own = |[a, b]: &[Var; 2]| {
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
        self.pairs.iter().map(own).collect::<Option<_>>().filter(|_| !is_step)
    }

    /// `own` is what [`Relation::state_in`] gives for `init`.
    pub fn machine(
        &self,
        program: &Program,
        init: FunctionId,
        own: &[Var],
    ) -> Result<StateMachine> {
        let ordered =
            self.pairs.iter().map(|[a, b]| earlier_and_later(program, self.function, [a, b]));
        let ordered = ordered.collect::<Result<Vec<_>>>()?;
        let fixed = program[init].params.iter().filter(|param| !own.contains(param));
        let constants = Bundle::new("c", fixed.cloned().collect());
        let state =
            Bundle::new("v", ordered.iter().map(|[earlier, _]| (*earlier).clone()).collect());
        let next_state = Var::declared("v'", state.var.ty.clone(), ordered[0][1].span, false);
        let (now, later) =
            (state.split(program, &state.var.term()), state.split(program, &next_state.term()));

        let mut values = constants.bindings(program);
        values.extend(own.iter().cloned().zip(now.clone()));
        values.extend(state.parts.iter().cloned().zip(now));
        values.extend(ordered.iter().map(|[_, later]| (*later).clone()).zip(later));
        let (mut unused, mut choices) = (constants.bindings(program), Vec::new());
        for param in self.others(program) {
            let value = take_constant(program, &mut unused, param).unwrap_or_else(|| {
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
        Ok(StateMachine { constants, state, next_state, init, next, choices })
    }
}

/// A number or an id under another name is a choice of the step. To read it as a constant would drop
/// behaviours.
fn take_constant(program: &Program, unused: &mut Vec<(Var, Term)>, param: &Var) -> Option<Term> {
    let fits = |own: &Var| program.same_type(&own.ty, &param.ty);
    let by_name = unused.iter().position(|(own, _)| fits(own) && own.name == param.name);
    let is_settings = program.record(&param.ty).is_some_and(|id| {
        let name = program[id].name.to_lowercase();
        ["const", "conf", "param", "setting", "setup"].iter().any(|word| name.contains(word))
    });
    let at = by_name.or_else(|| unused.iter().position(|(own, _)| fits(own) && is_settings))?;
    Some(unused.remove(at).1)
}
