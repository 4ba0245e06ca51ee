//! tree-sitter's tree of the outline, lowered to declarations. No node leaves this file.

use super::ast::{
    Constructor, Decl, DeclKind, Export, Expr, Formal, Include, Name, Routine, RoutineKind, Type,
};
use super::cursor::Cursor;
use super::outline::Outline;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::Span;
use std::sync::Arc;
use tree_sitter::{Node, Parser};

pub fn lower(cursor: Cursor, outline: Outline) -> Result<(Vec<Include>, Vec<Arc<Decl>>)> {
    let mut parser = Parser::new();
    let tree = parser
        .set_language(&tree_sitter_dafny::LANGUAGE.into())
        .ok()
        .and_then(|()| parser.parse(&outline.text, None))
        .ok_or_else(|| Diagnostic::error("the Dafny grammar could not be loaded"))?;
    let mut lowering = Lowering { cursor, outline };
    let root = tree.root_node();
    if root.has_error() {
        return Err(lowering.syntax_error(root));
    }
    let nodes = children(root);
    let includes =
        of_kind(&nodes, "include_directive").map(|node| lowering.include(node)).collect();
    Ok((includes, lowering.decls(&nodes)?))
}

struct Lowering<'a> {
    cursor: Cursor<'a>,
    outline: Outline,
}

fn children(node: Node) -> Vec<Node> {
    node.children(&mut node.walk()).collect()
}

fn of_kind<'t>(nodes: &[Node<'t>], kind: &str) -> impl Iterator<Item = Node<'t>> {
    nodes.iter().copied().filter(move |node| node.kind() == kind)
}

fn first<'t>(nodes: &[Node<'t>], kind: &str) -> Option<Node<'t>> {
    of_kind(nodes, kind).next()
}

fn after<'t>(nodes: &[Node<'t>], kind: &str) -> Option<Node<'t>> {
    nodes.get(nodes.iter().position(|node| node.kind() == kind)? + 1).copied()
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

impl Lowering<'_> {
    /// The index of the token that holds this offset of the outline.
    fn token_at(&self, offset: usize) -> usize {
        let kept = self.outline.tokens.partition_point(|&(start, _)| start <= offset);
        self.outline.tokens[kept.saturating_sub(1)].1
    }

    fn last_token(&self, node: Node) -> usize {
        self.token_at(node.end_byte().saturating_sub(1))
    }

    fn span(&self, node: Node) -> Span {
        let tokens = self.cursor.tokens;
        tokens[self.token_at(node.start_byte())].span.to(tokens[self.last_token(node)].span)
    }

    fn text(&self, node: Node) -> &str {
        &self.outline.text[node.byte_range()]
    }

    fn name(&self, node: Node) -> Name {
        Name { text: self.text(node).into(), span: self.span(node) }
    }

    fn path(&self, node: Node) -> Vec<Name> {
        of_kind(&children(node), "identifier").map(|part| self.name(part)).collect()
    }

    fn ty(&mut self, node: Node) -> Result<Type> {
        self.cursor.at = self.token_at(node.start_byte());
        self.cursor.ty()
    }

    fn expr(&mut self, node: Node) -> Result<Expr> {
        self.cursor.at = self.token_at(node.start_byte());
        self.cursor.expr()
    }

    fn syntax_error(&mut self, mut node: Node) -> Box<Diagnostic> {
        while let Some(child) = children(node).into_iter().find(Node::has_error) {
            node = child;
        }
        if node.is_missing() {
            self.cursor.at = self.last_token(node) + 1;
            let is_token = !node.is_named();
            let what = if is_token { format!("`{}`", node.kind()) } else { "a name".into() };
            return self.cursor.expected(&what);
        }
        // The node holds all that the grammar gave up on. What it last took is nearest the cause.
        let last = self.cursor.tokens[self.last_token(node)].span;
        let start = self.cursor.tokens[self.token_at(node.start_byte())].span;
        let error = Diagnostic::error("syntax error in a declaration")
            .label(last, "this cannot be read")
            .help(
                "check the declaration's brackets, commas and keywords; `dafny resolve` says more",
            );
        if start == last { error } else { error.label(start, "the unreadable part starts here") }
    }

    fn include(&self, node: Node) -> Include {
        let span = self.cursor.tokens[self.last_token(node)].span;
        let literal = &self.cursor.text[span.range()];
        let path = match literal.strip_prefix('@') {
            Some(verbatim) => verbatim[1..verbatim.len() - 1].replace("\"\"", "\""),
            None => unescape(&literal[1..literal.len() - 1]),
        };
        Include { path, span }
    }

    fn decls(&mut self, nodes: &[Node]) -> Result<Vec<Arc<Decl>>> {
        let mut decls = Vec::new();
        let mut modifiers = Vec::new();
        for &node in nodes {
            match node.kind() {
                "attribute" | "decl_modifier" => modifiers.push(node),
                "class_member" | "module_body" => decls.extend(self.decls(&children(node))?),
                _ => {
                    decls.extend(self.decl(node, &modifiers)?.map(Arc::new));
                    modifiers.clear();
                }
            }
        }
        Ok(decls)
    }

    fn decl(&mut self, node: Node, modifiers: &[Node]) -> Result<Option<Decl>> {
        if !node.is_named() {
            return Ok(None);
        }
        let parts = children(node);
        let has = |this: &Self, word: &str| {
            let marks = modifiers.iter().copied().chain(of_kind(&parts, "attribute"));
            marks.map(|mark| this.text(mark).trim_matches(['{', ':', '}', ' '])).any(|m| m == word)
        };
        let mut span = self.span(*modifiers.first().unwrap_or(&node)).to(self.span(node));
        let mut name = node.child_by_field_name("name").map(|name| self.name(name));
        let mut path = first(&parts, "qualified_name").map_or(vec![], |path| self.path(path));
        let kind = match node.kind() {
            "module_definition" => {
                name = path.pop();
                let refines = first(&parts, "refines_clause").and_then(|clause| clause.child(1));
                let refines = refines.map(|path| self.path(path));
                let body = first(&parts, "module_body").map_or(vec![], children);
                let exports = of_kind(&body, "module_export").map(|set| self.export(set)).collect();
                DeclKind::Module {
                    parents: path,
                    is_abstract: has(self, "abstract"),
                    refines,
                    exports,
                }
            }
            "module_import" => {
                name = name.or(path.last().cloned());
                let sets: Vec<_> =
                    parts.iter().copied().skip_while(|part| part.kind() != "`").collect();
                let sets = of_kind(&sets, "identifier").map(|set| self.name(set)).collect();
                DeclKind::Import { opened: first(&parts, "opened").is_some(), path, sets }
            }
            "datatype_decl" => {
                let constructors = of_kind(&parts, "datatype_ctor").map(|c| self.constructor(c));
                DeclKind::Datatype(constructors.collect::<Result<_>>()?)
            }
            "newtype_decl" | "synonym_type_decl" => self.alias(node, &parts)?,
            "class_decl" | "trait_decl" | "iterator_decl" => DeclKind::OpaqueType,
            "function_decl" | "method_decl" | "constant_field_decl" => {
                let mut routine = self.routine(node, &parts, &mut span)?;
                routine.is_opaque = has(self, "opaque");
                routine.is_static = has(self, "static");
                DeclKind::Routine(routine.into())
            }
            _ => return Ok(None),
        };
        let name = name.ok_or_else(|| {
            Diagnostic::error("syntax error: this declaration has no name").at(span).help("name it")
        })?;
        let generics = first(&parts, "generic_parameters").map_or(vec![], children);
        let type_params = of_kind(&generics, "type_parameter").flat_map(|p| self.path(p)).collect();
        let bodies = of_kind(&parts, "module_body").chain(of_kind(&parts, "class_member"));
        let members = self.decls(&bodies.collect::<Vec<_>>())?;
        Ok(Some(Decl { name, span, kind, type_params, members }))
    }

    fn export(&self, node: Node) -> Export {
        let name = node.child_by_field_name("name").map(|name| self.text(name).into());
        let (mut export, mut is_extends) = (Export { name, ..Export::default() }, false);
        for part in children(node) {
            match part.kind() {
                "export_id" if is_extends => export.extends.push(self.text(part).into()),
                "export_id" => export.names.push(self.text(part).into()),
                "," => {}
                keyword => is_extends = keyword == "extends",
            }
        }
        export
    }

    fn constructor(&mut self, node: Node) -> Result<Constructor> {
        let name = self.name(node.child_by_field_name("name").unwrap_or(node));
        Ok(Constructor { name, fields: self.formals(node, "datatype_formal")? })
    }

    fn formals(&mut self, list: Node, kind: &str) -> Result<Vec<Formal>> {
        let nodes = children(list);
        let formal = |(position, node): (usize, Node)| {
            let parts = children(node);
            let unnamed = || Name { text: format!("#{position}").into(), span: self.span(node) };
            let name =
                node.child_by_field_name("name").map_or_else(unnamed, |name| self.name(name));
            let ty = self.ty(after(&parts, ":").or(parts.last().copied()).unwrap_or(node))?;
            let default = after(&parts, ":=").map(|value| self.expr(value)).transpose()?;
            Ok(Formal { name, ty, default })
        };
        of_kind(&nodes, kind).enumerate().map(formal).collect()
    }

    fn alias(&mut self, node: Node, parts: &[Node]) -> Result<DeclKind> {
        let Some(start) = after(parts, "=") else { return Ok(DeclKind::OpaqueType) };
        let is_newtype = node.kind() == "newtype_decl";
        self.cursor.at = self.token_at(start.start_byte());
        if !matches!(self.cursor.ahead(1), ":" | "|") {
            let base = Some(self.cursor.ty()?);
            return Ok(DeclKind::Alias {
                base,
                is_distinct: is_newtype,
                is_newtype,
                constraint: None,
            });
        }
        let name = self.cursor.name()?;
        let base = self.cursor.annotation()?;
        self.cursor.expect("|")?;
        let constraint = Some((name, self.cursor.expr()?));
        Ok(DeclKind::Alias { base, is_distinct: true, is_newtype, constraint })
    }

    fn routine(&mut self, node: Node, parts: &[Node], span: &mut Span) -> Result<Routine> {
        let kind = match node.kind() {
            "method_decl" => RoutineKind::Procedure,
            "constant_field_decl" => RoutineKind::Const,
            _ if first(parts, "function").is_some() => RoutineKind::Function,
            _ => RoutineKind::Predicate,
        };
        let params =
            first(parts, "formals").map(|list| self.formals(list, "formal")).transpose()?;
        // In `: (result: T)` the type follows the second colon.
        let colon = parts.iter().rposition(|part| part.kind() == ":");
        let is_named = of_kind(parts, ":").count() > 1;
        let result_name = colon.filter(|_| is_named).map(|at| self.name(parts[at - 1]));
        let result = colon.and_then(|at| parts.get(at + 1));
        let result = result.map(|&ty| self.ty(ty)).transpose()?;
        let mut lists = of_kind(parts, "formals").skip(1);
        let returns = lists.next().map(|list| self.formals(list, "formal")).transpose()?;
        let head = &self.outline.text[node.start_byte()..];
        let is_lemma = head.starts_with("lemma");
        let Some(definition) = self.outline.definitions.remove(&self.last_token(node)) else {
            self.cursor.at = self.last_token(node) + 1;
            return Err(self.cursor.expected("a specification or a body"));
        };
        *span = span.to(definition.last);
        Ok(Routine {
            kind,
            is_opaque: false,
            is_static: false,
            is_lemma,
            returns: returns.unwrap_or_default(),
            params: params.unwrap_or_default(),
            result,
            result_name,
            clauses: definition.clauses,
            body: definition.body,
        })
    }
}
