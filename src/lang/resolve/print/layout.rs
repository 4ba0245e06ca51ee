//! Breaks [`Code`] into lines where a person would.

use super::code::{Code, ListStyle, Quantifier, Shape};
use pretty::{Arena, DocAllocator, DocBuilder};

/// The number of columns that generated Dafny may fill.
pub const WIDTH: usize = 100;

/// Room on the last line for the `;` or ` {` that a template puts after the code.
const TRAILER: &str = " {";

/// A longer premise may be broken into bullets, after which a trailing `==>` would be misread.
const SHORT_PREMISE: usize = 60;

/// No more than this many closing brackets and the like follow an operand on its line.
const MARGIN: usize = 8;

type Doc<'a> = DocBuilder<'a, Arena<'a>>;

impl Code {
    /// The text for code that starts at `column`, on a line that is indented by `indent`.
    pub fn lay_out(&self, column: usize, indent: usize) -> String {
        if column + self.width() + TRAILER.len() <= WIDTH && !self.is_block() {
            return self.on_one_line();
        }
        let arena = Arena::new();
        let code = Layout(&arena).doc(self).nest(indent as isize);
        let whole = arena.text(" ".repeat(column)) + code + TRAILER;
        let mut text = String::new();
        whole.render_fmt(WIDTH, &mut text).expect("writing to a string cannot fail");
        text.truncate(text.len() - TRAILER.len());
        text.split_off(column)
    }
}

#[derive(Clone, Copy)]
struct Layout<'a>(&'a Arena<'a>);

impl<'a> Layout<'a> {
    fn doc(self, code: &'a Code) -> Doc<'a> {
        let arena = self.0;
        match code.shape() {
            Shape::Text(text) => arena.text(text.as_str()),
            Shape::Row(parts) => arena.concat(parts.iter().map(|part| self.doc(part))),
            Shape::Parenthesised(inner) => self.doc(inner).align().parens(),
            Shape::List(items, ListStyle::RunOn) => self.fill(items).nest(4),
            Shape::List(items, ListStyle::Arguments) => {
                (arena.line_() + self.fill(items)).nest(2).group()
            }
            Shape::Binary(left, operator, right) => self.binary(left, operator, right),
            Shape::Junction { operator, operands, is_block } => {
                self.junction(operator, operands, *is_block)
            }
            Shape::Conditional(arms, otherwise) => {
                let arm = |(condition, value): &'a (Code, Code)| {
                    let test = arena.text("if ") + self.doc(condition) + " then";
                    (test + self.indented(value)).group() + arena.line() + "else "
                };
                (arena.concat(arms.iter().map(arm)) + self.doc(otherwise)).align().group()
            }
            Shape::Quantified(quantifier, None) => self.quantifier(quantifier, ""),
            Shape::Quantified(quantifier, Some(body)) => {
                (self.quantifier(quantifier, " ::") + self.indented(body)).group()
            }
            Shape::Let(head, value, body) => {
                let value = match value.shape() {
                    Shape::List(items, _) => self.fill(items),
                    _ => self.doc(value),
                };
                let binding = arena.text(head.as_str()) + (arena.line() + value).nest(2).group();
                (binding + ";" + arena.line() + self.doc(body)).align().group()
            }
            Shape::Clauses(head, clauses) => {
                let clause = |(keyword, text): &'a (&str, Code)| {
                    arena.hardline() + *keyword + " " + self.line(text)
                };
                self.line(head) + arena.concat(clauses.iter().map(clause)).nest(2)
            }
        }
    }

    /// Most lines fit with room to spare, and then their structure need not be looked at.
    fn line(self, code: &'a Code) -> Doc<'a> {
        if code.is_block()
            || code.width() + MARGIN > WIDTH
            || matches!(code.shape(), Shape::Text(_))
        {
            return self.doc(code);
        }
        self.0.column(move |column| match column + code.width() + MARGIN <= WIDTH {
            true => self.0.text(code.on_one_line()).into_doc(),
            false => self.doc(code).into_doc(),
        })
    }

    /// The code after a space, or else on the next line and one level deeper.
    fn indented(self, code: &'a Code) -> Doc<'a> {
        (self.0.line() + self.doc(code)).nest(2)
    }

    /// Puts as many items on each line as fit there.
    fn fill(self, items: &'a [Code]) -> Doc<'a> {
        self.0.concat(items.iter().enumerate().map(|(position, item)| match position {
            0 => self.doc(item),
            _ => self.0.text(",") + (self.0.line() + self.doc(item)).group(),
        }))
    }

    fn binary(self, left: &'a Code, operator: &'a str, right: &'a Code) -> Doc<'a> {
        let arena = self.0;
        let is_long_premise =
            matches!(left.shape(), Shape::Junction { .. }) && left.width() > SHORT_PREMISE;
        // Dafny warns of a conclusion that shares a line with an arrow below the bullets.
        if is_long_premise && operator == "==>" {
            return (self.doc(left) + arena.line() + operator + self.indented(right))
                .align()
                .group();
        }
        let rest = if matches!(operator, "==>" | "<==>" | ":=" | "=>") && !is_long_premise {
            arena.space() + operator + self.indented(right)
        } else {
            (arena.line() + operator + " " + self.doc(right).align()).nest(2)
        };
        (self.doc(left) + rest).group()
    }

    fn junction(self, operator: &'a str, operands: &'a [Code], is_block: bool) -> Doc<'a> {
        let arena = self.0;
        let bullet = arena.text(operator) + " ";
        let first = if is_block { bullet.clone() } else { bullet.clone().flat_alt(arena.nil()) };
        let separator = if is_block { arena.hardline() } else { arena.line() } + bullet;
        let operands = operands.iter().map(|operand| self.line(operand).align());
        (first + arena.intersperse(operands, separator)).align().group()
    }

    fn quantifier(self, quantifier: &'a Quantifier, end: &'a str) -> Doc<'a> {
        let arena = self.0;
        let triggers =
            quantifier.triggers.iter().map(|trigger| (arena.line() + self.doc(trigger)).group());
        let range = quantifier.range.iter();
        let range = range.map(|range| (arena.line() + "| " + self.doc(range).align()).group());
        self.doc(&quantifier.variables) + arena.concat(triggers.chain(range)).nest(4) + end
    }
}
