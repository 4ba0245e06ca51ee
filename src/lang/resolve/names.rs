//! What a name or a member means in an expression.

use super::definition::Resolver;
use super::lookup::unknown;
use super::{FunctionId, Item, ModuleId, Op, Term, Type, TypeId};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::Span;
use crate::lang::syntax::ast::{Argument, Expr, ExprKind, Name};

pub(super) enum Meaning {
    Value(Term),
    Module(ModuleId),
    Type(TypeId),
    /// With its receiver, if it is an instance member.
    Function(FunctionId, Option<Term>),
    Constructor(TypeId, usize),
}

impl Resolver<'_> {
    pub fn reference(
        &mut self,
        callee: &Expr,
        args: Option<&[Argument]>,
        span: Span,
    ) -> Result<Term> {
        let meaning = self.meaning(callee, true)?;
        self.value(meaning, callee, args, span)
    }

    /// As in Dafny, a constructor hides a type of the same name, except before a dot.
    fn meaning(&mut self, expr: &Expr, is_last: bool) -> Result<Meaning> {
        let program = self.program;
        match &expr.kind {
            ExprKind::Name(name) => {
                if let Some((_, term)) =
                    self.scope.locals.iter().rev().find(|(n, _)| *n == name.text)
                {
                    return Ok(Meaning::Value(term.clone()));
                }
                if let Some(member) = self.member_of_owner(name) {
                    return Ok(member);
                }
                self.in_module(self.scope.module, name, is_last).ok_or_else(|| {
                    let locals = self.scope.locals.iter().map(|(name, _)| &**name);
                    match crate::base::diagnostic::closest(&name.text, locals) {
                        Some(local) => unknown("name", name, [local], ""),
                        None => program.unknown_in(self.scope.module, "name", name),
                    }
                })
            }
            ExprKind::Member(receiver, name) => match self.meaning(receiver, false)? {
                Meaning::Module(module) => self
                    .in_module(module, name, is_last)
                    .ok_or_else(|| program.unknown_in(module, "name", name)),
                Meaning::Type(id) => self
                    .in_type(id, name)
                    .or_else(|| self.in_module(program[id].module, name, is_last))
                    .ok_or_else(|| self.unknown_member(id, name)),
                other => {
                    let receiver = self.value(other, receiver, None, receiver.span)?;
                    self.member(receiver, name, expr.span)
                }
            },
            _ => self.expr(expr).map(Meaning::Value),
        }
    }

    fn member_of_owner(&mut self, name: &Name) -> Option<Meaning> {
        let owner = self.scope.owner?;
        match self.scope.locals.first().filter(|(name, _)| &**name == "this") {
            Some((_, this)) => self.known_member(this.clone(), name, name.span),
            None => {
                self.program[owner].members.get(&name.text).map(|&f| Meaning::Function(f, None))
            }
        }
    }

    fn in_module(&self, module: ModuleId, name: &Name, is_last: bool) -> Option<Meaning> {
        // A module's own function hides a constructor, except in the members of its types.
        if let Some(id) = self.program.function_in(module, &name.text)
            && match module == self.scope.module {
                true => self.scope.owner.is_none(),
                false => !self.program[module].constructors.contains_key(&name.text),
            }
        {
            return Some(Meaning::Function(id, None));
        }
        let constructor = self.program.lookup_constructor(module, &name.text);
        let constructor = constructor.map(|(id, index)| Meaning::Constructor(id, index));
        let item = match self.program.lookup(module, &name.text) {
            Some(Item::Module(id)) => Some(Meaning::Module(id)),
            Some(Item::Type(id)) => Some(Meaning::Type(id)),
            Some(Item::Function(id)) => Some(Meaning::Function(id, None)),
            Some(Item::Procedure) | None => None,
        };
        if is_last { constructor.or(item) } else { item.or(constructor) }
    }

    fn in_type(&self, id: TypeId, name: &Name) -> Option<Meaning> {
        let ty = Type::named(id, Vec::new());
        let member = self.program.member(&ty, &name.text).map(|f| Meaning::Function(f, None));
        member.or_else(|| {
            let id = self.program.datatype(&ty)?;
            Some(Meaning::Constructor(id, self.program.constructor_of(id, &name.text)?))
        })
    }

    fn known_member(&mut self, receiver: Term, name: &Name, span: Span) -> Option<Meaning> {
        let program = self.program;
        let owner = self.types.shallow(&receiver.ty);
        if let Some(ty) = program.field_type(&owner, &name.text) {
            return Some(Meaning::Value(Term::new(
                Op::Field(name.text.clone()),
                vec![receiver],
                ty,
                span,
            )));
        }
        if let Some(function) = program.member(&owner, &name.text) {
            return Some(Meaning::Function(
                function,
                program[function].has_receiver.then_some(receiver),
            ));
        }
        let id = program.datatype(&owner)?;
        let variant = program.constructor_of(id, name.text.strip_suffix('?')?)?;
        Some(Meaning::Value(Term::new(Op::Is(id, variant), vec![receiver], Type::BOOL, span)))
    }

    fn member(&mut self, receiver: Term, name: &Name, span: Span) -> Result<Meaning> {
        if let Some(member) = self.known_member(receiver.clone(), name, span) {
            return Ok(member);
        }
        if let Some(id) = self.program.datatype(&self.base_for(&receiver, name.span)) {
            return Err(self.unknown_member(id, name));
        }
        let variant = name.text.strip_suffix('?');
        if let Some((id, index)) =
            variant.and_then(|v| self.program.lookup_constructor(self.scope.module, v))
        {
            return Ok(Meaning::Value(Term::new(
                Op::Is(id, index),
                vec![receiver],
                Type::BOOL,
                span,
            )));
        }
        let op = Op::Field(name.text.clone());
        Ok(Meaning::Value(Term::new(op, vec![receiver], self.types.fresh(), span)))
    }

    pub fn unknown_member(&self, id: TypeId, name: &Name) -> Box<Diagnostic> {
        let def = &self.program[id];
        let tests: Vec<_> = def.constructors.iter().map(|c| format!("{}?", c.name)).collect();
        let names = def.fields.keys().chain(def.members.keys()).map(|name| &**name);
        let help = format!("use a field, a variant or a member of `{}`", def.name);
        unknown("member", name, names.chain(tests.iter().map(String::as_str)), &help)
            .label(def.decl.name.span, "this type has no such member")
    }
}
