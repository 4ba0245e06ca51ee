//! Writes [`Code`] on one line.

use super::code::{Code, Shape};
use std::fmt::{self, Display};

impl Code {
    pub(super) fn on_one_line(&self) -> String {
        let mut text = String::with_capacity(self.width());
        self.shape().write(&mut text);
        text
    }
}

pub(super) enum Piece<'a> {
    Text(&'a str),
    Code(&'a Code),
}

impl Shape {
    pub(super) fn write(&self, out: &mut String) {
        self.pieces(&mut |piece| match piece {
            Piece::Text(text) => out.push_str(text),
            Piece::Code(code) => code.shape().write(out),
        });
    }

    /// Visits what stands on the line, from left to right, when nothing is broken.
    pub(super) fn pieces(&self, visit: &mut impl FnMut(Piece)) {
        let mut after = |texts: &[&str], code: &Code| {
            texts.iter().for_each(|text| visit(Piece::Text(text)));
            visit(Piece::Code(code));
        };
        match self {
            Self::Text(text) => visit(Piece::Text(text)),
            Self::Row(parts) => parts.iter().for_each(|part| after(&[], part)),
            Self::Parenthesised(inner) => {
                after(&["("], inner);
                visit(Piece::Text(")"));
            }
            Self::List(items, _) => {
                for (position, item) in items.iter().enumerate() {
                    after(if position == 0 { &[] } else { &[", "] }, item);
                }
            }
            Self::Binary(left, operator, right) => {
                after(&[], left);
                after(&[" ", operator, " "], right);
            }
            Self::Junction { operator, operands, .. } => {
                after(&[], &operands[0]);
                operands[1..].iter().for_each(|operand| after(&[" ", operator, " "], operand));
            }
            Self::Conditional(arms, otherwise) => {
                for (position, (condition, value)) in arms.iter().enumerate() {
                    after(&[if position == 0 { "if " } else { " else if " }], condition);
                    after(&[" then "], value);
                }
                after(&[" else "], otherwise);
            }
            Self::Quantified(quantifier, body) => {
                after(&[], &quantifier.variables);
                quantifier.triggers.iter().for_each(|trigger| after(&[" "], trigger));
                quantifier.range.iter().for_each(|range| after(&[" | "], range));
                body.iter().for_each(|body| after(&[" :: "], body));
            }
            Self::Let(head, value, body) => {
                after(&[head, " "], value);
                after(&["; "], body);
            }
            Self::Clauses(head, clauses) => {
                after(&[], head);
                clauses.iter().for_each(|(keyword, text)| after(&[" ", keyword, " "], text));
            }
        }
    }
}

impl Display for Code {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.on_one_line())
    }
}
