//! Expressions, but for binary operators.

use super::{Lowering, name};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::{Span, limits};
use crate::lang::syntax::ast::{
    Argument, Binder, Binding, BoundVariable, Collection, Expr, ExprKind, Literal, Pattern, Stmt,
    Unary,
};
use crate::lang::syntax::tree::Node;
use num_bigint::BigInt;

impl Lowering<'_> {
    pub(super) fn exprs<'t>(&self, nodes: impl IntoIterator<Item = Node<'t>>) -> Result<Vec<Expr>> {
        nodes.into_iter().map(|node| self.expr(node)).collect()
    }

    pub(super) fn expr(&self, node: Node) -> Result<Expr> {
        self.nested(node, || {
            let span = node.span();
            let type_args = || {
                let list = node.parts_of_kind("type_arguments").next();
                Result::Ok(
                    list.map(|list| self.types(list)).transpose()?.unwrap_or_default().into(),
                )
            };
            Ok(match node.kind() {
                "parenthesised" if node.parts().count() == 1 => {
                    Expr { span, ..self.argument(node.part(0))?.value }
                }
                "instantiation" => {
                    Expr { span, type_args: type_args()?, ..self.expr(node.part(0))? }
                }
                "sequence_construction" => {
                    Expr { type_args: type_args()?, ..Expr::new(self.kind(node)?, span) }
                }
                _ => Expr::new(self.kind(node)?, span),
            })
        })
    }

    fn kind(&self, node: Node) -> Result<ExprKind> {
        let part = |index| self.expr(node.part(index));
        let boxed = |index| part(index).map(Box::new);
        let display = |otherwise| {
            let collection = Collection::from_keyword(node.opener()).unwrap_or(otherwise);
            Result::Ok(ExprKind::Display(collection, self.exprs(node.parts())?))
        };
        Ok(match node.kind() {
            "identifier" => ExprKind::Name(name(node)),
            "boolean" => ExprKind::Literal(Literal::Bool(node.text() == "true")),
            "integer" => ExprKind::Literal(Literal::Int(integer(node)?)),
            "real" => ExprKind::Literal(Literal::Real(node.text().into())),
            "character" => ExprKind::Literal(Literal::Char(node.text().into())),
            "string" => ExprKind::Literal(Literal::String(node.text().into())),
            "binary" | "bullet" => self.binary(node)?,
            "unary" => ExprKind::Unary(
                if node.opener() == "!" { Unary::Not } else { Unary::Negate },
                boxed(0)?,
            ),
            "size" => ExprKind::Unary(Unary::Size, boxed(0)?),
            "to_multiset" => ExprKind::Unary(Unary::ToMultiset, boxed(0)?),
            "conversion" if node.has("is") => ExprKind::Unsupported("a type test"),
            "conversion" => ExprKind::Cast(boxed(0)?, self.ty(node.part(1))?),
            "member" => ExprKind::Member(boxed(0)?, name(node.part(1))),
            "call" => self.call(node)?,
            "subscript" => self.subscript(node)?,
            "record_update" => {
                let field = |update: Node| Ok((name(update.part(0)), self.expr(update.part(1))?));
                ExprKind::Update(boxed(0)?, node.parts().skip(1).map(field).collect::<Result<_>>()?)
            }
            "parenthesised" => self.tuple(node)?,
            "set_display" | "map_display" => display(Collection::Set)?,
            "sequence_display" => display(Collection::Seq)?,
            "sequence_construction" => {
                let first = node.parts().count() - 2;
                ExprKind::SeqOf([part(first)?, part(first + 1)?].into())
            }
            "if_expression" if node.part(0).kind() == "binding_guard" => {
                ExprKind::Unsupported("an `if` that binds a variable")
            }
            "if_expression" => ExprKind::If([part(0)?, part(1)?, part(2)?].into()),
            "match_expression" if node.parts().count() == 1 => {
                ExprKind::Unsupported("a `match` without a case")
            }
            "match_expression" => {
                let case = |case: Node| Ok((self.pattern(case.part(0))?, self.expr(case.part(1))?));
                ExprKind::Match(boxed(0)?, node.parts().skip(1).map(case).collect::<Result<_>>()?)
            }
            "let_expression" => self.let_expression(node)?,
            "quantifier" | "set_comprehension" | "map_comprehension" | "binding_guard"
            | "lambda" => ExprKind::Binding(self.binding(node)?.into()),
            "hinted" => ExprKind::Hinted(self.statement(node.part(0))?.into(), boxed(1)?),
            "lemma_call" => {
                let span = node.span().start..node.children().nth(1).unwrap_or(node).span().end;
                let span = Span { start: span.start, end: span.end, ..node.span() };
                let call =
                    Stmt { keyword: "".into(), span, exprs: vec![part(0)?], children: Vec::new() };
                ExprKind::Hinted(call.into(), boxed(1)?)
            }
            "wildcard" => ExprKind::Unsupported("`*`"),
            "allocation" => ExprKind::Unsupported("`new`"),
            "empty_decreases" => ExprKind::Unsupported("`decreases to`"),
            _ => ExprKind::Unsupported("an expression about the heap"),
        })
    }

    fn argument(&self, node: Node) -> Result<Argument> {
        Ok(match node.kind() {
            "named_argument" => {
                Argument { name: Some(name(node.part(0))), value: self.expr(node.part(1))? }
            }
            _ => Argument { name: None, value: self.expr(node)? },
        })
    }

    /// `(1 := b, 0 := a)` is `(a, b)`.
    fn tuple(&self, node: Node) -> Result<ExprKind> {
        let mut items = node
            .parts()
            .map(|item| self.argument(item))
            .enumerate()
            .map(|(at, item)| {
                let Argument { name, value } = item?;
                Ok((name.and_then(|name| name.text.parse().ok()).unwrap_or(at), value))
            })
            .collect::<Result<Vec<_>>>()?;
        items.sort_by_key(|(position, _)| *position);
        Ok(ExprKind::Tuple(items.into_iter().map(|(_, value)| value).collect()))
    }

    fn call(&self, node: Node) -> Result<ExprKind> {
        let arguments = node.part(1);
        Ok(match arguments.opener() {
            "unrolling" => ExprKind::Unsupported("a prefix predicate"),
            "at_label" => ExprKind::Unsupported("an expression about the heap"),
            _ => {
                let arguments = arguments.parts().map(|argument| self.argument(argument));
                ExprKind::Call(self.expr(node.part(0))?.into(), arguments.collect::<Result<_>>()?)
            }
        })
    }

    fn subscript(&self, node: Node) -> Result<ExprKind> {
        let part = |index| self.expr(node.part(index));
        if let Some(dots) = node.children().find(|child| child.kind() == "..") {
            let bound = |is_end| {
                let found =
                    node.parts().skip(1).find(|bound| (bound.span() > dots.span()) == is_end);
                found.map(|bound| self.expr(bound).map(Box::new)).transpose()
            };
            return Ok(ExprKind::Slice(part(0)?.into(), bound(false)?, bound(true)?));
        }
        Ok(if node.has(":=") {
            ExprKind::Store([part(0)?, part(1)?, part(2)?].into())
        } else if node.has(",") || node.has(":") {
            ExprKind::Unsupported("a subscript with several parts")
        } else {
            ExprKind::Index(part(0)?.into(), part(1)?.into())
        })
    }

    fn let_expression(&self, node: Node) -> Result<ExprKind> {
        let operator = node
            .children()
            .find(|child| matches!(child.kind(), ":=" | ":|" | ":-"))
            .unwrap_or(node);
        let (left, mut right): (Vec<_>, Vec<_>) =
            node.parts().partition(|part| part.span() < operator.span());
        let patterns =
            left.into_iter().map(|pattern| self.pattern(pattern)).collect::<Result<Vec<_>>>()?;
        let last = right.pop().unwrap_or(node);
        let (mut values, body) = (self.exprs(right)?, self.expr(last)?);
        if operator.kind() != ":=" && values.len() > 1 {
            self.refuse(operator.span(), "there is more than one value", "give each its own `var`");
        }
        Ok(match operator.kind() {
            ":=" => ExprKind::Let(patterns, values, body.into()),
            ":-" => ExprKind::LetOrFail(
                patterns.into_iter().next().map(Box::new),
                [values.remove(0), body].into(),
            ),
            _ => {
                let variable = |pattern| match pattern {
                    Pattern::Name(name, ty) => Some(BoundVariable { name, ty, domain: None }),
                    _ => {
                        self.refuse(
                            operator.span(),
                            "`:|` cannot take a value apart",
                            "write plain variables before it",
                        );
                        None
                    }
                };
                let variables = patterns.into_iter().filter_map(variable).collect();
                ExprKind::Binding(
                    Binding {
                        binder: Binder::SuchThat,
                        variables,
                        ranges: values,
                        bodies: vec![body],
                    }
                    .into(),
                )
            }
        })
    }

    /// The guard `x :| P(x)` reads as `exists x :: P(x)`.
    pub(super) fn binding(&self, node: Node) -> Result<Binding> {
        let binder = match (node.kind(), node.opener()) {
            ("lambda", _) => Binder::Lambda,
            (_, "forall") => Binder::Forall,
            (_, keyword) => {
                Collection::from_keyword(keyword).map_or(Binder::Exists, Binder::Comprehension)
            }
        };
        let mut binding =
            Binding { binder, variables: Vec::new(), ranges: Vec::new(), bodies: Vec::new() };
        for (at, part) in node.parts().enumerate() {
            match part.kind() {
                "identifier" if at == 0 => binding.variables.push(BoundVariable {
                    name: name(part),
                    ty: None,
                    domain: None,
                }),
                "variable" | "bound_variable" => self.bind(part, &mut binding)?,
                "lambda_parameters" => {
                    part.parts().try_for_each(|variable| self.bind(variable, &mut binding))?
                }
                "lambda_clause" if part.opener() == "requires" => {
                    binding.ranges.push(self.expr(part.part(0))?)
                }
                "lambda_clause" | "clause" | "block" => {}
                _ => binding.bodies.push(self.expr(part)?),
            }
        }
        Ok(binding)
    }

    fn bind(&self, variable: Node, binding: &mut Binding) -> Result<()> {
        let domain = variable.field("domain").map(|domain| self.expr(domain)).transpose()?;
        binding.variables.push(BoundVariable {
            name: name(variable.part(0)),
            ty: self.annotation(variable)?,
            domain,
        });
        binding.ranges.extend(self.exprs(variable.field("range"))?);
        Ok(())
    }
}

fn integer(node: Node) -> Result<BigInt> {
    let (text, span) = (node.text(), node.span());
    let (digits, radix) = text.strip_prefix("0x").map_or((text, 10), |hex| (hex, 16));
    let value = (digits.len() <= limits::LITERAL_DIGITS)
        .then(|| BigInt::parse_bytes(digits.as_bytes(), radix));
    // Only the first digit is marked, so that the report does not quote them all.
    value.flatten().ok_or_else(|| {
        Diagnostic::error(format!("this number has more than {} digits", limits::LITERAL_DIGITS))
            .at(Span { end: span.start + 1, ..span })
            .help("declare a constant without a value, and state what is needed of it")
    })
}
