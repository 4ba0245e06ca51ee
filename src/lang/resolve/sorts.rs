//! The part that types play in the equality of terms.

use super::{Head, Op, Program, Term, Type};
use crate::lang::source::Span;
use rustc_hash::FxHasher;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

impl Program {
    /// Like [`Term::new`], but the term equals one whose type is a synonym of `ty`. It folds nothing.
    pub fn typed(
        &self,
        op: Op,
        args: Vec<Term>,
        ty: Type,
        type_args: Vec<Type>,
        span: Span,
    ) -> Term {
        let sort = sort(Some(self), &op, &args, &ty, &type_args);
        let type_args = (!type_args.is_empty()).then(|| type_args.into());
        Term::with_sort(op, args, ty, type_args, sort, span)
    }
}

/// A hash of the types that the operator and the arguments do not settle. It tells apart `None` of
/// two types, or `x as bv8` and `x as int`, or one quantifier at two types. An integer literal
/// needs none, since a literal of another type is a cast.
#[inline]
pub(super) fn sort(
    program: Option<&Program>,
    op: &Op,
    args: &[Term],
    ty: &Type,
    type_args: &[Type],
) -> u64 {
    let mut hasher = FxHasher::default();
    match (op, program) {
        (Op::Cast, _) => hash_base(program, ty, &mut hasher),
        (Op::Display(_), _) if args.is_empty() => hash_base(program, ty, &mut hasher),
        (Op::Construct(..), _) => hash_base(program, ty, &mut hasher),
        (Op::Bind(_, vars), _) => vars.iter().for_each(|var| var.ty.hash(&mut hasher)),
        (Op::Call(id) | Op::FunctionValue(id), Some(program)) if !type_args.is_empty() => {
            let function = &program[*id];
            let passed = &function.params[..args.len().min(function.params.len())];
            let is_passed = |name: &Arc<str>| {
                let is_parameter =
                    |ty: &Type| matches!(&ty.head, Head::Parameter(parameter) if parameter == name);
                passed.iter().any(|param| param.ty.any(&is_parameter))
            };
            let open = function.type_params.iter().zip(type_args);
            let open: Vec<_> = open.filter(|(name, _)| !is_passed(name)).collect();
            if open.is_empty() {
                return 0;
            }
            open.hash(&mut hasher);
        }
        _ => return 0,
    }
    hasher.finish()
}

/// A value is the same value in a subset type as in its base type.
fn hash_base(program: Option<&Program>, ty: &Type, hasher: &mut FxHasher) {
    match (&ty.head, program) {
        (Head::Nat, _) => return Head::Int.hash(hasher),
        (Head::Named(id), Some(program)) if program[*id].is_alias() => {
            return hash_base(Some(program), &program.base(ty), hasher);
        }
        (head, _) => head.hash(hasher),
    }
    ty.args.iter().for_each(|arg| hash_base(program, arg, hasher));
}
