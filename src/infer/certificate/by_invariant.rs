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
    /// Writes the lemma for `goal`, and gives its call.
    pub(super) fn lemma_for_all_steps(&mut self, goal: usize) -> Code {
        let (system, notation, lemma) = (self.system, self.notation, &self.lemmas[&goal]);
        let is_invariant = lemma.origin.is_about_a_state();
        let name = notation.names.fresh(&format!(
            "{}{}",
            lemma.name,
            if is_invariant { "IsKept" } else { "Holds" }
        ));
        let after = |term: &Term| if is_invariant { system.primed(term) } else { term.clone() };
        let params = notation.parameters(&[system.state.clone(), system.next_state.clone()]);
        let mut script = self.script(&params, None);
        let before = notation
            .call(&self.invariant, &notation.parameters(std::slice::from_ref(&system.state)));
        let given = self.claims(self.stated(|origin| origin == Origin::Given), false);
        let context = self.claims((goal != CONTEXT).then_some(CONTEXT), true);
        let requires =
            vec![Code::all([vec![before], given, context].concat()), notation.code(&system.next)];
        let ensures = vec![notation.code(&after(&lemma.claim))];
        if !lemma.vars.is_empty() {
            script.open_forall(&lemma.vars, "", &after(&lemma.instance));
            script.assert(&lemma.instance);
        }
        script.dispatch(&|at| self.needs_hints(goal, Step::Action(at)), &|script, at| {
            let argument = &self.arguments[&(goal, Step::Action(at))];
            argument
                .instantiation
                .iter()
                .for_each(|found| script.alias(&found.goal_vars, &lemma.vars));
            // The hints about a quantifier of the goal hold only where the goal fails.
            if !lemma.is_plain {
                script.open_if(&system.program.not(&after(&lemma.instance)));
            }
            self.further_hints(goal, argument).for_each(|hint| script.hint(hint));
            if !lemma.is_plain {
                script.close();
            }
        });
        if !lemma.vars.is_empty() {
            script.close();
        }
        self.obligations
            .extend((0..system.actions.len()).map(|at| ((goal, Step::Action(at)), name.clone())));
        self.theorem(&name, &params, requires, ensures, script);
        notation.call(&name, &params)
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
        argument.hints().iter().filter(move |hint| asserted.as_ref() != Some(&hint.formula))
    }

    /// The proof's own predicates are their own triggers, so Dafny never guesses an instance of one.
    fn needs_hints(&self, goal: usize, step: Step) -> bool {
        let is_ours = |part: &Term| matches!(part.op, Op::Call(id) if self.notation.definitions.contains_key(&id));
        let is_needed = |hint: &Hint| {
            self.layout == Layout::ByStep
                || !matches!(hint.reason, Reason::Quantifier)
                || hint.formula.any(is_ours)
        };
        self.further_hints(goal, &self.arguments[&(goal, step)]).any(is_needed)
    }
}
