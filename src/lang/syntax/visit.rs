//! Walks over every expression, outermost first.

use super::ast::{Body, Expr, ExprKind, Routine, Stmt};

impl Routine {
    pub fn visit<'a>(&'a self, visitor: &mut dyn FnMut(&'a Expr)) {
        self.clauses.iter().flat_map(|clause| &clause.exprs).for_each(|expr| expr.visit(visitor));
        match &self.body {
            Some(Body::Expr(body)) => body.visit(visitor),
            Some(Body::Block(body)) => body.visit(visitor),
            None => {}
        }
    }
}

impl Stmt {
    pub fn visit<'a>(&'a self, visitor: &mut dyn FnMut(&'a Expr)) {
        self.exprs.iter().for_each(|expr| expr.visit(visitor));
        self.children.iter().for_each(|child| child.visit(visitor));
    }
}

impl Expr {
    pub fn visit<'a>(&'a self, visitor: &mut dyn FnMut(&'a Expr)) {
        use ExprKind::*;
        visitor(self);
        let parts: Vec<&Expr> = match &self.kind {
            Literal(_) | Name(_) | Unsupported(_) => Vec::new(),
            Member(value, _) | Unary(_, value) | Cast(value, _) => vec![value],
            Call(callee, args) => {
                [&**callee].into_iter().chain(args.iter().map(|arg| &arg.value)).collect()
            }
            Index(collection, key) => vec![collection, key],
            Slice(sequence, from, to) => {
                [Some(&**sequence), from.as_deref(), to.as_deref()].into_iter().flatten().collect()
            }
            Store(parts) | If(parts) => parts.iter().collect(),
            Binary(_, parts) | SeqOf(parts) | LetOrFail(_, parts) => parts.iter().collect(),
            Chain(_, parts) | And(parts) | Or(parts) | Display(_, parts) | Tuple(parts) => {
                parts.iter().collect()
            }
            Update(record, fields) => {
                [&**record].into_iter().chain(fields.iter().map(|(_, value)| value)).collect()
            }
            Match(subject, cases) => {
                [&**subject].into_iter().chain(cases.iter().map(|(_, value)| value)).collect()
            }
            Let(_, values, body) => values.iter().chain([&**body]).collect(),
            Binding(binding) => {
                let domains =
                    binding.variables.iter().filter_map(|variable| variable.domain.as_ref());
                domains.chain(&binding.ranges).chain(&binding.bodies).collect()
            }
            Hinted(hint, value) => {
                hint.visit(visitor);
                vec![value]
            }
        };
        parts.into_iter().for_each(|part| part.visit(visitor));
    }
}
