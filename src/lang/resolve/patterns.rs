//! `match` and `var`: a pattern becomes tests on its subject, and names for the subject's parts.

use super::definition::Resolver;
use super::lookup::unknown;
use super::{Binary, Head, Item, Op, Term, Type, TypeId};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::Span;
use crate::lang::syntax::ast::{Expr, Name, Pattern};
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
        let mut args = Vec::new();
        for (pattern, body) in cases {
            let outer_locals = self.scope.locals.len();
            let test = self.pattern(pattern, &subject, true)?;
            let value = self.expr(body)?;
            self.scope.locals.truncate(outer_locals);
            args.extend([test, value]);
        }
        let ty = self.common_type(args.iter().skip(1).step_by(2));
        Ok(Term::new(Op::Cases, args, ty, span))
    }

    pub fn let_in(&mut self, patterns: &[Pattern], values: &[Expr], body: &Expr) -> Result<Term> {
        if let [first, ..] = values
            && patterns.len() != values.len()
        {
            let error = Diagnostic::error("there are not as many values as variables");
            return Err(error.at(first.span).help("give one value for each"));
        }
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
                if in_case && let Some((id, index)) = self.variant(name, subject) {
                    return Ok(Term::new(
                        Op::Is(id, index),
                        vec![subject.clone()],
                        Type::BOOL,
                        name.span,
                    ));
                }
                if let Some(constant) = self.literal_constant(name).filter(|_| in_case) {
                    self.expect(subject, &constant.ty);
                    return Ok(Term::formula(
                        Op::Binary(Binary::Eq),
                        vec![subject.clone(), constant],
                    ));
                }
                let mut bound = subject.clone();
                if let Some(ty) = annotation {
                    let ty = self.ty(ty)?;
                    self.expect(subject, &ty);
                    bound = Term::new(Op::Annotation, vec![bound], ty, subject.span);
                    self.annotated.push(bound.clone());
                }
                if in_case && let Some(datatype) = program.datatype(&self.types.base(&subject.ty)) {
                    self.catch_alls.push(CatchAll {
                        name: name.text.clone(),
                        span: name.span,
                        datatype,
                    });
                }
                self.scope.locals.push((name.text.clone(), bound));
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
                    let field = self.component(subject, &field.name);
                    tests.push(self.pattern(part, &field, in_case)?);
                }
            }
            Pattern::Tuple(parts) => {
                let args = parts.iter().map(|_| self.types.fresh()).collect();
                self.expect(subject, &Type { head: Head::Tuple, args });
                for (position, part) in parts.iter().enumerate() {
                    let field = self.component(subject, &position.to_string());
                    tests.push(self.pattern(part, &field, in_case)?);
                }
            }
            Pattern::Literal(literal) => {
                let literal = self.expr(literal)?;
                self.expect(subject, &literal.ty);
                tests.push(program.equal(subject, &literal));
            }
            Pattern::Alternatives(alternatives) => {
                let tests =
                    alternatives.iter().map(|pattern| self.pattern(pattern, subject, in_case));
                return Ok(program.or(tests.collect::<Result<Vec<_>>>()?));
            }
        }
        Ok(program.and(tests))
    }

    fn component(&mut self, subject: &Term, name: &str) -> Term {
        let ty = self.program.field_type(&self.types.base(&subject.ty), name);
        let ty = ty.unwrap_or(Type::UNKNOWN);
        self.program.make(Op::Field(name.into()), vec![subject.clone()], ty, subject.span)
    }

    fn variant(&mut self, name: &Name, subject: &Term) -> Option<(TypeId, usize)> {
        let ty = self.base_for(subject, name.span);
        match self.program.datatype(&ty) {
            Some(id) => Some((id, self.program.constructor_of(id, &name.text)?)),
            // The constructor in scope stands in until a later pass knows the type.
            None if matches!(ty.head, Head::Unknown | Head::Variable(_)) => {
                self.program.lookup_constructor(self.scope.module, &name.text)
            }
            None => None,
        }
    }

    fn literal_constant(&self, name: &Name) -> Option<Term> {
        if self.scope.locals.iter().any(|(local, _)| *local == name.text) {
            return None;
        }
        let member = self.scope.owner.and_then(|owner| self.program[owner].members.get(&name.text));
        let id = match (member, self.program.lookup(self.scope.module, &name.text)) {
            (Some(&id), _) | (None, Some(Item::Function(id))) => id,
            _ => return None,
        };
        let constant = &self.program[id];
        let is_literal = |term: &Term| matches!(term.op, Op::Literal(_));
        // A bit-vector literal is a cast.
        let is_literal =
            |term: &Term| is_literal(term) || term.op == Op::Cast && is_literal(&term.args[0]);
        constant.body.clone().filter(|body| constant.is_const && is_literal(body))
    }

    fn unknown_variant(&mut self, name: &Name, subject: &Term) -> Box<Diagnostic> {
        let id = self.program.datatype(&self.types.base(&subject.ty));
        let variants = id.iter().flat_map(|&id| &self.program[id].constructors).map(|c| &*c.name);
        unknown("variant", name, variants, "use a variant of the datatype that is matched")
    }
}
