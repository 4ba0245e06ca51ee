//! Finds the calls in a declaration.

use crate::lang::source::Span;
use crate::lang::syntax::ast::{
    Argument, Body, Decl, DeclKind, Expr, ExprKind, Name, Routine, TypeKind,
};

#[derive(Clone, Copy)]
pub struct Call<'a> {
    /// This is the name without any module before it.
    pub callee: &'a Name,
    pub args: &'a [Argument],
    pub span: Span,
}

impl<'a> Call<'a> {
    pub fn of(expr: &'a Expr) -> Option<Self> {
        let ExprKind::Call(callee, args) = &expr.kind else { return None };
        let is_module = |expr: &Expr| matches!(name_of(expr), Some("System" | "Obligations"));
        match &callee.kind {
            ExprKind::Name(callee) => Some(Self { callee, args, span: expr.span }),
            ExprKind::Member(module, callee) if is_module(module) => {
                Some(Self { callee, args, span: expr.span })
            }
            _ => None,
        }
    }

    pub fn name(&self) -> &'a str {
        &self.callee.text
    }

    /// Gives the first arguments, if they are plain names.
    pub fn names<const N: usize>(&self) -> Option<[&'a str; N]> {
        let names = self.args.iter().take(N).map(|arg| name_of(&arg.value));
        names.collect::<Option<Vec<_>>>()?.try_into().ok()
    }
}

pub fn name_of(expr: &Expr) -> Option<&str> {
    match &expr.kind {
        ExprKind::Name(name) => Some(&name.text),
        _ => None,
    }
}

pub fn routine(decl: &Decl) -> Option<&Routine> {
    match &decl.kind {
        DeclKind::Routine(routine) => Some(routine),
        _ => None,
    }
}

pub fn conjuncts(expr: &Expr) -> Vec<&Expr> {
    match &expr.kind {
        ExprKind::And(parts) => parts.iter().flat_map(conjuncts).collect(),
        _ => vec![expr],
    }
}

/// Gives the calls that are conjuncts of the routine's clauses of one kind.
pub fn clause_calls<'a>(routine: &'a Routine, keyword: &str) -> Vec<Call<'a>> {
    let clauses = routine.clauses.iter().filter(|clause| &*clause.keyword.text == keyword);
    clauses.flat_map(|clause| &clause.exprs).flat_map(conjuncts).filter_map(Call::of).collect()
}

pub fn body_conjuncts(routine: &Routine) -> Vec<&Expr> {
    match &routine.body {
        Some(Body::Expr(body)) => conjuncts(body),
        _ => Vec::new(),
    }
}

pub fn all_calls(routine: &Routine) -> Vec<Call<'_>> {
    let mut calls = Vec::new();
    routine.visit(&mut |expr| calls.extend(Call::of(expr)));
    calls
}

/// Tells, for each parameter, whether it is the state of the whole system.
pub fn takes_state(routine: &Routine) -> Vec<bool> {
    let is_state = |path: &[Name]| {
        matches!(
            path.iter().map(|part| &*part.text).collect::<Vec<_>>()[..],
            ["Variables"] | ["System", "Variables"]
        )
    };
    routine
        .params
        .iter()
        .map(|param| matches!(&param.ty.kind, TypeKind::Named(path) if is_state(path)))
        .collect()
}
