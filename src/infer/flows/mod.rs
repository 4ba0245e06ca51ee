//! How values flow through the steps of a system, as far as its text shows.

pub mod aliases;
pub mod classes;
pub mod effects;

use crate::lang::resolve::{Head, Op, Program, Term, Type};

/// Whether `ty` is abstract, or a tuple of such types. Any value of it can then be written with
/// variables alone, as in `(x, y)`.
pub fn is_relational(program: &Program, ty: &Type) -> bool {
    let base = program.base(ty);
    match base.head {
        Head::Tuple => base.args.iter().all(|part| is_relational(program, part)),
        Head::Named(_) => program.datatype(&base).is_none(),
        _ => false,
    }
}

/// The values of `ty` that have no parts.
pub fn constants_of(program: &Program, ty: &Type) -> Vec<Term> {
    let Some(id) = program.datatype(ty) else {
        return [false, true].into_iter().filter(|_| *ty == Type::BOOL).map(Term::bool).collect();
    };
    let bare = program[id]
        .constructors
        .iter()
        .enumerate()
        .filter(|(_, variant)| variant.fields.is_empty());
    bare.map(|(at, variant)| {
        program.make(Op::Construct(id, at), Vec::new(), ty.clone(), variant.span)
    })
    .collect()
}
