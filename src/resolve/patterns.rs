//! `match` and `var`: a pattern becomes tests on its subject, and names for the subject's parts.

use super::exprs::Resolver;
use super::lookup::unknown;
use super::{Binary, Head, Op, Term, Type, TypeId};
use crate::diagnostic::{Diagnostic, Result};
use crate::source::Span;
use crate::syntax::ast::{Expr, Name, Pattern};
use std::sync::Arc;

/// A name in a `case` that is no variant of the datatype matched there, and so matches anything.
#[derive(Clone)]
pub struct CatchAll {
    pub name: Arc<str>,
    pub span: Span,
    pub datatype: TypeId,
}

impl Resolver<'_> {
    pub fn match_cases(
        &mut self,
        subject: &Expr,
        cases: &[(Pattern, Expr)],
        span: Span,
    ) -> Result<Term> {
        let subject = self.expr(subject)?;
        let (mut args, mut ty) = (Vec::new(), Type::UNKNOWN);
        for (pattern, body) in cases {
            let outer_locals = self.locals.len();
            let test = self.pattern(pattern, &subject, true)?;
            let value = self.expr(body)?;
            self.locals.truncate(outer_locals);
            ty = ty.or(&value.ty);
            args.extend([test, value]);
        }
        Ok(Term::new(Op::Cases, args, ty, span))
    }

    pub fn let_in(&mut self, patterns: &[Pattern], values: &[Expr], body: &Expr) -> Result<Term> {
        for (pattern, value) in patterns.iter().zip(self.exprs(values)?) {
            self.pattern(pattern, &value, false)?;
        }
        self.expr(body)
    }

    /// Binds the pattern's variables, and gives the test that `subject` must pass.
    fn pattern(&mut self, pattern: &Pattern, subject: &Term, in_case: bool) -> Result<Term> {
        let program = self.program;
        let mut tests = Vec::new();
        match pattern {
            Pattern::Name(name, annotation) => {
                if let Some((id, index)) = self.variant(name, subject).filter(|_| in_case) {
                    return Ok(Term::new(
                        Op::Is(id, index),
                        vec![subject.clone()],
                        Type::BOOL,
                        name.span,
                    ));
                }
                if let Some(constant) = self.literal_constant(name).filter(|_| in_case) {
                    return Ok(Term::formula(
                        Op::Binary(Binary::Eq),
                        vec![subject.clone(), constant],
                    ));
                }
                let mut bound = subject.clone();
                if let Some(ty) = annotation.as_ref().filter(|_| !subject.ty.is_known()) {
                    bound =
                        Term::new(bound.op.clone(), bound.args.clone(), self.ty(ty)?, bound.span);
                }
                if let Some(datatype) = program.datatype(&subject.ty).filter(|_| in_case) {
                    self.catch_alls.push(CatchAll {
                        name: name.text.clone(),
                        span: name.span,
                        datatype,
                    });
                }
                self.locals.push((name.text.clone(), bound));
            }
            Pattern::Constructor(name, parts) => {
                let (id, index) = self
                    .variant(name, subject)
                    .ok_or_else(|| self.unknown_variant(name, subject))?;
                let fields = &program[id].constructors[index].fields;
                if fields.len() != parts.len() {
                    let message =
                        format!("`{}` has {} fields, not {}", name.text, fields.len(), parts.len());
                    return Err(Diagnostic::error(message)
                        .at(name.span)
                        .help("write one pattern, or `_`, for each"));
                }
                tests.push(Term::new(
                    Op::Is(id, index),
                    vec![subject.clone()],
                    Type::BOOL,
                    name.span,
                ));
                for (part, field) in parts.iter().zip(fields) {
                    tests.push(self.pattern(
                        part,
                        &program.field(subject, &field.name),
                        in_case,
                    )?);
                }
            }
            Pattern::Tuple(parts) => {
                for (position, part) in parts.iter().enumerate() {
                    tests.push(self.pattern(
                        part,
                        &program.field(subject, &position.to_string()),
                        in_case,
                    )?);
                }
            }
            Pattern::Literal(literal) => tests.push(program.equal(subject, &self.expr(literal)?)),
            Pattern::Alternatives(alternatives) => {
                let tests =
                    alternatives.iter().map(|pattern| self.pattern(pattern, subject, in_case));
                return Ok(program.or(tests.collect::<Result<Vec<_>>>()?));
            }
        }
        Ok(program.and(tests))
    }

    fn variant(&self, name: &Name, subject: &Term) -> Option<(TypeId, usize)> {
        match self.program.datatype(&subject.ty) {
            Some(id) => Some((id, self.program.constructor_of(id, &name.text)?)),
            None if subject.ty.head == Head::Unknown => {
                self.program.lookup_constructor(self.module, &name.text)
            }
            None => None,
        }
    }

    fn literal_constant(&self, name: &Name) -> Option<Term> {
        let super::Item::Function(id) = self.program.lookup(self.module, &name.text)? else {
            return None;
        };
        let constant = &self.program[id];
        constant.body.clone().filter(|body| constant.is_const && matches!(body.op, Op::Literal(_)))
    }

    fn unknown_variant(&self, name: &Name, subject: &Term) -> Box<Diagnostic> {
        let id = self.program.datatype(&subject.ty);
        let variants = id.iter().flat_map(|&id| &self.program[id].constructors).map(|c| &*c.name);
        unknown("variant", name, variants, "use a variant of the datatype that is matched")
    }
}
