//! Splits a file in two: the declarations, as text for tree-sitter, and the parsed specifications,
//! bodies and initialisers that were taken out of them.

use super::ast::{Body, Clause};
use super::cursor::{Cursor, opens_declaration, too_deep};
use super::expr::Allow;
use super::lexer::Kind;
use super::stmt::opens_clause;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::{Span, limits};
use std::collections::HashMap;

/// What follows a routine's signature.
pub struct Definition {
    pub clauses: Vec<Clause>,
    pub body: Option<Body>,
    pub last: Span,
}

#[derive(Default)]
pub struct Outline {
    pub text: String,
    /// For each token in `text`: its offset there, and its index in the file's tokens.
    pub tokens: Vec<(usize, usize)>,
    /// By the index of the last token of the signature.
    pub definitions: HashMap<usize, Definition>,
}

pub fn extract(cursor: &mut Cursor) -> Result<Outline> {
    let mut outline = Outline::default();
    let mut open = Vec::new();
    while cursor.kind().is_some() {
        let word = cursor.peek();
        match word {
            "{" | "{:" | "(" | "[" => open.push(cursor.span()),
            "}" | ")" | "]" => drop(open.pop()),
            // A witness or a default value stays in the outline, but its hints must be seen.
            "assert" | "calc" => {
                let start = cursor.at;
                drop(cursor.stmt());
                cursor.at = start;
            }
            _ => {}
        }
        if open.len() > limits::NESTING {
            return Err(too_deep(cursor.span()));
        }
        outline.keep(cursor);
        let is_function = matches!(word, "function" | "predicate");
        if is_function || matches!(word, "lemma" | "method" | "constructor" | "iterator" | "const")
        {
            if is_function && cursor.peek() == "method" {
                outline.keep(cursor);
            }
            outline.keep_signature(cursor)?;
            let key = cursor.at - 1;
            let clauses = cursor.clauses()?;
            let body = body(cursor, is_function)?;
            let last = cursor.tokens[cursor.at - 1].span;
            outline.definitions.insert(key, Definition { clauses, body, last });
        }
    }
    outline.check_angle_brackets(cursor)?;
    match open.last() {
        Some(&bracket) => Err(Diagnostic::error("syntax error: this bracket is never closed")
            .at(bracket)
            .help("close it, or look for an inner one that took its closing bracket")),
        None => Ok(outline),
    }
}

impl Outline {
    fn keep(&mut self, cursor: &mut Cursor) {
        let touches =
            |&(_, last): &(usize, usize)| cursor.tokens[last].span.end == cursor.span().start;
        if !self.tokens.last().is_none_or(touches) {
            self.text.push(' ');
        }
        self.tokens.push((self.text.len(), cursor.at));
        // The grammar reads `//` inside a string as a comment, and no string matters to it.
        self.text.push_str(if cursor.kind() == Some(Kind::String) {
            "\"\""
        } else {
            cursor.peek()
        });
        cursor.at += 1;
    }

    /// The grammar looks ahead from each `<` to its `>`, which is quadratic in their nesting.
    fn check_angle_brackets(&self, cursor: &Cursor) -> Result<()> {
        let mut depth = 0;
        for span in self.tokens.iter().map(|&(_, token)| cursor.tokens[token].span) {
            match &cursor.text[span.range()] {
                "<" if depth == limits::NESTING => return Err(too_deep(span)),
                "<" => depth += 1,
                ">" => depth -= usize::from(depth > 0),
                word if opens_declaration(word) => depth = 0,
                _ => {}
            }
        }
        Ok(())
    }

    fn keep_signature(&mut self, cursor: &mut Cursor) -> Result<()> {
        let mut depth = 0;
        loop {
            match cursor.peek() {
                "" => return Ok(()),
                "{" | "}" | ":=" | ";" | "@" | "opaque" | "least" | "greatest" | "yield"
                    if depth == 0 =>
                {
                    return Ok(());
                }
                word if depth == 0 && (opens_clause(word) || opens_declaration(word)) => {
                    return Ok(());
                }
                "(" | "{" | "{:" if depth == limits::NESTING => {
                    return Err(too_deep(cursor.span()));
                }
                "(" | "{" | "{:" => depth += 1,
                ")" | "}" => depth -= usize::from(depth > 0),
                _ => {}
            }
            self.keep(cursor);
        }
    }
}

fn body(cursor: &mut Cursor, is_function: bool) -> Result<Option<Body>> {
    if cursor.eat(":=") {
        let value = cursor.expr_with(Allow::STATEMENT)?;
        cursor.eat(";");
        return Ok(Some(Body::Expr(value)));
    }
    if cursor.peek() != "{" {
        cursor.eat(";");
        return Ok(None);
    }
    if !is_function {
        return Ok(Some(Body::Block(cursor.block()?)));
    }
    cursor.expect("{")?;
    let value = cursor.expr()?;
    cursor.expect("}")?;
    if cursor.eat("by") {
        cursor.expect("method")?;
        cursor.block()?;
    }
    Ok(Some(Body::Expr(value)))
}
