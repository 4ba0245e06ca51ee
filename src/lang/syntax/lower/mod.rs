//! The grammar's tree, lowered to the [syntax tree](super::ast).

mod declarations;
mod expressions;
mod operators;
mod statements;
mod types;

use super::ast::{Decl, Include, Name, Unreadable};
use super::errors::too_deep;
use super::tree::{Node, Tree};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::{Span, limits};
use std::cell::{Cell, RefCell};
use std::sync::Arc;

struct Lowering<'l> {
    /// The parts of the text that were set aside.
    unreadable: &'l [Unreadable],
    depth: Cell<usize>,
    /// What the grammar takes and Dafny does not, in the declaration at hand.
    mistake: RefCell<Option<Box<Diagnostic>>>,
}

pub fn includes(tree: &Tree) -> Vec<Include> {
    let include =
        |node: Node| Include { path: string_value(node.part(0).text()), span: node.part(0).span() };
    tree.root().parts_of_kind("include").map(include).collect()
}

pub fn declarations(tree: &Tree, unreadable: &[Unreadable]) -> Result<Vec<Arc<Decl>>> {
    Lowering { unreadable, depth: Cell::new(0), mistake: RefCell::new(None) }
        .declarations(tree.root())
}

/// Each `forall` statement and loop without a body, even where the syntax tree drops it, as in a witness.
pub fn bodiless(tree: &Tree) -> Vec<Span> {
    let is_bodiless = |node: &Node| {
        matches!(node.kind(), "forall_statement" | "while_statement" | "for_statement")
            && !node.children().any(|child| matches!(child.kind(), "block" | "guarded_case" | "}"))
    };
    tree.nodes().filter(is_bodiless).map(Node::span).collect()
}

/// See [`File::has_old_comprehension`](super::ast::File::has_old_comprehension).
pub fn has_old_comprehension(tree: &Tree) -> bool {
    let mut open =
        tree.nodes().filter(|node| node.kind() == "set_comprehension" && !node.has("::"));
    open.any(|node| node.later_tokens().map(Node::kind).take(2).eq([",", "identifier"]))
}

pub fn string_value(literal: &str) -> String {
    match literal.strip_prefix('@') {
        Some(verbatim) => verbatim[1..verbatim.len() - 1].replace("\"\"", "\""),
        None => unescape(&literal[1..literal.len() - 1]),
    }
}

pub fn unescape(text: &str) -> String {
    let mut chars = text.chars();
    let next = || match chars.next()? {
        '\\' => chars.next().map(|escaped| match escaped {
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            other => other,
        }),
        plain => Some(plain),
    };
    std::iter::from_fn(next).collect()
}

fn name(node: Node) -> Name {
    Name { text: node.text().into(), span: node.span() }
}

impl Lowering<'_> {
    /// Runs `lower` one level down.
    fn nested<T>(&self, node: Node, lower: impl FnOnce() -> Result<T>) -> Result<T> {
        let depth = self.depth.get();
        if depth == limits::NESTING {
            return Err(too_deep(node.span()));
        }
        self.depth.set(depth + 1);
        let lowered = lower();
        self.depth.set(depth);
        lowered
    }

    /// Makes the declaration at hand unreadable.
    fn refuse(&self, span: Span, what: &str, help: &str) {
        let error = || Diagnostic::error(format!("syntax error: {what}")).at(span).help(help);
        self.mistake.borrow_mut().get_or_insert_with(error);
    }
}
