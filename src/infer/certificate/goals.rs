//! The lemmas about what a proof shows beside its invariant. For a refinement they are `RefinementInit` and
//! `RefinementNext`, as a person would write them.

use super::scripts::Script;
use super::steps::ActionLemmas;
use super::{Layout, Writer};
use crate::infer::lemmas::goals::Target;
use crate::infer::lemmas::images::Image;
use crate::infer::lemmas::{CONTEXT, Lemma, Step};
use crate::lang::resolve::{Code, Term};

type RestOfBody<'w> = Box<dyn Fn(&Writer<'w>, &mut Script)>;

impl<'w> Writer<'w> {
    /// `actions` is empty in the short layout.
    pub(super) fn goal(
        &mut self,
        target: &Target,
        [whole, at_first, kept]: [&str; 3],
        actions: &[ActionLemmas],
    ) {
        let (system, notation, goal) = (self.system, self.notation, &target.goal);
        let (projection, printer) = (notation.projection, notation.printer);
        let states = [projection.state.clone(), projection.next_state.clone()];
        let [holds, still_holds] = states.clone().map(|state| {
            notation.call(whole, &Vec::from_iter(notation.constants().into_iter().chain([state])))
        });
        let stated = |formula: &Term| printer.code(&projection.unproject(system, formula));
        let image = target.image.as_ref().map(|image| (image, self.abstraction_is_an_image(image)));
        if let Some(at) = self.place_of(&target.at_start) {
            let name = notation.names.fresh(&format!("{}Init", goal.stem));
            let (params, mut script) = self.projected(&states[..1]);
            script.statement("", notation.call(at_first, &params));
            self.name_images(&mut script, image.as_ref(), 1);
            self.refute_failure(&mut script, at, Step::Init);
            self.obligations.insert((at, Step::Init), name.clone());
            self.theorem(
                &name,
                &params,
                vec![printer.code(&projection.init)],
                vec![holds.clone(), stated(&goal.at_start)],
                script,
            );
        }
        let Some(at) = self.place_of(&target.each_step) else { return };
        let (name, place) =
            (notation.names.fresh(&format!("{}Next", goal.stem)), self.theorems.len());
        let (choices, taken) = goal.chosen.clone().unwrap_or((Vec::new(), projection.next.clone()));
        let inner = self.goal_of_each_action(at, (&goal.stem, &name), actions);
        let (params, mut script) = self.projected(&states);
        let choices = script.declare(&choices);
        script.statement("", notation.call(kept, &params));
        self.take_given(&mut script);
        self.name_images(&mut script, image.as_ref(), 2);
        inner(self, &mut script);
        self.theorem(
            &name,
            &[params, choices].concat(),
            vec![holds, printer.code(&taken)],
            vec![still_holds, stated(&goal.each_step)],
            script,
        );
        self.theorems[place..].rotate_right(1);
    }

    fn place_of(&self, goal: &Lemma) -> Option<usize> {
        self.lemmas
            .iter()
            .find(|(_, lemma)| lemma.origin == goal.origin && lemma.instance == goal.matrix)
            .map(|(at, _)| *at)
    }

    /// Writes the lemmas that the goal's own lemma `name` calls, if any. Gives what writes the rest of its body.
    fn goal_of_each_action(
        &mut self,
        goal: usize,
        (stem, name): (&str, &str),
        actions: &[ActionLemmas],
    ) -> RestOfBody<'w> {
        let (notation, lemma, all) =
            (self.notation, &self.lemmas[&goal], 0..self.system.actions.len());
        if self.layout == Layout::ByInvariant {
            self.obligations.extend(all.map(|at| ((goal, Step::Action(at)), name.into())));
            return Box::new(move |writer, script| {
                let has_hints = |at| {
                    let argument = &writer.arguments[&(goal, Step::Action(at))];
                    argument.uses_triggers || !argument.hints().is_empty()
                };
                script.dispatch(&has_hints, &|script, at| {
                    writer.refute_failure(script, goal, Step::Action(at))
                });
            });
        }
        let mut calls = Vec::new();
        for (at, ActionLemmas { stem: action, takes, params, .. }) in actions.iter().enumerate() {
            let (step, name) =
                (Step::Action(at), notation.names.fresh(&format!("{action}Meets{stem}")));
            let all = [&params[..], &lemma.vars].concat();
            let support =
                [CONTEXT].into_iter().chain(self.arguments[&(goal, step)].support.iter().copied());
            let support = indexmap::IndexSet::<_>::from_iter(support);
            let requires = [
                self.claims(support, false),
                vec![notation.call(takes, params)],
                self.claims([CONTEXT], true),
            ]
            .concat();
            let mut script = self.script(&all, Some(takes));
            self.refute_failure(&mut script, goal, step);
            self.obligations.insert((goal, step), name.clone());
            self.theorem(&name, &all, requires, vec![notation.code(&lemma.instance)], script);
            calls.push((takes.clone(), name, all));
        }
        Box::new(move |_, script| {
            script.dispatch(&|_| true, &|script, at| {
                let (takes, name, params) = &calls[at];
                script.statement("reveal ", Code::call(takes, []));
                script.statement(
                    "",
                    Code::call(name, params.iter().map(|param| script.code(&param.term()))),
                );
            })
        })
    }

    /// The goal's variables are in scope. Its hints hold only where it fails.
    fn refute_failure(&self, script: &mut Script, goal: usize, step: Step) {
        let (lemma, argument) = (&self.lemmas[&goal], &self.arguments[&(goal, step)]);
        self.restate_support(script, argument);
        let Some(found) = argument.instantiation.as_ref().filter(|found| !found.hints.is_empty())
        else {
            return;
        };
        script.open_if(&self.system.program.not(&lemma.instance));
        script.is_of_goal = true;
        script.alias(&found.goal_vars, &lemma.vars);
        found.hints.iter().for_each(|hint| script.hint(hint));
        script.close();
    }

    /// Writes the lemma that the abstraction meets its image, and gives its name.
    fn abstraction_is_an_image(&mut self, image: &Image) -> String {
        let (system, notation) = (self.system, self.notation);
        let (name, params) = (
            notation.names.fresh("AbstractionIsImage"),
            notation.parameters(std::slice::from_ref(&system.state)),
        );
        let script = self.script(&params, None);
        let required = system.program.total_preconditions(&image.abstraction);
        let requires = [
            self.claims([CONTEXT], false),
            required.iter().map(|part| notation.code(part)).collect(),
        ]
        .concat();
        self.theorem(
            &name,
            &params,
            requires,
            vec![notation.code(&image.of(system, image.abstraction.clone()))],
            script,
        );
        name
    }

    /// Declares the specification's states for the first `count` of the two states.
    fn name_images(&self, script: &mut Script, image: Option<&(&Image, String)>, count: usize) {
        let (Some((image, lemma)), system) = (image, self.system) else { return };
        let images = [image.abstraction.clone(), system.primed(&image.abstraction)];
        for ((var, value), state) in
            image.vars.iter().zip(&images).zip([&system.state, &system.next_state]).take(count)
        {
            script.statement(
                "",
                self.notation.call(lemma, &self.notation.parameters(std::slice::from_ref(state))),
            );
            let local = script.declare(std::slice::from_ref(var));
            script.statement(&format!("var {} := ", local[0].name), script.code(value));
        }
    }
}
