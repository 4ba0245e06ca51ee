//! Types and patterns.

use super::ast::{Pattern, Type, TypeKind};
use super::cursor::Cursor;
use crate::base::diagnostic::Result;

impl Cursor<'_> {
    pub fn ty(&mut self) -> Result<Type> {
        self.nested(|this| {
            let start = this.span();
            let domain = this.simple_type()?;
            if !matches!(this.peek(), "->" | "~>" | "-->") {
                return Ok(domain);
            }
            this.at += 1;
            let is_list =
                matches!(domain.kind, TypeKind::Tuple) && domain.span.start == start.start;
            let mut args = if is_list { domain.args } else { vec![domain] };
            args.push(this.ty()?);
            Ok(Type { kind: TypeKind::Arrow, args, span: this.since(start) })
        })
    }

    fn simple_type(&mut self) -> Result<Type> {
        let start = self.span();
        if self.peek() == "(" {
            let mut args = self.bracketed(["(", ")"], |this| {
                this.eat("ghost");
                this.ty()
            })?;
            if args.len() == 1 {
                return Ok(args.remove(0));
            }
            return Ok(Type { kind: TypeKind::Tuple, args, span: self.since(start) });
        }
        if !self.at_name() {
            return Err(self.expected("a type"));
        }
        let mut path = vec![self.take()];
        while self.eat(".") {
            path.push(self.name()?);
        }
        let args =
            if self.peek() == "<" { self.bracketed(["<", ">"], Self::ty)? } else { Vec::new() };
        Ok(Type { kind: TypeKind::Named(path), args, span: self.since(start) })
    }

    pub fn annotation(&mut self) -> Result<Option<Type>> {
        self.eat(":").then(|| self.ty()).transpose()
    }

    /// Reads `<T, U>` after a name in an expression. As in Dafny, what follows the `>` decides, so
    /// that `F(a < b, c > d)` stays two comparisons.
    pub fn type_arguments(&mut self) -> Box<[Type]> {
        let start = self.at;
        if self.peek() != "<" {
            return Box::default();
        }
        let list = self.bracketed(["<", ">"], Self::ty);
        let follows = matches!(
            self.peek(),
            "(" | ")" | "]" | "}" | "." | "," | ";" | "==" | "!=" | "&&" | "||" | "then" | "else"
        );
        match list {
            Ok(list) if follows => list.into(),
            _ => {
                self.at = start;
                Box::default()
            }
        }
    }

    /// The pattern of a `case`, which may list alternatives.
    pub fn case_pattern(&mut self) -> Result<Pattern> {
        self.eat("|");
        let mut alternatives = vec![self.pattern_with(Self::case_pattern)?];
        while self.eat("|") {
            alternatives.push(self.pattern_with(Self::case_pattern)?);
        }
        Ok(match alternatives.len() {
            1 => alternatives.remove(0),
            _ => Pattern::Alternatives(alternatives),
        })
    }

    pub fn pattern(&mut self) -> Result<Pattern> {
        self.pattern_with(Self::pattern)
    }

    fn pattern_with(&mut self, part: fn(&mut Self) -> Result<Pattern>) -> Result<Pattern> {
        self.nested(|this| {
            if this.peek() == "(" {
                let mut parts = this.bracketed(["(", ")"], part)?;
                return Ok(if parts.len() == 1 { parts.remove(0) } else { Pattern::Tuple(parts) });
            }
            this.eat("ghost");
            if !this.at_name() {
                return this.signed_literal().map(Pattern::Literal);
            }
            let name = this.take();
            if this.peek() == "(" {
                return Ok(Pattern::Constructor(name, this.bracketed(["(", ")"], part)?));
            }
            Ok(Pattern::Name(name, this.annotation()?))
        })
    }
}
