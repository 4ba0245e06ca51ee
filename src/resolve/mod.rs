//! Modules, names and types. Turns syntax into [`Term`]s, in which every name has one meaning.

mod calls;
mod contracts;
mod declare;
mod exprs;
mod lookup;
mod patterns;
mod print;
mod program;
mod simplify;
mod term;
mod types;

pub use crate::syntax::ast::{Binary, Binder, Collection, Literal};
pub use contracts::Contract;
pub use patterns::CatchAll;
pub use print::{Printer, Qualifier};
pub use program::{Field, Function, FunctionId, Item, ModuleId, Program, TypeId, TypeKind};
pub use term::{Op, Term, Var};
pub use types::{Head, Type};
