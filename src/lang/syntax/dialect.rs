//! Whether files are in the function syntax of Dafny 3, where a plain `function` is ghost.

use super::Files;
use super::ast::{
    Binary, Binder, Binding, Collection, Decl, DeclKind, Expr, ExprKind, RoutineKind,
};
use crate::base::diagnostic::Result;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub enum FunctionSyntax {
    Three,
    Four,
    /// Nothing tells, so what we write must verify under both.
    #[default]
    Either,
}

impl Files {
    /// What the project of `roots` says, or else what they and their includes show.
    pub fn function_syntax(&mut self, roots: &[PathBuf]) -> Result<FunctionSyntax> {
        let mut read = indexmap::IndexMap::new();
        for root in roots {
            read.extend(self.parse_with_includes(root)?.into_iter().map(|file| (file.id, file)));
        }
        read.retain(|id, _| !self.is_generated(*id));
        for id in read.keys().rev() {
            let project = self.project_of(&self.sources.file(*id).path.clone())?;
            match project.and_then(|project| project.option("function-syntax")).as_deref() {
                Some("3") => return Ok(FunctionSyntax::Three),
                Some("4") => return Ok(FunctionSyntax::Four),
                Some(_) => return Ok(FunctionSyntax::Either),
                None => {}
            }
        }
        let (mut has_ghost_code, mut has_methods) = (false, false);
        for decl in read.values().flat_map(|file| &file.decls) {
            let text = self.sources.text(decl.span);
            let spans = super::token_spans(decl.span.file, text)?;
            let words: Vec<_> = spans.iter().map(|span| &text[span.range()]).collect();
            // A module can choose its own syntax.
            if words.iter().take_while(|word| **word != "{").any(|word| *word == "options") {
                continue;
            }
            for pair in words.windows(2) {
                match pair {
                    ["function" | "predicate", "method"] => return Ok(FunctionSyntax::Three),
                    ["ghost", "function" | "predicate"] => return Ok(FunctionSyntax::Four),
                    [_, "method"] => has_methods = true,
                    _ => {}
                }
            }
            has_ghost_code |= cannot_be_compiled(decl);
        }
        Ok(if has_ghost_code && !has_methods {
            FunctionSyntax::Three
        } else {
            FunctionSyntax::Either
        })
    }
}

/// Whether a function in `decl` has a body that Dafny 4 would accept only if it were marked `ghost`.
fn cannot_be_compiled(decl: &Arc<Decl>) -> bool {
    let mut is_ghost = false;
    if let DeclKind::Routine(routine) = &decl.kind
        && matches!(routine.kind, RoutineKind::Function | RoutineKind::Predicate)
        && let Some(super::ast::Body::Expr(body)) = &routine.body
    {
        body.visit(&mut |part| {
            is_ghost |= matches!(&part.kind, ExprKind::Binding(binding) if is_unbounded(binding));
        });
    }
    is_ghost || decl.members.iter().any(cannot_be_compiled)
}

fn is_unbounded(binding: &Binding) -> bool {
    match binding.binder {
        Binder::Lambda => return false,
        Binder::Comprehension(Collection::ISet | Collection::IMap) => return true,
        _ => {}
    }
    let mut bounded = Vec::new();
    let mut note = |operands: &'_ [Expr]| {
        bounded.extend(operands.iter().filter_map(|operand| match &operand.kind {
            ExprKind::Name(name) => Some(name.text.clone()),
            _ => None,
        }));
    };
    for expr in binding.ranges.iter().chain(&binding.bodies) {
        expr.visit(&mut |part| match &part.kind {
            ExprKind::Chain(_, operands) => note(operands),
            ExprKind::Binary(operator, operands)
                if !operator.is_arithmetic() && *operator != Binary::Implies =>
            {
                note(&operands[..])
            }
            _ => {}
        });
    }
    binding
        .variables
        .iter()
        .any(|variable| variable.domain.is_none() && !bounded.contains(&variable.name.text))
}
