//! Modules, names and types. Turns syntax into [`Term`]s, in which every name has one meaning.

mod bound;
mod calls;
mod declare;
mod definition;
mod exprs;
mod lookup;
mod names;
mod patterns;
mod print;
mod program;
mod retype;
mod simplify;
mod subtypes;
mod term;
mod types;
mod unify;

pub use crate::syntax::ast::{Binary, Binder, Collection, Literal};
pub use patterns::CatchAll;
pub use print::{Printer, Qualifier};
pub use program::{Field, Function, FunctionId, Item, ModuleId, Program, TypeId, TypeKind};
pub use term::{Op, Term, Var};
pub use types::{Head, Type};
