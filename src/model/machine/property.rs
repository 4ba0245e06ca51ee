//! Finds what is to hold of a machine's states.

use super::StateMachine;
use super::choice::{fixes, predicates, prefer};
use super::names::{hints_at_claim, says_claim, says_fault, says_init, says_safe};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{Binder, FunctionId, Op, Program, Term, Var};

/// A value for each parameter of a predicate or a lemma.
pub struct Arguments {
    pub values: Vec<Term>,
    /// The parameters that stand for nothing in the system, and so may be anything.
    pub free: Vec<Var>,
}

impl Arguments {
    /// Gives each parameter the one of `known` that has its type and name. A datatype that only one
    /// parameter has needs no name: `Safety(s: State, k: nat)` gets the state, and leaves `k` free.
    pub fn new(program: &Program, params: &[Var], mut known: Vec<(Var, Term)>) -> Self {
        let (mut values, mut free) = (Vec::new(), Vec::new());
        for param in params {
            let fits = |other: &Var| program.same_type(&other.ty, &param.ty);
            let is_plain = program.datatype(&param.ty).is_some()
                && params.iter().filter(|other| fits(other)).count() == 1;
            let by_name = known.iter().position(|(var, _)| fits(var) && var.name == param.name);
            match by_name.or(known.iter().position(|(var, _)| fits(var) && is_plain)) {
                Some(at) => values.push(known.remove(at).1),
                None => {
                    free.push(param.fresh_copy());
                    values.push(free[free.len() - 1].term());
                }
            }
        }
        Self { values, free }
    }

    /// That `conclusion` follows from `premises`, whatever the free parameters are.
    pub fn for_all(&self, program: &Program, premises: Vec<Term>, conclusion: Term) -> Term {
        match self.free.is_empty() {
            true => program.implies(&program.and(premises), &conclusion),
            false => {
                program.quantify(Binder::Forall, &self.free, program.and(premises), conclusion)
            }
        }
    }
}

/// Whether a predicate about one state is another initial condition beside `init`, and no claim.
pub fn starts_like(program: &Program, predicate: FunctionId, init: FunctionId) -> bool {
    let widens = |body: &Term| {
        body.op == Op::Or && body.args.iter().any(|disjunct| disjunct.op == Op::Call(init))
    };
    program[predicate].body.iter().any(widens)
        || says_init(program, predicate)
            && !hints_at_claim(program, predicate)
            && (fixes(program, predicate, &program[predicate].params)
                || program.reachable(&program[predicate].body).contains(&init))
}

impl StateMachine {
    /// The state's parts and the constants, each with the parameter that names it.
    pub fn bindings(&self, program: &Program) -> Vec<(Var, Term)> {
        [self.state.bindings(program), self.constants.bindings(program)].concat()
    }

    /// The call of `predicate` on the constants and the present state.
    pub fn about_state(&self, program: &Program, predicate: FunctionId) -> Result<Term> {
        let mut unused = self.bindings(program);
        let mut argument = |param: &Var| {
            let fits = |(var, _): &(Var, Term)| program.same_type(&var.ty, &param.ty);
            let by_name =
                unused.iter().position(|binding| fits(binding) && binding.0.name == param.name);
            let is_plain = unused.iter().filter(|binding| fits(binding)).count() == 1;
            let at = by_name.or(unused.iter().position(fits).filter(|_| is_plain))?;
            (!self.settled.chosen.contains(param)).then(|| unused.remove(at).1)
        };
        let args: Option<Vec<_>> = program[predicate].params.iter().map(&mut argument).collect();
        args.map(|args| program.call(predicate, args)).ok_or_else(|| {
            Diagnostic::error(format!("`{}` is not about a state", program[predicate].name))
                .at(program[predicate].span())
                .label(self.init.span, "it must take the one state that this takes")
        })
    }

    /// That `predicate` holds of the present state, for all values of any further parameters.
    pub fn claim(&self, program: &Program, predicate: FunctionId) -> Result<Term> {
        self.about_state(program, predicate).or_else(|error| {
            let (params, mut known) = (&program[predicate].params, self.bindings(program));
            let chosen =
                Vec::from_iter(params.iter().filter(|param| self.settled.chosen.contains(param)));
            known.retain(|(var, _)| chosen.iter().all(|param| param.name != var.name));
            let arguments = Arguments::new(program, params, known);
            let call = program.call(predicate, arguments.values.clone());
            let is_a_state = |var: &Var| {
                var.name.ends_with('\'')
                    || var.ty.any(&|ty| self.step.is_state(program, &program.unalias(ty)))
            };
            match call.mentions(&self.state.var) && !arguments.free.iter().any(is_a_state) {
                true => Ok(arguments.for_all(program, program.total_preconditions(&call), call)),
                false => Err(error),
            }
        })
    }

    /// The predicates that look most like the property, among those that `may_be_claim`.
    pub fn properties(
        &self,
        program: &Program,
        may_be_claim: &dyn Fn(FunctionId) -> bool,
    ) -> Vec<FunctionId> {
        let mut used = program.reachable([&self.starts(program), &self.steps(program)]);
        used.extend(program.reachable(&self.preconditions(program).0));
        // A function to the next state often requires the invariant.
        used.retain(|id| !self.has_implied_step(program) || !hints_at_claim(program, *id));
        let is_safety = |id: FunctionId| says_safe(program, id);
        let is_named_safety = |id: FunctionId| &*program[id].name == "Safety";
        let reads_state = |id: FunctionId| match self.about_state(program, id) {
            Ok(call) => call.mentions(&self.state.var),
            Err(_) => is_named_safety(id) && self.claim(program, id).is_ok(),
        };
        // `Reachable` says which states there are, and claims nothing of them.
        let describes_system = |id: FunctionId| {
            starts_like(program, id, self.init_function())
                || !says_claim(program, id)
                    && program.reachable(&program[id].body).contains(&self.next_function())
        };
        let mut found: Vec<_> = predicates(program)
            .filter(|id| reads_state(*id) && (is_named_safety(*id) || !used.contains(id)))
            .filter(|id| !describes_system(*id) && !says_fault(program, *id))
            .collect();
        let has_safety = found.iter().any(|id| is_named_safety(*id) && may_be_claim(*id));
        found.retain(|id| (is_named_safety(*id) || !has_safety) && may_be_claim(*id));
        prefer(&mut found, |id, _| program.is_concrete(program[*id].module));
        prefer(&mut found, |id, _| is_safety(*id));
        if found.len() > 1 && !is_safety(found[0]) {
            let concluded = self.concluded_by_lemmas(program);
            prefer(&mut found, |id, _| concluded.contains(id));
        }
        prefer(&mut found, |id, all| {
            let calls = |outer: &FunctionId| {
                let caller = &program[*outer];
                outer != id
                    && program.reachable(caller.body.iter().chain(&caller.requires)).contains(id)
            };
            !all.iter().any(calls)
        });
        prefer(&mut found, |id, _| says_claim(program, *id));
        found
    }

    /// The predicates that some lemma derives from an inductive invariant, such as `Safety` in
    /// `requires Inv(v) ensures Safety(v)`. That is usually the last step of a proof.
    fn concluded_by_lemmas(&self, program: &Program) -> Vec<FunctionId> {
        let called = |terms: &[Term]| {
            let callee = |term: &Term| if let Op::Call(id) = term.op { Some(id) } else { None };
            Vec::from_iter(terms.iter().filter_map(callee))
        };
        let contracts = program.contracts();
        let takes = |lemma: &crate::lang::resolve::Contract, function| {
            program.reachable(&lemma.requires).contains(&function)
        };
        let (inductive, others): (Vec<_>, Vec<_>) = contracts.iter().partition(|lemma| {
            takes(lemma, self.init_function()) || takes(lemma, self.next_function())
        });
        let invariants: Vec<_> =
            inductive.iter().flat_map(|lemma| called(&lemma.ensures)).collect();
        let closing = others.iter().filter(|lemma| {
            called(&lemma.requires).iter().any(|premise| invariants.contains(premise))
        });
        closing.flat_map(|lemma| called(&lemma.ensures)).collect()
    }
}
