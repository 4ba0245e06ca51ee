//! The constants and functions that a system leaves open, and the axioms that their values must meet.

use super::TransitionSystem;
use super::uses::Uses;
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binder, FunctionId, Head, Op, Program, Term, Type, Var};

#[derive(Clone, Default)]
pub struct Theory {
    /// The open constants and functions to which the user has given no value.
    pub open: Vec<FunctionId>,
    /// The lemmas without a body that are about them, and the `ensures` of those that have a value.
    pub axioms: Vec<Term>,
    /// The open functions of which an axiom may relate one result to another.
    pub tied: Vec<FunctionId>,
}

impl Theory {
    /// The theory of `system`, and all that the system and its axioms use.
    pub fn of(system: &TransitionSystem) -> Result<(Self, Uses)> {
        let program = system.program;
        let formulas = system.actions.iter().map(|action| &action.formula);
        let formulas = formulas.chain([&system.initial, &system.property]);
        let mut uses = Uses::of(program, formulas.chain(system.checks.formulas()));
        [&system.constants, &system.state].iter().for_each(|var| uses.add_type(program, &var.ty));
        let with_uses = |axiom: Term| (Uses::of(program, [&axiom]), axiom);
        let mut others: Vec<_> = program.axioms().into_iter().map(with_uses).collect();
        // A bodiless lemma about states is no axiom. It is a part of the proof that is still to be
        // written.
        let is_state = |ty: &Type| program.datatype(ty).is_some() && *ty == system.state.ty;
        let called = Uses::of(program, [&system.init, &system.next]).functions;
        let is_of_system =
            |id: &&FunctionId| called.contains(*id) && program[**id].module == system.module;
        let is_step = |id: &FunctionId| program[*id].params.iter().any(|p| p.name.ends_with('\''));
        others.retain(|(axiom_uses, _)| {
            !axiom_uses.types.iter().any(is_state)
                && !axiom_uses.functions.iter().filter(is_of_system).any(is_step)
        });
        let (mut axioms, mut tied) = (Vec::new(), Vec::new());
        while let Some(at) =
            others.iter().position(|(axiom_uses, _)| shares_something(program, axiom_uses, &uses))
        {
            let (axiom_uses, axiom) = others.remove(at);
            uses.add(program, &axiom);
            tied.extend(axiom_uses.open_functions(program));
            axioms.push(program.unfold(&axiom)?);
        }
        let is_given = |id: &FunctionId| system.given.iter().any(|(given, _)| given == id);
        for (id, _) in &system.given {
            let promise = promise(program, *id);
            uses.add(program, &promise);
            axioms.push(program.unfold(&promise)?);
        }
        let is_plain = |id: &FunctionId| program[*id].type_params.is_empty() && !is_given(id);
        let open: Vec<_> = uses.open_functions(program).filter(is_plain).collect();
        for id in &open {
            let called = Uses::of(program, program[*id].ensures.iter().map(|(_, promise)| promise));
            tied.extend(called.open_functions(program));
        }
        // `Init` can state axioms too.
        let closed = system.initial.conjuncts().into_iter().filter(|c| c.free_vars().is_empty());
        tied.extend(Uses::of(program, &Vec::from_iter(closed)).open_functions(program));
        Ok((Self { open, axioms, tied }, uses))
    }
}

/// Whether an axiom is about an open function of the system, or else about one of its abstract types.
fn shares_something(program: &Program, axiom: &Uses, system: &Uses) -> bool {
    let is_abstract =
        |ty: &&Type| matches!(ty.head, Head::Named(_)) && program.abstract_type(ty).is_some();
    match axiom.open_functions(program).collect::<Vec<_>>()[..] {
        [] => axiom.types.iter().filter(is_abstract).any(|ty| system.types.contains(ty)),
        ref open => open.iter().any(|id| system.functions.contains(id)),
    }
}

/// The `ensures` of a function without a body, for all its arguments.
fn promise(program: &Program, id: FunctionId) -> Term {
    let function = &program[id];
    let Some((result, promise)) = &function.ensures else { return Term::bool(true) };
    let call = program.call(id, function.params.iter().map(Var::term).collect());
    let claim = program.substitute(promise, std::slice::from_ref(result), &[call]);
    let defined = program.and(function.requires.clone());
    match function.params.is_empty() {
        true => program.implies(&defined, &claim),
        false => {
            let all = Op::Bind(Binder::Forall, function.params.clone().into());
            program.make(all, vec![defined, claim], Type::BOOL, promise.span)
        }
    }
}
