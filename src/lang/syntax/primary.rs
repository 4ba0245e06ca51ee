//! Expressions that a keyword, a bracket or a literal opens.

use super::ast::{
    Binder, Binding, BoundVariable, Collection, Expr, ExprKind, Literal, Pattern, Unary,
};
use super::cursor::Cursor;
use super::expr::Allow;
use super::lexer::Kind;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::{Span, limits};
use num_bigint::BigInt;

impl Cursor<'_> {
    pub fn primary(&mut self, allow: Allow) -> Result<Expr> {
        let start = self.span();
        let kind = match self.peek() {
            _ if allow.lambda && self.at_lambda() => self.lambda(allow)?,
            "(" => return self.parenthesised(),
            "{" => ExprKind::Display(Collection::Set, self.bracketed(["{", "}"], Self::expr)?),
            "[" => ExprKind::Display(Collection::Seq, self.bracketed(["[", "]"], Self::expr)?),
            "|" => {
                self.at += 1;
                let operand = self.expr_with(Allow { bar: false, ..Allow::ALL })?;
                self.expect("|")?;
                ExprKind::Unary(Unary::Size, operand.into())
            }
            "if" => self.conditional(allow)?,
            "match" => self.match_expr(allow)?,
            "var" | "ghost" | ":-" => self.let_expr(allow)?,
            "forall" => self.quantified(Binder::Forall, allow)?,
            "exists" => self.quantified(Binder::Exists, allow)?,
            "assert" | "assume" | "expect" | "reveal" | "calc" => self.hinted(allow)?,
            "hide" if self.at_hide() => self.hinted(allow)?,
            "old" | "fresh" | "unchanged" | "allocated" | "null" => self.heap_expr()?,
            word => match Collection::from_keyword(word) {
                Some(collection) if self.is_word_next() => {
                    self.quantified(Binder::Comprehension(collection), allow)?
                }
                Some(collection) => {
                    self.at += 1;
                    let type_args = self.type_arguments();
                    let kind = self.collection(collection)?;
                    return Ok(Expr { type_args, ..self.finish(start, kind) });
                }
                None if self.at_name() => {
                    let name = self.take();
                    return Ok(self.finish_with_type_arguments(start, ExprKind::Name(name)));
                }
                None => ExprKind::Literal(self.literal()?),
            },
        };
        Ok(self.finish(start, kind))
    }

    fn literal(&mut self) -> Result<Literal> {
        let text = self.peek();
        let literal = match self.kind() {
            Some(Kind::Word) if matches!(text, "true" | "false") => Literal::Bool(text == "true"),
            Some(Kind::Integer) => {
                let (digits, radix) = text.strip_prefix("0x").map_or((text, 10), |hex| (hex, 16));
                if digits.len() > limits::LITERAL_DIGITS {
                    return Err(too_long(self.span()));
                }
                let value = BigInt::parse_bytes(digits.as_bytes(), radix);
                Literal::Int(value.ok_or_else(|| self.expected("a number"))?)
            }
            Some(Kind::Real) => Literal::Real(text.into()),
            Some(Kind::Char) => Literal::Char(text.into()),
            Some(Kind::String) => Literal::String(text.into()),
            _ => return Err(self.expected("an expression")),
        };
        self.at += 1;
        Ok(literal)
    }

    pub fn signed_literal(&mut self) -> Result<Expr> {
        let start = self.span();
        let is_negative = self.eat("-");
        let literal = ExprKind::Literal(self.literal()?);
        let value = self.finish(start, literal);
        Ok(match is_negative {
            true => self.finish(start, ExprKind::Unary(Unary::Negate, value.into())),
            false => value,
        })
    }

    fn parenthesised(&mut self) -> Result<Expr> {
        let start = self.span();
        let parts = self.bracketed(["(", ")"], Self::argument)?;
        let mut parts: Vec<_> = parts.into_iter().map(|part| part.value).collect();
        Ok(match parts.len() {
            1 => Expr { span: self.since(start), ..parts.remove(0) },
            _ => self.finish(start, ExprKind::Tuple(parts)),
        })
    }

    fn heap_expr(&mut self) -> Result<ExprKind> {
        if &*self.take().text != "null" {
            if self.eat("@") {
                self.at += 1;
            }
            self.bracketed(["(", ")"], Self::frame)?;
        }
        Ok(ExprKind::Unsupported("an expression about the heap"))
    }

    fn hinted(&mut self, allow: Allow) -> Result<ExprKind> {
        let hint = self.stmt()?;
        Ok(ExprKind::Hinted(hint.into(), self.expr_with(allow)?.into()))
    }

    fn conditional(&mut self, allow: Allow) -> Result<ExprKind> {
        self.expect("if")?;
        let binds = self.at_binding_guard();
        let condition = self.guard(Allow::ALL)?;
        self.expect("then")?;
        let then = self.expr()?;
        self.expect("else")?;
        let otherwise = self.expr_with(allow)?;
        Ok(match binds {
            true => ExprKind::Unsupported("an `if` that binds a variable"),
            false => ExprKind::If([condition, then, otherwise].into()),
        })
    }

    fn match_expr(&mut self, allow: Allow) -> Result<ExprKind> {
        self.expect("match")?;
        self.attributes()?;
        let subject = self.expr_with(allow)?;
        let braced = self.eat("{");
        let mut cases = Vec::new();
        while self.eat("case") {
            self.attributes()?;
            let pattern = self.case_pattern()?;
            self.expect("=>")?;
            cases.push((pattern, self.expr_with(if braced { Allow::ALL } else { allow })?));
        }
        if cases.is_empty() {
            return Err(self.expected("`case`"));
        }
        if braced {
            self.expect("}")?;
        }
        Ok(ExprKind::Match(subject.into(), cases))
    }

    fn let_expr(&mut self, allow: Allow) -> Result<ExprKind> {
        self.eat("ghost");
        let mut patterns = Vec::new();
        if self.peek() != ":-" {
            self.expect("var")?;
            patterns = self.list(Self::pattern)?;
            self.attributes()?;
        }
        let operator = self.peek();
        if !matches!(operator, ":=" | ":|" | ":-") {
            return Err(self.expected("`:=`"));
        }
        self.at += 1;
        let values = self.list(|this| this.expr_with(Allow::STATEMENT))?;
        if operator == ":=" && values.len() != patterns.len() {
            return Err(self.expected("as many values as variables"));
        }
        self.expect(";")?;
        let body = self.expr_with(allow)?;
        Ok(match operator {
            ":=" => ExprKind::Let(patterns, values, body.into()),
            ":|" => self.binding(Binder::SuchThat, self.variables(patterns)?, values, vec![body]),
            _ => ExprKind::Unsupported("`:-`"),
        })
    }

    fn variables(&self, patterns: Vec<Pattern>) -> Result<Vec<BoundVariable>> {
        let variable = |pattern| match pattern {
            Pattern::Name(name, ty) => Ok(BoundVariable { name, ty, domain: None }),
            _ => Err(self.expected("plain variables before this")),
        };
        patterns.into_iter().map(variable).collect()
    }

    fn binding(
        &self,
        binder: Binder,
        variables: Vec<BoundVariable>,
        ranges: Vec<Expr>,
        bodies: Vec<Expr>,
    ) -> ExprKind {
        ExprKind::Binding(Binding { binder, variables, ranges, bodies }.into())
    }

    /// `x: T <- domain | range, y ...`
    pub fn domain(&mut self, allow: Allow) -> Result<(Vec<BoundVariable>, Vec<Expr>)> {
        let (mut variables, mut ranges) = (Vec::new(), Vec::new());
        loop {
            let name = self.name()?;
            let ty = if self.eat(":") { Some(self.type_before_operator()?) } else { None };
            let mut domain = None;
            if self.at_pair("<", "-") {
                self.at += 2;
                domain = Some(self.expr_with(Allow { bar: false, ..allow })?);
            }
            self.attributes()?;
            if self.eat("|") {
                ranges.push(self.expr_with(allow)?);
            }
            variables.push(BoundVariable { name, ty, domain });
            // In `F(set x | P(x), y)` the comma belongs to the call.
            let binds_more = matches!(self.ahead(2), ":" | "<" | "|" | "::" | "{:" | ",");
            if self.peek() != ","
                || !(ranges.is_empty() && variables[0].domain.is_none() || binds_more)
            {
                return Ok((variables, ranges));
            }
            self.at += 1;
        }
    }

    fn quantified(&mut self, binder: Binder, allow: Allow) -> Result<ExprKind> {
        self.at += 1;
        let (variables, ranges) = self.domain(allow)?;
        let mut bodies = Vec::new();
        let is_set = matches!(binder, Binder::Comprehension(collection) if !collection.is_map());
        if !is_set || self.peek() == "::" {
            self.expect("::")?;
            bodies.push(self.expr_with(allow)?);
        }
        if matches!(binder, Binder::Comprehension(collection) if collection.is_map())
            && self.eat(":=")
        {
            bodies.push(self.expr_with(allow)?);
        }
        Ok(self.binding(binder, variables, ranges, bodies))
    }

    fn is_word_next(&self) -> bool {
        self.tokens.get(self.at + 1).is_some_and(|token| token.kind == Kind::Word)
    }

    /// What follows the keyword of a collection, unless that is a comprehension.
    fn collection(&mut self, collection: Collection) -> Result<ExprKind> {
        if collection.is_map() {
            let entries = self.bracketed(["[", "]"], |this| {
                let key = this.expr()?;
                this.expect(":=")?;
                Ok([key, this.expr()?])
            })?;
            return Ok(ExprKind::Display(collection, entries.into_iter().flatten().collect()));
        }
        if !self.eat("(") {
            return Ok(ExprKind::Display(collection, self.bracketed(["{", "}"], Self::expr)?));
        }
        let first = self.expr()?;
        let kind = if collection == Collection::Seq {
            self.expect(",")?;
            ExprKind::SeqOf([first, self.expr()?].into())
        } else {
            ExprKind::Unary(Unary::ToMultiset, first.into())
        };
        self.expect(")")?;
        Ok(kind)
    }

    fn at_lambda(&mut self) -> bool {
        let start = self.at;
        let may_open = match self.peek() {
            "(" => matches!(self.ahead(2), "," | ":" | ")") || self.ahead(1) == ")",
            _ => matches!(self.ahead(1), "=>" | "requires" | "reads"),
        };
        let opens = may_open && self.lambda_head().is_ok();
        self.at = start;
        opens
    }

    fn lambda_head(&mut self) -> Result<(Vec<BoundVariable>, Vec<Expr>)> {
        let variables = if self.peek() == "(" {
            self.bracketed(["(", ")"], |this| {
                Ok(BoundVariable { name: this.name()?, ty: this.annotation()?, domain: None })
            })?
        } else {
            vec![BoundVariable { name: self.name()?, ty: None, domain: None }]
        };
        let mut ranges = Vec::new();
        loop {
            if self.eat("requires") {
                ranges.push(self.expr_with(Allow::GUARD)?);
            } else if self.eat("reads") {
                self.list(Self::frame)?;
            } else {
                return self.expect("=>").map(|()| (variables, ranges));
            }
        }
    }

    fn lambda(&mut self, allow: Allow) -> Result<ExprKind> {
        let (variables, ranges) = self.lambda_head()?;
        let body = self.expr_with(allow)?;
        Ok(self.binding(Binder::Lambda, variables, ranges, vec![body]))
    }
}

/// Only the first digit is marked, so that the report does not quote them all.
fn too_long(literal: Span) -> Box<Diagnostic> {
    Diagnostic::error(format!("this number has more than {} digits", limits::LITERAL_DIGITS))
        .at(Span { end: literal.start + 1, ..literal })
        .help("declare a constant without a value, and state what is needed of it")
}
