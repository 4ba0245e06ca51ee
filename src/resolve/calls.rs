//! Names, members and calls.

use super::exprs::Resolver;
use super::lookup::unknown;
use super::types::TypeBindings;
use super::{FunctionId, Head, Item, ModuleId, Op, Term, Type, TypeId, Var};
use crate::diagnostic::{Diagnostic, Result};
use crate::source::Span;
use crate::syntax::ast::{Argument, DeclKind, Expr, ExprKind, Formal, Name};
use std::sync::Arc;

enum Meaning {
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
        self.value(meaning, args, span)
    }

    /// As in Dafny, a constructor hides a type of the same name, except before a dot.
    fn meaning(&mut self, expr: &Expr, is_last: bool) -> Result<Meaning> {
        let program = self.program;
        match &expr.kind {
            ExprKind::Name(name) => {
                if let Some((_, term)) = self.locals.iter().rev().find(|(n, _)| *n == name.text) {
                    return Ok(Meaning::Value(term.clone()));
                }
                if let Some(member) = self.own_member(name) {
                    return Ok(member);
                }
                self.in_module(self.module, name, is_last).ok_or_else(|| {
                    let locals = self.locals.iter().map(|(name, _)| &**name);
                    match crate::diagnostic::closest(&name.text, locals) {
                        Some(local) => unknown("name", name, [local], ""),
                        None => program.unknown_in(self.module, "name", name),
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
                    let receiver = self.value(other, None, receiver.span)?;
                    self.member(receiver, name, expr.span)
                }
            },
            _ => self.expr(expr).map(Meaning::Value),
        }
    }

    fn own_member(&mut self, name: &Name) -> Option<Meaning> {
        let owner = self.owner?;
        match self.locals.first().filter(|(name, _)| &**name == "this") {
            Some((_, this)) => self.known_member(this.clone(), name, name.span),
            None => {
                self.program[owner].members.get(&name.text).map(|&f| Meaning::Function(f, None))
            }
        }
    }

    fn in_module(&self, module: ModuleId, name: &Name, is_last: bool) -> Option<Meaning> {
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

    fn known_member(&self, receiver: Term, name: &Name, span: Span) -> Option<Meaning> {
        let program = self.program;
        if let Some(ty) = program.field_type(&receiver.ty, &name.text) {
            return Some(Meaning::Value(Term::new(
                Op::Field(name.text.clone()),
                vec![receiver],
                ty,
                span,
            )));
        }
        if let Some(function) = program.member(&receiver.ty, &name.text) {
            return Some(Meaning::Function(
                function,
                program[function].has_receiver.then_some(receiver),
            ));
        }
        let id = program.datatype(&receiver.ty)?;
        let variant = program.constructor_of(id, name.text.strip_suffix('?')?)?;
        Some(Meaning::Value(Term::new(Op::Is(id, variant), vec![receiver], Type::BOOL, span)))
    }

    fn member(&mut self, receiver: Term, name: &Name, span: Span) -> Result<Meaning> {
        if let Some(member) = self.known_member(receiver.clone(), name, span) {
            return Ok(member);
        }
        if let Some(id) = self.program.datatype(&receiver.ty) {
            return Err(self.unknown_member(id, name));
        }
        let variant = name.text.strip_suffix('?');
        if let Some((id, index)) =
            variant.and_then(|v| self.program.lookup_constructor(self.module, v))
        {
            return Ok(Meaning::Value(Term::new(
                Op::Is(id, index),
                vec![receiver],
                Type::BOOL,
                span,
            )));
        }
        let op = Op::Field(name.text.clone());
        Ok(Meaning::Value(Term::new(op, vec![receiver], Type::UNKNOWN, span)))
    }

    fn unknown_member(&self, id: TypeId, name: &Name) -> Box<Diagnostic> {
        let def = &self.program[id];
        let tests: Vec<_> = def.constructors.iter().map(|c| format!("{}?", c.name)).collect();
        let names = def.fields.keys().chain(def.members.keys()).map(|name| &**name);
        let help = format!("use a field, a variant or a member of `{}`", def.name);
        unknown("member", name, names.chain(tests.iter().map(String::as_str)), &help)
            .label(def.decl.name.span, "this type has no such member")
    }

    fn value(&mut self, meaning: Meaning, args: Option<&[Argument]>, span: Span) -> Result<Term> {
        let program = self.program;
        match (meaning, args) {
            (Meaning::Module(_) | Meaning::Type(_), _) => {
                Err(Diagnostic::error("this names a type or a module, where a value is needed")
                    .at(span)
                    .help("name one of its constructors or functions"))
            }
            (Meaning::Value(term), None) => Ok(term),
            (Meaning::Value(function), Some(args)) => {
                let ty = program.base(&function.ty).args.last().cloned().unwrap_or_default();
                let mut terms = self.exprs(args.iter().map(|arg| &arg.value))?;
                terms.insert(0, function);
                Ok(Term::new(Op::Apply, terms, ty, span))
            }
            (Meaning::Constructor(id, index), args) => {
                self.construct(id, index, args.unwrap_or(&[]), span)
            }
            (Meaning::Function(id, receiver), Some(args)) if program[id].is_const => {
                let constant = self.call(id, receiver, &[], span)?;
                self.value(Meaning::Value(constant), Some(args), span)
            }
            (Meaning::Function(id, receiver), None) if !program[id].is_const => {
                let function = &program[id];
                let params = function.params.iter().skip(usize::from(function.has_receiver));
                let args =
                    params.map(|param| &param.ty).chain([&function.result]).cloned().collect();
                let ty = Type { head: Head::Arrow, args };
                Ok(Term::new(Op::FunctionValue(id), receiver.into_iter().collect(), ty, span))
            }
            (Meaning::Function(id, receiver), args) => {
                self.call(id, receiver, args.unwrap_or(&[]), span)
            }
        }
    }

    fn call(
        &mut self,
        id: FunctionId,
        receiver: Option<Term>,
        args: &[Argument],
        span: Span,
    ) -> Result<Term> {
        let function = &self.program[id];
        let DeclKind::Routine(routine) = &function.decl.kind else { return Ok(Term::bool(true)) };
        if function.has_receiver && receiver.is_none() {
            let message = format!("`{}` is called without a value to call it on", function.name);
            return Err(Diagnostic::error(message).at(span).help("write `value.` before it"));
        }
        let mut terms =
            self.arguments(&routine.params, args, function.module, &function.decl.name, span)?;
        terms.splice(0..0, receiver);
        let bindings = self.pass(function.params.iter().map(|param| &param.ty), &terms);
        Ok(Term::new(Op::Call(id), terms, function.result.instantiate(&bindings), span))
    }

    fn construct(
        &mut self,
        id: TypeId,
        index: usize,
        args: &[Argument],
        span: Span,
    ) -> Result<Term> {
        let def = &self.program[id];
        let DeclKind::Datatype(declared) = &def.decl.kind else { return Ok(Term::bool(true)) };
        let declared = &declared[index];
        let terms = self.arguments(&declared.fields, args, def.module, &declared.name, span)?;
        let bindings =
            self.pass(def.constructors[index].fields.iter().map(|field| &field.ty), &terms);
        let params = def
            .params
            .iter()
            .map(|p| Type::plain(Head::Parameter(p.clone())).instantiate(&bindings));
        Ok(Term::new(Op::Construct(id, index), terms, Type::named(id, params.collect()), span))
    }

    /// Types flow both ways: from arguments to type parameters, and from formals to bound variables.
    fn pass<'t>(
        &mut self,
        formals: impl Iterator<Item = &'t Type> + Clone,
        args: &[Term],
    ) -> TypeBindings {
        let mut bindings = TypeBindings::new();
        for (formal, arg) in formals.clone().zip(args) {
            self.program.bind(formal, &arg.ty, &mut bindings);
        }
        for (formal, arg) in formals.zip(args) {
            self.expect(arg, &formal.instantiate(&bindings));
        }
        bindings
    }

    /// One term per formal, from positional arguments, named ones and defaults.
    fn arguments(
        &mut self,
        formals: &[Formal],
        args: &[Argument],
        home: ModuleId,
        callee: &Name,
        span: Span,
    ) -> Result<Vec<Term>> {
        let mismatch = || {
            let (name, wanted) = (&callee.text, formals.len());
            Diagnostic::error(format!(
                "the arguments do not fit the {wanted} parameters of `{name}`"
            ))
            .at(span)
            .label(callee.span, "declared here")
            .help("pass one value for each parameter")
        };
        let mut given = vec![None; formals.len()];
        for (position, arg) in args.iter().enumerate() {
            let named =
                |name: &Name| formals.iter().position(|formal| formal.name.text == name.text);
            let slot =
                arg.name.as_ref().map_or(Some(position), named).and_then(|at| given.get_mut(at));
            *slot.ok_or_else(mismatch)? = Some(self.expr(&arg.value)?);
        }
        let mut terms: Vec<Term> = Vec::new();
        for (formal, term) in formals.iter().zip(&given) {
            terms.push(match (term, &formal.default) {
                (Some(term), _) => term.clone(),
                (None, Some(default)) if self.default_depth < 8 => {
                    let mut scope = Resolver::new(self.program, home, Vec::new(), &[] as &[Var]);
                    let known = formals.iter().enumerate().filter_map(|(position, formal)| {
                        Some((
                            formal.name.text.clone(),
                            terms.get(position).or(given[position].as_ref())?.clone(),
                        ))
                    });
                    (scope.locals, scope.default_depth) = (known.collect(), self.default_depth + 1);
                    scope.definition(default)?
                }
                _ => return Err(mismatch()),
            });
        }
        Ok(terms)
    }

    pub fn update(&mut self, record: &Expr, fields: &[(Name, Expr)], span: Span) -> Result<Term> {
        let mut args = vec![self.expr(record)?];
        let ty = self.program.base(&args[0].ty);
        for (name, value) in fields {
            let value = self.expr(value)?;
            match (self.program.field_type(&ty, &name.text), self.program.datatype(&ty)) {
                (Some(field), _) => self.expect(&value, &field),
                (None, Some(id)) => return Err(self.unknown_member(id, name)),
                (None, None) => {}
            }
            args.push(value);
        }
        let names: Arc<[_]> = fields.iter().map(|(name, _)| name.text.clone()).collect();
        Ok(Term::new(Op::Update(names), args, ty, span))
    }
}
