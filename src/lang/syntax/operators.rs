//! Operators, binders and literals, which the syntax tree and resolved terms share.

use num_bigint::BigInt;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binder {
    Forall,
    Exists,
    Comprehension(Collection),
    Lambda,
    SuchThat,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Collection {
    Set,
    ISet,
    Multiset,
    Seq,
    Map,
    IMap,
}

impl Collection {
    pub fn from_keyword(keyword: &str) -> Option<Self> {
        let all = [Self::Set, Self::ISet, Self::Multiset, Self::Seq, Self::Map, Self::IMap];
        all.into_iter().find(|collection| collection.keyword() == keyword)
    }

    pub fn keyword(self) -> &'static str {
        match self {
            Self::Set => "set",
            Self::ISet => "iset",
            Self::Multiset => "multiset",
            Self::Seq => "seq",
            Self::Map => "map",
            Self::IMap => "imap",
        }
    }

    pub fn is_map(self) -> bool {
        matches!(self, Self::Map | Self::IMap)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    Bool(bool),
    Int(BigInt),
    /// Reals, characters and strings keep their source text.
    Real(Arc<str>),
    Char(Arc<str>),
    String(Arc<str>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Not,
    Negate,
    Size,
    ToMultiset,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Iff,
    Implies,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    In,
    NotIn,
    Disjoint,
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
}

impl Binary {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Iff => "<==>",
            Self::Implies => "==>",
            Self::Eq => "==",
            Self::Ne => "!=",
            Self::Lt => "<",
            Self::Le => "<=",
            Self::Gt => ">",
            Self::Ge => ">=",
            Self::In => "in",
            Self::NotIn => "!in",
            Self::Disjoint => "!!",
            Self::Add => "+",
            Self::Sub => "-",
            Self::Mul => "*",
            Self::Div => "/",
            Self::Mod => "%",
            Self::BitAnd => "&",
            Self::BitOr => "|",
            Self::BitXor => "^",
            Self::ShiftLeft => "<<",
            Self::ShiftRight => ">>",
        }
    }

    pub fn is_bitwise(self) -> bool {
        use Binary::*;
        matches!(self, BitAnd | BitOr | BitXor | ShiftLeft | ShiftRight)
    }

    /// Whether the result has the type of the left operand, and is no truth value.
    pub fn is_arithmetic(self) -> bool {
        matches!(self, Self::Add | Self::Sub | Self::Mul | Self::Div | Self::Mod)
            || self.is_bitwise()
    }
}
