//! The user's own state machine: which predicates are its `Init`, its `Next` and its property.
//!
//! They are found by their signatures and by what calls what, and names break ties. This is only the
//! reading that is tried first: `account` answers for every predicate that it leaves out.

mod action;
mod choice;
mod direction;
mod implied;
mod names;
mod property;
mod signature;
#[cfg(test)]
mod tests;

use crate::lang::resolve::{FunctionId, Head, Op, Program, Term, Type, Var};
use crate::lang::source::Span;
pub use action::is_action;
pub use choice::{Named, find, of_state};
pub use direction::{by_definitions, earlier_and_later};
pub use implied::{action_in, find_or_imply};
pub use names::{
    hints_at_claim, says_claim, says_fault, says_init, says_invariant, says_next, says_safe,
    says_step, says_test,
};
pub use property::{Arguments, starts_like};
pub use signature::{Relation, Settled, is_settings};

#[derive(Clone)]
pub struct StateMachine {
    /// The parameters of `Init` beside the state, which are fixed for a whole run.
    pub constants: Bundle,
    pub state: Bundle,
    pub next_state: Var,
    /// The calls of the user's two predicates, on the variables above.
    pub init: Term,
    pub next: Term,
    /// The parameters of `Next` that each step chooses anew, such as an event.
    pub choices: Vec<Var>,
    pub step: Relation,
    pub settled: Settled,
}

/// Any number of the user's parameters as one variable. It is a tuple unless there is exactly one.
#[derive(Clone)]
pub struct Bundle {
    pub var: Var,
    pub parts: Vec<Var>,
}

impl Bundle {
    fn new(name: &str, parts: Vec<Var>) -> Self {
        let ty = match &parts[..] {
            [only] => only.ty.clone(),
            _ => Type { head: Head::Tuple, args: parts.iter().map(|p| p.ty.clone()).collect() },
        };
        let span = parts.first().map_or_else(Span::default, |first| first.span);
        Self { var: Var::declared(name, ty, span, false), parts }
    }

    /// The value of each part, where `whole` is that of the bundle.
    pub fn split(&self, program: &Program, whole: &Term) -> Vec<Term> {
        match self.parts.len() {
            1 => vec![whole.clone()],
            count => (0..count).map(|at| program.field(whole, &at.to_string())).collect(),
        }
    }

    /// Each of the user's parameters with its value.
    pub fn bindings(&self, program: &Program) -> Vec<(Var, Term)> {
        self.parts.iter().cloned().zip(self.split(program, &self.var.term())).collect()
    }
}

impl StateMachine {
    pub fn init_function(&self) -> FunctionId {
        callee(&self.init)
    }

    pub fn next_function(&self) -> FunctionId {
        callee(&self.next)
    }

    /// Whether the user has written actions or functions, and no `Next`.
    pub fn has_implied_step(&self, program: &Program) -> bool {
        program[self.next_function()].is_implied
    }

    /// `Next`, or else the actions and the functions that stand for it.
    pub fn step_functions(&self, program: &Program) -> Vec<FunctionId> {
        match self.has_implied_step(program) {
            true => {
                let steps = self.steps(program);
                let all =
                    if steps.op == Op::Or { &steps.args[..] } else { std::slice::from_ref(&steps) };
                all.iter()
                    .filter_map(|step| Some(callee(action_in(step, &self.next_state)?)))
                    .collect()
            }
            false => vec![self.next_function()],
        }
    }

    /// That the step is taken with the values of `choices`, given the preconditions about the present state.
    pub fn takes(&self, program: &Program) -> Term {
        program.and(self.preconditions(program).1.into_iter().chain([written(program, &self.next)]))
    }

    /// The conjuncts of the precondition of `Next`: those about the present state, then the rest.
    pub fn preconditions(&self, program: &Program) -> (Vec<Term>, Vec<Term>) {
        let present = [&self.constants.var, &self.state.var];
        let is_about_present = |part: &Term| part.free_vars().iter().all(|v| present.contains(&v));
        program.total_preconditions(&self.next).into_iter().partition(is_about_present)
    }

    /// The preconditions of `Next` that speak of the later state. No step may break them.
    pub fn obligations(&self, program: &Program) -> Vec<Term> {
        let is_trivial = |part: &Term| {
            program.unfold(part).is_ok_and(|unfolded| unfolded.as_bool() == Some(true))
        };
        let of_step = self.preconditions(program).1.into_iter();
        of_step.filter(|part| part.mentions(&self.next_state) && !is_trivial(part)).collect()
    }

    /// That the state is initial. Unlike the bare call, this is defined everywhere.
    pub fn starts(&self, program: &Program) -> Term {
        program.and(
            program
                .total_preconditions(&self.init)
                .into_iter()
                .chain([written(program, &self.init)]),
        )
    }

    /// That the next state follows, given the preconditions about the present state.
    pub fn steps(&self, program: &Program) -> Term {
        let (open, closed): (Vec<_>, Vec<_>) = (self.preconditions(program).1.into_iter())
            .chain([written(program, &self.next)])
            .partition(|part| self.choices.iter().any(|choice| part.mentions(choice)));
        let chosen = (!open.is_empty()).then(|| program.exists(&self.choices, program.and(open)));
        program.and(closed.into_iter().chain(chosen))
    }
}

fn callee(call: &Term) -> FunctionId {
    let Op::Call(id) = call.op else { unreachable!("a machine holds only calls") };
    id
}

/// The call of `Init` or `Next`, as a proof can write it.
fn written(program: &Program, call: &Term) -> Term {
    program.body_of(call).filter(|_| program[callee(call)].is_implied).unwrap_or(call.clone())
}
