//! Finds what is to hold of a machine's states.

use super::StateMachine;
use super::choice::{ambiguous, predicates, prefer, says};
use crate::diagnostic::{Diagnostic, Result};
use crate::resolve::{FunctionId, Op, Program, Term, Var};

pub fn says_safe(program: &Program, predicate: FunctionId) -> bool {
    says(program, predicate, &["safety", "safe"])
}

impl StateMachine {
    /// The call of `predicate` on the constants and the present state.
    pub fn about_state(&self, program: &Program, predicate: FunctionId) -> Result<Term> {
        let mut unused = [self.state.bindings(program), self.constants.bindings(program)].concat();
        let mut argument = |param: &Var| {
            let fits = |(own, _): &(Var, Term)| program.same_type(&own.ty, &param.ty);
            let by_name = unused.iter().position(|own| fits(own) && own.0.name == param.name);
            let is_plain = unused.iter().filter(|own| fits(own)).count() == 1;
            let at = by_name.or(unused.iter().position(fits).filter(|_| is_plain))?;
            Some(unused.remove(at).1)
        };
        let args: Option<Vec<_>> = program[predicate].params.iter().map(&mut argument).collect();
        args.map(|args| program.call(predicate, args)).ok_or_else(|| {
            Diagnostic::error(format!("`{}` is not about a state", program[predicate].name))
                .at(program[predicate].span())
                .label(self.init.span, "it may take only what this takes")
        })
    }

    /// `None` if no predicate looks like one.
    pub fn property(&self, program: &Program) -> Result<Option<FunctionId>> {
        match self.property_candidates(program)[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            ref several => Err(ambiguous(program, "invariant", several.iter().copied())),
        }
    }

    pub(super) fn property_candidates(&self, program: &Program) -> Vec<FunctionId> {
        let mut used = program.reachable([&self.starts(program), &self.steps(program)]);
        used.extend(program.reachable(&self.preconditions(program).0));
        let is_safety = |id: FunctionId| says_safe(program, id);
        let reads_state = |id: FunctionId| {
            self.about_state(program, id).is_ok_and(|call| call.mentions(&self.state.var))
        };
        let mut found: Vec<_> = predicates(program)
            .filter(|id| {
                reads_state(*id) && (&*program[*id].name == "Safety" || !used.contains(id))
            })
            .collect();
        prefer(&mut found, |id, _| program.is_concrete(program[*id].module));
        prefer(&mut found, |id, _| &*program[*id].name == "Safety");
        prefer(&mut found, |id, _| is_safety(*id));
        if found.len() > 1 && !is_safety(found[0]) {
            let concluded = self.concluded_by_lemmas(program);
            prefer(&mut found, |id, _| concluded.contains(id));
        }
        prefer(&mut found, |id, all| {
            let calls = |outer: &FunctionId| {
                let own = &program[*outer];
                outer != id && program.reachable(own.body.iter().chain(&own.requires)).contains(id)
            };
            !all.iter().any(calls)
        });
        found
    }

    /// What a lemma about one state draws from an invariant, which is the last step of a proof.
    fn concluded_by_lemmas(&self, program: &Program) -> Vec<FunctionId> {
        let called = |terms: &[Term]| {
            let callee = |term: &Term| if let Op::Call(id) = term.op { Some(id) } else { None };
            Vec::from_iter(terms.iter().filter_map(callee))
        };
        let contracts = program.contracts();
        let takes = |lemma: &crate::resolve::Contract, function| {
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
