//! Dafny text to a small AST. Knows no semantics.
//!
//! tree-sitter reads the declarations. Its grammar leaves operator precedence unsettled (in
//! `a ==> !x.b` it applies `.b` to the whole implication), so `outline` takes specifications and
//! bodies out first, and they go through the precedence parser in `expr` and `stmt`.

pub mod ast;
mod comments;
mod cursor;
mod dialect;
mod expr;
mod files;
mod lexer;
mod lower;
mod operators;
mod outline;
mod primary;
mod projects;
mod stmt;
#[cfg(test)]
mod tests;
mod types;
mod visit;

use crate::base::diagnostic::Result;
use crate::lang::source::{FileId, Span};
pub use comments::Mark;
pub use dialect::FunctionSyntax;
pub use files::Files;
pub use lower::unescape;
pub use projects::uses_standard_library;

pub fn parse(file: FileId, text: &str) -> Result<ast::File> {
    let tokens = lexer::lex(file, text)?;
    let mut cursor = cursor::Cursor::new(file, text, &tokens);
    let outline = outline::extract(&mut cursor)?;
    let mut bodiless = std::mem::take(&mut cursor.bodiless);
    bodiless.sort();
    bodiless.dedup();
    let (includes, decls) = lower::lower(cursor, outline)?;
    let marks = comments::read(file, text, &tokens, &decls);
    Ok(ast::File { id: file, includes, decls, bodiless, marks })
}

/// For finding what the tree drops, such as attributes, without being misled by comments.
pub fn token_spans(file: FileId, text: &str) -> Result<Vec<Span>> {
    Ok(lexer::lex(file, text)?.into_iter().map(|token| token.span).collect())
}
