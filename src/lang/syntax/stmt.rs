//! Statements and specification clauses.

use super::ast::{Binder, Binding, Clause, Expr, ExprKind, Stmt};
use super::cursor::Cursor;
use super::expr::Allow;
use super::lexer::Kind;
use crate::base::diagnostic::Result;

pub fn opens_clause(word: &str) -> bool {
    matches!(word, "requires" | "ensures" | "invariant" | "decreases" | "reads" | "modifies")
}

impl Cursor<'_> {
    pub fn clauses(&mut self) -> Result<Vec<Clause>> {
        let mut clauses = Vec::new();
        while opens_clause(self.peek()) || self.peek() == "yield" && opens_clause(self.ahead(1)) {
            self.eat("yield");
            let keyword = self.take();
            self.attributes()?;
            self.skip_label();
            let exprs = self.list(Self::frame)?;
            self.eat(";");
            clauses.push(Clause { keyword, exprs });
        }
        Ok(clauses)
    }

    fn skip_label(&mut self) {
        if self.ahead(1) == ":" {
            self.at += 2;
        }
    }

    /// An expression of a clause, where `*` and a backquoted field may stand too.
    pub fn frame(&mut self) -> Result<Expr> {
        let start = self.span();
        if self.eat("*") {
            return Ok(self.finish(start, ExprKind::Unsupported("`*`")));
        }
        let value = (self.peek() != "`").then(|| self.expr_with(Allow::GUARD)).transpose()?;
        if self.eat("`") {
            self.name()?;
        }
        Ok(value.unwrap_or_else(|| self.finish(start, ExprKind::Unsupported("a frame"))))
    }

    /// `hide` is a keyword only in later versions of Dafny, and only before a name or `*`.
    pub fn at_hide(&self) -> bool {
        let next = self.tokens.get(self.at + 1).map(|token| token.kind);
        let is_operator = matches!(self.ahead(1), "in" | "as" | "is" | "then" | "else" | "case");
        next == Some(Kind::Word) && !is_operator || self.ahead(1) == "*" && self.ahead(2) == ";"
    }

    pub fn at_binding_guard(&mut self) -> bool {
        let start = self.at;
        let binds = self.at_name()
            && matches!(self.ahead(1), ":|" | ":" | "," | "{:")
            && self.domain(Allow::GUARD).is_ok()
            && self.peek() == ":|";
        self.at = start;
        binds
    }

    /// The condition of an `if`, a `while` or a `case`. `x :| P(x)` reads as `exists x :: P(x)`.
    pub fn guard(&mut self, allow: Allow) -> Result<Expr> {
        let start = self.span();
        if self.peek() == "(" && self.ahead(1) == "*" {
            return self.bracketed(["(", ")"], Self::frame).map(|mut star| star.remove(0));
        }
        if self.peek() == "*" {
            return self.frame();
        }
        if !self.at_binding_guard() {
            return self.expr_with(allow);
        }
        let (variables, ranges) = self.domain(allow)?;
        self.expect(":|")?;
        let bodies = vec![self.expr_with(allow)?];
        let binding = Binding { binder: Binder::Exists, variables, ranges, bodies };
        Ok(self.finish(start, ExprKind::Binding(binding.into())))
    }

    pub fn block(&mut self) -> Result<Stmt> {
        if self.peek() == "{" { self.stmt() } else { Err(self.expected("`{`")) }
    }

    pub fn stmt(&mut self) -> Result<Stmt> {
        let span = self.span();
        let keyword = match self.peek() {
            "ghost" => {
                self.at += 1;
                "var"
            }
            "hide" if self.at_hide() => "hide",
            "opaque" if self.ahead(1) == "{" || opens_clause(self.ahead(1)) => "opaque",
            word @ ("{" | "var" | "if" | "while" | "for" | "match" | "forall" | "calc"
            | "label" | "assert" | "assume" | "expect" | "print" | "return" | "yield"
            | "reveal" | "modify" | "break" | "continue") => word,
            _ => "",
        };
        let mut stmt = Stmt { keyword: keyword.into(), span, exprs: vec![], children: vec![] };
        if !keyword.is_empty() {
            self.expect(keyword)?;
            self.attributes()?;
        }
        self.nested(|this| this.stmt_parts(keyword, &mut stmt))?;
        stmt.span = self.since(span);
        Ok(stmt)
    }

    fn stmt_parts(&mut self, keyword: &str, stmt: &mut Stmt) -> Result<()> {
        match keyword {
            "{" => {
                self.stmts(stmt)?;
                self.expect("}")
            }
            "if" | "while" if self.at_cases() => self.cases(stmt, false),
            "if" => {
                stmt.exprs.push(self.guard(Allow::ALL)?);
                stmt.children.push(self.block()?);
                if self.eat("else") {
                    stmt.children.push(self.stmt()?);
                }
                Ok(())
            }
            "match" => {
                stmt.exprs.push(self.expr()?);
                self.cases(stmt, true)
            }
            "while" | "for" | "forall" | "opaque" => {
                self.loop_head(keyword, stmt)?;
                stmt.exprs.extend(self.clauses()?.into_iter().flat_map(|clause| clause.exprs));
                if self.at_cases() && keyword == "while" {
                    self.cases(stmt, false)?;
                } else if self.peek() == "{" {
                    stmt.children.push(self.block()?);
                } else {
                    self.bodiless.push(self.since(stmt.span));
                }
                Ok(())
            }
            "calc" => self.calc(stmt),
            "label" => {
                self.skip_label();
                stmt.children.push(self.stmt()?);
                Ok(())
            }
            "break" | "continue" => {
                while matches!(self.kind(), Some(Kind::Word | Kind::Integer)) {
                    self.at += 1;
                }
                self.expect(";")
            }
            _ => self.simple_stmt(keyword, stmt),
        }
    }

    fn stmts(&mut self, parent: &mut Stmt) -> Result<()> {
        while !matches!(self.peek(), "}" | "case" | "") {
            parent.children.push(self.stmt()?);
        }
        Ok(())
    }

    fn at_cases(&self) -> bool {
        self.peek() == "case" || self.peek() == "{" && self.ahead(1) == "case"
    }

    fn cases(&mut self, stmt: &mut Stmt, has_patterns: bool) -> Result<()> {
        let braced = self.eat("{");
        while self.peek() == "case" {
            let keyword = self.take();
            let mut case =
                Stmt { keyword: keyword.text, span: keyword.span, exprs: vec![], children: vec![] };
            self.attributes()?;
            if has_patterns {
                self.case_pattern()?;
            } else {
                case.exprs.push(self.guard(Allow::GUARD)?);
            }
            self.expect("=>")?;
            self.stmts(&mut case)?;
            case.span = self.since(case.span);
            stmt.children.push(case);
        }
        if braced { self.expect("}") } else { Ok(()) }
    }

    fn loop_head(&mut self, keyword: &str, stmt: &mut Stmt) -> Result<()> {
        if self.peek() == "{" || opens_clause(self.peek()) {
            return Ok(());
        }
        match keyword {
            "while" => stmt.exprs.push(self.guard(Allow::ALL)?),
            "for" => {
                self.pattern()?;
                self.expect(":=")?;
                stmt.exprs.push(self.expr_with(Allow::GUARD)?);
                if !self.eat("downto") {
                    self.expect("to")?;
                }
                stmt.exprs.push(self.frame()?);
            }
            _ => {
                let parenthesised = self.eat("(");
                let (variables, ranges) = self.domain(Allow::ALL)?;
                stmt.exprs.extend(variables.into_iter().filter_map(|variable| variable.domain));
                stmt.exprs.extend(ranges);
                if parenthesised {
                    self.expect(")")?;
                }
            }
        }
        Ok(())
    }

    fn calc(&mut self, stmt: &mut Stmt) -> Result<()> {
        const OPERATORS: [&str; 9] = ["==", "!=", "<", "<=", ">", ">=", "==>", "<==", "<==>"];
        self.at += usize::from(OPERATORS.contains(&self.peek()));
        self.expect("{")?;
        while !self.eat("}") {
            stmt.exprs.push(self.expr_with(Allow::STATEMENT)?);
            self.expect(";")?;
            self.at += usize::from(OPERATORS.contains(&self.peek()));
            while matches!(self.peek(), "{" | "calc") {
                stmt.children.push(self.stmt()?);
            }
        }
        Ok(())
    }

    /// Anything of the form `keyword targets := values;`, each part optional.
    fn simple_stmt(&mut self, keyword: &str, stmt: &mut Stmt) -> Result<()> {
        match keyword {
            "var" => drop(self.list(Self::pattern)?),
            "return" | "yield" if self.peek() == ";" => {}
            "" if self.peek() == ":-" => {}
            _ => {
                if keyword == "assert" {
                    self.skip_label();
                }
                stmt.exprs = self.list(Self::assigned_value)?;
            }
        }
        self.attributes()?;
        if self.eat(":=") || self.eat(":|") || self.eat(":-") {
            if matches!(self.peek(), "assume" | "assert" | "expect") {
                let keyword = self.take();
                let (keyword, span) = (keyword.text, keyword.span);
                stmt.children.push(Stmt { keyword, span, exprs: vec![], children: vec![] });
                self.attributes()?;
            }
            stmt.exprs.extend(self.list(Self::assigned_value)?);
            self.attributes()?;
        }
        if self.eat("by") || keyword == "modify" && self.peek() == "{" {
            stmt.children.push(self.block()?);
            return Ok(());
        }
        self.expect(";")
    }

    fn assigned_value(&mut self) -> Result<Expr> {
        let start = self.span();
        if self.peek() == "*" {
            return self.frame();
        }
        if !self.eat("new") {
            return self.expr_with(Allow::STATEMENT);
        }
        if self.at_name() {
            self.ty()?;
        }
        while let Some(brackets) =
            [["[", "]"], ["(", ")"]].into_iter().find(|b| b[0] == self.peek())
        {
            self.bracketed(brackets, Self::argument)?;
        }
        Ok(self.finish(start, ExprKind::Unsupported("`new`")))
    }
}
