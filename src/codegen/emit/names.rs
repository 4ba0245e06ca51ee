//! Hands out names, so that two things never share one and none of ours collides with the user's.

use crate::lang::resolve::Program;
use std::collections::HashSet;

/// The names of the variables in generated code.
pub const LOCALS: [&str; 26] = [
    "c", "v", "v'", "h", "h'", "n", "n'", "i", "j", "k", "idx", "idx1", "idx2", "actor", "other",
    "step", "msg", "msg1", "msg2", "msgOps", "inMsg", "outMsg", "past", "now", "sent", "earlier",
];

#[derive(Clone, Default)]
pub struct Names(HashSet<String>);

impl Names {
    /// Starts with every name that the user declared taken.
    pub fn new(program: &Program) -> Self {
        let modules = program.modules().chain([Program::ROOT]);
        Self(modules.flat_map(|module| program.declared_names(module)).map(String::from).collect())
    }

    pub fn modules(program: &Program) -> Self {
        Self(program.declared_names(Program::ROOT).map(String::from).collect())
    }

    pub fn reserving(taken: impl IntoIterator<Item = String>) -> Self {
        Self(taken.into_iter().collect())
    }

    pub fn claim(&mut self, wanted: String) -> String {
        let numbered = (2..).map(|number| format!("{wanted}_{number}"));
        let mut candidates = std::iter::once(wanted.clone()).chain(numbered);
        candidates.find(|name| self.0.insert(name.clone())).unwrap_or_default()
    }
}

/// Spells a field's name as a part of a longer name.
pub fn capitalised(name: &str) -> String {
    let mut letters = name.chars().filter(|letter| *letter != '#');
    letters.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(letters).collect()
}

/// Joins distinct items as a sentence would: `a`, `a and b`, or `a, b and c`.
pub fn listed(items: impl IntoIterator<Item = impl Into<String>>, conjunction: &str) -> String {
    let items: indexmap::IndexSet<String> = items.into_iter().map(Into::into).collect();
    let mut items: Vec<_> = items.into_iter().collect();
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} {conjunction} {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_that_is_taken_gets_a_number() {
        let mut names = Names::reserving(["Inv".into(), "Inv_2".into()]);
        let claimed = ["Inv", "Step", "Step"].map(|wanted| names.claim(wanted.into()));
        assert_eq!(claimed, ["Inv_3", "Step", "Step_2"]);
    }

    #[test]
    fn a_list_in_words_names_each_item_once() {
        assert_eq!(listed(["a", "b", "a", "c"], "or"), "a, b or c");
        assert_eq!(listed(["a", "a"], "or"), "a");
    }
}
