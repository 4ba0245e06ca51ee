//! Claims that only a lemma states, as in `requires Inv(s) ensures s.north != s.south`.

use super::{Claim, Formulas, Kind, Reader, unreadable};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Contract, FunctionId, Op, Term};
use crate::model::machine::{Arguments, says_invariant};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Start,
    State,
    Step,
}

/// A part of a lemma's contract, said of the machine's own variables.
pub struct Statement {
    pub scope: Scope,
    pub arguments: Arguments,
    /// Whether it requires an invariant, which stands for "in every reachable state".
    pub has_invariant: bool,
    /// Without the invariants, `Init` and `Next`.
    pub premises: Vec<Term>,
    pub conclusions: Vec<Term>,
}

impl Reader<'_> {
    pub fn of_lemma(&self, lemma: &Contract) -> Result<Claim> {
        let program = self.program;
        if let Some(claim) = self.refinement_by(lemma) {
            return claim;
        }
        let (kind, formulas) = match self.of_run_lemma(lemma) {
            Some(found) => found.map(|(run, formulas)| (Kind::Run(run), formulas))?,
            None => {
                let mut formulas = Formulas::default();
                for Statement { scope, arguments, premises, conclusions, .. } in
                    self.statements(lemma)
                {
                    let part = match scope {
                        Scope::Start => &mut formulas.at_start,
                        Scope::State => &mut formulas.always,
                        Scope::Step => &mut formulas.each_step,
                    };
                    *part = program.and([
                        part.clone(),
                        arguments.for_all(program, premises, program.and(conclusions)),
                    ]);
                }
                (
                    if formulas.each_step.as_bool().is_none() {
                        Kind::Step
                    } else {
                        Kind::Invariant
                    },
                    formulas,
                )
            }
        };
        if formulas.all().all(|formula| formula.as_bool() == Some(true)) {
            return Err(unreadable(
                "this lemma says nothing of the system's states",
                lemma.name.span,
            ));
        }
        Ok(self.claim_of(lemma, kind, formulas))
    }

    pub(super) fn claim_of(&self, lemma: &Contract, kind: Kind, formulas: Formulas) -> Claim {
        let name = format!("{}.{}", self.program.module_path(lemma.module), lemma.name.text);
        Claim { name: name.trim_start_matches('.').into(), span: lemma.name.span, kind, formulas }
    }

    /// One for the `ensures` together, and one more for each that is an implication.
    pub fn statements(&self, lemma: &Contract) -> Vec<Statement> {
        let (mut pending, mut found) =
            (vec![(lemma.requires.clone(), lemma.ensures.clone())], Vec::new());
        while let Some((premises, mut conclusions)) = pending.pop() {
            for implication in
                conclusions.extract_if(.., |part| part.op == Op::Binary(Binary::Implies))
            {
                let [premise, conclusion] = [0, 1].map(|side| implication.args[side].conjuncts());
                pending.push(([premises.clone(), premise].concat(), conclusion));
            }
            found.extend(self.statement(lemma, premises, &conclusions));
        }
        let is_about_another_state = |statement: &Statement| {
            statement
                .arguments
                .free
                .iter()
                .any(|var| self.machine.step.is_state(self.program, &var.ty))
        };
        found.retain(|statement| {
            !statement.conclusions.is_empty() && !is_about_another_state(statement)
        });
        found
    }

    pub(super) fn statement(
        &self,
        lemma: &Contract,
        mut premises: Vec<Term>,
        conclusions: &[Term],
    ) -> Option<Statement> {
        let (program, machine) = (self.program, self.machine);
        let central = [(Scope::Step, &machine.next), (Scope::Start, &machine.init)]
            .into_iter()
            .find_map(|(scope, call)| {
                Some((scope, call, premises.iter().position(|premise| premise.op == call.op)?))
            });
        let (scope, known) = match central {
            Some((scope, call, at)) => {
                let premise = premises.remove(at);
                let pairs = premise.args.iter().zip(&call.args);
                (
                    scope,
                    pairs
                        .map(|(param, value)| Some((param.as_var()?.clone(), value.clone())))
                        .collect::<Option<_>>()?,
                )
            }
            // The one parameter of the state's type is the state, whatever it is called.
            None => {
                let mut known = machine.bindings(program);
                let alike = lemma
                    .params
                    .iter()
                    .filter(|param| program.same_type(&param.ty, &machine.state.var.ty));
                if let ([only], 1) = (&Vec::from_iter(alike)[..], machine.state.parts.len()) {
                    known[0].0 = (*only).clone();
                }
                (Scope::State, known)
            }
        };
        let arguments = Arguments::new(program, &lemma.params, known);
        let put = |terms: &[Term]| {
            Vec::from_iter(
                terms.iter().map(|term| program.substitute(term, &lemma.params, &arguments.values)),
            )
        };
        let (invariants, premises): (Vec<_>, Vec<_>) =
            put(&premises).into_iter().partition(|premise| {
                matches!(premise.op, Op::Call(id) if self.holds_always(id))
                    && premise.args.iter().any(|arg| arg.path_from(&machine.state.var).is_some())
                    && !premise.mentions(&machine.next_state)
                    && arguments.free.iter().all(|var| !premise.mentions(var))
            });
        let mut conclusions = put(conclusions);
        conclusions
            .retain(|part| part.mentions(&machine.state.var) || part.mentions(&machine.next_state));
        Some(Statement {
            scope,
            arguments,
            has_invariant: !invariants.is_empty(),
            premises,
            conclusions,
        })
    }

    /// Whether the text takes the predicate to hold in every reachable state.
    fn holds_always(&self, id: FunctionId) -> bool {
        let (program, roles) =
            (self.program, [self.machine.init_function(), self.machine.next_function()]);
        let is_concluded_from = |premise: &FunctionId| {
            self.lemmas.iter().any(|lemma| {
                lemma.ensures.iter().any(|term| term.op == Op::Call(id))
                    && program.reachable(&lemma.requires).contains(premise)
            })
        };
        let called = program.reachable(&program[id].body);
        self.invariants.contains(&id)
            || says_invariant(program, id)
            || roles.iter().all(|role| called.contains(role))
            || roles.iter().all(is_concluded_from)
    }
}
