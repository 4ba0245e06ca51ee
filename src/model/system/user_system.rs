//! The user's own state machine as a transition system.

use super::{Question, Theory, TransitionSystem, actions, dimensions};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Op, Program};
use crate::model::machine::{Bundle, StateMachine};

impl<'a> TransitionSystem<'a> {
    /// The terms of `question` are about the machine's constants and state.
    pub fn of_machine(
        program: &'a Program,
        machine: &StateMachine,
        question: Question,
    ) -> Result<Self> {
        let (constants, state) = (machine.constants.var.clone(), machine.state.var.clone());
        let (init, next) = (machine.starts(program), machine.steps(program));
        let initial = program.unfold(&program.and([question.fixed, init.clone()]))?;
        // A state in which `Next` or the property cannot even be asked is a violation too.
        let mut property = indexmap::IndexSet::<_>::from_iter(machine.preconditions(program).0);
        for part in question.property.conjuncts() {
            let call = if part.op == Op::Not { &part.args[0] } else { &part };
            property.extend(program.total_preconditions(call).into_iter().chain([part.clone()]));
        }
        let named = |bundle: &Bundle| {
            let parts = bundle.bindings(program).into_iter();
            parts.map(|(param, value)| (param.name.to_string(), value)).collect()
        };
        let mut system = Self {
            program,
            module: program[machine.next_function()].module,
            actions: actions::of_machine(program, machine)?,
            variables: named(&machine.state),
            parameters: named(&machine.constants),
            theory: Theory::default(),
            dimensions: Vec::new(),
            next_state: machine.next_state.clone(),
            property: program.and(property),
            checks: Default::default(),
            given: question.given,
            reduced_state: None,
            distributed: None,
            constants,
            state,
            init,
            next,
            initial,
        };
        let (theory, uses) = Theory::of(&system)?;
        (system.dimensions, system.theory) = (dimensions::of(&system, &uses), theory);
        system.require_typed()
    }
}
