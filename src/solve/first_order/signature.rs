//! The sorts, relations and functions of a system, and how Dafny writes them.

use crate::lang::resolve::{Binary, FunctionId, Head, Op, Program, Term, Type, Var};
use crate::lang::source::Span;
use indexmap::IndexSet;
use std::sync::Arc;

pub type SortId = usize;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Sort {
    pub ty: Type,
    /// The number of a datatype's variants, or of the truth values. An abstract type has none.
    pub size: Option<usize>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Root {
    Constants,
    State,
    /// A function or a constant that has no body.
    Open(FunctionId),
}

/// One step into a value.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Selector {
    Field(Arc<str>),
    /// The value of a map at a key.
    At,
    /// Whether a set has a member, or a map a key.
    Has,
}

/// A relation or a function, named by its path from a root. The keys on the path are its arguments. For
/// example, `x in v.votes[n]` has the path `[Field("votes"), At, Has]`, and the arguments `n` and `x`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Symbol {
    pub root: Root,
    pub path: Vec<Selector>,
    pub arguments: Vec<SortId>,
    /// `None` for a relation.
    pub result: Option<SortId>,
}

#[derive(Clone)]
pub struct Signature {
    pub constants: Var,
    pub state: Var,
    pub sorts: IndexSet<Sort>,
    pub symbols: IndexSet<Symbol>,
}

impl Symbol {
    pub fn is_mutable(&self) -> bool {
        self.root == Root::State
    }

    /// The name of the last field on its path.
    pub fn name(&self) -> Option<&str> {
        self.path.iter().rev().find_map(|selector| match selector {
            Selector::Field(name) => Some(&**name),
            _ => None,
        })
    }

    pub fn is_within(&self, fields: &[Arc<str>]) -> bool {
        self.path.starts_with(&Vec::from_iter(fields.iter().cloned().map(Selector::Field)))
    }
}

impl Signature {
    /// `symbol` applied to `arguments`, in the present state.
    pub fn term(&self, program: &Program, symbol: &Symbol, arguments: &[Term]) -> Term {
        let arguments = &mut arguments.iter().cloned();
        let root = match symbol.root {
            Root::Constants => self.constants.term(),
            Root::State => self.state.term(),
            Root::Open(id) => {
                let each =
                    program[id].params.iter().map(|param| key(program, &param.ty, arguments));
                program.call(id, each.collect())
            }
        };
        symbol.path.iter().fold(root, |whole, selector| {
            let mut key = || key(program, &program.entry_types(&whole.ty).0, arguments);
            match selector {
                Selector::Field(name) => program.field(&whole, name),
                Selector::At => program.index(&whole, &key()),
                Selector::Has => program.relate(&key(), Binary::In, &whole),
            }
        })
    }
}

/// The fields of a tuple or a record. Any other type is not taken apart when it is a key.
pub fn components(program: &Program, ty: &Type) -> Option<Vec<(Arc<str>, Type)>> {
    let ty = program.unalias(ty);
    if ty.head == Head::Tuple {
        let numbered = ty.args.iter().enumerate();
        return Some(
            numbered.map(|(at, component)| (at.to_string().into(), component.clone())).collect(),
        );
    }
    program.record(&ty)?;
    Some(program.fields(&ty, 0).into_iter().map(|field| (field.name, field.ty)).collect())
}

/// A value of `ty`, built from the next few of `scalars`.
pub fn key(program: &Program, ty: &Type, scalars: &mut dyn Iterator<Item = Term>) -> Term {
    let Some(fields) = components(program, ty) else {
        return scalars.next().unwrap_or(Term::bool(false));
    };
    let parts = fields.iter().map(|(_, field_type)| key(program, field_type, scalars)).collect();
    let op = program.record(ty).map_or(Op::Tuple, |id| Op::Construct(id, 0));
    program.make(op, parts, ty.clone(), Span::default())
}
