//! Operators and suffixes, by Dafny's precedence.

use super::ast::{Argument, Binary, Expr, ExprKind, Stmt, Unary};
use super::cursor::Cursor;
use super::lexer::Kind;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::Span;

/// Which tokens may continue an expression here. Brackets allow all of them again.
#[derive(Clone, Copy)]
pub struct Allow {
    /// `|` as an operator; not between the bars of `|s|`.
    pub bar: bool,
    /// `Lemma(); value`; not where `;` ends a statement.
    pub semicolon: bool,
    /// `x => body`; not in the guard of a `case`.
    pub lambda: bool,
}

impl Allow {
    pub const ALL: Self = Self { bar: true, semicolon: true, lambda: true };
    pub const STATEMENT: Self = Self { semicolon: false, ..Self::ALL };
    pub const GUARD: Self = Self { lambda: false, ..Self::STATEMENT };
}

const RELATIONS: [Binary; 9] = {
    use Binary::*;
    [Eq, Ne, Lt, Le, Gt, Ge, In, NotIn, Disjoint]
};

impl Cursor<'_> {
    pub fn expr(&mut self) -> Result<Expr> {
        self.expr_with(Allow::ALL)
    }

    pub fn expr_with(&mut self, allow: Allow) -> Result<Expr> {
        self.nested(|this| {
            let start = this.span();
            let first = this.left_associative(&[Binary::Iff], allow, Self::implication)?;
            if !(allow.semicolon && matches!(first.kind, ExprKind::Call(..)) && this.eat(";")) {
                return Ok(first);
            }
            let span = this.since(start);
            let call = Stmt { keyword: "".into(), span, exprs: vec![first], children: Vec::new() };
            let value = this.expr_with(allow)?;
            Ok(this.finish(start, ExprKind::Hinted(call.into(), value.into())))
        })
    }

    pub fn finish(&self, start: Span, kind: ExprKind) -> Expr {
        Expr { kind, type_args: Box::default(), span: self.since(start) }
    }

    /// Like `finish`, but first reads the type arguments that may follow a name.
    pub fn finish_with_type_arguments(&mut self, start: Span, kind: ExprKind) -> Expr {
        let is_name = matches!(kind, ExprKind::Name(_) | ExprKind::Member(..));
        let type_args = if is_name { self.type_arguments() } else { Box::default() };
        Expr { type_args, ..self.finish(start, kind) }
    }

    fn operator(&mut self, among: &[Binary]) -> Option<Binary> {
        let token = self.peek();
        // Most operands are followed by none of the operators, at every level of precedence.
        if matches!(token, ")" | "," | "&&" | "}" | ";" | "]") {
            return None;
        }
        let found = among.iter().find(|operator| operator.symbol() == token)?;
        self.at += 1;
        Some(*found)
    }

    fn left_associative(
        &mut self,
        operators: &[Binary],
        allow: Allow,
        operand: fn(&mut Self, Allow) -> Result<Expr>,
    ) -> Result<Expr> {
        let start = self.span();
        let mut left = operand(self, allow)?;
        while let Some(operator) = self.operator(operators) {
            self.deepen()?;
            let right = operand(self, allow)?;
            left = self.finish(start, ExprKind::Binary(operator, [left, right].into()));
        }
        Ok(left)
    }

    fn implication(&mut self, allow: Allow) -> Result<Expr> {
        let start = self.span();
        let mut left = self.junction(allow)?;
        if self.eat("==>") {
            let right = self.nested(|this| this.implication(allow))?;
            return Ok(self.finish(start, ExprKind::Binary(Binary::Implies, [left, right].into())));
        }
        while self.eat("<==") {
            self.deepen()?;
            let premise = self.junction(allow)?;
            left = self.finish(start, ExprKind::Binary(Binary::Implies, [premise, left].into()));
        }
        Ok(left)
    }

    fn junction(&mut self, allow: Allow) -> Result<Expr> {
        let start = self.span();
        let mut joiner = None;
        let mut operands = Vec::new();
        loop {
            let token = self.peek();
            if token == "&&" || token == "||" {
                if *joiner.get_or_insert(token) != token {
                    return Err(Diagnostic::error("syntax error: `&&` and `||` are mixed")
                        .at(self.span())
                        .help("add parentheses to say which binds first"));
                }
                self.at += 1;
            } else if !operands.is_empty() {
                break;
            }
            operands.push(self.nested(|this| this.relation(allow))?);
        }
        Ok(match joiner {
            None => operands.remove(0),
            Some("&&") => self.finish(start, ExprKind::And(operands)),
            Some(_) => self.finish(start, ExprKind::Or(operands)),
        })
    }

    fn relation(&mut self, allow: Allow) -> Result<Expr> {
        let start = self.span();
        let first = self.shift(allow)?;
        let Some(operator) = self.operator(&RELATIONS) else { return Ok(first) };
        let (mut operators, mut operands) = (vec![operator], vec![first, self.shift(allow)?]);
        while let Some(operator) = self.operator(&RELATIONS) {
            operators.push(operator);
            operands.push(self.shift(allow)?);
        }
        Ok(self.finish(start, ExprKind::Chain(operators, operands)))
    }

    fn shift(&mut self, allow: Allow) -> Result<Expr> {
        let start = self.span();
        let sum = |this: &mut Self| {
            this.left_associative(&[Binary::Add, Binary::Sub], allow, |this, allow| {
                this.left_associative(&[Binary::Mul, Binary::Div, Binary::Mod], allow, Self::bits)
            })
        };
        let mut left = sum(self)?;
        while self.at_pair("<", "<") || self.at_pair(">", ">") {
            let operator = if self.peek() == "<" { Binary::ShiftLeft } else { Binary::ShiftRight };
            self.at += 2;
            self.deepen()?;
            let right = sum(self)?;
            left = self.finish(start, ExprKind::Binary(operator, [left, right].into()));
        }
        Ok(left)
    }

    fn bits(&mut self, allow: Allow) -> Result<Expr> {
        let operators = [Binary::BitAnd, Binary::BitXor, Binary::BitOr];
        self.left_associative(&operators[..2 + usize::from(allow.bar)], allow, Self::conversion)
    }

    fn conversion(&mut self, allow: Allow) -> Result<Expr> {
        let start = self.span();
        let mut value = self.unary(allow)?;
        while matches!(self.peek(), "as" | "is") {
            self.deepen()?;
            let is_test = &*self.take().text == "is";
            let ty = self.type_before_operator()?;
            let kind = match is_test {
                true => ExprKind::Unsupported("a type test"),
                false => ExprKind::Cast(value.into(), ty),
            };
            value = self.finish(start, kind);
        }
        Ok(value)
    }

    /// In `x as int < y` and `x: int <- s` the `<` is no bracket, so a type is retried without it.
    pub fn type_before_operator(&mut self) -> Result<super::ast::Type> {
        let start = self.at;
        self.ty().or_else(|error| {
            let tokens = self.tokens;
            let is_less = |index: &usize| &self.text[tokens[*index].span.range()] == "<";
            let end = (start..self.at.min(tokens.len())).find(is_less).ok_or(error)?;
            (self.at, self.tokens) = (start, &tokens[..end]);
            let ty = self.ty();
            self.tokens = tokens;
            ty
        })
    }

    fn unary(&mut self, allow: Allow) -> Result<Expr> {
        let start = self.span();
        let operator = match self.peek() {
            "!" => Unary::Not,
            "-" => Unary::Negate,
            _ => return self.suffixed(allow),
        };
        self.at += 1;
        let operand = self.nested(|this| this.unary(allow))?;
        Ok(self.finish(start, ExprKind::Unary(operator, operand.into())))
    }

    fn suffixed(&mut self, allow: Allow) -> Result<Expr> {
        let start = self.span();
        let mut value = self.primary(allow)?;
        loop {
            let kind = match self.peek() {
                "." => self.member(value)?,
                "(" => ExprKind::Call(value.into(), self.bracketed(["(", ")"], Self::argument)?),
                "[" => self.subscript(value)?,
                _ => return Ok(value),
            };
            self.deepen()?;
            value = self.finish_with_type_arguments(start, kind);
        }
    }

    fn member(&mut self, value: Expr) -> Result<ExprKind> {
        self.expect(".")?;
        let field = |this: &mut Self| match this.kind() {
            Some(Kind::Integer) => Ok(this.take()),
            _ if matches!(this.peek(), "requires" | "reads") => Ok(this.take()),
            _ => this.name(),
        };
        if self.peek() != "(" {
            let name = field(self)?;
            return Ok(ExprKind::Member(value.into(), name));
        }
        let fields = self.bracketed(["(", ")"], |this| {
            let name = field(this)?;
            this.expect(":=")?;
            Ok((name, this.expr()?))
        })?;
        Ok(ExprKind::Update(value.into(), fields))
    }

    pub fn argument(&mut self) -> Result<Argument> {
        if self.ahead(1) != "var" {
            self.eat("ghost");
        }
        let name = (self.ahead(1) == ":=").then(|| self.take());
        self.at += usize::from(name.is_some());
        Ok(Argument { name, value: self.expr()? })
    }

    fn subscript(&mut self, value: Expr) -> Result<ExprKind> {
        self.expect("[")?;
        let first = (self.peek() != "..").then(|| self.expr()).transpose()?;
        let kind = match (first, self.peek()) {
            (Some(key), ":=") => {
                self.at += 1;
                ExprKind::Store([value, key, self.expr()?].into())
            }
            (Some(_), "," | ":") => {
                while self.eat(",") || self.eat(":") {
                    if self.peek() != "]" {
                        self.expr()?;
                    }
                }
                ExprKind::Unsupported("a subscript with several parts")
            }
            (Some(index), "]") => ExprKind::Index(value.into(), index.into()),
            (from, "..") => {
                self.at += 1;
                let to = (self.peek() != "]").then(|| self.expr()).transpose()?;
                ExprKind::Slice(value.into(), from.map(Box::new), to.map(Box::new))
            }
            _ => return Err(self.expected("`]`")),
        };
        self.expect("]")?;
        Ok(kind)
    }
}
