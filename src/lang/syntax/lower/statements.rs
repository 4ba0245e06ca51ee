//! Statements, in outline: the keyword of each, and its expressions and inner statements.

use super::Lowering;
use crate::base::diagnostic::Result;
use crate::lang::syntax::ast::Stmt;
use crate::lang::syntax::tree::Node;

fn is_statement(kind: &str) -> bool {
    kind.ends_with("_statement")
        || matches!(
            kind,
            "block"
                | "assertion"
                | "calculation"
                | "assignment"
                | "local_variables"
                | "opaque_block"
                | "guarded_case"
                | "statement_case"
                | "justification"
        )
}

impl Lowering<'_> {
    pub(super) fn statement(&self, node: Node) -> Result<Stmt> {
        let keyword = match node.kind() {
            "assignment" => "",
            "local_variables" => "var",
            _ => node.opener(),
        };
        let mut stmt = Stmt {
            keyword: keyword.into(),
            span: node.span(),
            exprs: Vec::new(),
            children: Vec::new(),
        };
        self.nested(node, || {
            for part in node.parts() {
                match part.kind() {
                    kind if is_statement(kind) => stmt.children.push(self.statement(part)?),
                    "clause" => stmt.exprs.extend(self.exprs(part.parts())?),
                    "bound_variable" => stmt.exprs.extend(
                        self.exprs(part.field("domain").into_iter().chain(part.field("range")))?,
                    ),
                    kind if kind.ends_with("_pattern") => {}
                    "variable" | "alternative_patterns" | "prefix_equality" => {}
                    _ => stmt.exprs.push(self.expr(part)?),
                }
            }
            Ok(stmt)
        })
    }
}
