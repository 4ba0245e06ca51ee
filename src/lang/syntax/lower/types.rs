//! Types and patterns.

use super::{Lowering, name};
use crate::base::diagnostic::Result;
use crate::lang::syntax::ast::{Expr, ExprKind, Pattern, Type, TypeKind, Unary};
use crate::lang::syntax::tree::Node;

impl Lowering<'_> {
    pub(super) fn ty(&self, node: Node) -> Result<Type> {
        self.nested(node, || {
            let (kind, args) = match node.kind() {
                "tuple_type" if node.parts().count() == 1 => return self.ty(node.part(0)),
                "tuple_type" => (TypeKind::Tuple, self.types(node)?),
                // `(A, B) -> C` takes two arguments, and `((A, B)) -> C` takes one.
                "arrow_type" if node.part(0).kind() == "tuple_type" => {
                    let mut args = self.types(node.part(0))?;
                    args.push(self.ty(node.part(1))?);
                    (TypeKind::Arrow, args)
                }
                "arrow_type" => (TypeKind::Arrow, self.types(node)?),
                _ => {
                    let (lists, path): (Vec<_>, Vec<_>) =
                        node.parts().partition(|part| part.kind() == "type_arguments");
                    let args = lists.last().map(|list| self.types(*list)).transpose()?;
                    (
                        TypeKind::Named(path.into_iter().map(name).collect()),
                        args.unwrap_or_default(),
                    )
                }
            };
            Ok(Type { kind, args, span: node.span() })
        })
    }

    pub(super) fn types(&self, list: Node) -> Result<Vec<Type>> {
        list.parts().map(|part| self.ty(part)).collect()
    }

    /// The `T` of `x: T`, if the node has one.
    pub(super) fn annotation(&self, node: Node) -> Result<Option<Type>> {
        node.field("type").map(|ty| self.ty(ty)).transpose()
    }

    pub(super) fn pattern(&self, node: Node) -> Result<Pattern> {
        self.nested(node, || {
            let after = |skipped| {
                node.parts().skip(skipped).map(|part| self.pattern(part)).collect::<Result<_>>()
            };
            Ok(match node.kind() {
                "variable" => Pattern::Name(name(node.part(0)), self.annotation(node)?),
                "constructor_pattern" => Pattern::Constructor(name(node.part(0)), after(1)?),
                "literal_pattern" => {
                    let value = self.expr(node.part(0))?;
                    Pattern::Literal(match node.has("-") {
                        true => {
                            Expr::new(ExprKind::Unary(Unary::Negate, value.into()), node.span())
                        }
                        false => value,
                    })
                }
                _ if node.parts().count() == 1 => self.pattern(node.part(0))?,
                "tuple_pattern" => Pattern::Tuple(after(0)?),
                _ => Pattern::Alternatives(after(0)?),
            })
        })
    }
}
