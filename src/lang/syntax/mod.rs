//! Dafny text to a small syntax tree. Knows no semantics.
//!
//! `grammar/` is the tree-sitter grammar, `tree` runs it, and `lower` turns its tree into [`ast`].

mod ahead;
pub mod ast;
mod comments;
mod dialect;
mod errors;
mod files;
mod lower;
mod operators;
mod projects;
mod recovery;
#[cfg(test)]
mod tests;
mod tokens;
mod tree;
mod visit;

use crate::base::diagnostic::Result;
use crate::lang::source::{FileId, Span};
pub use comments::Mark;
pub use dialect::FunctionSyntax;
pub use files::Files;
pub use lower::unescape;
pub use projects::uses_standard_library;
pub use tokens::token_spans;
use tree::Tree;

/// A declaration that does not parse is no error here. It is [marked](ast::Decl::unreadable).
pub fn parse(file: FileId, text: &str) -> Result<ast::File> {
    let tokens = token_spans(file, text)?;
    errors::check_nesting(text, &tokens)?;
    let (mended, unreadable);
    let (tree, unreadable) = match Tree::parse(file, text) {
        Some(tree) => (tree, &[][..]),
        None => {
            (mended, unreadable) = recovery::set_aside(text, &tokens)?;
            let whole = Span::new(file, 0, text.len());
            // The first error is the likeliest cause of the rest.
            let tree = Tree::parse(file, &mended)
                .ok_or_else(|| errors::syntax_error(text, &tokens, whole))?;
            (tree, &unreadable[..])
        }
    };
    let decls = lower::declarations(&tree, unreadable)?;
    let marks = comments::read(file, text, &tokens, &decls);
    Ok(ast::File {
        id: file,
        includes: lower::includes(&tree),
        decls,
        bodiless: lower::bodiless(&tree),
        has_old_comprehension: lower::has_old_comprehension(&tree),
        marks,
    })
}
