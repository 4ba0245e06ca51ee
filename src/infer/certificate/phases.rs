//! The extra parts of a proof with a phase structure. Its invariants take a view and a phase, so
//! the proof shows that for every view, the system is in some phase whose invariants hold.

use super::Writer;
use super::scripts::Script;
use crate::infer::lemmas::Statement;
use crate::lang::resolve::{Code, Quantifier, Term, Var};
use crate::model::system::{Part, Phased, ViewedClaim};

pub const IN_SOME_PHASE: &str = "InSomePhase";

impl<'w> Writer<'w> {
    /// The phase structure, the parts of the state that hold its view, and those that hold its
    /// phase and coverage.
    fn phased(&self) -> Option<(&'w Phased, &'w [Part], &'w [Part])> {
        let (projection, phased) =
            (self.notation.projection, self.notation.projection.phased.as_ref()?);
        let (view, rest) =
            projection.parts[projection.parts.len() - phased.view - 2..].split_at(phased.view);
        Some((phased, view, rest))
    }

    fn in_some_phase(&self, state: &Var, view: &[Part]) -> Code {
        let view = view.iter().map(|part| part.now.clone());
        let arguments = self.notation.constants().into_iter().chain([state.clone()]).chain(view);
        self.notation.call(IN_SOME_PHASE, &Vec::from_iter(arguments))
    }

    fn declarations(&self, parts: &[Part]) -> String {
        Vec::from_iter(parts.iter().map(|part| self.notation.printer.declared(&part.now)))
            .join(", ")
    }

    /// What `Inv` says, given the call of the invariants for one view and one phase.
    pub(super) fn for_all_views(&mut self, invariants: Code) -> Code {
        let Some((_, view, rest)) = self.phased() else { return invariants };
        let (notation, state) = (self.notation, &self.notation.projection.state);
        let quantified = |binder: &str, parts: &[Part], body: Code| match parts {
            [] => body,
            _ => Quantifier::new(binder, [self.declarations(parts)]).body(body),
        };
        let (some, all) = (
            quantified("exists", rest, invariants),
            quantified("forall", view, self.in_some_phase(state, view)),
        );
        let params = notation
            .constants()
            .into_iter()
            .chain([state.clone()])
            .chain(view.iter().map(|part| part.now.clone()));
        let requires = notation
            .projection
            .well_formed
            .iter()
            .map(|conjunct| notation.printer.code(conjunct))
            .collect();
        self.predicate(
            "ghost predicate",
            &notation.names.fixed(IN_SOME_PHASE),
            &Vec::from_iter(params),
            requires,
            vec![some],
        );
        all
    }

    /// Names the phase that the view is in, in the state before the step.
    pub(super) fn choose_phase(&self, script: &mut Script) {
        let Some((_, view, rest)) = self.phased() else { return };
        script.statement("assert ", self.in_some_phase(&self.notation.projection.state, view));
        script.statement(&format!("var {} :| ", self.declarations(rest)), self.invariants_here());
    }

    fn invariants_here(&self) -> Code {
        self.notation.call(
            &self.invariant,
            &self.notation.parameters(std::slice::from_ref(&self.system.state)),
        )
    }

    /// Dafny finds the phase for the `exists` only by this call.
    pub(super) fn show_witness(&self, script: &mut Script) {
        self.phased().inspect(|_| script.statement("assert ", self.invariants_here()));
    }

    pub(super) fn start_in_first_phase(&self, script: &mut Script) {
        let Some((phased, _, rest)) = self.phased() else { return };
        let first = phased.structure.phases(self.system.program).swap_remove(0);
        self.assign(script, rest.iter().map(|part| &part.now), &[first, Term::bool(true)]);
    }

    pub(super) fn take_edge(&self, script: &mut Script, action: usize) {
        let Some((phased, view, rest)) = self.phased() else { return };
        let values = Vec::from_iter(
            view.iter().map(|part| part.now.term()).chain(phased.after[action].clone()),
        );
        self.assign(script, view.iter().chain(rest).map(|part| &part.later), &values);
    }

    fn assign<'v>(
        &self,
        script: &mut Script,
        vars: impl Iterator<Item = &'v Var>,
        values: &[Term],
    ) {
        for (var, value) in vars.zip(values) {
            script.statement(&format!("var {} := ", var.name), script.code(value));
        }
    }

    /// `prove` shows that the invariants hold of `state` for the view at hand.
    pub(super) fn in_each_view(
        &self,
        script: &mut Script,
        state: &Var,
        prove: impl Fn(&mut Script),
    ) {
        let Some((_, view @ [_, ..], _)) = self.phased() else { return prove(script) };
        // The statement about a view is well-formed only after these.
        let well_formed = self.notation.projection.well_formed.iter().map(|conjunct| {
            let conjunct = self.system.program.substitute(
                conjunct,
                std::slice::from_ref(&self.notation.projection.state),
                &[state.term()],
            );
            self.notation.printer.code(&conjunct)
        });
        let shown = Code::all(well_formed.chain([self.in_some_phase(state, view)]));
        script.open_forall_of(&format!("{} {{:nowarn}}", self.declarations(view)), shown);
        prove(script);
        script.close();
        self.choose_view(script, view);
        script.statement("assert ", self.in_some_phase(state, view));
    }

    fn choose_view(&self, script: &mut Script, view: &[Part]) {
        if !view.is_empty() {
            script.statement(&format!("var {} :| ", self.declarations(view)), "true".into());
        }
    }

    /// Proves the property from the invariants of the views. `opened` are the parts of the property
    /// whose `forall` variables the proof names itself.
    pub(super) fn conclude_from_views(&self, script: &mut Script, opened: &[&Statement]) {
        let (claims, view) =
            self.phased().map_or((&[][..], &[][..]), |phased| (&phased.0.claims, phased.1));
        let is_part_of = |statement: &Statement, claim: &ViewedClaim| {
            statement.vars.iter().all(|var| claim.vars.contains(var))
        };
        self.choose_view(script, view);
        self.choose_phase(script);
        let whole = opened
            .iter()
            .filter(|statement| !claims.iter().any(|claim| is_part_of(statement, claim)));
        whole.for_each(|statement| script.restate(statement));
        for claim in claims {
            script.open_forall(&claim.vars, " {:nowarn}", &claim.body);
            for (part, var) in view.iter().zip(&claim.view) {
                self.assign(
                    script,
                    [&part.now].into_iter(),
                    &Vec::from_iter(var.iter().map(Var::term)),
                );
            }
            self.choose_phase(script);
            opened
                .iter()
                .filter(|statement| is_part_of(statement, claim))
                .for_each(|statement| script.assert(&statement.instance));
            script.close();
        }
    }
}
