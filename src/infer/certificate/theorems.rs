//! The lemmas that every proof has, and those by induction on a sequence.

use super::scripts::Script;
use super::steps::ActionLemmas;
use super::{Layout, Writer};
use crate::infer::lemmas::Origin;
use crate::infer::lemmas::axioms;
use crate::infer::lemmas::given::ProvedInvariant;
use crate::lang::resolve::{Code, Contract, Qualifier, Var};
use itertools::Itertools;

impl<'w> Writer<'w> {
    /// Starts a lemma about `states`, as the theorem sees them, by declaring a variable for each of
    /// their parts.
    pub(super) fn projected(&self, states: &[Var]) -> (Vec<Var>, Script<'w>) {
        let (notation, program) = (self.notation, self.system.program);
        let (projection, params) = (
            notation.projection,
            Vec::from_iter(notation.constants().into_iter().chain(states.iter().cloned())),
        );
        let inner = [self.system.state.clone(), self.system.next_state.clone()];
        let mut script = self
            .script(&[&params[..], &notation.parameters(&inner[..states.len()])].concat(), None);
        let parts =
            Vec::from_iter(projection.parts.iter().filter(|part| !part.value.is_var(&part.now)));
        for (at, state) in states.iter().enumerate().filter(|_| !parts.is_empty()) {
            let names =
                Vec::from_iter(parts.iter().map(|part| &*[&part.now, &part.later][at].name))
                    .join(", ");
            let value = |part: &crate::model::system::Part| {
                notation.printer.code(&program.substitute(
                    &part.value,
                    std::slice::from_ref(&projection.state),
                    &[state.term()],
                ))
            };
            script.statement(
                &format!("var {names} := "),
                Code::list(parts.iter().copied().map(value)),
            );
        }
        (params, script)
    }

    /// Gives the lemmas of each action, if the layout has any.
    pub(super) fn induction(
        &mut self,
        axioms: &[Contract],
        [whole, at_first, kept]: [&str; 3],
        concluded: Option<&String>,
    ) -> Vec<ActionLemmas> {
        let (system, notation) = (self.system, self.notation);
        let (projection, printer, names) = (notation.projection, notation.printer, notation.names);
        let states = [projection.state.clone(), projection.next_state.clone()];
        let [holds, still_holds] = states.clone().map(|state| {
            notation.call(whole, &Vec::from_iter(notation.constants().into_iter().chain([state])))
        });
        if let Some(concluded) = concluded {
            let opened = self
                .lemmas
                .values()
                .filter(|lemma| lemma.origin == Origin::Property && !lemma.vars.is_empty());
            let (params, mut script) =
                match opened.clone().next().is_some() || projection.phased.is_some() {
                    true => self.projected(&states[..1]),
                    false => {
                        let params = Vec::from_iter(
                            notation.constants().into_iter().chain([projection.state.clone()]),
                        );
                        (params.clone(), self.script(&params, None))
                    }
                };
            self.conclude_from_views(&mut script, &Vec::from_iter(opened));
            self.theorem(
                concluded,
                &params,
                vec![holds.clone()],
                vec![printer.code(&projection.property)],
                script,
            );
        }
        let place = self.theorems.len();
        let is_by_step = self.layout == Layout::ByStep;
        let inner = notation.parameters(std::slice::from_ref(&system.state));
        let calls = if is_by_step { self.hold_at_first(&inner) } else { Vec::new() };
        let (params, mut script) = self.projected(&states[..1]);
        let preamble = script.lines.len();
        for axiom in axioms {
            let (program, name) = (system.program, names.qualify(axiom.module, &axiom.name.text));
            let premise = program.and(axiom.requires.clone());
            if !axiom.params.is_empty() {
                script.open_forall(
                    &axiom.params,
                    "",
                    &program.implies(&premise, &axioms::conclusion(program, axiom)),
                );
            }
            axiom.requires.iter().take(1).for_each(|_| script.open_if(&premise));
            let results = (1..=axiom.results).map(|at| format!("result{at}")).join(", ");
            script.statement(
                &if results.is_empty() { results } else { format!("var {results} := ") },
                Code::call(&name, axiom.params.iter().map(|param| script.code(&param.term()))),
            );
            (0..usize::from(!axiom.params.is_empty()) + usize::from(!axiom.requires.is_empty()))
                .for_each(|_| script.close());
        }
        self.call_proved(&mut script, &params, |proved| &proved.at_first);
        if !is_by_step {
            self.argue_at_first(&mut script, at_first);
        }
        self.in_each_view(&mut script, &states[0], |script| {
            self.start_in_first_phase(script);
            calls.iter().for_each(|call| script.statement("", call.clone()));
            self.show_witness(script);
        });
        // With nothing to say, there is no need to name the parts of the state.
        script.lines.truncate(if script.lines.len() == preamble {
            self.reveals.len().min(1)
        } else {
            usize::MAX
        });
        self.theorem(
            at_first,
            &params,
            vec![printer.code(&projection.init)],
            vec![holds.clone()],
            script,
        );
        self.theorems[place..].rotate_right(1);

        let (actions, conjuncts) = match is_by_step {
            true => (0..system.actions.len(), Vec::new()),
            false => (0..0, self.stated(Origin::is_kept_by_induction)),
        };
        let leaves = Vec::from_iter(actions.map(|at| self.action(at)));
        let (plain, conjuncts): (Vec<_>, Vec<_>) =
            conjuncts.into_iter().partition(|_| self.layout == Layout::Plain);
        let (hard, easy): (Vec<_>, Vec<_>) =
            conjuncts.into_iter().partition(|goal| self.is_hard(*goal));
        let calls = self.lemmas_for_all_steps(&hard);
        let (params, mut script) = self.projected(&states);
        self.call_proved(&mut script, &params, |proved| &proved.kept);
        self.take_given(&mut script);
        calls.into_iter().for_each(|call| script.statement("", call));
        self.argue_plainly(&mut script, &plain, kept);
        easy.into_iter().for_each(|goal| self.argue_for_all_steps(&mut script, goal, kept));
        self.in_each_view(&mut script, &states[1], |script| {
            self.choose_phase(script);
            script.dispatch(&|_| is_by_step, &|script, at| {
                let ActionLemmas { takes, keeps, params, .. } = &leaves[at];
                self.take_edge(script, at);
                script.statement("reveal ", Code::call(takes, []));
                script.statement(
                    "",
                    Code::call(keeps, params.iter().map(|param| script.code(&param.term()))),
                );
            });
        });
        self.theorem(
            kept,
            &params,
            vec![holds, printer.code(&projection.next)],
            vec![still_holds],
            script,
        );
        self.theorems[place + 1..].rotate_right(1);
        leaves
    }

    /// The invariants that the given lemmas follow from.
    pub(super) fn proved_elsewhere(&self) -> Vec<&'w ProvedInvariant> {
        self.lemmas
            .values()
            .filter_map(|lemma| Some(&lemma.source.as_ref()?.invariant))
            .unique_by(|proved| proved.predicate)
            .collect()
    }

    /// Calls one lemma for each invariant that is proved elsewhere.
    fn call_proved(
        &self,
        script: &mut Script,
        params: &[Var],
        lemma: impl Fn(&ProvedInvariant) -> &String,
    ) {
        for proved in self.proved_elsewhere() {
            let name = self
                .notation
                .names
                .qualify(self.system.program[proved.predicate].module, lemma(proved));
            script.statement("", self.notation.call(&name, params));
        }
    }

    /// Shows that the given lemmas hold before the step.
    pub(super) fn take_given(&self, script: &mut Script) {
        for lemma in self.lemmas.values() {
            let Some(source) = &lemma.source else { continue };
            script.open_forall(&lemma.vars, "", &lemma.instance);
            source.facts.iter().for_each(|fact| script.assert(fact));
            script.close();
        }
    }

    /// Writes the lemmas by induction that the hints call, and those that they call in turn.
    pub(super) fn lemmas_by_induction(&mut self) {
        let (notation, mut done) = (self.notation, 0);
        while let Some((name, lemma)) = notation.called_lemma(done) {
            let mut script =
                self.script(&[&lemma.params[..], lemma.result.as_slice()].concat(), None);
            script.statements(&lemma.body, lemma.result.as_ref());
            let requires =
                lemma.requires.iter().map(|precondition| notation.code(precondition)).collect();
            self.theorem(
                &name,
                &lemma.params,
                requires,
                vec![notation.code(&lemma.ensures)],
                script,
            );
            if let Some(theorem) = self.theorems.last_mut() {
                theorem.signature =
                    notation.signature("lemma {:induction false}", &name, &lemma.params);
                theorem.returns = lemma.result.map(|result| notation.printer.declared(&result));
            }
            done += 1;
        }
    }
}
