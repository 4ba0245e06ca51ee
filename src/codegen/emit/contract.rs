//! A generated lemma's contract. Its text, its entry in `explain` and its calls all come from this.

use super::abbreviations::Abbreviations;
use super::scope::Scope;
use super::vocabulary::holds;
use crate::lang::resolve::{Code, Printer, Program, Term, Var};

/// A clause up to this width fits on its line, so naming its terms would only lengthen it.
const SHORT_CLAUSE: usize = 86;

#[derive(Clone, Default)]
pub struct Contract {
    pub name: String,
    /// The first two are `c` and `v`.
    pub parameters: Vec<Var>,
    pub results: Vec<Var>,
    /// The preconditions that follow from `MessageInv(c, v)`.
    pub invariants: Vec<Term>,
    /// The preconditions that a caller must show beyond those.
    pub requires: Vec<Term>,
    /// Labelled preconditions, as in `requires Stepped: Next(c, v, v')`. The proof cannot use one
    /// until it reveals the label.
    pub(super) set_aside: Vec<(&'static str, Term)>,
    pub ensures: Vec<Term>,
    /// At least one of these holds as well. Each says that a certain step was taken.
    pub ensures_one_of: Vec<Term>,
    /// The position of the result that is the message which that step received.
    pub received: Option<usize>,
    /// Names for terms that are well-formed after the first `ensures`.
    pub(super) abbreviations: Abbreviations,
}

impl Contract {
    /// The parameters after `c` and `v`.
    pub fn further_parameters(&self) -> &[Var] {
        &self.parameters[2..]
    }

    /// Calls the lemma with `c`, `v` and a value for each of its own parameters.
    pub fn call(&self, printer: &Printer, values: &[Term]) -> Code {
        let common = self.parameters[..2].iter().map(|var| Code::from(&*var.name));
        Code::call(&self.name, common.chain(values.iter().map(|value| printer.code(value))))
    }

    /// Gives what that call's author must show, beyond `MessageInv(c, v)`.
    pub fn precondition(&self, program: &Program, values: &[Term]) -> Term {
        let instance = |clause| program.substitute(clause, self.further_parameters(), values);
        program.and(self.requires.iter().map(instance))
    }

    /// The clauses that it ensures, with the choice of steps as the last.
    pub(super) fn postconditions(&self, program: &Program) -> Vec<Term> {
        let choice = Some(&self.ensures_one_of).filter(|steps| !steps.is_empty());
        let choice = choice.map(|steps| program.or(steps.iter().cloned()));
        self.ensures.iter().cloned().chain(choice).collect()
    }

    /// The same contract with `predicate(parameters, results)` as all that it ensures.
    pub(super) fn ensuring(&self, predicate: &str) -> Self {
        let args: Vec<_> = self.parameters.iter().chain(&self.results).map(Var::term).collect();
        Self { ensures: vec![holds(predicate, &args)], ensures_one_of: Vec::new(), ..self.clone() }
    }

    /// The same contract under another name, with one generated predicate in place of another.
    pub(super) fn renamed(&self, name: &str, old: &Term, new: &Term, program: &Program) -> Self {
        let replace = |term: &Term| match term.contains(old) {
            true => program.rewrite(term, &mut |part| (part == old).then(|| new.clone())),
            false => term.clone(),
        };
        Self {
            name: name.into(),
            requires: self.requires.iter().map(replace).collect(),
            ensures: self.ensures.iter().map(replace).collect(),
            ..self.clone()
        }
    }

    /// The lemma's text, up to its body.
    pub(super) fn code(&self, program: &Program, scope: &Scope) -> Code {
        let returns = (!self.results.is_empty()).then(|| scope.signature("", &self.results));
        let invariants = Some(&self.invariants).filter(|invariants| !invariants.is_empty());
        let invariants = invariants.map(|invariants| Code::all(scope.codes(invariants)));
        let labelled = |(label, clause): &(&str, Term)| {
            Code::row([format!("{label}: ").into(), scope.code(clause)])
        };
        let requires = invariants.into_iter().chain(scope.codes(&self.requires));
        let requires = requires.chain(self.set_aside.iter().map(labelled));
        let ensures = |(position, clause): (usize, &Term)| {
            let code = scope.code(clause);
            if position == 0 || code.width() <= SHORT_CLAUSE {
                return ("ensures", code);
            }
            let names = self.abbreviations.used_in(std::slice::from_ref(clause));
            ("ensures", names.define(scope, scope.code(&names.shorten(program, clause))))
        };
        scope.signature(&format!("lemma {}", self.name), &self.parameters).clauses(
            returns
                .map(|results| ("returns", results))
                .into_iter()
                .chain(requires.map(|clause| ("requires", clause)))
                .chain(self.postconditions(program).iter().enumerate().map(ensures)),
        )
    }
}

/// Gives `a, b`.
pub fn names(vars: &[Var]) -> String {
    vars.iter().map(|var| &*var.name).collect::<Vec<_>>().join(", ")
}
