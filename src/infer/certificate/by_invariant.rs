//! The lemmas which show that all steps keep one conjunct.
//!
//! They name only the steps that need an instance of another conjunct, or a lemma about counting. Dafny
//! finds the rest, such as the instances of a step's own quantifiers.

use super::scripts::Script;
use super::{Argument, Layout, Writer};
use crate::infer::instantiation::{Hint, Reason};
use crate::infer::lemmas::{CONTEXT, Origin, Step};
use crate::lang::resolve::{Code, Op, Term, Var};

impl Writer<'_> {
    /// Whether `goal` gets a lemma of its own. The context mostly follows from `Next` at once.
    pub(super) fn is_hard(&self, goal: usize) -> bool {
        goal != CONTEXT
            || (0..self.system.actions.len()).any(|at| self.needs_hints(goal, Step::Action(at)))
    }

    /// Writes a lemma for each of `goals`, and gives their calls.
    pub(super) fn lemmas_for_all_steps(&mut self, goals: &[usize]) -> Vec<Code> {
        let (system, notation) = (self.system, self.notation);
        let params = notation.parameters(&[system.state.clone(), system.next_state.clone()]);
        let before = notation
            .call(&self.invariant, &notation.parameters(std::slice::from_ref(&system.state)));
        let given = self.claims(self.stated(|origin| origin == Origin::Given), false);
        let next = system.next.conjuncts().iter().map(|part| notation.code(part)).collect();
        let (mut premises, mut calls) = ([vec![before], given, next].concat(), Vec::new());
        if !goals.is_empty() {
            let name = notation.names.fresh("StepsFromInv");
            self.predicate("ghost predicate", &name, &params, Vec::new(), premises);
            premises = vec![notation.call(&name, &params)];
        }
        for &goal in goals {
            let lemma = &self.lemmas[&goal];

            let (name, mut script) = (
                notation.names.fresh(&format!("{}IsKept", lemma.name)),
                self.script(&params, None),
            );
            let context = self.claims((goal != CONTEXT).then_some(CONTEXT), true);
            let requires = vec![Code::all([premises.clone(), context].concat())];
            let ensures = vec![notation.code(&system.primed(&lemma.claim))];
            self.argue_for_all_steps(&mut script, goal, &name);
            self.theorem(&name, &params, requires, ensures, script);
            calls.push(notation.call(&name, &params));
        }
        calls
    }

    /// Adds to the lemma `name` the proof that each step keeps `goal`.
    pub(super) fn argue_for_all_steps(&mut self, script: &mut Script, goal: usize, name: &str) {
        let (system, lemma) = (self.system, &self.lemmas[&goal]);
        let wanted = system.primed(&lemma.instance);
        if !lemma.vars.is_empty() {
            script.open_forall(&lemma.vars, "", &wanted);
            script.assert(&lemma.instance);
        }
        script.dispatch(&|at| self.needs_hints(goal, Step::Action(at)), &|script, at| {
            let argument = &self.arguments[&(goal, Step::Action(at))];
            self.restate_support(script, argument);
            let Some(found) = &argument.instantiation else { return };
            script.alias(&found.goal_vars, &lemma.vars);
            let supposes_failure = self.supposes_failure(goal, argument);
            if supposes_failure {
                script.open_if(&system.program.not(&wanted));
            }
            self.further_hints(goal, argument).for_each(|hint| script.hint(hint));
            if supposes_failure {
                script.close();
            }
        });
        if !lemma.vars.is_empty() {
            script.close();
        }
        self.obligations
            .extend((0..system.actions.len()).map(|at| ((goal, Step::Action(at)), name.into())));
    }

    /// Adds to the lemma `name` what Dafny needs in order to see that the conjuncts hold at first.
    pub(super) fn argue_at_first(&mut self, script: &mut Script, name: &str) {
        for goal in self.stated(Origin::is_kept_by_induction) {
            if self.needs_hints(goal, Step::Init) {
                self.argue(script, goal, Step::Init);
            }
            self.obligations.insert((goal, Step::Init), name.into());
        }
    }

    /// The hints other than the goal's own instance, which is asserted once for all steps.
    fn further_hints<'h>(
        &self,
        goal: usize,
        argument: &'h Argument,
    ) -> impl Iterator<Item = &'h Hint> {
        let lemma = &self.lemmas[&goal];
        let values =
            argument.instantiation.iter().flat_map(|found| &found.goal_vars).map(Var::term);
        let values = Vec::from_iter(values);
        let asserted = (!values.is_empty())
            .then(|| self.system.program.substitute(&lemma.instance, &lemma.vars, &values));
        self.written_hints(argument)
            .into_iter()
            .filter(move |hint| asserted.as_ref() != Some(&hint.formula))
    }

    /// The proof's own predicates are their own triggers, so Dafny never guesses an instance of one.
    fn needs_hints(&self, goal: usize, step: Step) -> bool {
        let is_ours = |part: &Term| matches!(part.op, Op::Call(id) if self.notation.definitions.contains_key(&id));
        let is_needed = |hint: &Hint| {
            self.layout == Layout::ByStep
                || !matches!(hint.reason, Reason::Quantifier)
                || hint.formula.any(is_ours)
        };
        let argument = &self.arguments[&(goal, step)];
        argument.uses_triggers || self.further_hints(goal, argument).any(is_needed)
    }
}
