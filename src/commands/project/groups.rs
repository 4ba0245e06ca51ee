//! The comment `// basilisk: group NAME`, by which a user names the field of a group.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::Program;
use crate::lang::syntax::{Files, Mark};
use crate::model::protocol::GroupNames;

pub fn group_names(files: &Files, program: &Program) -> Result<GroupNames> {
    let mut names = GroupNames::new();
    for module in program.modules() {
        let span = program[module].span;
        let group =
            |mark: &Mark| if let Mark::Group(name) = mark { Some(name.clone()) } else { None };
        let Some(name) = files.marks(span).find_map(group) else { continue };
        let problem = |message: String, help: &str| Diagnostic::error(message).at(span).help(help);
        if !is_field_name(&name) {
            let help = "write one name that a field can have, as in `// basilisk: group processes`";
            return Err(problem(format!("`{name}` cannot name a group"), help));
        }
        if let Some((other, _)) = names.iter().find(|(_, taken)| **taken == name) {
            let error = problem(format!("two groups are called `{name}`"), "rename one of them");
            return Err(error.label(program[*other].span, "the other one"));
        }
        names.insert(module, name);
    }
    Ok(names)
}

fn is_field_name(name: &str) -> bool {
    const KEYWORDS: &str = "array as assert assume bool break by calc case char class const \
        constructor datatype decreases else ensures exists expect export extends false forall fresh \
        function ghost if imap import in include int invariant is iset iterator label lemma map \
        match method modifies modify module multiset nameonly nat new newtype null object old opaque \
        opened predicate print provides reads real refines requires return returns reveal reveals \
        seq set static string then this trait true type unchanged var while witness yield yields WF";
    name.starts_with(|letter: char| letter.is_ascii_alphabetic())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
        && KEYWORDS.split_whitespace().all(|keyword| keyword != name)
}
