//! `:-`, which passes a failure on. `var x :- e; body` stands for
//!
//! ```text
//! if e.IsFailure() then e.PropagateFailure() else (var x := e.Extract(); body)
//! ```

use super::definition::Resolver;
use super::{Op, Term, Type};
use crate::base::diagnostic::Result;
use crate::lang::source::Span;
use crate::lang::syntax::ast::{Expr, ExprKind, Name, Pattern};

/// No user can write this name.
const OUTCOME: &str = "#outcome";

impl Resolver<'_> {
    pub fn let_or_fail(
        &mut self,
        pattern: Option<&Pattern>,
        [outcome, body]: &[Expr; 2],
        span: Span,
    ) -> Result<Term> {
        let call = |member: &str| {
            let (name, at) = (
                |text: &str| Name { text: text.into(), span: outcome.span },
                |kind| Expr::new(kind, outcome.span),
            );
            at(ExprKind::Call(
                at(ExprKind::Member(at(ExprKind::Name(name(OUTCOME))).into(), name(member))).into(),
                Vec::new(),
            ))
        };
        let value = self.expr(outcome)?;
        self.scope.locals.push((OUTCOME.into(), value));
        let (has_failed, failure) =
            (self.expr(&call("IsFailure"))?, self.expr(&call("PropagateFailure"))?);
        self.expect(&has_failed, &Type::BOOL);
        let success = match pattern {
            Some(pattern) => {
                self.let_in(std::slice::from_ref(pattern), &[call("Extract")], body)?
            }
            None => self.expr(body)?,
        };
        let ty = self.common_type([&failure, &success].into_iter());
        Ok(self.program.typed(
            Op::Cases,
            vec![has_failed, failure, Term::bool(true), success],
            ty,
            Vec::new(),
            span,
        ))
    }
}
