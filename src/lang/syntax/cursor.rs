//! A position in the tokens, with the small moves that every parsing function needs.

use super::ast::Name;
use super::lexer::{Kind, Token};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::{FileId, Span, limits};

pub struct Cursor<'a> {
    pub file: FileId,
    pub text: &'a str,
    pub tokens: &'a [Token],
    pub at: usize,
    /// Each `forall` statement and loop without a body that was met, wherever it stands.
    pub bodiless: Vec<Span>,
    depth: usize,
}

/// Words that open a declaration, and so end whatever stands before them.
pub fn opens_declaration(word: &str) -> bool {
    matches!(
        word,
        "module"
            | "import"
            | "export"
            | "include"
            | "class"
            | "trait"
            | "datatype"
            | "codatatype"
            | "newtype"
            | "type"
            | "iterator"
            | "method"
            | "lemma"
            | "function"
            | "predicate"
            | "constructor"
            | "const"
            | "var"
            | "ghost"
            | "static"
            | "abstract"
            | "twostate"
    )
}

fn is_reserved(word: &str) -> bool {
    opens_declaration(word)
        || matches!(
            word,
            "if" | "then"
                | "else"
                | "match"
                | "case"
                | "forall"
                | "exists"
                | "in"
                | "as"
                | "is"
                | "requires"
                | "ensures"
                | "decreases"
                | "reads"
                | "modifies"
                | "invariant"
                | "returns"
                | "return"
                | "while"
                | "assert"
                | "assume"
                | "calc"
                | "by"
                | "witness"
                | "true"
                | "false"
                | "new"
        )
}

impl<'a> Cursor<'a> {
    pub fn new(file: FileId, text: &'a str, tokens: &'a [Token]) -> Self {
        Self { file, text, tokens, at: 0, bodiless: Vec::new(), depth: 0 }
    }

    /// The text of the token `offset` ahead; empty past the end.
    pub fn ahead(&self, offset: usize) -> &'a str {
        self.tokens.get(self.at + offset).map_or("", |token| &self.text[token.span.range()])
    }

    pub fn peek(&self) -> &'a str {
        self.ahead(0)
    }

    pub fn kind(&self) -> Option<Kind> {
        self.tokens.get(self.at).map(|token| token.kind)
    }

    pub fn span(&self) -> Span {
        let last = || self.tokens.last().map_or(Span::new(self.file, 0, 0), |token| token.span);
        self.tokens.get(self.at).map_or_else(last, |token| token.span)
    }

    /// From `start` to the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at - 1].span)
    }

    /// Whether the next two tokens are these, with nothing between them.
    pub fn at_pair(&self, first: &str, second: &str) -> bool {
        self.peek() == first
            && self.ahead(1) == second
            && self.tokens[self.at].span.end == self.tokens[self.at + 1].span.start
    }

    pub fn at_name(&self) -> bool {
        self.kind() == Some(Kind::Word) && !is_reserved(self.peek())
    }

    pub fn take(&mut self) -> Name {
        let name = Name { text: self.peek().into(), span: self.span() };
        self.at += 1;
        name
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.peek() == text;
        self.at += usize::from(found);
        found
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn name(&mut self) -> Result<Name> {
        if self.at_name() { Ok(self.take()) } else { Err(self.expected("a name")) }
    }

    pub fn expected(&self, what: &str) -> Box<Diagnostic> {
        let found = match self.peek() {
            "" => "the end of the file".into(),
            token => format!("`{token}`"),
        };
        Diagnostic::error(format!("syntax error: expected {what}, found {found}"))
            .at(self.span())
            .help(format!("write {what} here, or look just before it for something left open"))
    }

    /// One or more items with commas between them.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number of items between two brackets.
    pub fn bracketed<T>(
        &mut self,
        [open, close]: [&str; 2],
        item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.expect(open)?;
        let items = if self.peek() == close { Vec::new() } else { self.list(item)? };
        self.expect(close)?;
        Ok(items)
    }

    /// Runs `parse` one level down. Levels that it adds with `deepen` end with it.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.depth;
        let parsed = self.deepen().and_then(|()| parse(self));
        self.depth = depth;
        parsed
    }

    pub fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err(too_deep(self.span()));
        }
        Ok(())
    }

    pub fn attributes(&mut self) -> Result<()> {
        while self.eat("{:") {
            self.at += 1;
            if self.peek() != "}" {
                self.list(Self::expr)?;
            }
            self.expect("}")?;
        }
        Ok(())
    }
}

pub fn too_deep(span: Span) -> Box<Diagnostic> {
    Diagnostic::error(format!("this is nested deeper than the limit of {}", limits::NESTING))
        .at(span)
        .help("move part of it into a definition of its own")
}
