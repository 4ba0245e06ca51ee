//! Dafny text that keeps its structure, so that it can be written on one line or broken to a width.

use super::flat::Piece;
use std::sync::Arc;

/// A call or an operation up to this many columns is never broken.
const UNBREAKABLE: usize = 36;

/// An expression, a signature or a list. `Display` writes it on one line.
#[derive(Clone, Debug)]
pub struct Code(Arc<Node>);

#[derive(Debug)]
struct Node {
    shape: Shape,
    level: Level,
    width: usize,
    is_block: bool,
}

/// How tightly an expression binds, from the loosest to the tightest.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum Level {
    /// `if`, `forall` and others that reach as far right as they can.
    Endless,
    Equivalence,
    Implication,
    Junction,
    Relation,
    Sum,
    Product,
    Unary,
    Primary,
}

#[derive(Debug)]
pub(super) enum Shape {
    Text(String),
    /// Parts that follow each other with no break between them.
    Row(Vec<Code>),
    Parenthesised(Code),
    /// Items with commas between them.
    List(Vec<Code>, ListStyle),
    Binary(Code, &'static str, Code),
    /// Operands of `&&` or `||`. A block puts each on its own line even where they would fit on one.
    Junction {
        operator: &'static str,
        operands: Vec<Code>,
        is_block: bool,
    },
    /// Pairs of a condition and a value, then the value after the last `else`.
    Conditional(Vec<(Code, Code)>, Code),
    /// The body is missing in the head of a `forall` statement, and in `set x | P`.
    Quantified(Quantifier, Option<Code>),
    /// A `var` with its `:=` or `:|`, the right-hand side, and the body.
    Let(String, Code, Code),
    /// The head of a declaration, then clauses such as `requires`, each on its own line.
    Clauses(Code, Vec<(&'static str, Code)>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ListStyle {
    /// If the items do not fit after the opening bracket, they start on a new line.
    Arguments,
    /// The items start where the list does, and run on over further lines.
    RunOn,
}

/// The part of a quantifier or a comprehension that comes before `::`.
#[derive(Clone, Debug)]
pub struct Quantifier {
    pub(super) variables: Code,
    pub(super) triggers: Vec<Code>,
    pub(super) range: Option<Code>,
}

impl Quantifier {
    /// `variables` are names, with or without their types.
    pub fn new(keyword: &str, variables: impl IntoIterator<Item = impl Into<Code>>) -> Self {
        let variables = Code::row([format!("{keyword} ").into(), Code::list(variables)]);
        Self { variables, triggers: Vec::new(), range: None }
    }

    pub fn trigger(mut self, terms: impl IntoIterator<Item = Code>) -> Self {
        self.triggers.push(Code::row(["{:trigger ".into(), Code::list(terms), "}".into()]));
        self
    }

    pub fn range(self, range: Code) -> Self {
        Self { range: Some(range.at_least(Level::Implication)), ..self }
    }

    pub fn body(self, body: Code) -> Code {
        Code::new(Shape::Quantified(self, Some(body)), Level::Endless)
    }

    /// The quantifier with no `::`, as a `forall` statement starts.
    pub fn head(self) -> Code {
        Code::new(Shape::Quantified(self, None), Level::Endless)
    }
}

impl From<String> for Code {
    /// The text is never broken or put in parentheses.
    fn from(text: String) -> Self {
        let width = text.len();
        Self(Arc::new(Node {
            shape: Shape::Text(text),
            level: Level::Primary,
            width,
            is_block: false,
        }))
    }
}

impl From<&str> for Code {
    fn from(text: &str) -> Self {
        text.to_string().into()
    }
}

impl Code {
    pub(super) fn new(shape: Shape, level: Level) -> Self {
        let mut width = 0;
        let mut is_block = match &shape {
            Shape::Junction { is_block, .. } => *is_block,
            Shape::Clauses(_, clauses) => !clauses.is_empty(),
            _ => false,
        };
        shape.pieces(&mut |piece| match piece {
            Piece::Text(text) => width += text.len(),
            Piece::Code(code) => {
                (width, is_block) = (width + code.width(), is_block || code.is_block())
            }
        });
        // A junction may yet be merged into another, and arguments may have to start a new line.
        let has_structure =
            matches!(shape, Shape::Junction { .. } | Shape::List(_, ListStyle::Arguments));
        let is_plain =
            !has_structure && !is_block && level > Level::Endless && width <= UNBREAKABLE;
        let shape = if is_plain {
            let mut text = String::with_capacity(width);
            shape.write(&mut text);
            Shape::Text(text)
        } else {
            shape
        };
        Self(Arc::new(Node { shape, level, width, is_block }))
    }

    pub(super) fn shape(&self) -> &Shape {
        &self.0.shape
    }

    /// The number of columns that it takes on one line.
    pub fn width(&self) -> usize {
        self.0.width
    }

    /// Tells whether it takes several lines at any width.
    pub(super) fn is_block(&self) -> bool {
        self.0.is_block
    }

    /// Puts it in parentheses if it binds less tightly than `level`.
    pub(super) fn at_least(self, level: Level) -> Self {
        if self.0.level < level { self.parenthesised() } else { self }
    }

    pub(super) fn parenthesised(self) -> Self {
        Self::new(Shape::Parenthesised(self), Level::Primary)
    }

    pub fn row(parts: impl Into<Vec<Code>>) -> Self {
        Self::new(Shape::Row(parts.into()), Level::Primary)
    }

    /// `a, b, c`
    pub fn list(items: impl IntoIterator<Item = impl Into<Code>>) -> Self {
        let items = items.into_iter().map(Into::into).collect();
        Self::new(Shape::List(items, ListStyle::RunOn), Level::Primary)
    }

    /// `head`, which ends in an opening bracket, then the items and the closing bracket.
    pub(super) fn bracketed(head: Code, items: Vec<Code>, close: &str) -> Self {
        let list = Self::new(Shape::List(items, ListStyle::Arguments), Level::Primary);
        Self::row([head, list, close.into()])
    }

    /// `name(a, b)`
    pub fn call(name: &str, args: impl IntoIterator<Item = Code>) -> Self {
        Self::bracketed(format!("{name}(").into(), args.into_iter().collect(), ")")
    }

    /// `head(a: A, b: B)`, where `head` is a name with any keywords before it.
    pub fn signature(head: &str, params: impl IntoIterator<Item = impl Into<Code>>) -> Self {
        Self::row([format!("{head}(").into(), Self::list(params), ")".into()])
    }

    /// Adds pairs of a keyword and its text, such as `requires`, each on a line of its own.
    pub fn clauses(self, clauses: impl IntoIterator<Item = (&'static str, Code)>) -> Self {
        Self::new(Shape::Clauses(self, clauses.into_iter().collect()), Level::Endless)
    }

    /// A conjunction, which is broken into bulleted lines only if it does not fit.
    pub fn all(operands: impl IntoIterator<Item = Code>) -> Self {
        Self::junction("&&", operands, false)
    }

    pub fn any(operands: impl IntoIterator<Item = Code>) -> Self {
        Self::junction("||", operands, false)
    }

    /// A conjunction with each operand on its own line, as the body of a predicate is written.
    pub fn all_lines(operands: impl IntoIterator<Item = Code>) -> Self {
        Self::junction("&&", operands, true)
    }

    pub fn any_lines(operands: impl IntoIterator<Item = Code>) -> Self {
        Self::junction("||", operands, true)
    }

    fn junction(
        operator: &'static str,
        parts: impl IntoIterator<Item = Code>,
        is_block: bool,
    ) -> Self {
        let mut operands = Vec::new();
        for part in parts {
            match part.shape() {
                Shape::Junction { operator: inner, operands: more, is_block: was_block }
                    if *inner == operator && (is_block || !was_block) =>
                {
                    operands.extend_from_slice(more)
                }
                _ => operands.push(part),
            }
        }
        let Some(last) = operands.pop() else {
            return if operator == "&&" { "true" } else { "false" }.into();
        };
        if operands.is_empty() {
            return last;
        }
        // Nothing follows the last line of a block, so a quantifier there needs no parentheses.
        let is_open = is_block && matches!(last.shape(), Shape::Quantified(..) | Shape::Let(..));
        let closed = |operand: Code| operand.at_least(Level::Relation);
        let last = if is_open { last } else { closed(last) };
        let operands = operands.into_iter().map(closed).chain([last]).collect();
        let level = if is_open { Level::Endless } else { Level::Junction };
        Self::new(Shape::Junction { operator, operands, is_block }, level)
    }

    pub fn implies(self, conclusion: Code) -> Self {
        let (left, right) =
            (self.at_least(Level::Junction), conclusion.at_least(Level::Implication));
        Self::new(Shape::Binary(left, "==>", right), Level::Implication)
    }

    pub fn negated(self) -> Self {
        Self::new(Shape::Row(vec!["!".into(), self.at_least(Level::Primary)]), Level::Unary)
    }

    pub fn iff(self, other: Code) -> Self {
        let [left, right] = [self, other].map(|side| side.at_least(Level::Implication));
        Self::new(Shape::Binary(left, "<==>", right), Level::Equivalence)
    }

    /// `var names := values; body`
    pub fn let_in(names: &[&str], values: impl IntoIterator<Item = Code>, body: Code) -> Self {
        let head = format!("var {} :=", names.join(", "));
        let values = Self::new(
            Shape::List(values.into_iter().collect(), ListStyle::Arguments),
            Level::Primary,
        );
        Self::new(Shape::Let(head, values, body), Level::Endless)
    }
}
