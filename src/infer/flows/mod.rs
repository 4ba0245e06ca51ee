//! How values flow through the steps of a system, as far as its text shows.

pub mod aliases;
pub mod classes;
pub mod effects;

use crate::lang::resolve::{Head, Program, Type};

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
