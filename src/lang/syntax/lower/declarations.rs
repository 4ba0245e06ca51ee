//! Modules, types and routines.

use super::{Lowering, name};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::syntax::ast::{
    Body, Clause, Constructor, Decl, DeclKind, Export, Expr, ExprKind, Formal, Name, Routine,
    RoutineKind, Stmt, Unreadable,
};
use crate::lang::syntax::tree::Node;
use std::sync::Arc;

fn names(node: Node) -> Vec<Name> {
    node.parts().map(name).collect()
}

/// Whether it has the modifier `word`, or the attribute `{:word}`.
fn is_marked(node: Node, word: &str) -> bool {
    node.children().any(|child| match child.kind() {
        "modifier" => child.text() == word,
        "attribute" => child.part(0).text() == word && child.parts().count() == 1,
        _ => false,
    })
}

impl Lowering<'_> {
    pub(super) fn declarations(&self, parent: Node) -> Result<Vec<Arc<Decl>>> {
        let lowered = parent.parts().map(|node| self.nested(node, || self.declaration(node)));
        lowered.filter_map(Result::transpose).map(|decl| decl.map(Arc::new)).collect()
    }

    fn declaration(&self, node: Node) -> Result<Option<Decl>> {
        let (mut declared, mut unreadable) = (node.field("name").map(name), self.set_aside(node)?);
        let body = node.parts_of_kind("members").next();
        let members = body.map(|body| self.declarations(body)).transpose()?.unwrap_or_default();
        let kind = match node.kind() {
            "module" => {
                let mut parents = node.field("name").map(names).unwrap_or_default();
                declared = parents.pop();
                DeclKind::Module {
                    parents,
                    is_abstract: is_marked(node, "abstract"),
                    refines: node.field("refines").map(names),
                    exports: body
                        .iter()
                        .flat_map(|body| body.parts_of_kind("export"))
                        .map(export)
                        .collect(),
                }
            }
            "import" => {
                let path = Vec::from_iter(node.parts_of_kind("path").flat_map(names));
                declared = declared.or(path.last().cloned());
                let sets = node.parts_of_kind("export_sets").flat_map(names).collect();
                DeclKind::Import { opened: node.has("opened"), path, sets }
            }
            "datatype" => {
                let constructors = node.parts_of_kind("variant").map(|part| self.constructor(part));
                DeclKind::Datatype(constructors.collect::<Result<_>>()?)
            }
            "type_definition" => self.type_definition(node)?,
            "class" | "iterator" => DeclKind::OpaqueType,
            "function" | "method" | "constant" => {
                // A constructor needs no name.
                declared = declared
                    .or(node.children().find(|child| child.kind() == "constructor").map(name));
                DeclKind::Routine(self.routine(node, &mut unreadable)?.into())
            }
            _ => return Ok(None),
        };
        let span = node.span();
        let type_params = node.parts_of_kind("type_parameters").flat_map(Node::parts);
        let type_params = type_params.filter_map(|param| param.field("name")).map(name).collect();
        let mistake = self.mistake.take().map(|error| Unreadable { error, span, is_body: false });
        let unreadable = mistake.or(unreadable);
        Ok(declared.map(|name| Decl { name, span, kind, type_params, members, unreadable }))
    }

    /// What the filler in this declaration stands for, if it has one.
    fn set_aside(&self, node: Node) -> Result<Option<Unreadable>> {
        let Some(filler) = node.parts_of_kind("unreadable").next() else { return Ok(None) };
        match self.unreadable.iter().find(|part| part.span == filler.span()) {
            Some(part) => Ok(Some(part.clone())),
            None => Err(Diagnostic::error("syntax error: unexpected character '\\u{1}'")
                .at(filler.span())
                .help("remove it")),
        }
    }

    fn constructor(&self, node: Node) -> Result<Constructor> {
        let fields = self.formals(node.parts_of_kind("parameters").next())?;
        Ok(Constructor { name: name(node.part(0)), fields })
    }

    fn formals(&self, list: Option<Node>) -> Result<Vec<Formal>> {
        let formal = |(position, node): (usize, Node)| {
            let unnamed = || Name { text: format!("#{position}").into(), span: node.span() };
            Ok(Formal {
                name: node.field("name").map_or_else(unnamed, name),
                ty: self.ty(node.field("type").unwrap_or(node))?,
                default: node.field("default").map(|value| self.expr(value)).transpose()?,
            })
        };
        list.into_iter().flat_map(Node::parts).enumerate().map(formal).collect()
    }

    fn type_definition(&self, node: Node) -> Result<DeclKind> {
        let is_newtype = node.has("newtype");
        let Some((variable, test)) =
            node.parts_of_kind("variable").next().zip(node.field("constraint"))
        else {
            return Ok(match self.annotation(node)? {
                None => DeclKind::OpaqueType,
                base => {
                    DeclKind::Alias { base, is_distinct: is_newtype, is_newtype, constraint: None }
                }
            });
        };
        let constraint = Some((name(variable.part(0)), self.expr(test)?));
        Ok(DeclKind::Alias {
            base: self.annotation(variable)?,
            is_distinct: true,
            is_newtype,
            constraint,
        })
    }

    fn routine(&self, node: Node, unreadable: &mut Option<Unreadable>) -> Result<Routine> {
        let kind = match node.kind() {
            "method" => RoutineKind::Procedure,
            "constant" => RoutineKind::Const,
            _ if node.has("function") => RoutineKind::Function,
            _ => RoutineKind::Predicate,
        };
        let lists = [node.field("parameters"), node.field("returns")];
        let mut all = lists.iter().flatten().flat_map(|list| list.parts());
        if let Some(unnamed) = all.find(|formal| formal.field("name").is_none()) {
            self.refuse(
                unnamed.span(),
                "this parameter lacks a name or a type",
                "write it as in `count: nat`",
            );
        }
        let mut routine = Routine {
            kind,
            is_opaque: is_marked(node, "opaque"),
            is_static: is_marked(node, "static"),
            is_lemma: node
                .children()
                .find(|child| !child.is_named())
                .is_some_and(|first| first.kind() == "lemma"),
            params: self.formals(lists[0])?,
            returns: self.formals(lists[1])?,
            result: self.annotation(node)?,
            result_name: node.field("result").map(name),
            clauses: node
                .parts_of_kind("clause")
                .map(|clause| self.clause(clause))
                .collect::<Result<_>>()?,
            body: None,
        };
        let (Some(body), in_signature) = (node.field("body"), self.mistake.borrow().is_some())
        else {
            return Ok(routine);
        };
        let span = body.span();
        routine.body = Some(match (kind, body.kind()) {
            (RoutineKind::Procedure, "unreadable") => Body::Block(Stmt {
                keyword: "{".into(),
                span,
                exprs: Vec::new(),
                children: Vec::new(),
            }),
            (RoutineKind::Procedure, _) => Body::Block(self.statement(body)?),
            (_, "unreadable") => {
                Body::Expr(Expr::new(ExprKind::Unsupported("text that does not parse"), span))
            }
            _ => Body::Expr(self.expr(body)?),
        });
        if !in_signature && let Some(error) = self.mistake.take() {
            *unreadable = Some(Unreadable { error, span, is_body: true });
        }
        Ok(routine)
    }

    fn clause(&self, node: Node) -> Result<Clause> {
        let keyword = name(node.children().next().unwrap_or(node));
        Ok(Clause { keyword, exprs: self.exprs(node.parts())? })
    }
}

fn export(node: Node) -> Export {
    let mut export =
        Export { name: node.field("name").map(|name| name.text().into()), ..Export::default() };
    for clause in node.parts_of_kind("export_clause") {
        let list =
            if clause.opener() == "extends" { &mut export.extends } else { &mut export.names };
        list.extend(clause.parts().map(|item| Arc::from(item.text())));
    }
    export
}
