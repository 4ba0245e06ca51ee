//! The lemmas that every proof has, and those by induction on a sequence.

use super::Writer;
use super::scripts::Script;
use crate::infer::lemmas::Origin;
use crate::infer::terms::oracle::Step;
use crate::lang::resolve::{Code, Contract, Qualifier, Var};

impl<'w> Writer<'w> {
    /// The start of a lemma about the theorem's own `states`, which gives their parts their names.
    fn projected(&self, states: &[Var]) -> (Vec<Var>, Script<'w>) {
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

    pub(super) fn induction(
        &mut self,
        axioms: &[Contract],
        [whole, at_first, kept]: [&str; 3],
        concluded: Option<&String>,
    ) {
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
                .filter(|own| own.origin == Origin::Property && !own.vars.is_empty());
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
        let calls = self.obligations_of(
            Step::Init,
            "Init",
            &notation.parameters(std::slice::from_ref(&system.state)),
            None,
        );
        let (params, mut script) = self.projected(&states[..1]);
        for axiom in axioms {
            let (program, name) = (system.program, names.qualify(axiom.module, &axiom.name.text));
            let premise = program.and(axiom.requires.clone());
            if !axiom.params.is_empty() {
                script.open_forall(
                    &axiom.params,
                    "",
                    &program.implies(&premise, &program.and(axiom.ensures.clone())),
                );
            }
            axiom.requires.iter().take(1).for_each(|_| script.open_if(&premise));
            script.statement(
                "",
                Code::call(&name, axiom.params.iter().map(|param| script.code(&param.term()))),
            );
            (0..usize::from(!axiom.params.is_empty()) + usize::from(!axiom.requires.is_empty()))
                .for_each(|_| script.close());
        }
        self.in_each_view(&mut script, &states[0], |script| {
            self.start_in_first_phase(script);
            calls.iter().for_each(|call| script.statement("", call.clone()));
            self.show_witness(script);
        });
        self.theorem(
            at_first,
            &params,
            vec![printer.code(&projection.init)],
            vec![holds.clone()],
            script,
        );
        self.theorems[place..].rotate_right(1);

        let leaves = Vec::from_iter((0..system.actions.len()).map(|at| self.action(at)));
        let (params, mut script) = self.projected(&states);
        self.in_each_view(&mut script, &states[1], |script| {
            self.choose_phase(script);
            script.dispatch(
                &Vec::from_iter(system.actions.iter().enumerate()),
                0,
                &|script, at| {
                    let (takes, keeps, params) = &leaves[at];
                    self.take_edge(script, at);
                    script.statement("reveal ", Code::call(takes, []));
                    script.statement(
                        "",
                        Code::call(keeps, params.iter().map(|param| script.code(&param.term()))),
                    );
                },
            );
        });
        self.theorem(
            kept,
            &params,
            vec![holds, printer.code(&projection.next)],
            vec![still_holds],
            script,
        );
        self.theorems[place + 1..].rotate_right(1);
    }

    /// Writes those that the hints call, and those that they call in turn.
    pub(super) fn lemmas_by_induction(&mut self) {
        let (notation, mut done) = (self.notation, 0);
        while let Some((name, lemma)) = notation.called_lemma(done) {
            let mut script =
                self.script(&[&lemma.params[..], lemma.result.as_slice()].concat(), None);
            script.statements(&lemma.body, lemma.result.as_ref());
            let requires = lemma.requires.iter().map(|own| notation.code(own)).collect();
            self.theorem(
                &name,
                &lemma.params,
                requires,
                vec![notation.code(&lemma.ensures)],
                script,
            );
            if let Some(theorem) = self.theorems.last_mut() {
                theorem.returns = lemma.result.map(|own| notation.printer.declared(&own));
            }
            done += 1;
        }
    }
}
