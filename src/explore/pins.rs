//! Terms whose values are known before a formula is solved, as from a saved trace or from Z3.

use crate::lang::eval::{Env, Goal, Value};
use crate::lang::resolve::{Program, Term, Var};

pub type Pin = (Term, Value);

/// That each term has its value.
pub fn goals(program: &Program, pins: &[Pin], env: &Env) -> Vec<Goal> {
    let goal = |(term, value): &Pin| {
        let known = Var::new("known", term.ty.clone());
        Goal::new(&program.equal(term, &known.term()), true, &env.with(&known, value.clone()))
    };
    pins.iter().map(goal).collect()
}

pub fn of_vars(vars: &[Var], values: &[Value]) -> Vec<Pin> {
    vars.iter().map(Var::term).zip(values.iter().cloned()).collect()
}
