//! Runs tree-sitter, and copies its tree into one that is quick to walk. No other file uses tree-sitter.

use crate::lang::source::{FileId, Span};
use std::cell::Cell;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::LazyLock;
use tree_sitter::{Language, LogType, ParseOptions, ParseState, Parser};
use tree_sitter_language::LanguageFn;

unsafe extern "C" {
    fn tree_sitter_dafny() -> *const ();
}

struct Grammar {
    language: Language,
    /// The names of nodes and of fields, by their numbers.
    kinds: Vec<&'static str>,
    fields: Vec<&'static str>,
}

static GRAMMAR: LazyLock<Grammar> = LazyLock::new(|| {
    // SAFETY: tree-sitter has generated this function, in `grammar/src/parser.c`.
    let language = Language::new(unsafe { LanguageFn::from_raw(tree_sitter_dafny) });
    let kinds = (0..language.node_kind_count() as u16).map(|id| language.node_kind_for_id(id));
    let fields = (0..=language.field_count() as u16).map(|id| language.field_name_for_id(id));
    Grammar {
        kinds: kinds.map(Option::unwrap_or_default).collect(),
        fields: fields.map(Option::unwrap_or_default).collect(),
        language,
    }
});

/// All nodes but comments, each before its children.
pub struct Tree<'t> {
    text: &'t str,
    entries: Vec<Entry>,
}

struct Entry {
    kind: &'static str,
    field: &'static str,
    is_named: bool,
    span: Span,
    /// The index after its last descendant.
    end: usize,
}

#[derive(Clone, Copy)]
pub struct Node<'t> {
    tree: &'t Tree<'t>,
    at: usize,
}

fn parser() -> Parser {
    let mut parser = Parser::new();
    parser.set_language(&GRAMMAR.language).expect("the grammar suits this tree-sitter");
    parser
}

/// Stops soon after the first error, since recovery can be slow and we have no use for it.
fn run(parser: &mut Parser, text: &str) -> Option<tree_sitter::Tree> {
    let mut watch = |state: &ParseState| match state.has_error() {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    let options = ParseOptions::new().progress_callback(&mut watch);
    let mut rest = |at: usize, _| text.as_bytes().get(at..).unwrap_or_default();
    parser
        .parse_with_options(&mut rest, None, Some(options))
        .filter(|tree| !tree.root_node().has_error())
}

/// The length of the longest start of `text` that the parser takes, or `None` if it takes all.
///
/// A tree does not tell that: its errors are where recovery was cheapest. The parser's log does.
pub fn first_error(text: &str) -> Option<usize> {
    let (mut parser, furthest) = (parser(), Rc::new(Cell::new((0, 0))));
    let (reached, mut has_failed) = (furthest.clone(), false);
    parser.set_logger(Some(Box::new(move |kind, line| {
        has_failed |= kind == LogType::Parse && line.starts_with("resume version");
        // As in `process version:0, version_count:1, state:7, row:2, col:13`.
        if !has_failed
            && line.starts_with("process")
            && let Some((row, column)) =
                line.split_once("row:").and_then(|(_, place)| place.split_once(", col:"))
            && let (Ok(row), Ok(column)) = (row.parse::<usize>(), column.parse::<usize>())
        {
            reached.set(reached.get().max((row, column)));
        }
    })));
    run(&mut parser, text).is_none().then(|| {
        let (row, column) = furthest.get();
        text.split_inclusive('\n').take(row).map(str::len).sum::<usize>() + column
    })
}

impl<'t> Tree<'t> {
    /// `None` if `text` has a syntax error.
    pub fn parse(file: FileId, text: &'t str) -> Option<Self> {
        let parsed = run(&mut parser(), text)?;
        let (mut cursor, grammar) = (parsed.walk(), &*GRAMMAR);
        let mut entries = Vec::<Entry>::with_capacity(parsed.root_node().descendant_count());
        let mut open = Vec::new();
        loop {
            let node = cursor.node();
            if !node.is_extra() {
                let is_named = node.is_named();
                let field = is_named.then(|| cursor.field_id()).flatten();
                entries.push(Entry {
                    kind: grammar.kinds[usize::from(node.kind_id())],
                    field: field.map_or("", |id| grammar.fields[usize::from(id.get())]),
                    is_named,
                    span: Span::new(file, node.start_byte(), node.end_byte()),
                    end: entries.len() + 1,
                });
                if node.child_count() > 0 && cursor.goto_first_child() {
                    open.push(entries.len() - 1);
                    continue;
                }
            }
            while !cursor.goto_next_sibling() {
                let Some(parent) = open.pop() else { return Some(Self { text, entries }) };
                entries[parent].end = entries.len();
                cursor.goto_parent();
            }
        }
    }

    pub fn root(&self) -> Node<'_> {
        Node { tree: self, at: 0 }
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        (0..self.entries.len()).map(|at| Node { tree: self, at })
    }
}

impl<'t> Node<'t> {
    fn entry(self) -> &'t Entry {
        &self.tree.entries[self.at]
    }

    /// The name of its rule, or the text of a keyword or a symbol.
    pub fn kind(self) -> &'static str {
        self.entry().kind
    }

    pub fn is_named(self) -> bool {
        self.entry().is_named
    }

    pub fn span(self) -> Span {
        self.entry().span
    }

    pub fn text(self) -> &'t str {
        &self.tree.text[self.span().range()]
    }

    pub fn children(self) -> impl Iterator<Item = Self> + Clone {
        let first = Self { at: self.at + 1, ..self };
        let within = move |node: Self| (node.at < self.entry().end).then_some(node);
        std::iter::successors(within(first), move |node| {
            within(Self { at: node.entry().end, ..self })
        })
    }

    pub fn later_tokens(self) -> impl Iterator<Item = Self> {
        let later = (self.entry().end..self.tree.entries.len()).map(move |at| Self { at, ..self });
        later.filter(|node| node.entry().end == node.at + 1)
    }

    /// Its children, without keywords, symbols, attributes and labels.
    pub fn parts(self) -> impl Iterator<Item = Self> + Clone {
        self.children().filter(|child| {
            child.is_named() && child.kind() != "attribute" && child.entry().field != "label"
        })
    }

    /// One of the parts that the grammar says it has.
    pub fn part(self, index: usize) -> Self {
        self.parts().nth(index).expect("the grammar gives the node this part")
    }

    pub fn parts_of_kind(self, kind: &'static str) -> impl Iterator<Item = Self> {
        self.parts().filter(move |child| child.kind() == kind)
    }

    pub fn field(self, name: &str) -> Option<Self> {
        self.children().find(|child| child.entry().field == name)
    }

    /// The kind of its first child, which is mostly the keyword that opens it.
    pub fn opener(self) -> &'static str {
        self.children().next().map_or("", Self::kind)
    }

    /// Whether this keyword or symbol is among its children.
    pub fn has(self, token: &str) -> bool {
        self.children().any(|child| !child.is_named() && child.kind() == token)
    }
}
