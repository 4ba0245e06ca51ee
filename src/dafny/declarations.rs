//! Splits a file into its declarations and its *skeleton*: the module headers, imports and export sets
//! around them. It works on tokens, so that nothing which the syntax tree drops is missed.

use super::cache::digest;
use super::graph::Unit;
use super::symbols::Declared;
use crate::base::diagnostic::Result;
use crate::lang::source::{Sources, Span};
use crate::lang::syntax::ast::{Body, Decl, DeclKind, Routine, RoutineKind};
use indexmap::IndexSet;
use std::collections::HashMap;

/// The members that `x :- e;` calls on `e`, without naming them.
const FAILURE_MEMBERS: [&str; 3] = ["IsFailure", "PropagateFailure", "Extract"];

/// A name in the text, whatever it may stand for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mention<'a> {
    pub name: &'a str,
    /// The token before the dot, if the name follows one.
    pub qualifier: Option<&'a str>,
}

pub struct Part<'a> {
    pub digest: String,
    pub mentions: IndexSet<Mention<'a>>,
}

/// Whose proofs can depend on a body.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    /// A lemma or a method is known by its contract.
    Itself,
    /// No export set reveals the function.
    Module,
    Everyone,
}

/// A routine, or a type without its members.
pub struct Declaration<'a> {
    pub declared: &'a Declared,
    pub module: &'a str,
    /// The type of which it is a member.
    pub owner: Option<&'a Decl>,
    /// The span of the declaration. For a type, it ends before the first member.
    pub own_text: Span,
    /// All but the body, with its name in full and the export sets that have it.
    pub interface: Part<'a>,
    pub body: Part<'a>,
    pub audience: Audience,
    /// For a function, its signature with its contract, and the span of its body with the braces.
    pub signature: Option<(Part<'a>, Span)>,
}

/// A `provides` or `reveals` with its list.
pub struct ExportClause {
    pub keyword: Span,
    /// Each item with its module in front, its place, and the comma after it.
    pub items: Vec<(String, Span, Option<Span>)>,
    module: String,
    set: String,
}

pub struct SplitFile<'a> {
    pub declarations: Vec<Declaration<'a>>,
    pub exports: Vec<ExportClause>,
    pub skeleton: String,
    /// Whether the file must be checked whole, because a proof in it can depend on a declaration
    /// that it does not name.
    pub is_indivisible: bool,
}

struct Tokens<'a> {
    spans: Vec<Span>,
    words: Vec<&'a str>,
}

impl Declaration<'_> {
    pub fn routine(&self) -> Option<&Routine> {
        match &self.declared.decl.kind {
            DeclKind::Routine(routine) => Some(routine),
            _ => None,
        }
    }

    /// Whether its axioms need no trigger, so that the solver may use them in a proof that does not
    /// mention it.
    pub fn is_ambient(&self) -> bool {
        self.routine().is_some_and(|routine| {
            routine.kind != RoutineKind::Procedure
                && routine.params.is_empty()
                && (self.owner.is_none() || routine.is_static)
        })
    }
}

pub fn split<'a>(sources: &'a Sources, unit: &'a Unit) -> Result<SplitFile<'a>> {
    let spans = crate::lang::syntax::token_spans(unit.file.id, &sources.file(unit.file.id).text)?;
    let tokens = Tokens { words: spans.iter().map(|&span| sources.text(span)).collect(), spans };
    let (modules, others): (Vec<_>, Vec<_>) =
        unit.declared.iter().partition(|d| is_module(&d.decl));
    let mut is_skeleton = vec![true; tokens.words.len()];
    let includes = unit.file.includes.iter().map(|include| include.span);
    for span in others.iter().map(|found| found.decl.span).chain(includes) {
        is_skeleton[tokens.range(span)].fill(false);
    }
    let exports = tokens.take_exports(&modules, &mut is_skeleton);

    let mut exported = HashMap::<&str, Vec<[&str; 2]>>::new();
    for clause in &exports {
        for (item, ..) in &clause.items {
            exported.entry(item).or_default().push([&clause.set, sources.text(clause.keyword)]);
        }
    }
    let has_exports = |module: &str| exports.iter().any(|clause| clause.module == module);
    let is_revealed = |name: &str| {
        exported.get(name).into_iter().flatten().any(|[_, keyword]| *keyword == "reveals")
    };
    let declaration = |declared: &'a Declared| {
        let owner = declared.parent.as_deref().filter(|parent| !is_module(parent));
        let module = (0..=usize::from(owner.is_some()))
            .fold(&*declared.name, |name, _| name.rsplit_once('.').map_or("", |(outer, _)| outer));
        let is_hidden = has_exports(module)
            && !is_revealed(&declared.name)
            && !is_revealed(&format!("{module}.*"));
        let (audience, body) = tokens.body_of(&declared.decl, is_hidden);
        let (whole, members) = (declared.decl.span, &declared.decl.members);
        let is_interface = |at: &usize| {
            !body.contains(at)
                && !members.iter().any(|member| member.span.contains(tokens.spans[*at]))
        };
        let sets = exported.get(&*declared.name).into_iter().flatten().flatten().copied();
        let label = Vec::from_iter([&*declared.name].into_iter().chain(sets));
        let signature = tokens.opening_brace(&declared.decl).map(|brace| {
            let label = [&label[..], &["without its body"]].concat();
            let body = Span { start: tokens.spans[brace].start, ..whole };
            (tokens.part(&label, tokens.range(whole).start..brace), body)
        });
        Declaration {
            signature,
            declared,
            module,
            owner,
            own_text: Span {
                end: members.first().map_or(whole.end, |member| member.span.start),
                ..whole
            },
            interface: tokens.part(&label, tokens.range(whole).filter(is_interface)),
            body: tokens.part(&[&declared.name], body),
            audience,
        }
    };
    let declarations = Vec::from_iter(others.iter().copied().map(declaration));

    // An export item that names a declaration is part of that declaration's key. So adding an item
    // changes no other key.
    let names = IndexSet::<&str>::from_iter(others.iter().map(|found| &*found.name));
    let other_items = exports.iter().flat_map(|clause| {
        let items = clause.items.iter().filter(|(item, ..)| !names.contains(&**item));
        items.flat_map(|(item, ..)| [&*clause.set, sources.text(clause.keyword), item])
    });
    let rest = tokens.words.iter().zip(&is_skeleton).filter(|(_, in_skeleton)| **in_skeleton);
    let rest = Vec::from_iter(rest.map(|(word, _)| *word));
    // An attribute there may belong to a declaration, and would pass to the next if that were cut.
    let is_indivisible = rest.contains(&"@")
        || tokens.has_implicit_dependencies()
        || others.iter().any(|found| found.decl.unreadable.is_some());
    let skeleton = digest(rest.into_iter().chain(other_items));
    Ok(SplitFile { declarations, exports, skeleton, is_indivisible })
}

fn is_module(decl: &Decl) -> bool {
    matches!(decl.kind, DeclKind::Module { .. })
}

impl<'a> Tokens<'a> {
    fn range(&self, span: Span) -> std::ops::Range<usize> {
        let before = |offset| self.spans.partition_point(|token| token.start < offset);
        before(span.start)..before(span.end)
    }

    fn word(&self, at: usize) -> &'a str {
        self.words.get(at).copied().unwrap_or_default()
    }

    fn part(&self, label: &[&str], places: impl Iterator<Item = usize>) -> Part<'a> {
        let (mut words, mut mentions) = (label.to_vec(), IndexSet::new());
        for at in places {
            let word = self.words[at];
            words.push(word);
            if word == ":-" {
                mentions
                    .extend(FAILURE_MEMBERS.map(|name| Mention { name, qualifier: Some(word) }));
            }
            if word.starts_with(|first: char| first.is_ascii_alphabetic() || "_'?".contains(first))
            {
                let qualifier = (at > 1 && self.words[at - 1] == ".").then(|| self.words[at - 2]);
                let names = [Some(word), word.strip_suffix('?'), word.strip_prefix("reveal_")];
                mentions
                    .extend(names.into_iter().flatten().map(|name| Mention { name, qualifier }));
            }
        }
        Part { digest: digest(words), mentions }
    }

    /// The tokens of the body, where some proofs cannot see it.
    fn body_of(&self, decl: &Decl, is_hidden: bool) -> (Audience, std::ops::Range<usize>) {
        let DeclKind::Routine(routine) = &decl.kind else { return (Audience::Everyone, 0..0) };
        match &routine.body {
            Some(Body::Block(block)) => (Audience::Itself, self.range(block.span)),
            // The value of a constant can decide its type.
            Some(Body::Expr(value)) if is_hidden && routine.kind != RoutineKind::Const => {
                (Audience::Module, self.range(value.span).start..self.range(decl.span).end)
            }
            _ => (Audience::Everyone, 0..0),
        }
    }

    /// The token that opens the body of a function.
    fn opening_brace(&self, decl: &Decl) -> Option<usize> {
        let DeclKind::Routine(routine) = &decl.kind else { return None };
        let Some(Body::Expr(value)) = &routine.body else { return None };
        let mut before = (0..self.range(value.span).start).rev();
        let brace = before.find(|&at| !matches!(self.words[at], "&&" | "||" | "("))?;
        (self.words[brace] == "{" && routine.kind != RoutineKind::Const).then_some(brace)
    }

    /// Reads the clauses of export sets, and takes their tokens out of the skeleton.
    fn take_exports(&self, modules: &[&Declared], is_skeleton: &mut [bool]) -> Vec<ExportClause> {
        let (mut clauses, mut set) = (Vec::new(), String::new());
        for start in 0..self.words.len() {
            match self.words[start] {
                // Sets are told apart by their order, since one has no name.
                "export" if is_skeleton[start] => set.push('+'),
                "provides" | "reveals" if is_skeleton[start] => {
                    let keyword = self.spans[start];
                    // An inner module is listed before the one around it.
                    let around = modules.iter().find(|module| module.decl.span.contains(keyword));
                    let module = around.map_or(String::new(), |module| module.name.clone());
                    let (mut items, mut at) = (Vec::new(), start + 1);
                    while at < self.words.len() {
                        let first = at;
                        while self.word(at + 1) == "." && at + 2 < self.words.len() {
                            at += 2;
                        }
                        let name = format!("{module}.{}", self.words[first..=at].concat());
                        let comma = (self.word(at + 1) == ",").then(|| self.spans[at + 1]);
                        items.push((name, self.spans[first].to(self.spans[at]), comma));
                        at += 1 + usize::from(comma.is_some());
                        if comma.is_none() {
                            break;
                        }
                    }
                    is_skeleton[start..at].fill(false);
                    clauses.push(ExportClause { keyword, items, module, set: set.clone() });
                }
                _ => {}
            }
        }
        clauses
    }

    /// Inheritance of either kind, and the attributes by which Dafny rewrites one declaration for another's sake.
    fn has_implicit_dependencies(&self) -> bool {
        const KEYWORDS: &[&str] = &[
            "abstract",
            "refines",
            "replaceable",
            "replaces",
            "trait",
            "extends",
            "iterator",
            "constructor",
        ];
        const ATTRIBUTES: &[&str] = &[
            "autocontracts",
            "autoreq",
            "autorequires",
            "autorevealdependencies",
            "fuel",
            "only",
            "verifyonly",
        ];
        self.words.iter().enumerate().any(|(at, word)| {
            KEYWORDS.contains(word)
                || matches!(*word, "{:" | "@")
                    && ATTRIBUTES
                        .iter()
                        .any(|attribute| attribute.eq_ignore_ascii_case(self.word(at + 1)))
        })
    }
}
