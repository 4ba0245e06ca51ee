//! Binary operators. The grammar has settled their precedence, and here the chains are made flat.

use super::Lowering;
use crate::base::diagnostic::Result;
use crate::lang::syntax::ast::{Binary, ExprKind};
use crate::lang::syntax::tree::Node;

const RELATIONS: [Binary; 9] = {
    use Binary::*;
    [Eq, Ne, Lt, Le, Gt, Ge, In, NotIn, Disjoint]
};
const OTHERS: [Binary; 12] = {
    use Binary::*;
    [Iff, Implies, Add, Sub, Mul, Div, Mod, BitAnd, BitOr, BitXor, ShiftLeft, ShiftRight]
};

fn operator(node: Node) -> Option<Node> {
    node.children().nth(1).filter(|_| node.kind() == "binary")
}

fn among(operators: &[Binary], token: Node) -> Option<Binary> {
    operators.iter().copied().find(|operator| operator.symbol() == token.kind())
}

/// The operators and the operands of `a < b < c`, which the grammar reads as `(a < b) < c`. It is a loop, since a
/// chain may be far longer than the limit on nesting.
fn chain<'t>(mut node: Node<'t>, is_link: impl Fn(Node) -> bool) -> (Vec<Node<'t>>, Vec<Node<'t>>) {
    let (mut operators, mut operands) = (Vec::new(), Vec::new());
    while let Some(token) = operator(node).filter(|token| is_link(*token)) {
        operators.push(token);
        operands.extend(node.children().nth(2));
        node = node.part(0);
    }
    operands.push(node);
    operators.reverse();
    operands.reverse();
    (operators, operands)
}

impl Lowering<'_> {
    pub(super) fn binary(&self, node: Node) -> Result<ExprKind> {
        let token = operator(node).unwrap_or(node);
        let sides = || Result::Ok([self.expr(node.part(0))?, self.expr(node.part(1))?]);
        Ok(match token.kind() {
            "bullet" | "&&" | "||" => self.junction(node)?,
            "decreases_operator" => ExprKind::Unsupported("`decreases to`"),
            "<==" => {
                let mut inner = node.parts().filter_map(operator);
                if let Some(other) = inner.find(|other| other.kind() == "==>") {
                    self.refuse(
                        other.span(),
                        "`==>` and `<==` are mixed",
                        "add parentheses to say which binds first",
                    );
                }
                let [conclusion, premise] = sides()?;
                ExprKind::Binary(Binary::Implies, [premise, conclusion].into())
            }
            _ => match among(&OTHERS, token) {
                Some(known) => {
                    let is_of_bits = |token: Node| matches!(token.kind(), "&" | "|" | "^");
                    if operator(node.part(0)).is_some_and(|left| {
                        is_of_bits(left) && is_of_bits(token) && left.kind() != token.kind()
                    }) {
                        self.refuse(
                            token.span(),
                            "`&`, `|` and `^` are mixed",
                            "add parentheses to say which binds first",
                        );
                    }
                    ExprKind::Binary(known, sides()?.into())
                }
                None => self.relations(node)?,
            },
        })
    }

    fn junction(&self, node: Node) -> Result<ExprKind> {
        let (mut operators, mut operands) =
            chain(node, |token| matches!(token.kind(), "&&" | "||"));
        if operands[0].kind() == "bullet" {
            operators.splice(..0, operands[0].children().next());
            operands[0] = operands[0].part(0);
        }
        if let Some(other) = operators.iter().find(|other| other.kind() != operators[0].kind()) {
            self.refuse(
                other.span(),
                "`&&` and `||` are mixed",
                "add parentheses to say which binds first",
            );
        }
        let operands = self.exprs(operands)?;
        Ok(if operators[0].kind() == "&&" {
            ExprKind::And(operands)
        } else {
            ExprKind::Or(operands)
        })
    }

    fn relations(&self, node: Node) -> Result<ExprKind> {
        let is_link =
            |token: Node| token.kind() == "prefix_equality" || among(&RELATIONS, token).is_some();
        let (operators, operands) = chain(node, is_link);
        let count =
            |kinds: &[&str]| operators.iter().filter(|token| kinds.contains(&token.kind())).count();
        let is_chain = count(&["!!"]) == operators.len()
            || count(&["in", "!in", "!!"]) == 0
                && count(&["!="]) < 2
                && count(&["<", "<="]).min(count(&[">", ">="])) == 0;
        if operators.len() > 1 && !is_chain {
            self.refuse(
                operators[1].span(),
                "these comparisons cannot be chained",
                "join them with `&&`, or add parentheses",
            );
        }
        Ok(match operators.into_iter().map(|token| among(&RELATIONS, token)).collect() {
            Some(operators) => ExprKind::Chain(operators, self.exprs(operands)?),
            None => ExprKind::Unsupported("a prefix equality"),
        })
    }
}
