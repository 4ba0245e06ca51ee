//! Dafny's `#if` lines. No symbol is ever defined, so `#if X` is false and `#if !X` is true.

use super::{FileId, Span};
use crate::base::diagnostic::{Diagnostic, Result};

struct Conditional {
    opened: Span,
    keeping: bool,
    some_arm_kept: bool,
    seen_else: bool,
}

/// Blanks the directives and the lines that they leave out, so that every offset stays as it was.
/// Gives `None` for a file without directives.
pub fn select_lines(file: FileId, text: &str) -> Result<Option<String>> {
    if !text.contains('#') {
        return Ok(None);
    }
    let mut selected = String::with_capacity(text.len());
    let mut open: Vec<Conditional> = Vec::new();
    for line in text.split_inclusive('\n') {
        let content = line.strip_suffix('\n').unwrap_or(line);
        let span = Span::new(file, selected.len(), selected.len() + content.len());
        let is_directive = apply(content.trim(), span, &mut open)?;
        if is_directive || open.iter().any(|conditional| !conditional.keeping) {
            selected.extend(std::iter::repeat_n(' ', content.len()));
            selected.push_str(&line[content.len()..]);
        } else {
            selected.push_str(line);
        }
    }
    match open.last() {
        Some(unclosed) => Err(Diagnostic::error("this `#if` is never closed")
            .at(unclosed.opened)
            .help("add an `#endif` line")),
        None => Ok(Some(selected)),
    }
}

fn apply(line: &str, span: Span, open: &mut Vec<Conditional>) -> Result<bool> {
    let misplaced = || {
        Diagnostic::error(format!("`{line}` has no `#if` to belong to"))
            .at(span)
            .help("the order is `#if`, any `#elsif`, at most one `#else`, then `#endif`")
    };
    if let Some(condition) = line.strip_prefix("#if") {
        let keeping = holds(condition);
        open.push(Conditional { opened: span, keeping, some_arm_kept: keeping, seen_else: false });
    } else if line == "#else" || line.starts_with("#elsif") {
        let current = open.last_mut().filter(|current| !current.seen_else).ok_or_else(misplaced)?;
        current.seen_else = line == "#else";
        current.keeping = !current.some_arm_kept && line.strip_prefix("#elsif").is_none_or(holds);
        current.some_arm_kept |= current.keeping;
    } else if line == "#endif" {
        open.pop().ok_or_else(misplaced)?;
    } else {
        return Ok(false);
    }
    Ok(true)
}

fn holds(condition: &str) -> bool {
    let prefix = condition.chars().take_while(|c| *c == '!' || c.is_whitespace());
    prefix.filter(|c| *c == '!').count() % 2 == 1
}
