//! Binds a long term that a statement repeats, such as `v.History(j).hosts[idx]`, to a short name.

use super::hosts::Binding;
use super::scope::Scope;
use super::vocabulary::local;
use crate::lang::resolve::{Code, Program, Term};

/// Pairs of a variable and the term that it stands for.
#[derive(Clone, Default)]
pub struct Abbreviations(Vec<(Term, Term)>);

impl Abbreviations {
    /// Calls a host's two states `past` and `now`.
    pub fn of_states(binding: &Binding) -> Self {
        let states = [("past", &binding.before), ("now", &binding.after)];
        Self(states.map(|(name, state)| (local(name, &state.ty), state.clone())).into())
    }

    /// Keeps the names that `terms` would use, or none if no name would be used twice.
    pub fn used_in(&self, terms: &[Term]) -> Self {
        let uses =
            |(_, value): &(Term, Term)| terms.iter().map(|term| occurrences(term, value)).sum();
        let uses: Vec<usize> = self.0.iter().map(uses).collect();
        let is_worthwhile = uses.iter().any(|&count| count > 1);
        let used = self.0.iter().zip(uses).filter(|(_, count)| is_worthwhile && *count > 0);
        Self(used.map(|(pair, _)| pair.clone()).collect())
    }

    pub fn shorten(&self, program: &Program, term: &Term) -> Term {
        if !self.0.iter().any(|(_, value)| term.contains(value)) {
            return term.clone();
        }
        program.rewrite(term, &mut |part| {
            self.0.iter().find(|(_, value)| value == part).map(|(name, _)| name.clone())
        })
    }

    /// Puts the `var` that defines the names around `body`. Each term must be well-formed there.
    pub fn define(&self, scope: &Scope, body: Code) -> Code {
        if self.0.is_empty() {
            return body;
        }
        let names = self.0.iter().filter_map(|(name, _)| name.as_var());
        let names: Vec<_> = names.map(|var| &*var.name).collect();
        Code::let_in(&names, scope.codes(self.0.iter().map(|(_, value)| value)), body)
    }

    /// Writes the conjunction of `terms` with one on each line, under the names that help.
    pub fn conjunction(&self, program: &Program, scope: &Scope, terms: &[Term]) -> Code {
        let used = self.used_in(terms);
        let lines = terms.iter().map(|term| scope.code(&used.shorten(program, term)));
        used.define(scope, Code::all_lines(lines))
    }
}

fn occurrences(term: &Term, part: &Term) -> usize {
    match term.size > part.size {
        true => term.args.iter().map(|arg| occurrences(arg, part)).sum(),
        false => usize::from(term == part),
    }
}
