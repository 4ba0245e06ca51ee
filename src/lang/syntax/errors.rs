//! Words a syntax error: its place, and what the grammar would have taken there.

use super::tree::first_error;
use crate::base::diagnostic::Diagnostic;
use crate::lang::source::{Span, limits};

/// Each guess at what was expected is a parse, so a longer text gets none.
const LONGEST_EXPLAINED: usize = 200_000;

/// What may have been expected, and the tokens that must all fit if it was. The first that fits is named.
const EXPECTATIONS: [(&str, &[&str]); 24] = [
    ("a statement", &["while", "x"]),
    ("an expression", &["if", "0"]),
    ("a pattern", &["x", "0", "(", "-"]),
    ("a type", &["x ->"]),
    ("a name", &["x"]),
    ("`:`", &[": x )", ")"]),
    ("`:`", &[": x {", "{"]),
    ("`)`", &[")"]),
    ("`]`", &["]"]),
    ("`{` or a declaration", &["lemma", "{"]),
    ("a declaration", &["lemma"]),
    ("`}`", &["}"]),
    ("`then`", &["then"]),
    ("`else`", &["else"]),
    ("`::`", &["::"]),
    ("`=>`", &["=>"]),
    ("`{`", &["{ }"]),
    ("`;`", &[";"]),
    ("`:=`", &[":="]),
    ("`(`", &["("]),
    ("`:`", &[":"]),
    ("`=`", &["="]),
    ("`|`", &["|"]),
    ("`>`", &[">"]),
];

/// The first error in `part`, which does not parse. `tokens` are those of the whole `text`.
pub fn syntax_error(text: &str, tokens: &[Span], part: Span) -> Box<Diagnostic> {
    let source = &text[part.range()];
    let taken = &source[..first_error(source).unwrap_or(source.len())];
    let next =
        tokens.partition_point(|token| token.range().end <= part.range().start + taken.len());
    let Some(&token) = tokens.get(next) else {
        return match unclosed_bracket(text, tokens) {
            Some(bracket) => Diagnostic::error("syntax error: this bracket is never closed")
                .at(bracket)
                .help("close it, or look for an inner one that took its closing bracket"),
            None => unexpected(taken, "the end of the file").at(*tokens.last().unwrap_or(&part)),
        };
    };
    let found = &text[token.range()];
    match found.chars().next().filter(|first| !first.is_ascii_graphic() || "$\\".contains(*first)) {
        Some(stray) => Diagnostic::error(format!("syntax error: unexpected character {stray:?}"))
            .help(match stray {
                '\0' => "if this file is UTF-16, save it with a byte-order mark, or as UTF-8",
                _ => "Dafny allows this character only in comments and strings",
            }),
        None => unexpected(taken, &format!("`{found}`")),
    }
    .at(token)
}

fn unexpected(taken: &str, found: &str) -> Box<Diagnostic> {
    let fits = |token: &&str| {
        let text = format!("{taken}\n{token}");
        first_error(&text).is_none_or(|length| length == text.len())
    };
    let mut expectations = EXPECTATIONS.iter().filter(|_| taken.len() <= LONGEST_EXPLAINED);
    match expectations.find(|(_, tokens)| tokens.iter().all(fits)) {
        Some((what, _)) => {
            Diagnostic::error(format!("syntax error: expected {what}, found {found}"))
                .help(format!("write {what} here, or look just before it for something left open"))
        }
        None => Diagnostic::error(format!("syntax error: unexpected {found}"))
            .help("look just before it for something left open; `dafny resolve` says more"),
    }
}

fn unclosed_bracket(text: &str, tokens: &[Span]) -> Option<Span> {
    let mut open = Vec::new();
    for &token in tokens {
        match &text[token.range()] {
            "{" | "{:" | "(" | "[" => open.push(token),
            "}" | ")" | "]" => drop(open.pop()),
            _ => {}
        }
    }
    open.pop()
}

/// Refuses brackets that are nested too deeply, whether or not they are ever closed.
pub fn check_nesting(text: &str, tokens: &[Span]) -> Result<(), Box<Diagnostic>> {
    let (mut brackets, mut angles) = (0, 0);
    for &token in tokens {
        match &text[token.range()] {
            "{" | "{:" | "(" | "[" => brackets += 1,
            "}" | ")" | "]" => brackets -= usize::from(brackets > 0),
            "<" => angles += 1,
            // Only a name stands between the brackets of `seq<seq<`.
            word if !word.starts_with(char::is_alphabetic) => angles = 0,
            _ => {}
        }
        if brackets.max(angles) > limits::NESTING {
            return Err(too_deep(token));
        }
    }
    Ok(())
}

/// Only its first character is marked, so that the report does not quote it all.
pub fn too_deep(span: Span) -> Box<Diagnostic> {
    Diagnostic::error(format!("this is nested deeper than the limit of {}", limits::NESTING))
        .at(Span { end: span.start + 1, ..span })
        .help("move part of it into a definition of its own")
}
