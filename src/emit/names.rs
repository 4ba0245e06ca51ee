//! Hands out names, so that two things never share one and none of ours collides with the user's.

use crate::resolve::Program;
use std::collections::HashSet;

/// Variables in the templates.
pub const LOCALS: [&str; 26] = [
    "c", "v", "v'", "h", "h'", "n", "n'", "i", "j", "k", "idx", "idx1", "idx2", "actor", "other",
    "step", "msg", "msg1", "msg2", "msgOps", "inMsg", "outMsg", "past", "now", "sent", "earlier",
];

#[derive(Default)]
pub struct Names(HashSet<String>);

impl Names {
    /// For declarations: all that the user declared is taken.
    pub fn new(program: &Program) -> Self {
        let modules = program.modules().chain([Program::ROOT]);
        Self(modules.flat_map(|module| program.declared_names(module)).map(String::from).collect())
    }

    pub fn modules(program: &Program) -> Self {
        Self(program.declared_names(Program::ROOT).map(String::from).collect())
    }

    /// For the parameters of one declaration.
    pub fn locals() -> Self {
        Self(LOCALS.map(String::from).into())
    }

    pub fn claim(&mut self, wanted: String) -> String {
        let numbered = (2..).map(|number| format!("{wanted}_{number}"));
        let mut candidates = std::iter::once(wanted.clone()).chain(numbered);
        candidates.find(|name| self.0.insert(name.clone())).unwrap_or_default()
    }
}

/// A field's name as a part of a longer name.
pub fn capitalised(name: &str) -> String {
    let mut letters = name.chars().filter(|letter| *letter != '#');
    letters.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(letters).collect()
}

/// `a`, `a and b`, `a, b and c`.
pub fn listed(items: impl IntoIterator<Item = impl Into<String>>, conjunction: &str) -> String {
    let items: indexmap::IndexSet<String> = items.into_iter().map(Into::into).collect();
    let mut items: Vec<_> = items.into_iter().collect();
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} {conjunction} {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}
